"""Differentiating a model's solution, for `sensitivity`."""
