"""A SciPy distribution as a law: frozen, as `stats.weibull_min(2, scale=24)` is, or of the newer classes."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from rpgt.errors import RpgtError
from rpgt.laws import LAWS
from rpgt.laws.law import Law, whole
from rpgt.laws.maths import Floats, Maths, Number
from rpgt.laws.pieces import Curve, Piece

_VALUES = 1000
"""Of a discrete distribution."""
_HAZARDS = np.geomspace(1e-6, 30, 40)
_LOBATTO = np.cos(np.linspace(0, np.pi, 25))
_TO_CHEBYSHEV = np.linalg.inv(np.polynomial.chebyshev.chebvander(_LOBATTO, 24))


def is_distribution(value: object) -> bool:
    return all(hasattr(value, method) for method in ("cdf", "support", "mean")) and not isinstance(value, type)


class Distribution(Law):
    """It has no keywords, so it is the same at every parameter point."""

    name = "scipy"

    def __init__(self, distribution: Any) -> None:
        super().__init__()
        self.distribution = distribution
        self._found: dict[str, list[Floats]] = {}
        """Shared by the copies that `at` makes."""
        family = getattr(distribution, "dist", distribution)
        self.label: str = getattr(family, "name", None) or " ".join(str(distribution).split())[:60]
        if getattr(distribution, "numargs", 0):
            raise RpgtError(f"SciPy's {self.label} needs its arguments, as in stats.weibull_min(2, scale=24)")
        self._low, self._high = (np.asarray(end, float) for end in distribution.support())
        if self._low.ndim or np.isnan(self._low):
            raise RpgtError(f"SciPy's {self.label} needs one valid number for each of its arguments")
        if self._low < 0:
            raise RpgtError(f"SciPy's {self.label} can be negative, and a time cannot; truncate it at 0")
        self._mean = float(distribution.mean())
        if not np.isfinite(self._mean):
            raise RpgtError(f"SciPy's {self.label} has no finite mean")

    def __repr__(self) -> str:
        return f"SciPy's {self.label}"

    def _method(self, frozen: str, newer: str) -> Callable[..., Floats]:
        return getattr(self.distribution, frozen, None) or getattr(self.distribution, newer)

    def mean_in(self, maths: Maths, given: Mapping[str, Number]) -> Number:
        return maths.number(self._mean)

    def pieces(self) -> list[tuple[Floats, Piece]]:
        if not self._found:
            self._found["kinks"] = self._inner_kinks()
        return whole(Curve(self._low, self._high, self.cdf, self.survival, self.time_at, self._found["kinks"]))

    def survival(self, t: Floats) -> Floats:
        return np.clip(self._method("sf", "ccdf")(t), 0, 1)

    def cdf(self, t: Floats) -> Floats:
        return np.clip(self.distribution.cdf(t), 0, 1)

    def density(self, t: Floats) -> Floats:
        return np.where(t < self._high, self.distribution.pdf(t), 0)

    def time_at(self, hazard: Floats) -> Floats:
        hazard = np.asarray(hazard, float)
        times, early = np.empty(hazard.shape), hazard < 1
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # of tails that weigh nothing
            times[early] = self._method("ppf", "icdf")(-np.expm1(-hazard[early]))
            times[~early] = self._method("isf", "iccdf")(np.exp(-hazard[~early]))
        return times

    def _inner_kinks(self) -> list[Floats]:
        """SciPy does not say where a density bends, so spans are halved while no polynomial fits it on them."""
        with np.errstate(all="ignore"):
            ends = self.time_at(np.geomspace(1.1e-5, 11, 24))
            low, high, found = ends[:-1], ends[1:], []
            for depth in range(50):
                values = self.density((low + high)[:, None] / 2 + (high - low)[:, None] / 2 * _LOBATTO)
                rough = np.abs(values @ _TO_CHEBYSHEV[-3:].T).max(axis=1) > 1e-11 * values.max(axis=1)
                halves = rough.reshape(2, -1).any(axis=0) if depth else rough
                if depth > 12:
                    found += high[: len(halves)][~halves | (depth == 49)].tolist()
                if not 0 < rough.sum() <= _VALUES:
                    break
                low, middle, high = low[rough], (low[rough] + high[rough]) / 2, high[rough]
                low, high = np.append(low, middle), np.append(middle, high)
        kinks = np.sort(
            [time for time in found if min(time - self._low, self._high - time) > 1e-3 * (ends[-1] - ends[0])]
        )
        return list(kinks[np.diff(kinks, prepend=-1) > 1e-6 * kinks])

    def text(self) -> str | None:
        """The same law as one of ours, if there is one. The newer classes hide their family, so numbers decide."""
        with np.errstate(all="ignore"):
            if self.distribution.cdf(self._low) > 0 or not hasattr(self.distribution, "pdf"):
                return self._discrete_text()
            times, low = self.time_at(_HAZARDS), self._low.item()
            for name, given in sorted(self._guesses(), key=lambda guess: guess[0][:5] not in self.label.lower()):
                for digits, tolerance in ((9, 1e-13), (16, 1e-10)):
                    rounded = {key: float(f"{value:.{digits}g}") for key, value in given.items()}
                    law, shift = LAWS[name](**rounded), 0 if "low" in given else low
                    is_like = np.allclose(shift + law.time_at(_HAZARDS), times, tolerance, 0)
                    if (
                        is_like
                        and np.isinf(law.support()[1]) == np.isinf(self._high)
                        and all(x for _, x, _ in law.rules())
                    ):
                        text = f"{name}({', '.join(f'{key}={value:.16g}' for key, value in rounded.items())})"
                        return f"shifted({shift:.16g}, {text})" if shift else text
        return None

    def _guesses(self) -> Iterator[tuple[str, dict[str, Floats]]]:
        """The arguments that each of our laws would have, if it were this one."""
        mean, variance = self._mean - self._low, self._method("var", "variance")()
        one_sigma = -np.log(0.15865525393145707)
        at_half, median, at_one, at_sigma, at_e = (
            self.time_at(np.array([0.5, np.log(2), 1, one_sigma, np.e])) - self._low
        )
        yield "exponential", {"mean": mean}
        yield "uniform", {"low": self._low, "high": self._high}
        yield "weibull", {"shape": 1 / np.log(at_e / at_one), "scale": at_one}
        yield "rayleigh", {"sigma": at_half}
        yield from ((name, {"shape": mean**2 / variance, "scale": variance / mean}) for name in ("gamma", "erlang"))
        yield "lognormal", {"mu": np.log(median), "sigma": np.log(at_sigma / median)}
        yield "inverse_gaussian", {"mean": mean, "shape": mean**3 / variance}

    def _discrete_text(self) -> str:
        if self._low == 0:
            raise RpgtError(f"SciPy's {self.label} can be exactly 0, and an activity must take some time")
        values = [self._low.item()]
        while (left := self.survival(np.array(values[-1]))) > 1e-15:
            values.append(float(self._method("isf", "iccdf")(min(left * (1 - 1e-9), left - 2e-16))))
            if len(values) > _VALUES:
                raise RpgtError(f"SciPy's {self.label} takes over {_VALUES:,} values; give a continuous law")
        terms = (f"{self.distribution.pmf(value):.16g}, deterministic(value={value:.16g})" for value in values)
        return f"mixture({', '.join(terms)})"
