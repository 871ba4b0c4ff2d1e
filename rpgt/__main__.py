"""`python -m rpgt` runs the command line."""

from rpgt.cli import main

if __name__ == "__main__":
    main()
