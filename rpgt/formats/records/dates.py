"""Dates in any usual spelling, as seconds from 1970, a million at a time.

Texts that differ only in their digits share a layout, such as 00/00/0000 00:00. Each layout is parsed once, and then
tells where in all its texts the digits of each field stand.
"""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from rpgt.errors import RpgtError
from rpgt.model.diagram import Floats
from rpgt.model.names import shown

_ZEROS = str.maketrans("123456789", "0" * 9)
_LONGEST = 64
_MONTHS = (
    "jan|jän|ene|gen", "f[eé][bv]", "m[aä]r|mrz|mrt", "a[pbv]r", "ma[yig]|mei", "jun|juin|giu",
    "jul|juil|lug", "aug|ago|ao[uû]", "se[pt]", "o[ckut]t", "nov", "d[eéi][cz]",
)  # fmt: skip
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "bst": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "aest": 10, "aedt": 11} | {
    f"{letter}{season}t": hours + (season == "d")
    for letter, hours in zip("ecmp", range(-5, -9, -1), strict=True)
    for season in "sd"
}
_NAME, _DAY, _YEAR = r"(?P<name>[^\W\d_]{3,10})\.?", r"(?P<day>00?)(?:st|nd|rd|th)?", "(?P<year>0000|00)"
_DATES = (
    r"(?P<year>0000)[-/.年] ?(?P<month>00?)[-/.月] ?(?P<day>00?)[.日]?",
    r"(?P<year>0000)(?P<month>00)(?P<day>00)",
    rf"(?P<one>00?)[-/.] ?(?P<other>00?)[-/.] ?{_YEAR}",
    rf"{_DAY}[-/. ]*{_NAME}[-/, ]*{_YEAR}",
    rf"{_NAME}[-/ ]*{_DAY}[-/, ]+{_YEAR}",
    rf"(?P<year>0000)[-/ ]{_NAME}[-/ ]{_DAY}",
)
_CLOCK = (
    r"(?P<hour>00?)(?:[:.h]?(?P<minute>00)(?:[:.]?(?P<second>00)(?:[.,](?P<fraction>0{1,12}))?)?)?"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?"
)
_ZONE = (
    r" *\(?(?P<zone>[a-z]{1,5})? *"
    r"(?:(?P<sign>[-+])(?P<zone_hour>00?)(?::?(?P<zone_minute>00))?(?: ?\[[\w/]+\]| [a-z]{3,4})?)?\)?"
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?"
_LAYOUTS = [
    re.compile(layout, re.I)
    for layout in (
        *(rf"{_WEEKDAY}{date}(?:(?:[t_:]|,? +(?:at |- )?|(?<=^0{{8}})){_CLOCK})?{_ZONE}" for date in _DATES),
        *(rf"(?=00?:){_CLOCK}{_ZONE},? +{date}" for date in _DATES),
        rf"{_WEEKDAY}{_NAME} +{_DAY} {_CLOCK}{_ZONE} (?P<year>0000)",
    )
]
_EMPTY = re.compile(r"(?i)[-–—?]*|n/?a[tn]?|null|none|open|ongoing|active|pending|in progress|still \w+|tb[acd]")
_CURE = " No date tells, so say --day-first or --month-first (in Python, day_first=True or False)"
_FIELDS = ("year", "month", "day", "one", "other", "hour", "minute", "second", "fraction", "zone_hour", "zone_minute")


class AmbiguousDates(RpgtError):
    """Nothing tells whether the day or the month comes first."""

    @property
    def question(self) -> str:
        return str(self).removesuffix(_CURE)


class Dates(NamedTuple):
    seconds: Floats
    """NaN for an empty cell. In UTC where there is a zone, and as written where there is none."""
    offsets: Floats
    """Each date's zone, in seconds east of UTC, or NaN."""
    day_first: bool | None = None


def is_date(text: str) -> bool:
    """Whether it is laid out as one. Digits alone are a number, unless they begin as a year does."""
    return bool(_layout(text.translate(_ZEROS))) and (not text.isdigit() or text.startswith(("19", "20")))


def _layout(zeros: str) -> re.Match[str] | None:
    found = (pattern.fullmatch(zeros) for pattern in _LAYOUTS if len(zeros) <= _LONGEST)
    return next(filter(None, found), None)


def read_dates(texts: Sequence[str], place: Callable[[int], str], day_first: bool | None = None) -> Dates:
    """`place` names a text by its index, for messages."""
    fields = _fields(np.asarray(texts, object), place)

    def refuse(rows: np.ndarray, why: str) -> None:
        if rows.any():
            raise RpgtError(f"{place(int(rows.argmax()))}: {shown(texts[int(rows.argmax())])} {why}")

    is_empty = (fields["year"] == 0) | (fields["year"] == 9999)  # as some systems mark an open end
    one, other = (np.where(is_empty, 0, fields[key]) for key in ("one", "other"))
    short = (fields["short_year"] > 0) & (one > 0)
    if short.any() and one.max() > 12 and np.ptp(fields["year"][short]) > 3 + 2 * np.ptp(one[short]):
        refuse(short, "may have its year first; write years with four digits")
    if day_first is None and (one != other).any():
        if max(one.max(), other.max()) <= 12:
            example = shown(texts[at := int((one != other).argmax())])
            raise AmbiguousDates(f"{place(at)}: does {example} have the day or the month first?{_CURE}")
        day_first = bool((one > 12).sum() >= (other > 12).sum())
    day, month = (one, other) if day_first else (other, one)
    day, month = day + fields["day"], month + fields["month"]
    months = (12 * (fields["year"] - 1970) + month - 1).astype(int).astype("datetime64[M]")
    first, following = ((months + later).astype("datetime64[D]").astype(int) for later in (0, 1))
    clock = 3600 * fields["hour"] + 60 * fields["minute"] + fields["second"]
    exists = (month >= 1) & (month <= 12) & (day >= 1) & (day <= following - first)
    order = f", if the {'day' if day_first else 'month'} comes first as in the other dates"
    refuse(~is_empty & ~exists, f"is no date{order if one.any() else ''}")
    refuse((clock > 86400) | (fields["minute"] > 59) | (fields["second"] > 60), "has no such time of day")
    seconds = 86400 * (first + day - 1) + clock - np.nan_to_num(fields["offset"]) + fields["fraction"]
    return Dates(np.where(is_empty, np.nan, seconds), np.where(is_empty, np.nan, fields["offset"]), day_first)


def _fields(texts: np.ndarray, place: Callable[[int], str]) -> dict[str, Floats]:
    fields = {key: np.zeros(len(texts)) for key in (*_FIELDS, "short_year")}
    fields["offset"] = np.full(len(texts), np.nan)
    joined = "\0".join(texts).translate(_ZEROS)
    codes, layouts = pd.factorize(np.array(joined.split("\0"), object))
    unknown_zones = set()
    groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    for layout, rows in zip(layouts, groups, strict=True):
        if _EMPTY.fullmatch(layout):
            continue
        match = _layout(layout)
        found = _digits(match, texts[rows]) if match else None
        if match and (zone := (match["zone"] or "").lower()) and zone not in _ZONES and not match["sign"]:
            unknown_zones.add(zone)  # harmless while it is the only one
        if found is None or len(unknown_zones) > 1:
            raise RpgtError(
                f"{place(rows[0])}: cannot read {shown(texts[rows[0]])} as a date; write it like 2024-03-25 14:30, "
                "and any time zone like +01:00"
            )
        for key, values in found.items():
            fields[key][rows] = values
    return fields


def _digits(match: re.Match[str], texts: np.ndarray) -> dict[str, Floats] | None:
    """The fields of texts that share the matched layout."""
    letters = texts.astype(f"U{match.end()}").view(np.uint32).reshape(len(texts), -1)
    parts = {key: text for key, text in match.groupdict().items() if text}
    found = {
        key: (letters[:, slice(*match.span(key))] - ord("0")) @ 10.0 ** np.arange(len(parts[key]))[::-1]
        for key in parts.keys() & set(_FIELDS)
    }
    if "name" in parts:
        month = next((at for at, name in enumerate(_MONTHS, 1) if re.match(name, parts["name"], re.I)), None)
        if month is None:
            return None
        found["month"] = np.full(len(texts), month)
    if len(parts["year"]) == 2:
        found["short_year"] = np.ones(len(texts))
        found["year"] += np.where(found["year"] < 69, 2000, 1900)
    if "fraction" in parts:
        found["fraction"] /= 10 ** len(parts["fraction"])
    if "half" in parts:
        found["hour"] = np.where(found["hour"] > 12, found["hour"], found["hour"] % 12 + 12 * (parts["half"] in "pP"))
    if "sign" in parts:
        found["offset"] = int(f"{parts['sign']}60") * (60 * found["zone_hour"] + found.get("zone_minute", 0))
    elif parts.get("zone", "").lower() in _ZONES:
        found["offset"] = np.full(len(texts), 3600 * _ZONES[parts["zone"].lower()])
    return found
