"""V for one point of a large, strongly connected chain, in compiled code: choosing between folding and iterating."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from rpgt.engines.interface import Declined
from rpgt.engines.regenerative.arithmetic.wide import Wide
from rpgt.engines.regenerative.large.dissection import Plan, plan_folding
from rpgt.engines.regenerative.large.fronts import fold_fronts
from rpgt.engines.regenerative.large.graph import Moves, Search, breadth_first
from rpgt.engines.regenerative.large.iteration import Iteration
from rpgt.engines.regenerative.large.numbers import Numbers, as_wide
from rpgt.engines.regenerative.large.rows import fold_rows
from rpgt.engines.regenerative.links import Linked, by_links
from rpgt.errors import RpgtError
from rpgt.progress import progress

FOLDING_BYTES = 2_000_000_000
"""The most memory that `reduction` takes for the numbers that it works on."""
ITERATION_MOVES = 30_000_000_000
"""`iteration` gives up once its passes have gone over this many moves, within these bounds on their number:"""
ITERATION_PASSES = (2_000, 2_000_000)

_PASS_WORK = 6
"""A move in a pass takes about as long as this many multiplications in a front."""
_TRIAL_PASSES = 200
"""About as long as it takes to plan the folding."""
_TRIVIAL_WORK = 10_000_000
_BLOCK_STATES = 120

Report = Callable[[float], None]


class Chain(Linked, Protocol):
    size: int

    @property
    def moves(self) -> Moves: ...


def large_visits(chain: Chain, method: str) -> tuple[Wide, str]:
    """V up to a factor, and the method that ran. `method` is "auto", "reduction" or "iteration"."""
    with progress(f"Solving {chain.size:,} states") as report:
        numbers, ran = _solve(chain, method, report)
    return as_wide(numbers), ran


@dataclass
class _Shape:
    """What is learnt of a chain's links on the way."""

    search: Search
    fills_in: bool = False


@by_links
def _shape(chain: Chain, most_bytes: int) -> _Shape:
    # A small, full matrix is folded sooner as one block of floats than row by row in wide numbers.
    return _Shape(breadth_first(chain.moves), chain.size <= _BLOCK_STATES and len(chain.moves.p) > 10 * chain.size)


@by_links
def _plan(chain: Chain, most_bytes: int) -> Plan | None:
    return plan_folding(chain.moves, most_bytes // 8)


def _solve(chain: Chain, method: str, report: Report) -> tuple[Numbers, str]:
    moves, shape = chain.moves, _shape(chain, FOLDING_BYTES)
    search, count = shape.search, len(moves.p)
    iteration = Iteration(moves, search)
    most_passes = min(max(ITERATION_MOVES // count, ITERATION_PASSES[0]), ITERATION_PASSES[1])
    if method == "iteration":
        if iteration.run(most_passes, report):
            return iteration.visits, "iteration"
        raise RpgtError(f"{_no_convergence(iteration)}; use the method 'auto' or 'reduction'")
    if method == "auto" and _is_tangled(search, count) and iteration.run(_TRIAL_PASSES, report):
        return iteration.visits, "iteration"
    if not shape.fills_in and (visits := fold_rows(moves, search, FOLDING_BYTES)) is not None:
        return visits, "reduction"
    shape.fills_in = True
    if plan := _plan(chain, FOLDING_BYTES):
        as_long = min(_in_passes(plan.work, count), most_passes)
        if method == "auto" and as_long > 2 * _TRIAL_PASSES and iteration.run(as_long, report):
            return iteration.visits, "iteration"
        if (visits := _fold(plan, moves, report)) is not None:
            return visits, "reduction"
    too_full = f"folding these {len(search.order):,} states would take more than {FOLDING_BYTES / 1e9:g} GB"
    if method == "reduction":
        raise RpgtError(f"{too_full}; use the method 'auto' or 'iteration'")
    if iteration.run(most_passes, report):
        return iteration.visits, "iteration"
    raise Declined(f"{too_full}, and {_no_convergence(iteration)}")


def _is_tangled(search: Search, moves: int) -> bool:
    """Whether folding looks too slow to try first. Trees are wide with few moves, and queues narrow for theirs."""
    moves_a_state = moves / len(search.order)
    return 4 < moves_a_state < search.width / 4 and _in_passes(search.width**3, moves) > _TRIAL_PASSES


def _in_passes(work: float, moves: int) -> int:
    """The passes that take as long as this much folding. A small job counts as none, since folding is more exact."""
    return int(max(work - _TRIVIAL_WORK, 0) / (_PASS_WORK * moves))


def _fold(plan: Plan, moves: Moves, report: Report) -> Numbers | None:
    visits = fold_fronts(plan, moves.p, report, wide=False)
    if visits is None and 16 * sum(plan.room) <= FOLDING_BYTES:
        return fold_fronts(plan, moves.p, report, wide=True)
    return visits


def _no_convergence(iteration: Iteration) -> str:
    bound = f"is only known to be below {iteration.error:.0e}" if iteration.error < 1 else "still has no bound"
    return (
        f"iteration cannot reach a relative error of 1e-9: after {iteration.passes:,} passes the error {bound}, "
        "since the system moves too slowly between some of its states"
    )
