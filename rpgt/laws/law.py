"""What every law of a time T ≥ 0 answers, and the answers that follow from the others.

Its functions of time broadcast against its arguments, as NumPy's do.
"""

from collections.abc import Mapping

import numpy as np

from rpgt.errors import RpgtError
from rpgt.laws.family import NO_NUMBERS, Family
from rpgt.laws.maths import Complexes, Floats, Number
from rpgt.laws.pieces import Atom, Bell, Piece, Stretch, hazard_of
from rpgt.laws.symbolic import Symbolic, Symbols


class Law(Family):
    parts: tuple["Law", ...] = ()
    """The families of the laws in its brackets."""
    is_smooth = False
    """It has no atoms and no kinks, whatever its arguments. To say so spares working out its pieces to find none."""

    def relaxed(self) -> "Law":
        """The same law, without the rules that forbid a small change of one argument."""
        return self

    # What each law says for itself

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

    def simple_terms(self) -> list[tuple[Floats, "Law"]]:
        """As a weighted sum of laws that are not themselves such sums."""
        return [(np.ones(()), self)]

    def atoms(self) -> list[tuple[Floats, Floats]]:
        """The chance and the time of each point mass."""
        pieces = [] if self.is_smooth else self.pieces()
        return [(weight, piece.time) for weight, piece in pieces if isinstance(piece, Atom)]

    def kinks(self) -> list[Floats]:
        """The times at which the survival function is not smooth, atoms among them, in no order. Some may be 0."""
        times: list[Floats] = []
        for _, piece in [] if self.is_smooth else self.pieces():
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


def whole(piece: Piece) -> list[tuple[Floats, Piece]]:
    """The pieces of a law that has just one."""
    return [(np.ones(()), piece)]
