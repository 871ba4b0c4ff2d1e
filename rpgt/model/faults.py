"""Collecting a model's faults, each with its place, so that they can be reported all at once."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from rpgt.errors import Fault, ModelError, RpgtError
from rpgt.model.model import Model

Part = tuple[Any, ...]
"""(section, name) or (section, name, key). A transition's name is its edge: (source, target, edge key)."""

_SINGULAR = {
    "parameters": "parameter",
    "activities": "activity",
    "states": "state",
    "measures": "measure",
    "units": "unit",
}


class Faults:
    def __init__(self, model: Model) -> None:
        self.found: list[Fault] = []
        self._places = model._places
        self._origin = model._origin

    def fault(self, part: Part, message: str) -> Fault:
        place = self._places.get(part) or self._places.get(part[:2], "")
        if len(part) > 1 and part[0] == "transitions":
            message = f"transition {part[1][0]} -> {part[1][1]}: {message}"
        elif len(part) > 1:
            message = f"{_SINGULAR.get(part[0], part[0])} {part[1]}: {message}"
        return Fault(place, message)

    def add(self, part: Part, message: str) -> None:
        self.found.append(self.fault(part, message))

    @contextmanager
    def at(self, *part: Any) -> Iterator[None]:
        """Note an `RpgtError` of the block as a fault of this part, and go on after the block."""
        try:
            yield
        except RpgtError as error:
            self.add(part, str(error))

    def raise_any(self) -> None:
        if self.found:
            raise ModelError(self.found, self._origin)
