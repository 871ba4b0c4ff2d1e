"""Finding the least value of a measure in a box of parameter values.

A Sobol sample covers the whole box. Differential evolution then starts from its best points, and again from each of its
deepest dips, and solves each generation in one pass. It needs no derivatives, and copes with corners and with
invalid regions.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from rpgt.errors import RpgtError, warn
from rpgt.model.diagram import Floats
from rpgt.model.measures import Quantity
from rpgt.model.views import measuring
from rpgt.studies.subject import Subject, point_text

_DIPS = 12
_GENERATIONS = 2000
_ROUNDING = 2e-14
_MARGIN = 0.02
"""The search reaches this far past each bound, and counts as on it there, so that it can land on a bound exactly."""


class Cost:
    """What is to be made least, at places in the unit cube: one row a parameter, and one column a point."""

    def __init__(self, subject: Subject, measure: str, box: dict[str, tuple[float, float]], sign: int) -> None:
        self.compiled, self.measure, self.box, self.sign = subject.compiled, measure, box, sign
        self.is_cheap, self.in_one_pass = subject.is_cheap(box), subject.in_one_pass(box)
        self.problem = ""
        self.error = 0.0
        """The largest so far, as a share of its value."""
        self._solved, self._name, self._whole = subject, measure, subject.whole_numbers

    def use_complement(self) -> None:
        """For a fraction of time near 1, whose last digits are lost, judge by the rest of the time."""
        steps = self.compiled.measures[self.measure].steps
        while len(steps) == 1 and steps[0].argument in self.compiled.measures:
            steps = self.compiled.measures[steps[0].argument].steps
        quantity = self.compiled.quantities.get(steps[0].argument) if len(steps) == 1 else None
        if quantity is not None and quantity.kind == "time":
            self._solved = replace(
                self._solved, compiled=measuring(self.compiled, [Quantity("time", ~quantity.members)])
            )
            self._name, self.sign = next(iter(self._solved.compiled.measures)), -self.sign

    def parameters_at(self, places: Floats) -> dict[str, Floats]:
        found = {}
        for (name, (low, high)), share in zip(self.box.items(), np.clip(places, 0, 1), strict=True):
            values = np.rint(low + (high - low) * share) if name in self._whole else _between(low, high, share)
            found[name] = np.where(share == 0, low, np.where(share == 1, high, np.clip(values, low, high)))
        return found

    def __call__(self, places: Floats) -> Floats:
        varied = self.parameters_at(places)
        measures, problems, errors = self._solved.solve_at(varied)
        costs = self.sign * measures[self._name]
        if errors and (spread := np.nanmax(np.abs(costs))):
            self.error = max(self.error, np.nanmin(errors[self._name]) / spread)
        missing = np.flatnonzero(np.isnan(costs) & ((places > 0) & (places < 1)).all(axis=0))
        if len(missing) and not self.problem:
            why = problems.get(missing[0], f"{self.measure} comes to something like 0/0 or log(-1)")
            self.problem = f"at {point_text({name: values[missing[0]] for name, values in varied.items()})}: {why}"
        return np.where(np.isnan(costs), np.inf, costs)


def _between(low: float, high: float, share: Floats) -> Floats:
    """In even ratios where the range spans many powers of ten, as it does if it starts at 0."""
    if low < 0 or high < 10 * low:
        return low + (high - low) * share
    if low > 0:
        return np.exp(math.log(low) * (1 - share) + math.log(high) * share)
    return high * np.where(share < 0.25, np.expm1(48 * share) / np.expm1(12) * 1e-4, 1e-4 ** ((1 - share) / 0.75))


def search(cost: Cost, report: Callable[[float], None]) -> Floats:
    from scipy.stats import qmc

    count, is_cheap = len(cost.box), cost.is_cheap
    bits = min(12, 8 + count) if is_cheap else min(7, 4 + count) if cost.in_one_pass else min(5, 2 + count)
    sample = qmc.Sobol(count, seed=0).random_base2(bits)
    sample = np.vstack([sample, np.zeros(count), np.ones(count)])
    costs = cost(sample.T)
    if costs.min() == np.inf:
        reason = cost.problem or "it is infinite throughout"
        raise RpgtError(f"{cost.measure} has no finite value within the bounds; {reason}")
    if costs.min() == -np.inf:
        return sample[costs.argmin()]
    if cost.in_one_pass and 0.99 < cost.sign * costs.min() <= 1:
        cost.use_complement()
        costs = cost(sample.T)
    if is_cheap:
        size = max(30, 12 * count)
        everywhere = np.vstack([sample[np.argsort(costs, kind="stable")[: size // 2]], sample[: size // 2]])
        dips = _dips(sample, costs, size)[: max(3, _DIPS // count)]
        found = [_evolve(cost, population, report) for population in [everywhere, *(dips if len(dips) > 1 else [])]]
    else:
        found = [_descend(cost, dip[0], report) for dip in _dips(sample, costs, 2)[: 3 if cost.in_one_pass else 1]]
    place, settled = found[cost(np.transpose([place for place, _ in found])).argmin()]
    if not settled:
        warn("the search did not settle, so there may be a better point; narrow the bounds")
    return np.clip(place, 0, 1)


def _dips(sample: Floats, costs: Floats, size: int) -> list[Floats]:
    """For each point that is better than its neighbours, best first: it and the points nearest to it."""
    from scipy.spatial import KDTree

    tree = KDTree(sample)
    neighbours = tree.query(sample, k=4 * sample.shape[1] + 1)[1]
    lowest = np.flatnonzero((costs <= costs[neighbours].min(axis=1)) & np.isfinite(costs))
    distinct = lowest[np.unique(costs[lowest], return_index=True)[1]]  # a level stretch is one dip
    return [sample[tree.query(sample[at], k=size)[1]] for at in distinct[:_DIPS]]


def _evolve(cost: Cost, population: Floats, report: Callable[[float], None]) -> tuple[Floats, bool]:
    from scipy.optimize import differential_evolution

    def has_settled(intermediate_result: Any) -> bool:
        spread = np.ptp(np.clip(intermediate_result.population, 0, 1), axis=0).max()
        report(min(1, -math.log10(spread + 1e-10) / 10))
        return bool(spread < 1e-10 or intermediate_result.fun == -np.inf)

    with np.errstate(all="ignore"):
        result = differential_evolution(
            cost,
            [(-_MARGIN, 1 + _MARGIN)] * len(cost.box),
            init=population,
            maxiter=_GENERATIONS,
            tol=_ROUNDING / 10,
            recombination=0.9,
            seed=0,
            callback=has_settled,
            polish=False,
            vectorized=True,
            updating="deferred",
        )
    return result.x, result.nit < _GENERATIONS


def _descend(cost: Cost, start: Floats, report: Callable[[float], None]) -> tuple[Floats, bool]:
    """For a model whose every point is dear: a local search by quadratic fits, which needs few of them."""
    from scipy.optimize import minimize

    size, tried = abs(cost(start[:, None])[0]) or 1.0, []

    def scaled(place: Floats) -> float:
        tried.append(place)
        report(len(tried) / (len(tried) + 20 * len(start)))
        return float(cost(place[:, None])[0] / size)

    options = {"initial_tr_radius": 0.05, "final_tr_radius": min(max(math.sqrt(cost.error) / 3, 1e-8), 0.01)}
    result = minimize(scaled, start, method="COBYQA", bounds=[(0, 1)] * len(start), options=options)
    return result.x, bool(result.success)


def doubt_of_place(cost: Cost, place: Floats, error: float) -> dict[str, float]:
    """How far each parameter can move before the cost rises by more than twice its `error`."""
    best, here, doubts = cost.parameters_at(place[:, None]), cost(place[:, None])[0], {}
    for at, name in enumerate(cost.box):
        for step in (1e-3, 1e-2, 0.05, 0.2, 1):
            trials = np.repeat(place[:, None], 2, axis=1)
            trials[at] = np.clip(place[at] + np.array([-step, step]), 0, 1)
            rise = np.where(trials[at] == place[at], np.inf, cost(trials) - here).min()
            if rise > 8 * error:
                break
        # Near a smooth optimum the rise goes as the square of the step.
        reach = np.abs(cost.parameters_at(trials)[name] - best[name]).max()
        doubts[name] = float(reach * math.sqrt(2 * error / rise) if rise > 2 * error else reach)
    return doubts


def onto_bounds(cost: Cost, place: Floats) -> tuple[Floats, set[str]]:
    """Move each parameter to a bound that is as good, but for rounding. Also say for which both bounds are."""
    idle = set()
    for at, name in enumerate(cost.box):
        trials = np.repeat(place[:, None], 3, axis=1)
        trials[at, :2] = 0, 1
        *ends, here = cost(trials)
        good = [side for side in (0, 1) if ends[side] <= here + _ROUNDING * abs(np.nan_to_num(here))]
        place = trials[:, good[0]] if good else place
        idle |= {name} if len(good) == 2 else set()
    return place, idle
