"""Simulation of a diagram whose states are all written out."""
