"""Control variates: sums whose mean is known to be 0, and which rise and fall with a run's luck.

For any weight g that the past decides, Σ g over the failures less ∫ g·h dt has the mean 0, where h is their hazard
rate. So has Σ g·(H - 1) over the repairs, where H is the cumulative hazard drawn for each. Every g here is a guess at a
part of the stopped time that will come of it. `steadying` finds by regression what each guess is worth, so a
poor one costs work, and biases nothing.
"""

from rpgt.engines.simulation.plant.pointers import routine
from rpgt.engines.simulation.plant.records import Block
from rpgt.engines.simulation.plant.run import CONTROLS, Run

_STOP, _RISK, _OWN_REPAIR, _WAIT, _BEHIND_OTHERS, _LONG_REPAIR, _HOLDING_UP = range(CONTROLS, CONTROLS + 7)


@routine
def count_stop(run: Run, length: float) -> None:
    """A failure in a block that can lose no more, by the length foreseen for its stop."""
    run.tallies[run.path.row * run.width + _STOP] += length


@routine
def count_failure(run: Run, block: Block, weight: float, wait: float) -> None:
    """It leaves its block at risk while it waits for its crew and is mended."""
    tallies, row, risk = run.tallies, run.path.row * run.width, weight * block.stake
    tallies[row + _RISK] += risk
    tallies[row + _OWN_REPAIR] += risk * block.outage
    tallies[row + _WAIT] += risk * wait
    tallies[row + _BEHIND_OTHERS] += risk * run.sums[2] / block.outage


@routine
def count_repair(run: Run, block: Block, excess: float, mean: float) -> None:
    """One that is longer than its mean by the fraction `excess` keeps its own block at risk, and those that wait."""
    row, weight = run.path.row * run.width, excess * run.path.weight / run.path.importance
    run.tallies[row + _LONG_REPAIR] += weight * block.stake
    run.tallies[row + _HOLDING_UP] += weight * mean * run.sums[2]
