"""A model solved at draws from the laws that its records leave plausible.

Where a point takes long to solve, a few dozen are solved, and a quadratic in the logarithms of the laws' means and
shapes stands in for the model. Its error is measured by leaving out each point in turn. If that is large, as it is with
very few records, a small regenerative model is solved at fewer draws instead.
"""

from collections.abc import Callable, Mapping
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from rpgt.engines.interface import SEED
from rpgt.errors import RpgtError, warn
from rpgt.laws import Law
from rpgt.model.diagram import Floats
from rpgt.progress import progress
from rpgt.records.fitted import FittedLaw
from rpgt.records.posterior import plausible_arguments
from rpgt.studies.subject import Solved, Subject, subject_of

_DRAWS, _FEWER_DRAWS, DRAWS_FOR_A_SHARE = 4096, 512, 128
_AT_A_TIME = 512
_PRECISION = 0.03
"""Of a simulation at one draw. The records' own uncertainty is far larger."""
_MOST_TERMS = 45
_FEW_STATES = 50
_POOR_FIT = 0.25
"""The quadratic's error, as a part of a measure's standard deviation."""


class RecordSet(NamedTuple):
    activities: list[str]
    """Those that are fitted alike to one file, and so are wrong together."""
    columns: slice
    """Its scores among all."""
    arguments: Callable[[Floats], dict[str, Floats]]
    family: Law

    def traits(self, scores: Floats) -> list[Floats]:
        """The logarithms of the mean, on which measures chiefly depend, and of a shape if there is one."""
        given = self.arguments(scores[:, self.columns])
        shapes = [values for key, values in given.items() if key != "mean" and not self.family.is_logarithm(key)]
        with np.errstate(all="ignore"):
            return [np.log(values).clip(-700, 700) for values in (self.family.at(given).mean, *shapes[:1])]


def record_sets(laws: Mapping[str, FittedLaw]) -> list[RecordSet]:
    if not laws:
        raise RpgtError(
            "no activity of the model is fitted to records, so nothing tells how sure its laws are. "
            "Write one like g: {records: repairs.csv, law: weibull}"
        )
    sets: dict[tuple[object, str], RecordSet] = {}
    size = 0
    for name, law in laws.items():
        if (key := (law.records, str(law))) not in sets:
            try:
                arguments = plausible_arguments(law.fit._likelihood)
            except RpgtError as error:
                raise RpgtError(f"{name}, fitted to {law.records.name}: {error}") from None
            family = law.fit._likelihood.family
            sets[key] = RecordSet([], slice(size, size := size + len(law.fit.parameters)), arguments, family)
        sets[key].activities.append(name)
    return list(sets.values())


def at_draws(subject: Subject, sets: list[RecordSet], has_errors: bool, seed: int | None) -> tuple[int, Solved]:
    """How many draws there are of all sets at once, and the measures at these and then at those of each set alone."""
    random = np.random.default_rng(SEED if seed is None else int(seed))
    scores = _scores(_DRAWS, sets[-1].columns.stop, random)
    alone = np.zeros((len(sets) if len(sets) > 1 else 0, DRAWS_FOR_A_SHARE, scores.shape[1]))
    for one, own in zip(sets, alone, strict=False):
        own[:, one.columns] = scores[:DRAWS_FOR_A_SHARE, one.columns]
    varied = _varied(sets, scores[:1])
    if subject.is_cheap(varied) and not has_errors:
        return _DRAWS, _solved(subject, sets, np.vstack([scores, *alone]), _AT_A_TIME)
    rough = subject_of(subject.question.model, precision=_PRECISION, seed=seed).narrowed(subject.compiled.measures)
    solved, miss = _by_quadratic(rough, sets, np.vstack([scores, *alone]), random)
    if miss < _POOR_FIT:
        return _DRAWS, solved
    if has_errors or not subject.is_regenerative or len(subject.compiled.diagram.states) > _FEW_STATES:
        warn("the records leave such unlike laws plausible that the ends of the intervals are rough; heed their errors")
        return _DRAWS, solved
    solved = _solved(subject, sets, np.vstack([scores[:_FEWER_DRAWS], *alone]), _AT_A_TIME // 8)
    # The values are exact, but so few draws leave the ends an error that must be shown.
    return _FEWER_DRAWS, solved._replace(errors={name: np.zeros(len(one)) for name, one in solved.measures.items()})


def _scores(count: int, size: int, random: np.random.Generator) -> Floats:
    """Standard normal, but more evenly spread than random ones."""
    from scipy.special import ndtri
    from scipy.stats import qmc

    return ndtri(np.clip(qmc.Sobol(size, seed=random).random_base2((count - 1).bit_length())[:count], 1e-6, 1 - 1e-6))


def _varied(sets: list[RecordSet], scores: Floats) -> dict[str, Floats]:
    drawn = ((one.activities, one.arguments(scores[:, one.columns])) for one in sets)
    return {f"{name}.{key}": values for names, found in drawn for name in names for key, values in found.items()}


def _solved(subject: Subject, sets: list[RecordSet], scores: Floats, step: int) -> Solved:
    found = Solved({name: np.empty(len(scores)) for name in subject.compiled.measures}, {}, {})
    with progress("solving at plausible laws") as report:
        for start in range(0, len(scores), step):
            part = subject.solve_at(_varied(sets, scores[start : start + step]), any_engine=step == 1)
            found.problems.update({start + at: why for at, why in part.problems.items()})
            for name, values in part.measures.items():
                found.measures[name][start : start + step] = values
            for name, errors in part.errors.items():
                found.errors.setdefault(name, np.zeros(len(scores)))[start : start + step] = errors
            report(min(1, (start + step) / len(scores)))
    return found


def _by_quadratic(
    subject: Subject, sets: list[RecordSet], scores: Floats, random: np.random.Generator
) -> tuple[Solved, float]:
    """With the worst of the measures' errors, each as a part of its standard deviation."""
    size = scores.shape[1]
    pairs = list(combinations_with_replacement(range(size), 2))
    if len(pairs) + size >= _MOST_TERMS:
        pairs = [pair for one in sets for pair in combinations_with_replacement(range(size)[one.columns], 2)]

    def terms(drawn: Floats) -> Floats:
        rows = np.column_stack([trait for one in sets for trait in one.traits(drawn)])
        return np.column_stack([np.ones(len(rows)), rows, *(rows[:, i] * rows[:, j] for i, j in pairs)])

    design = np.clip(1.2 * _scores(max(16, 2 * (1 + size + len(pairs))), size, random), -2.5, 2.5)
    solved = _solved(subject, sets, design, 1)
    if len(solved.problems) > len(design) // 8:
        raise too_few(len(solved.problems) / len(design), next(iter(solved.problems.values())))
    good = np.array([at not in solved.problems for at in range(len(design))])
    inverse, found = np.linalg.pinv(known := terms(design[good])), Solved({}, {}, {})
    leverage, wanted, worst = np.einsum("ij,ji->i", known, inverse), terms(scores), 0.0
    for name, values in ((name, values[good]) for name, values in solved.measures.items()):
        if (values == values[0]).all() or not np.isfinite(values).all():
            found.measures[name] = np.full(len(scores), values[0] if (values == values[0]).all() else np.nan)
            continue
        straightened, restored = _straightening(values)
        weights = inverse @ straightened
        misses = (straightened - known @ weights) / (1 - leverage)
        fitted, miss = wanted @ weights, np.sqrt(np.mean(misses**2))
        if np.ptp(straightened) > 1e-8:  # else it varies by rounding alone
            worst = max(worst, miss / straightened.std())
        found.measures[name] = restored(fitted)
        engine = np.median(solved.errors[name][good]) if name in solved.errors else 0
        found.errors[name] = np.hypot((restored(fitted + miss) - restored(fitted - miss)) / 2, engine)
    return found, worst


def _straightening(values: Floats) -> tuple[Floats, Callable[[Floats], Floats]]:
    """The values on a scale that has no bounds, and the way back from it."""
    from scipy.special import expit, logit

    if ((values > 0) & (values < 1)).all():
        return logit(values), expit
    return (np.log(values), lambda logs: np.exp(logs.clip(max=700))) if (values > 0).all() else (values, np.positive)


def too_few(fraction: float, why: str) -> RpgtError:
    return RpgtError(
        f"the records are too few to bound the measures: {fraction:.0%} of the laws that they leave plausible are too "
        f"extreme to solve ({why}). Add records, or use law: exponential"
    )
