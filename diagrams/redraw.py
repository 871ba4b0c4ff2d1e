"""Draw the five plants into this folder: python diagrams/redraw.py"""

from pathlib import Path

import rpgt
from rpgt.formats.io import example_files

if __name__ == "__main__":
    for plant in (name for name in example_files() if not name.endswith("_units")):
        drawing = rpgt.draw(rpgt.example(plant))
        for ending in ("dot", "svg", "png"):
            drawing.save(Path(__file__).with_name(f"{plant}.{ending}"))
