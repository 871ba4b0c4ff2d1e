"""The integrals that `period` states, as numbers.

stays            gathers them for all periods, and chooses among the ways below
carried          one clock, carried through a few states
carried_sparse   one clock, carried through a long chain, with `move_counts` and `carried_loops`
together         several clocks that start together, on `panels`
"""
