"""Lists, ranges and bounds of numbers, as they are typed on the command line."""

import math
import re

import numpy as np

from rpgt import limits
from rpgt.cli.common import assignments, parse_number
from rpgt.errors import RpgtError
from rpgt.model.diagram import Floats
from rpgt.model.model import Model
from rpgt.model.names import shown
from rpgt.studies.amounts import amounts
from rpgt.studies.spacing import spaced

RANGE_HELP = "a list such as 0.6,0.7,0.8, or FROM:TO:COUNT, or FROM:TO:COUNT:log"


def parse_grid(pairs: tuple[str, ...], flag: str, model: Model | None = None) -> dict[str, Floats]:
    """NAME=VALUES texts as a dictionary. Units of measure need the `model`."""
    given = assignments(pairs, flag)
    return {name: parse_values(text, f"{flag} {name} =", model, name) for name, text in given.items()}


def parse_values(
    text: str, flag: str, model: Model | None = None, of: str | None = None, *, default_count: int | None = None
) -> Floats:
    """Numbers and ranges with commas between them. With a `default_count`, FROM:TO is a range too.

    They are values `of` a parameter of the model, or else times.

    >>> parse_values("0,0.1:0.2:3,1:100:3:log", "--vary").tolist()
    [0.0, 0.1, 0.15, 0.2, 1.0, 10.0, 100.0]
    """
    try:
        if re.search(r"(^|[,:])\s*0\d", text):
            raise RpgtError("a number starts with a needless 0; if that comma is a decimal one, write a point")
        items = [item.split(":") for item in text.split(",")]
        ends = iter(amounts((end for fields in items for end in fields[:2]), model, of))
        parts: list[Floats] = []
        for fields in items:
            room = limits.SWEEP_POINTS - sum(map(len, parts))
            first = next(ends)
            parts.append(
                np.array([first]) if len(fields) == 1 else _range(first, next(ends), fields[2:], default_count, room)
            )
        return np.concatenate(parts)
    except RpgtError as error:
        raise RpgtError(f"{flag} {shown(text)}: {error}") from None


def parse_bounds(text: str, flag: str, model: Model | None = None, of: str | None = None) -> tuple[float, float]:
    """LOW:HIGH."""
    try:
        if text.count(":") != 1:
            raise RpgtError("write LOW:HIGH, such as 100:2000")
        low, high = amounts(text.split(":"), model, of)
    except RpgtError as error:
        raise RpgtError(f"{flag} {shown(text)}: {error}") from None
    return low, high


def _range(first: float, last: float, rest: list[str], default_count: int | None, room: int) -> Floats:
    is_log = bool(rest) and rest[-1].strip().lower() == "log"
    counts = [parse_number(field) for field in rest[: -1 if is_log else None]] or [default_count or math.nan]
    if len(counts) > 1 or math.isnan(count := counts[0]):
        raise RpgtError(f"write {RANGE_HELP}")
    if count < 2 or count != int(count):
        raise RpgtError("a range is FROM:TO:COUNT, and COUNT is the number of values, from 2 up, not a step")
    if count > room:
        raise RpgtError(f"that is more values than the limit of {limits.SWEEP_POINTS:,}")
    if is_log and min(first, last) <= 0:
        raise RpgtError("both ends of a logarithmic range must be more than 0")
    return spaced(first, last, int(count), log=is_log)
