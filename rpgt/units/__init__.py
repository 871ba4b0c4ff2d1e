"""From a list of units to a diagram."""
