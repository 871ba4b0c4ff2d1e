"""What a path adds to its run's tallies. `run` names the columns."""

from rpgt.engines.simulation.plant.pointers import routine
from rpgt.engines.simulation.plant.run import (
    APPROACH,
    AT_END,
    BAD_CAPACITY,
    FIRST_FAILURES,
    INTEGRAL,
    NEARNESS,
    PATHS,
    SHORT_AT_END,
    SHORTFALL,
    STOPPED,
    STOPS,
    TIME,
    Run,
)
from rpgt.units.counts import CLOSE


@routine
def spend(run: Run, span: float) -> None:
    path, tallies = run.path, run.tallies
    row, time = path.row * run.width, span * path.weight / path.importance
    tallies[row + TIME] += time
    for gauge in run.gauges:
        tallies[row + gauge.column + INTEGRAL] += time * gauge.node.value
        tallies[row + gauge.column + SHORTFALL] += time * (1 - gauge.node.value)
    if run.works.value <= 0:
        tallies[row + STOPPED] += time
        if path.cause:
            tallies[row + path.cause] += time
    elif run.weighs:
        tallies[row + NEARNESS] += time * run.sums[2]
        tallies[row + APPROACH] += time * run.sums[3]
    path.ahead -= span
    path.to_trial -= span * path.trial_rate
    run.calendar.now += span
    if run.halted.value <= 0:
        run.operation.now += span


@routine
def close_row(run: Run) -> None:
    row, weight = run.path.row * run.width, run.path.weight / run.path.importance
    run.tallies[row + PATHS] += weight
    for gauge in run.gauges:
        run.tallies[row + gauge.column + AT_END] += weight * gauge.node.value
        run.tallies[row + gauge.column + SHORT_AT_END] += weight * (1 - gauge.node.value)


@routine
def count_move(run: Run, weight: float, worked: bool) -> None:
    """Of the move just made, from a state in which the plant `worked` or not."""
    path, tallies = run.path, run.tallies
    row = path.row * run.width
    for at in range(run.moving):
        for column in run.moves[at].way.columns:
            tallies[row + column] += weight
    for edge in run.edges:
        if edge.was_true != (edge.node.value > CLOSE):
            edge.was_true = not edge.was_true
            tallies[row + edge.column] += weight if edge.was_true else 0
    if run.failed.value > 0 and not path.has_failed:
        path.has_failed = True
        tallies[row + FIRST_FAILURES] += weight
    if worked and run.works.value <= 0:
        tallies[row + STOPS] += weight
        path.cause = run.mover.unit.column
        for at in range(run.moving):  # a move of the world outside is put down to its first follower
            path.cause = path.cause or run.moves[at].member.unit.column
    if not -CLOSE <= run.capacity.value <= 1 + CLOSE:
        run.outcome = BAD_CAPACITY
