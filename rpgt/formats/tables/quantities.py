"""The numbers and expressions in a model's tables, each with the unit that its row or its heading gives it."""

import difflib
import math
import re
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache

from rpgt.errors import RpgtError, warn
from rpgt.formats.cells.columns import Record
from rpgt.formats.cells.headings import TIME_WORDS, is_like_unit, measure_of, units_in, with_unit
from rpgt.formats.cells.sheet import Cell, Row, reworded
from rpgt.formats.cells.values import Notation
from rpgt.formats.document import Reader, Text
from rpgt.formats.row_sums import Trial
from rpgt.formats.tables.layout import COLUMNS, TIMINGS, VALUES
from rpgt.model.doubts import ROUNDING
from rpgt.model.laws import parse_law, with_arguments
from rpgt.model.names import GREEK, fold, shown
from rpgt.model.parser import parse, plain_number
from rpgt.model.units_of_measure import RATE, TIME, hours_in

Records = dict[str, list[Record]]
"""By section."""

TIMED = ("value", "law", *TIMINGS, "after", "expression")
"""The columns of which a Unit column speaks."""
_DOUBTS = 3
_POWERS = {"rate": RATE, "mean_time": TIME}


class Quantities:
    def __init__(self, records: Records, separator: str, reader: Reader) -> None:
        self.reader = reader
        rows = [record for section in COLUMNS if section != "model" for record in records[section]]
        self.notation = Notation((row[key] for row in rows for key in VALUES if key in row), separator)
        self.declared = {*reader.parameters, *(row["name"] for row in records["parameters"] if "name" in row)}
        self.parameter_units = self._parameter_units([row for row in records["parameters"] if "name" in row])
        settings = {re.sub(r"[\s-]", "_", row.get("key", "").lower()): row.get("value") for row in records["model"]}
        self.units = {unit for row in rows for key in row if key in TIMED and (unit := _unit(row, key))}
        self.time_unit: str | None = settings.get("time_unit") or self._implied_time_unit(rows, not settings)
        self._doubted: set[str] = set()

    def _parameter_units(self, rows: list[Record]) -> dict[str, Fraction]:
        """The parameters that have a unit of time, of their own or through others, and its length."""
        units = {fold(row["name"]): hours for row in rows if (hours := self._hours(row))}
        users = defaultdict(list)
        for row in rows if units else ():
            with suppress(RpgtError, KeyError):
                for used in parse(self.notation.plain(row["value"])).names:
                    users[fold(used)].append(fold(row["name"]))
        pending = list(units)
        while pending:
            used = pending.pop()
            pending += (heirs := [name for name in users[used] if name not in units])
            units |= dict.fromkeys(heirs, units[used])
        return units

    def _hours(self, record: Record) -> Fraction | None:
        """The length of the unit of time in which a row is given."""
        key = next((key for key in TIMED if key in record), None)
        own: list[str] = []
        with suppress(RpgtError):
            own = units_in(self.notation.plain(record[key]), self.declared) if key else []
        measure = measure_of(own[0] if own else (key and _unit(record, key)) or "")
        return hours_in(measure.time_unit) if measure else None

    def _implied_time_unit(self, rows: list[Record], is_lone: bool) -> str | None:
        """A table with no settings is in the unit of its headings; failing that, in the one that all its cells have."""
        words = {measure.time_unit for measure in map(measure_of, self.units) if measure and measure.time_unit}
        timed = [row for row in rows if "rate" in row or "mean_time" in row]
        if len(words) != 1 and is_lone and timed and all(map(self._hours, timed)):
            sizes = set(map(self._hours, timed))
            words = {word for word in TIME_WORDS if {hours_in(word)} == sizes}
            if len(sizes) > 1:
                warn("the table has several units of time, so all times and rates are converted to hours")
            return words.pop() if words else "hour"
        return words.pop() if len(words) == 1 else None

    def doubt_title(self, rows: Iterable[Row]) -> None:
        """A title is no place for a unit, but one that contradicts the model must not pass unseen."""
        for cell in (cell for row in rows for cell in row.values()):
            for word in re.findall(r"(?i)(?:\bper |\bin |/)([a-z]{2,})", cell):
                if hours_in(word) and hours_in(self.time_unit) not in (None, hours_in(word)):
                    self._doubt(cell, f"a title's units are not used; to give rates per {word}, head them so")

    def value(self, record: Record, key: str) -> Text:
        cell = record[key]
        try:
            return Text(self._with_unit(cell, key, _unit(record, key)), cell.place)
        except RpgtError as error:
            self.reader.fault(cell, str(error))
            return Text("general" if key == "law" else "1", cell.place)  # so that it is reported once

    def rate_from_mean(self, record: Record) -> Text:
        mean = self.value(record, "mean_time")
        rate = Text(f"1/{mean}" if plain_number(mean) is not None or mean.isidentifier() else f"1/({mean})", mean.place)
        if "rate" in record and not record["rate"].flaw:
            trial, own = Trial(), float(hours_in(self.time_unit) or 1)
            first, second = (
                trial.value(text) * (own if units_in(text, self.declared) else 1)
                for text in (rate, self.value(record, "rate"))
            )
            if not math.isclose(first, second, rel_tol=ROUNDING):
                self.reader.fault(mean, "the rate and the mean time of this row disagree; give only one of them")
        return rate

    def _with_unit(self, cell: Cell, key: str, unit: Cell | None) -> str:
        text = self.notation.plain(cell)
        if key in ("law", "after"):
            return self._law(text, unit) if unit and self._converts(unit, key) else text
        if self.parameter_units and self._follows_parameters(cell, text):
            if unit and re.search("[+-]", text) and key in _POWERS and self._converts(unit, key):
                self._doubt(
                    cell, f"{shown(cell)} has parameters with units, so {shown(unit)} is applied to no part of it"
                )
            return text
        return self.notation.measured(cell, unit, self.declared) if unit and self._converts(unit, key) else text

    def _converts(self, unit: Cell, key: str) -> bool:
        """Whether the unit must be written after the value. One that is not used gets a warning."""
        measure, own = measure_of(unit), hours_in(self.time_unit)
        if measure is None:
            with_unit("1", unit)  # which refuses a scale that it cannot read
        if measure is None or (measure.time_unit and self.time_unit and not own):
            is_named = self.time_unit and self.time_unit.lower().removesuffix("s") in unit.lower()
            if not is_named and (self.time_unit or len(self.units) > 1):
                self._doubt(unit, f"the unit {shown(unit)} is not converted; its values are taken as they stand")
            return False
        is_own = measure.factor == 1 and measure.word != "FIT" and own and hours_in(measure.time_unit) == own
        if key == "expression" and not is_own:
            self._doubt(unit, "a measure is not converted to a unit; multiply it in its expression")
        return key != "expression" and not (
            is_own and _POWERS.get(key, measure.power) == measure.power and key != "value"
        )

    def _follows_parameters(self, cell: Cell, text: str) -> bool:
        """An expression in parameters that have units is converted through them, and must not be so twice."""
        with suppress(RpgtError):
            expression = parse(text)
            sizes = {self.parameter_units[name] for name in map(fold, expression.names) if name in self.parameter_units}
            numbers = [float(argument) for kind, argument in expression.steps if kind == "number"]
            for ratio in (float(size / (hours_in(self.time_unit) or size)) for size in sizes):
                if ratio != 1 and any(math.isclose(n, max(ratio, 1 / ratio), rel_tol=1e-3) for n in numbers):
                    self._doubt(cell, f"{shown(cell)} seems to convert a parameter that its unit converts already")
            return bool(sizes)
        return False

    def _law(self, text: str, unit: Cell) -> str:
        """The unit is that of the law's times, and its inverse that of its rates."""
        law, measure = parse_law(text), measure_of(unit)
        if not law.arguments or measure is None or not measure.time_unit:
            return text
        length = measure.factor**measure.power * (10**9 if measure.word == "FIT" else 1)
        units = {"time": f"{length} {measure.time_unit}", "rate": f"per {length} {measure.time_unit}"}
        timed = {key: one for key, one in law.arguments.items() if law.family.dimension(key) in units}
        if not timed or length.denominator != 1 or any(re.match(r"mu(_|$)", key) for key in law.arguments):
            raise RpgtError(f"{shown(text)} cannot be put into {shown(unit)}; give it by its mean, with the unit")
        given = {
            key: with_unit(one.text, units[law.family.dimension(key)], self.declared)
            for key, one in timed.items()
            if self.parameter_units.keys().isdisjoint(map(fold, one.names))
        }
        return with_arguments(text, given)

    def _doubt(self, cell: Cell, message: str) -> None:
        if message not in self._doubted and len(self._doubted) < _DOUBTS:
            self._doubted.add(message)
            warn(f"{cell.place}: {message}")


def _unit(record: Record, key: str) -> Cell | None:
    if key not in record:
        return None
    if key in TIMED and record[key].unit:
        return reworded(record[key], record[key].unit)
    own = record.get("unit") if key in TIMED else None
    return own if own and may_be_unit(own, key) else record.get(f"unit of {key}")


@lru_cache(maxsize=4096)
def may_be_unit(text: str, key: str) -> bool:
    """Beside a time or a rate, any word may be meant as its unit, but for a symbol such as λ."""
    if is_like_unit(text) or key not in TIMED:
        return is_like_unit(text)
    if key in ("value", "expression"):  # these may be costs or the like, so only a slip in a unit of time counts
        return bool(difflib.get_close_matches(text.lower()[:80], [f"{word}s" for word in TIME_WORDS], cutoff=0.75))
    return bool(re.search(r"[^\W\d_]{3}", text)) and fold(text) not in GREEK
