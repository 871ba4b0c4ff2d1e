"""What the keys of a plant's sections share: expressions, and laws that may be written in place."""

from contextlib import suppress
from typing import NamedTuple

from rpgt.errors import RpgtError
from rpgt.formats.document import Entries, Node, Reader, Text, is_blank
from rpgt.formats.fitted import read_fitted
from rpgt.model.expression import Step
from rpgt.model.laws import is_law
from rpgt.model.model import Model
from rpgt.model.names import Names, shown
from rpgt.model.parser import is_plain_number, parse, plain_number, plain_signs
from rpgt.model.units_of_measure import TIME, unit_of
from rpgt.units.plant import Crew, Part, Rate, Transition, Written

Fields = dict[str, Node]
_RATES = ("rate", "failure", "standby_failure", "common_cause", "law")
_IN_PARAMETERS = (*_RATES, "count", "needed", "probability", "mtbf", "mttr")


class InPlace(NamedTuple):
    """An activity that has no line of its own: where it is written, and its law as it was read."""

    activity: str
    node: Node
    law: str


class Reading:
    """Each method notes what is wrong, and gives something to go on with."""

    def __init__(self, model: Model, reader: Reader) -> None:
        self.model, self.reader = model, reader
        self.parameters, self.activities = Names(model.parameters, "parameter"), Names(model._activities, "activity")
        self.crews: list[Crew] = []
        self.events: dict[str, Part] = {}
        self.tests: dict[str, Transition] = {}
        """The event of each interval between tests, which all the units that have it share."""
        self.in_place: list[InPlace] = []

    def fields(self, node: Node, keys: tuple[str, ...], what: str) -> Fields:
        """Those that are not blank. An `mttf` is an `mtbf`, which counts running time alone."""
        if "mtbf" in keys and isinstance(node, Entries) and "mttf" in [key.lower() for key, _ in node]:
            node = Entries((Text("mtbf", key.place) if key.lower() == "mttf" else key, value) for key, value in node)
        return {key: value for key, value in self.reader.fields(node, keys, what).items() if not is_blank(value)}

    def written(self, fields: Fields, key: str, what: str) -> Written | None:
        if key not in fields or (text := self.reader.optional(fields[key], what := f"{what}: {key}")) is None:
            return None
        if key in ("works", "full", "down", "when"):
            text = {"true": "1", "false": "0"}.get(text.lower(), text)
        # Elsewhere a number may be the name of a unit.
        is_number = key in _IN_PARAMETERS and is_plain_number(text)
        steps, node = (Step("number", text),) if is_number else (), fields[key]
        if key in _RATES:
            return Rate(text, steps, place=node.place, what=what, source=node)
        return Written(text, steps, place=node.place, what=what)

    def sizes(self, fields: Fields, keys: tuple[str, ...], what: str) -> dict[str, Written]:
        return {key: size for key in keys if (size := self.written(fields, key, what))}

    def number(self, fields: Fields, key: str, default: float, what: str) -> float:
        text = self.reader.optional(fields[key], f"{what}: {key}") if key in fields else None
        number = default if text is None else plain_number(plain_signs(text).removeprefix("+"))
        if number is None:
            why = ", and no parameter can set it" if self.parameters.get(text or "") else ""
            self.reader.fault(fields[key], f"{what}: {key} must be a number, not {shown(text)}{why}")
        return default if number is None else number

    def switch(self, fields: Fields, key: str, what: str) -> bool:
        truth = self.reader.truth(fields.get(key))
        if truth is None and key in fields:
            self.reader.fault(fields[key], f"{what}: {key} must be true or false")
        return bool(truth)

    def is_activity(self, node: Node) -> bool:
        """Rather than a rate or a time. A parameter wins over an activity of its name."""
        if not isinstance(node, str) or not isinstance(text := self.reader.law(node, ""), str):
            return True
        return bool(is_law(text) or self.activities.get(text) or "=" in _head(text)) and not self.parameters.get(text)

    def activity(self, node: Node, own_name: str, what: str) -> str:
        """The activity's name. A law that is written in place becomes an activity called `own_name`."""
        if isinstance(node, Entries):
            fields = self.fields(node, ("records", "law"), what)
            if "records" in fields:
                return self.declare(own_name, read_fitted(fields, self.model.time_unit, self.reader), node, what)
            self.reader.fault(node, f"{what}: write a law such as weibull(shape=2, mean=24), or {{records: FILE}}")
            return self.stand_in(own_name)
        law = self.reader.law(node, what)
        if isinstance(law, str) and (declared := self.activities.get(law)):
            return declared
        if isinstance(law, str) and "=" not in law and self._is_value(law):
            unit = unit_of(law)
            if unit and unit.power == TIME:
                cause = f"may be a fixed time or a mean; write deterministic(value={law}) or exponential(mean={law})"
            else:
                cause = f"may be a rate or a mean time; write exponential(rate={law}) or exponential(mean={law})"
                cause += f", or deterministic(value={law})" * (not what.endswith("repair"))
            self.reader.fault(node, f"{what}: {shown(law)} {cause}{', or give it as mttr' * what.endswith('repair')}")
        elif isinstance(law, str) and "(" not in law and not is_law(law):
            self.reader.fault(node, f"{what}: {self.activities.unknown(law)}")
        elif law is not None:
            return self.declare(own_name, law, node, what)
        return self.stand_in(own_name)

    def _is_value(self, text: str) -> bool:
        with suppress(RpgtError):
            value = parse(text)
            return all(self.parameters.get(one) or (one in value.after_numbers and unit_of(one)) for one in value.names)
        return bool(self.parameters.get(text))

    def declare(self, name: str, law: str, node: Node, what: str) -> str:
        if name in self.model._activities:
            self.reader.fault(node, f"{what}: its law would be called {shown(name)}, and that name is taken")
        else:
            self.model._activities[name], self.model._places["activities", name] = law, node.place
            self.in_place.append(InPlace(name, node, law))
        return name

    def stand_in(self, name: str) -> str:
        self.model._activities.setdefault(name, "general")
        return name


def _head(text: str) -> str:
    """The first keyword of what may be a misspelt law, with its sign."""
    name, _, rest = text.partition("(")
    keyword, sign, _ = rest.partition("=")
    return keyword + sign if name.isidentifier() and keyword.strip() in ("shape", "mean", "scale", "rate") else ""
