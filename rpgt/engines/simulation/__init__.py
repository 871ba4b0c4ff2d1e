"""The event simulator. It shares no solving code with the other engines, so that it can check them.

The way from a question to its answer:

- `engine` is the entry for `solve`. `estimates` picks one of two simulators: `diagram` walks from state to state of a
  diagram, and `plant` follows each member, with no diagram, and can branch towards rare stops.
- Each simulator has a `study`, which makes one round of independent runs. `rounds` asks for longer rounds until the
  precision is reached, and shares the runs among the cores. Both draw their times from the tables of `draws`.
- `intervals` turns the runs' sums into an interval for each quantity, and `measures` combines those into one for each
  measure. `estimate` has the types of the result.
"""
