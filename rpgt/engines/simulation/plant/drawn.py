"""A diagram as a plant of one member, so that it too can branch towards rare stops, and be followed through time.

A state's nearness is its chance to reach a stop before the `base` state, if all laws were exponential.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, linalg

from rpgt.engines.simulation.draws import refuse_general
from rpgt.engines.simulation.plant.assembly import Assembly, Column, Machine, Memories
from rpgt.engines.simulation.plant.outcomes import SMALL_CHANCE, Outcome
from rpgt.engines.simulation.plant.records import ALWAYS, Block, Count, Level, State, Use, Way
from rpgt.engines.simulation.plant.terms import Term, combined
from rpgt.model.compiled import Compiled
from rpgt.model.diagram import DOWN, FAILED, NONE, Floats, Mask
from rpgt.model.expression import Call
from rpgt.model.points import Points, state_capacities

TRANSITIONS = 300_000
TRANSITIONS_TO_BRANCH = 50_000


def machine_of(compiled: Compiled, points: Points, calls: Iterable[Call], base: int) -> Machine:
    diagram, assembly, weights = compiled.diagram, Assembly(), points.weights[:, 0]
    laws = [law.take(0) for law in points.laws]
    is_on = (weights > 0) & np.array([*(not law.memoryless or law.mean < math.inf for law in laws), True])[
        diagram.activity
    ]
    used = [at for at in np.unique(diagram.activity[is_on]).tolist() if at != NONE]
    refuse_general({compiled.activities[at]: laws[at] for at in used})
    states = [State(True, damage=at) for at in range(len(diagram.states))]
    uses: list[dict[int, Use]] = [{} for _ in states]
    clocks = {at: clock for clock, at in enumerate([NONE, *used])}
    ways: dict[int, Way] = {}
    ends = diagram.source.tolist(), diagram.target.tolist(), diagram.activity.tolist()
    for move in np.flatnonzero(is_on).tolist():
        source, target, activity = (column[move] for column in ends)
        if activity not in uses[source]:
            uses[source][activity] = assembly.use(clocks[activity], None if activity == NONE else laws[activity])
            states[source].uses.append(uses[source][activity])
        when, weight = assembly.nodes.of(1.0), assembly.nodes.of(float(weights[move]))
        ways[move] = Way(0, states[target], ALWAYS, when, weight, uses[source][activity])
        ways[move].use.ways.append(ways[move])
    for move, way in ways.items():
        source, target, activity = (column[move] for column in ends)
        left = uses[source].keys() - uses[target].keys() - compiled.resumed
        way.drops = [clocks[at] for at in {activity, *left, *diagram.restarts.get(move, ())} if at in clocks]

    known: dict[bytes, Call] = {}

    def by_state(values: Floats | Mask) -> Term:
        values = values.astype(float)
        if values.min() == values.max():
            return float(values[0])
        if (key := values.tobytes()) not in known:
            known[key] = Call("by state", (str(len(known)),))
            for at in np.flatnonzero(values).tolist():
                states[at].counts.append(Count(assembly.nodes.of(known[key]), values[at]))
        return known[key]

    for call in calls:
        kind, members = compiled.quantities[call]
        if kind == "flow":
            counted = [way for move, way in ways.items() if members[move]]
            assembly.columns[call] = Column("flow", assembly.counter(counted)) if counted else Column("constant")
        elif kind != "mtsf":
            values = members if kind == "time" else state_capacities(compiled, points)
            assembly.columns[call] = assembly.gauge("fraction", by_state(values))

    means = np.array([float(law.mean) if at in clocks else math.inf for at, law in enumerate(laws)] + [1.0])
    paces = np.where(is_on, weights / means[diagram.activity], 0)
    levels = _levels(compiled, paces, base, states, ways)
    outcomes = list(_outcomes(compiled, paces, assembly, states, ways))
    unit = assembly.unit([states[compiled.initial], *states], 1, len(clocks), math.inf)
    unit.block = Block(unit.members, levels)
    works, failed = by_state(diagram.status < DOWN), by_state(diagram.status == FAILED)
    image, _ = assembly.image([unit.block], (works, failed, 0.0, combined("and", 1.0)))
    memory = max((means[at] for at in used if not laws[at].memoryless), default=0.0)
    return Machine(
        image,
        assembly.draws.tables,
        assembly.width,
        assembly.columns,
        [""],
        Memories(memory, memory, False),
        failed == 0,
        outcomes,
    )


def _outcomes(
    compiled: Compiled, paces: Floats, assembly: Assembly, states: list[State], ways: dict[int, Way]
) -> Iterator[Outcome]:
    """Fixed times that lead towards a stop, and unlikely moves into one. Like ones are counted together."""
    diagram, pools = compiled.diagram, defaultdict(list)
    exits = np.bincount(diagram.source, paces, len(states))
    chances, stays = paces / exits[diagram.source], np.clip(1 / exits[diagram.target], 1e-300, 1e300)
    for move, way in ways.items():
        is_untried = way.is_tried and way.use.has_atoms  # a fixed time cannot be ended early
        is_unlikely_stop = chances[move] < SMALL_CHANCE and diagram.status[diagram.target[move]] >= DOWN
        if chances[move] > 0 and (is_untried or is_unlikely_stop):
            pools[is_untried, int(math.log2(chances[move])), int(math.log2(stays[move]))].append(move)
    for (is_untried, *_), moves in pools.items():
        name = f"the move from {diagram.states[diagram.source[moves[0]]]} to {diagram.states[diagram.target[moves[0]]]}"
        occasions = [way for at in set(diagram.source[moves]) for use in states[at].uses for way in use.ways]
        taken = assembly.counter(ways[move] for move in moves) if is_untried else None
        yield Outcome(name, assembly.counter(occasions), chances[moves].max(), stays[moves].max(), taken)


def _levels(compiled: Compiled, paces: Floats, base: int, states: list[State], ways: dict[int, Way]) -> list[Level]:
    """And mark the ways to try, which lead nearer to a stop, and the clocks that mend."""
    diagram, size = compiled.diagram, len(states)
    source, target, stops = diagram.source, diagram.target, diagram.status >= DOWN
    if len(source) > TRANSITIONS_TO_BRANCH or not stops.any():
        return [Level()] * size
    exits = np.bincount(source, paces, size)
    goes_on = (paces > 0) & ~stops[source] & (source != base)
    jumps = sparse.csc_array(((paces / exits[source])[goes_on], (source[goes_on], target[goes_on])), (size, size))
    # The little extra keeps a set that cannot be left from being singular.
    nearness = np.clip(linalg.spsolve(sparse.eye_array(size, format="csc") * (1 + 1e-13) - jumps, stops * 1.0), 0, 1)
    tried = (paces > 0) & (nearness[target] > 2 * nearness[source])
    approach = np.bincount(source[tried], (paces * nearness[target])[tried], size)
    back = sparse.csr_array((np.ones(tried.sum()), (target[tried], source[tried])), (size, size))
    steps = csgraph.dijkstra(back, indices=np.flatnonzero(stops), unweighted=True, min_only=True, limit=8)
    for move in np.flatnonzero(tried).tolist():
        ways[move].is_tried = True
        states[source[move]].tried.append(ways[move])
    lives = {way.use.clock for way in ways.values() if way.is_tried}
    levels = []
    for at, state in enumerate(states):
        mending = [use for use in state.uses if use.law and use.clock not in lives]
        for use in mending:
            use.mends = True
        power = int(min(steps[at], 8)) if len(mending) == 1 and mending[0].mean * exits[at] < 2 else 0
        levels.append(Level(nearness[at], approach[at], mending[0].mean if power else 1.0, power))
    return levels
