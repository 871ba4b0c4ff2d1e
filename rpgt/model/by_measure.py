"""What results have in common: a read-only value for each measure."""

from collections.abc import Iterator, Mapping
from typing import TypeVar

from rpgt.display import Displayed
from rpgt.errors import RpgtError
from rpgt.model.names import Names

Value = TypeVar("Value")


class UnknownMeasure(RpgtError, KeyError):
    __str__ = Exception.__str__


class ByMeasure(Mapping[str, Value], Displayed):
    _measures: Mapping[str, Value]

    def __getitem__(self, measure: str) -> Value:
        if measure not in self._measures:
            raise UnknownMeasure(Names(self._measures, "measure").unknown(str(measure)))
        return self._measures[measure]

    def __iter__(self) -> Iterator[str]:
        return iter(self._measures)

    def __len__(self) -> int:
        return len(self._measures)

    def __contains__(self, measure: object) -> bool:
        return measure in self._measures
