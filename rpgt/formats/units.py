"""The sections `units` and `system`, which stand in place of `states` and `transitions`."""

import re
from contextlib import suppress

from rpgt.errors import RpgtError
from rpgt.formats.document import Entries, Node, Reader, Text, is_blank
from rpgt.model.compiled import resolve
from rpgt.model.laws import KEYWORDS, parse_law
from rpgt.model.model import Model
from rpgt.model.names import Names, shown
from rpgt.model.parser import plain_number, plain_signs
from rpgt.units.classic import BUSY, MEMBERS, MODES, Condition, Mode, Plant, Rate, Unit
from rpgt.units.condition import parse_condition
from rpgt.units.diagram import add_stand_in, add_states

MODE_KEYS = ("failure", "repair", "standby_failure")
UNIT_KEYS = (*MODE_KEYS, "count", "running", "priority", "modes")
SYSTEM_KEYS = ("crews", "preempt", "works", "full", "failures_while_failed")

_Fields = dict[str, Node]


def read_units(model: Model, units: Node, system: Node | None, reader: Reader) -> None:
    """Build the states of a model whose parameters and activities have been read."""
    earlier = len(reader.faults)
    reading = _Reading(model, reader)
    for name, node in reader.named(units, "units"):
        reading.unit(name, node)
    if not reading.units and len(reader.faults) == earlier:
        reader.fault(units, "there are no units; list them like pump: {failure: 0.002, repair: exponential(mean=24)}")
    if sum(unit.count for unit in reading.units) > MEMBERS or len(reading.modes) > MODES:
        reader.fault(units, f"a plant is limited to {MEMBERS:,} members and {MODES} failure modes in all")
    else:
        plant = reading.plant(system)
        if len(reader.faults) == earlier and reading.laws_are_sound:
            try:
                add_states(model, plant)
                return
            except RpgtError as error:
                reader.fault(units, str(error))
    add_stand_in(model, [unit.name for unit in reading.units])


class _Reading:
    """Each method notes what is wrong, and gives something to go on with."""

    def __init__(self, model: Model, reader: Reader) -> None:
        self.model, self.reader = model, reader
        self.parameters, self.activities = Names(model.parameters, "parameter"), Names(model.activities, "activity")
        self.units: list[Unit] = []
        self.modes: list[Mode] = []
        self.laws_are_sound = True

    def unit(self, name: Text, node: Node) -> None:
        what, reader, earlier = f"unit {name}", self.reader, len(self.modes)
        fields = reader.fields(node, UNIT_KEYS, what)
        if name == BUSY:
            reader.fault(name, f"{what}: that is the tag of the states in which a crew works; choose another name")
        count = self.whole(fields, "count", 1, what)
        running = self.whole(fields, "running", count, what)
        if running > count:
            reader.fault(fields["running"], f"{what}: running is {running}, which is more than its count of {count}")
        self.units.append(Unit(str(name), count, running, self.number(fields, "priority", 0, what)))
        if not is_blank(fields.get("modes")):
            self.listed_modes(fields, what)
        elif isinstance(node, Entries):
            self.mode(Text("", name.place), fields, what)
        has_standby_rate = any(mode.standby_failure for mode in self.modes[earlier:])
        if has_standby_rate and is_blank(fields.get("running")):
            reader.fault(name, f"{what}: it has a standby_failure, so say how many of its count are running")

    def listed_modes(self, fields: _Fields, what: str) -> None:
        reader = self.reader
        for key in (key for key in MODE_KEYS if key in fields):
            reader.fault(fields[key], f"{what}: it has modes, so give {key} in each of them")
        if fields["modes"] == []:
            reader.fault(fields["modes"], f"{what}: modes is empty")
        for mode, entry in reader.named(fields["modes"], f"the modes of {what}"):
            keys = reader.fields(entry, MODE_KEYS, f"{what}, mode {mode}")
            if isinstance(entry, Entries):
                self.mode(mode, keys, f"{what}, mode {mode}")

    def mode(self, name: Text, fields: _Fields, what: str) -> None:
        unit = self.units[-1]
        for key, meaning in (("failure", "the rate of one running member"), ("repair", "an activity or a law")):
            if is_blank(fields.get(key)):
                self.reader.fault(name, f"{what}: it needs a {key}: {meaning}")
        failure, standby = self.rate(fields, "failure", what), self.rate(fields, "standby_failure", what)
        repair = self.repair(fields.get("repair"), "_".join(filter(None, (unit.name, name, "repair"))), what)
        ages = repair is None or self.ages(repair)
        self.modes.append(
            Mode(len(self.units) - 1, str(name), failure, standby if standby.value else None, repair or "", ages)
        )

    def rate(self, fields: _Fields, key: str, what: str) -> Rate:
        value = self.reader.value(fields.get(key), f"{what}: {key}")
        if value is None:
            return Rate(0, "")
        try:
            if _is_law(str(value)) and not self.parameters.get(str(value)):
                raise RpgtError("it must be a rate, not a law: members fail at a constant rate")
            expression = resolve(value, self.parameters)
            if not expression.names and expression.value({}) < 0:
                raise RpgtError(f"the rate is {value}, and must not be negative")
        except RpgtError as error:
            self.reader.fault(fields[key], f"{what}: {key}: {error}")
        return Rate(value, fields[key].place)

    def repair(self, node: Node | None, own_name: str, what: str) -> str | None:
        """The activity's name. A law that is written in place becomes an activity called `own_name`."""
        text = self.reader.optional(node, f"{what}: repair")
        if node is None or text is None:
            return None
        if declared := self.activities.get(text):
            return declared
        with suppress(RpgtError):
            resolve(text, self.parameters)
            self.reader.fault(
                node,
                f"{what}: repair: {shown(text)} may be a rate or a mean time; "
                f"write exponential(rate={text}) or exponential(mean={text})",
            )
            return None
        if "(" not in text and not _is_law(text):
            self.reader.fault(node, f"{what}: repair: {self.activities.unknown(text)}")
        elif own_name in self.model.activities:
            self.reader.fault(node, f"{what}: its repair would be called {shown(own_name)}, and that name is taken")
        else:
            self.model.activities[own_name] = str(text)
            self.model._places["activities", own_name] = node.place
            return own_name
        return None

    def ages(self, activity: str) -> bool:
        try:
            law = parse_law(str(self.model.activities[activity]))
            for argument in law.arguments.values():
                resolve(argument, self.parameters)
        except RpgtError:
            self.laws_are_sound = False  # the check of the whole model says why
            return True
        return law.kind != "exponential"

    def number(self, fields: _Fields, key: str, default: float, what: str) -> float:
        text = self.reader.optional(fields.get(key), f"{what}: {key}")
        number = default if text is None else plain_number(plain_signs(text).removeprefix("+"))
        if number is None:
            why = (
                ": it decides which states exist, so no parameter can set it" if self.parameters.get(text or "") else ""
            )
            self.reader.fault(fields[key], f"{what}: {key} must be a number, not {shown(text)}{why}")
        return default if number is None else number

    def whole(self, fields: _Fields, key: str, default: int, what: str) -> int:
        number = self.number(fields, key, default, what)
        if number < 1 or number != int(number):
            self.reader.fault(fields[key], f"{what}: {key} must be a whole number from 1 up, not {number}")
            return default
        return int(number)

    def plant(self, system: Node | None) -> Plant:
        fields = {} if system is None or is_blank(system) else self.reader.fields(system, SYSTEM_KEYS, "system")
        works = self.condition(fields, "works", all)
        if not works([unit.count for unit in self.units]):
            self.reader.fault(fields["works"], "system: works is false even when no member has failed")
        return Plant(
            self.units,
            self.modes,
            crews=min(self.whole(fields, "crews", 1, "system"), MEMBERS),
            preempt=self.switch(fields, "preempt"),
            works=works,
            full=self.condition(fields, "full", lambda working: True),
            failures_while_failed=self.switch(fields, "failures_while_failed"),
        )

    def condition(self, fields: _Fields, key: str, default: Condition) -> Condition:
        text = self.reader.optional(fields.get(key), f"system: {key}")
        try:
            if text is not None:
                return parse_condition(text, [unit.name for unit in self.units], self.parameters)
        except RpgtError as error:
            self.reader.fault(fields[key], f"system: {key}: {error}")
        return default

    def switch(self, fields: _Fields, key: str) -> bool:
        truth = self.reader.truth(fields.get(key))
        if truth is None and not is_blank(fields.get(key)):
            self.reader.fault(fields[key], f"system: {key} must be true or false")
        return bool(truth)


def _is_law(text: str) -> bool:
    return re.sub(r"[\s-]", "", text.partition("(")[0]).lower() in KEYWORDS
