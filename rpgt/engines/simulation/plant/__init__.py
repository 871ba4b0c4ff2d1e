"""Simulation member by member, with no diagram.

`layout` turns a plant into the linked `records` that the compiled rule in `moves` works on, and `drawn` does the same
for a diagram. `paths` follows the plant through time, and `branches` where `importance` says that a stop is near.
`runs` drives it from Python for the three questions: `study`, `variants` and `curves`.
"""
