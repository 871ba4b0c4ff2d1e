"""A law's arguments: their keywords, their rules, and the mean that they give.

With no arguments, an object stands for its whole family. `at` gives it numbers, each a float or an array over
parameter points.
"""

from collections.abc import Iterator, Mapping
from functools import cached_property
from types import EllipsisType
from typing import ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from rpgt.errors import RpgtError
from rpgt.laws.maths import ARRAYS, Floats, Mask, Maths, Number

NO_NUMBERS = "a general law has formulas but no numbers; give it a law such as weibull(shape=2, mean=24)"
LARGEST = 1e150
"""Rates and times stay within this factor of 1, so that their sums and products are floats too."""

Dimension = Literal["time", "rate", "number"]
Rule = tuple[str, Mask, str]
"""A keyword, where its value is allowed, and what it must be, in words."""
Index = int | slice | Mask | np.ndarray | tuple[slice, None]


class Family:
    name: ClassVar[str]
    forms: ClassVar[tuple[tuple[str, ...], ...]] = ((),)
    """Each set of keywords by which it can be given."""
    dimensions: ClassVar[Mapping[str, Dimension]] = {}
    """Of the keywords that are not times."""
    pattern: ClassVar[tuple[str | EllipsisType, ...]] = ()
    """For a law with no `forms`, what stands in its brackets, in order: keywords, "law", and ... if they repeat."""
    example: ClassVar[str]
    """Of a law with a `pattern`."""
    memoryless = False
    has_numbers = True

    def __init__(self, **given: ArrayLike) -> None:
        self.given: dict[str, Floats] = {key: np.asarray(value, float) for key, value in given.items()}
        """The arguments, by the keywords that the user chose."""

    def __repr__(self) -> str:
        return f"{self.name}({', '.join(f'{key}={value}' for key, value in self.given.items())})"

    def at(self, given: Mapping[str, ArrayLike]) -> Self:
        """The law of this family with these arguments."""
        law = object.__new__(kind := type(self))
        for key, value in vars(self).items():
            if key != "given" and not isinstance(getattr(kind, key, None), cached_property):
                setattr(law, key, value)
        law.given = {key: np.asarray(value, float) for key, value in given.items()}
        return law

    def take(self, chosen: Index) -> Self:
        """At some of its points; at one, with floats for arguments, if `chosen` is a whole number."""
        return self.at({key: value[chosen] for key, value in self.given.items()})

    def columns(self) -> Self:
        """With a row for each point, to broadcast against rows of times."""
        return self.take(np.s_[:, None])

    def dimension(self, key: str) -> Dimension:
        return self.dimensions.get(key, "time")

    def is_whole(self, key: str) -> bool:
        """Whether this argument must be a whole number."""
        return False

    def is_adjustable(self, key: str) -> bool:
        """Whether this argument, where it is a plain number, can be set and swept as `activity.key`."""
        return True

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

    def mean_in(self, maths: Maths, given: Mapping[str, Number]) -> Number:
        """The mean from these arguments, in any kind of number, so that its derivatives and its formula follow."""
        raise RpgtError(NO_NUMBERS)

    @cached_property
    def rate(self) -> Floats:
        """Of a memoryless law, its constant hazard."""
        return 1 / self.mean

    @cached_property
    def mean(self) -> Floats:
        return self.mean_in(ARRAYS, self.given)
