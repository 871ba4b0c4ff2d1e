"""What every law of a time T ≥ 0 answers, and the answers that follow from the others.

A law with no arguments stands for its family: it knows its keywords and its properties. `at` gives it numbers, each
a float or an array over parameter points, and its functions of time broadcast against those as NumPy's do.
"""

import copy
from collections.abc import Iterator, Mapping
from functools import cached_property
from types import EllipsisType
from typing import ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from rpgt.errors import RpgtError
from rpgt.laws.maths import ARRAYS, Complexes, Floats, Mask, Maths, Number
from rpgt.laws.pieces import Atom, Bell, Piece, Stretch, hazard_of
from rpgt.laws.symbolic import Symbolic, Symbols

NO_NUMBERS = "a general law has formulas but no numbers; give it a law such as weibull(shape=2, mean=24)"
LARGEST = 1e150
"""Rates and times stay within this factor of 1, so that their sums and products are floats too."""

Dimension = Literal["time", "rate", "number"]
Rule = tuple[str, Mask, str]
"""A keyword, where its value is allowed, and what it must be, in words."""
Index = int | slice | Mask | np.ndarray | tuple[slice, None]


class Law:
    name: ClassVar[str]
    forms: ClassVar[tuple[tuple[str, ...], ...]] = ((),)
    """Each set of keywords by which it can be given."""
    dimensions: ClassVar[Mapping[str, Dimension]] = {}
    """Of the keywords that are not times."""
    pattern: ClassVar[tuple[str | EllipsisType, ...]] = ()
    """For a law with no `forms`, what stands in its brackets, in order: keywords, "law", and ... if they repeat."""
    example: ClassVar[str]
    """Of a law with a `pattern`."""
    parts: tuple["Law", ...] = ()
    """The families of the laws in its brackets."""
    memoryless = False
    has_numbers = True

    def __init__(self, **given: ArrayLike) -> None:
        self.given: dict[str, Floats] = {key: np.asarray(value, float) for key, value in given.items()}
        """The arguments, by the keywords that the user chose."""

    def __repr__(self) -> str:
        return f"{self.name}({', '.join(f'{key}={value}' for key, value in self.given.items())})"

    def at(self, given: Mapping[str, ArrayLike]) -> Self:
        """The law of this family with these arguments."""
        law = copy.copy(self)
        for key in vars(self):
            if isinstance(getattr(type(self), key, None), cached_property):
                del vars(law)[key]
        Law.__init__(law, **given)
        return law

    def take(self, chosen: Index) -> Self:
        """At some of its points; at one, with floats for arguments, if `chosen` is a whole number."""
        return self.at({key: value[chosen] for key, value in self.given.items()})

    def columns(self) -> Self:
        """With a row for each point, to broadcast against rows of times."""
        return self.take(np.s_[:, None])

    # Its arguments

    def dimension(self, key: str) -> Dimension:
        return self.dimensions.get(key, "time")

    def is_whole(self, key: str) -> bool:
        """Whether this argument must be a whole number."""
        return False

    def is_adjustable(self, key: str) -> bool:
        """Whether this argument, where it is a plain number, can be set and swept as `activity.key`."""
        return True

    def relaxed(self) -> "Law":
        """The same law, without the rules that forbid a small change of one argument."""
        return self

    def room(self, key: str) -> Floats:
        """The scale on which an argument matters, from which a derivative takes its steps."""
        return self.given[key]

    def rules(self) -> Iterator[Rule]:
        for key, value in self.given.items():
            yield key, value > 0, "more than 0"

    def sizes(self) -> dict[str, Floats]:
        """What must lie within the range of numbers."""
        return self.given | {"mean": self.mean}

    def totals(self) -> Iterator[Floats]:
        """The sums of weights in it, each of which must be 1."""
        return iter(())

    def faults(self) -> Iterator[tuple[Mask, str, Floats]]:
        """Where something is wrong, a message with {} for a value, and the value. NaN arguments raise no fault."""
        sound: Mask = ~np.isnan(sum(self.given.values()))
        for key, holds, rule in self.rules():
            yield ~holds & ~np.isnan(self.given[key]), f"{key} is {{}}, and must be {rule}", self.given[key]
            sound = sound & holds
        for total in self.totals():
            yield sound & (np.abs(total - 1) > 1e-9), "its weights add up to {}, not 1", total
            sound = sound & (np.abs(total - 1) <= 1e-9)
        for key, value in self.sizes().items():
            within = (value <= LARGEST) & (value >= 1 / LARGEST)
            yield sound & ~within, f"its {key} comes to {{}}, outside the limits of 1e-150 to 1e150", value
            sound = sound & within

    def doubts(self) -> Iterator[str]:
        """Why its arguments, at one point, are probably not what was meant."""
        return iter(())

    # What each law says for itself

    def mean_in(self, maths: Maths, given: Mapping[str, Number]) -> Number:
        """The mean from these arguments, in any kind of number, so that its derivatives and its formula follow."""
        raise RpgtError(NO_NUMBERS)

    def pieces(self) -> list[tuple[Floats, Piece]]:
        """Weights that add up to 1, each with its piece."""
        raise RpgtError(NO_NUMBERS)

    def survival(self, t: Floats) -> Floats:
        """P(T > t)."""
        raise RpgtError(NO_NUMBERS)

    def cdf(self, t: Floats) -> Floats:
        """P(T ≤ t), with all its digits where it is small."""
        raise RpgtError(NO_NUMBERS)

    def density(self, t: Floats) -> Floats:
        """Without the atoms. Where it jumps, and at 0, it has the value that follows, which may be infinite."""
        raise RpgtError(NO_NUMBERS)

    # What follows, unless a law knows a shorter way

    @cached_property
    def mean(self) -> Floats:
        return self.mean_in(ARRAYS, self.given)

    def simple_terms(self) -> list[tuple[Floats, "Law"]]:
        """As a weighted sum of laws that are not themselves such sums."""
        return [(np.ones(()), self)]

    def atoms(self) -> list[tuple[Floats, Floats]]:
        """The chance and the time of each point mass."""
        return [(weight, piece.time) for weight, piece in self.pieces() if isinstance(piece, Atom)]

    def kinks(self) -> list[Floats]:
        """The times at which the survival function is not smooth, atoms among them, in no order. Some may be 0."""
        times: list[Floats] = []
        for _, piece in self.pieces():
            if isinstance(piece, Atom):
                times.append(piece.time)
            elif not isinstance(piece, Bell):
                times += [piece.low, piece.high, *(() if isinstance(piece, Stretch) else piece.kinks)]
        return [time for time in times if np.isfinite(time).all()]

    def support(self) -> tuple[Floats, Floats]:
        """The least and the greatest time."""
        least, greatest = np.array(np.inf), np.array(0.0)
        for weight, piece in self.pieces():
            if isinstance(piece, Bell):
                low, high = np.array(0.0), np.array(np.inf)
            else:
                low, high = (piece.time, piece.time) if isinstance(piece, Atom) else (piece.low, piece.high)
            least = np.minimum(least, np.where(weight > 0, low, np.inf))
            greatest = np.maximum(greatest, np.where(weight > 0, high, 0))
        return least, greatest

    def cumulative_hazard(self, t: Floats) -> Floats:
        return hazard_of(self.cdf(t), self.survival(t))

    def time_at(self, hazard: Floats) -> Floats:
        """The first time by which this much hazard has gathered. With a standard exponential hazard, it is a draw."""
        # Positive floats are in the order of their bits, so halving those ends on the very float.
        hazard = np.maximum(hazard, 5e-324)
        low, high = np.zeros(np.broadcast(hazard, self.mean).shape, np.int64), np.array(1e300).view(np.int64)
        with np.errstate(all="ignore"):
            for _ in range(63):
                middle = np.asarray(low + (high - low) // 2)
                reached = self.cumulative_hazard(middle.view(float)) >= hazard
                low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        return high.view(float)

    def quantile(self, chance: Floats) -> Floats:
        return self.time_at(-np.log1p(-chance))

    def sample(self, random: "np.random.Generator", size: int) -> Floats:
        """Independent draws, at one point."""
        return self.time_at(random.standard_exponential(size))

    def transform(self, s: Complexes) -> Complexes:
        """E[exp(-sT)] at one point, for an array of s with no negative real part."""
        return np.sum([weight * piece.transform(s) for weight, piece in self.pieces()], axis=0)

    def stages(self) -> list[tuple[float, int, float]] | None:
        """At one point, as a mixture of Erlang laws if it is one: the weight, number of stages and rate of each."""
        return None

    def symbolic(self, maths: Symbols, given: Mapping[str, Number]) -> list[Symbolic]:
        """One for each of its `simple_terms`."""
        return [Symbolic()]

    # For fits. A family that has a `guess` of its own can be fitted to records.

    def guess(self, centre: float, spread: float) -> dict[str, float]:
        """Where a fit starts: arguments that give the logarithm of the time about this mean and deviation."""
        raise NotImplementedError

    def estimate(self, times: Floats, failures: Floats, count: Floats) -> dict[str, float] | None:
        """The likeliest arguments, if they need no search. Each time has `count` items, of which some failed."""
        return None

    def is_logarithm(self, key: str) -> bool:
        return False

    def log_density(self, t: Floats) -> Floats:
        """For t > 0. A family that is fitted keeps this and `cumulative_hazard` finite far into its tails."""
        return np.log(self.density(t))

    def log_prior(self) -> Floats | float:
        """The density, over the arguments' logarithms, whose posterior intervals are nearly confidence intervals."""
        return 0.0

    # Until every engine has switched

    def _standard(self) -> dict[str, Floats]:
        keys = {"exponential": ["rate"], "lognormal": ["mu", "sigma"]}.get(self.name)
        keys = ["shape", "scale"] if "shape" in self.given else keys
        return {key: getattr(self, key) for key in keys} if keys else self.given

    def __getitem__(self, key):  # type: ignore[no-untyped-def]
        return self._standard()[key]

    def __getattr__(self, name):  # type: ignore[no-untyped-def]
        if name in ("items", "values", "keys", "get"):
            return getattr(self._standard(), name)
        raise AttributeError(name)

    def __iter__(self):  # type: ignore[no-untyped-def]
        return iter(self._standard())


def whole(piece: Piece) -> list[tuple[Floats, Piece]]:
    """The pieces of a law that has just one."""
    return [(np.ones(()), piece)]
