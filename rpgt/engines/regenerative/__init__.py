"""RPGT itself: regeneration periods, circuits, the path probabilities V, and the measures that follow."""
