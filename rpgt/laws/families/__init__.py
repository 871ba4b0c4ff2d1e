"""One file a law, named as a model file names it."""
