"""Questions that take many solutions, or another kind of solution."""
