"""The errors and the warning that users meet."""

import os
import sys
import warnings
from collections.abc import Iterable
from importlib import import_module
from types import FrameType, ModuleType
from typing import Any, NamedTuple

_FAULTS_SHOWN = 50


class RpgtError(Exception):
    """A fault in what the user gave or asked for. The message names the place and the cause."""


class RpgtWarning(UserWarning):
    """Something that the user should know about an answer or a model, but that does not stop the work."""


class Fault(NamedTuple):
    """One thing wrong with a model. `place` is like "line 12", or empty for a model built in Python."""

    place: str
    message: str

    def __str__(self) -> str:
        return f"{self.place}: {self.message}" if self.place else self.message


class ModelError(RpgtError):
    """All the faults of one model, in `faults`."""

    def __init__(self, faults: Iterable[Fault], origin: str = "") -> None:
        self.faults = tuple(sorted(dict.fromkeys(faults), key=_line_number))
        self._origin = origin
        lines = [f"  {fault}" for fault in self.faults[:_FAULTS_SHOWN]]
        if len(self.faults) > _FAULTS_SHOWN:
            lines.append(f"  and {len(self.faults) - _FAULTS_SHOWN} more")
        count = "1 fault" if len(self.faults) == 1 else f"{len(self.faults)} faults"
        super().__init__("\n".join([f"{origin or 'the model'} has {count}:", *lines]))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.faults, self._origin)


def _line_number(fault: Fault) -> float:
    number = fault.place.removeprefix("line ")
    return int(number) if number.isdecimal() else float("inf")


def warn(message: str) -> None:
    """Issue an `RpgtWarning`, from the first caller outside this package."""
    package = os.path.dirname(__file__) + os.sep
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, RpgtWarning, stacklevel=level)


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return import_module(module)
    except ImportError:
        raise RpgtError(
            f'{purpose} needs the extra "{extra}". In the rpgt folder, run: python -m pip install ".[{extra}]"'
        ) from None
