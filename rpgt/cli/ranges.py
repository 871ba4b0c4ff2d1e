"""Lists, ranges and bounds of numbers, as they are typed on the command line."""

import math
import re

import numpy as np

from rpgt import limits
from rpgt.cli.common import assignments
from rpgt.cli.common import parse_number as parse_number
from rpgt.errors import RpgtError
from rpgt.model.diagram import Floats
from rpgt.model.names import shown
from rpgt.model.parser import parse
from rpgt.studies.spacing import spaced

RANGE_HELP = "a list such as 0.6,0.7,0.8, or FROM:TO:COUNT, or FROM:TO:COUNT:log"


def parse_grid(pairs: tuple[str, ...], flag: str) -> dict[str, Floats]:
    """NAME=VALUES texts as a dictionary."""
    return {name: parse_values(text, f"{flag} {name} =") for name, text in assignments(pairs, flag).items()}


def parse_values(text: str, flag: str, *, default_count: int | None = None) -> Floats:
    """Numbers and ranges with commas between them. With a `default_count`, FROM:TO is a range too.

    >>> parse_values("0,0.1:0.2:3,1:100:3:log", "--vary").tolist()
    [0.0, 0.1, 0.15, 0.2, 1.0, 10.0, 100.0]
    """
    try:
        if re.search(r"(^|[,:])\s*0\d", text):
            raise RpgtError("a number starts with a needless 0; if that comma is a decimal one, write a point")
        parts: list[Floats] = []
        for item in text.split(","):
            parts.append(_range(item, default_count, limits.SWEEP_POINTS - sum(map(len, parts))))
        return np.concatenate(parts)
    except RpgtError as error:
        raise RpgtError(f"{flag} {shown(text)}: {error}") from None


def parse_bounds(text: str, flag: str) -> tuple[float, float]:
    """LOW:HIGH."""
    try:
        if text.count(":") != 1:
            raise RpgtError("write LOW:HIGH, such as 100:2000")
        low, high = map(parse_number, text.split(":"))
    except RpgtError as error:
        raise RpgtError(f"{flag} {shown(text)}: {error}") from None
    return low, high


def _range(text: str, default_count: int | None, room: int) -> Floats:
    fields = text.split(":")
    is_log = len(fields) > 2 and fields[-1].strip().lower() == "log"
    numbers = [parse_number(field) for field in fields[: -1 if is_log else None]]
    if len(numbers) == 1:
        return np.array(numbers)
    if len(numbers) == 2 and default_count:
        numbers.append(default_count)
    if len(numbers) != 3:
        raise RpgtError(f"write {RANGE_HELP}")
    first, last, count = numbers
    if count < 2 or count != int(count):
        raise RpgtError("a range is FROM:TO:COUNT, and COUNT is the number of values, from 2 up, not a step")
    if count > room:
        raise RpgtError(f"that is more values than the limit of {limits.SWEEP_POINTS:,}")
    if is_log and min(first, last) <= 0:
        raise RpgtError("both ends of a logarithmic range must be more than 0")
    return spaced(first, last, int(count), log=is_log)
