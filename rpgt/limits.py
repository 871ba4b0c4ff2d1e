"""Sizes past which rpgt refuses at once, so that no input can hang it. docs/limits.md lists them."""

FILE_BYTES = 20_000_000
"""A model file in YAML, JSON, CSV or xlsx."""

CHAIN_FILE_BYTES = 500_000_000
"""A PRISM or DRN file."""

WORKBOOK_BYTES = 100_000_000
"""A workbook once unpacked."""

NESTING = 50
"""Lists and mappings inside each other, or brackets in an expression."""

YAML_VALUES = 3_000_000
"""Keys and values in a YAML file, an alias counting as all that it stands for."""

YAML_VALUE_CHARACTERS = 20
"""A text counts as one more value for each this many characters."""

EXPRESSION_CHARACTERS = 20_000

STATES = 20_000_000
"""A chain held as arrays."""

GRAPH_TRANSITIONS = 1_000_000
"""A chain that is turned into a NetworkX graph."""

UNIT_STATES = 300_000
"""States built from a list of units."""

CIRCUIT_STATES = 300
CIRCUITS = 20_000
PATHS = 300_000
"""What the circuits engine enumerates: regenerative states, simple cycles, and simple paths."""

CIRCUIT_WORK = 1_500_000
"""Simple cycles times the states and edges of their graph."""

KERNEL_ENTRIES = 55_000_000
"""Pairs of a regenerative entry and a state that its activity is carried into."""

SWEEP_POINTS = 10_000_000

DIAGRAM_STATES = 200
DIAGRAM_TRANSITIONS = 600
