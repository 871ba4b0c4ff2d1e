"""Why phases decline a diagram."""

from collections.abc import Iterable, Sequence

import networkx as nx

from rpgt.engines.interface import Declined
from rpgt.engines.phases.ages import Ages, Move
from rpgt.errors import RpgtError
from rpgt.laws import NO_NUMBERS, Law
from rpgt.model.compiled import Compiled
from rpgt.model.diagram import NONE
from rpgt.model.names import listed


def require_numbers(compiled: Compiled, moves: Iterable[Move]) -> None:
    for move in moves:
        if move.clock != NONE and not compiled.laws[move.clock].family.has_numbers:
            state = compiled.diagram.states[move.source]
            raise RpgtError(f"{compiled.activities[move.clock]} in state {state}: {NO_NUMBERS}")


def too_many_phases(compiled: Compiled, ages: Ages) -> Declined:
    state = max(ages.states, key=lambda state: len(ages.held[state]))
    clocks = listed(compiled.activities[clock] for clock in sorted(ages.held[state]))
    return Declined(f"the ages of {clocks} in {compiled.diagram.states[state]} would take too many phases")


def refuse_ties(compiled: Compiled, ages: Ages, laws: Sequence[Law]) -> None:
    """No smooth law can tell which of two fixed times comes first, if they may end at one instant.

    So two may run together only if one is far longer than any run of the others, like a test interval beside repairs.
    """
    times = {clock: [float(time) for _, time in atoms] for clock in ages.clocks if (atoms := laws[clock].atoms())}
    pairs = {running.intersection(times): state for state, running in ages.running.items()}
    for together, state in pairs.items():
        if len(together) < 2:
            continue
        longest = max(together, key=lambda clock: max(times[clock]))
        runs = nx.DiGraph((m.source, m.target) for m in ages.moves if m.clock in times and m.clock != longest)
        each = max(max(values) for clock, values in times.items() if clock != longest)
        if (
            len(together) > 2
            or not nx.is_directed_acyclic_graph(runs)
            or 2 * each * nx.dag_longest_path_length(runs) > min(times[longest])
        ):
            names = listed(compiled.activities[clock] for clock in sorted(together))
            raise Declined(f"the fixed times {names} run together in {compiled.diagram.states[state]}")
