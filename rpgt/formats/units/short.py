"""A unit given by the short keys, such as `failure` and `repair`, as the member's diagram that they stand for."""

from dataclasses import replace

from rpgt.formats.document import Entries, Node, Text
from rpgt.formats.units.fields import Fields, InPlace, Reading
from rpgt.model.diagram import DOWN, FAILED
from rpgt.model.expression import Step
from rpgt.model.parser import plain_number
from rpgt.units import counts, terms
from rpgt.units.plant import During, Part, Rate, State, Transition, Written

MODE_KEYS = ("failure", "mtbf", "repair", "mttr", "standby_failure", "common_cause", "test_interval")
SHORT_KEYS = (*MODE_KEYS, "modes", "maintenance")
_NEVER = ("never", "inf", "infinite", "∞")


class ShortForm:
    """State 0 is `good`. Transitions are in the order: failures, standbys' failures, and the rest."""

    def __init__(self, reading: Reading, name: Text, fields: Fields, priority: float) -> None:
        self.reading, self.name, self.priority = reading, name, priority
        self.states, self.transitions = [State("good", place=name.place)], list[Transition]()
        what = f"unit {name}"
        modes = self._modes(fields, what) if "modes" in fields else [(Text("", name.place), fields, what)]
        self.tested = sum("test_interval" in keys for _, keys, _ in modes)
        for mode in modes:
            self._mode(*mode)
        if "maintenance" in fields:
            self._maintenance(fields["maintenance"], f"{what}: maintenance")
        self.transitions.sort(key=lambda move: (move.during != "running", move.during != "standby"))

    def _modes(self, fields: Fields, what: str) -> list[tuple[Text, Fields, str]]:
        reader, modes = self.reading.reader, []
        for key in (key for key in MODE_KEYS if key in fields):
            reader.fault(fields[key], f"{what}: it has modes, so give {key} in each of them")
        if fields["modes"] == []:
            reader.fault(fields["modes"], f"{what}: modes is empty")
        for mode, entry in reader.named(fields["modes"], f"the modes of {what}"):
            keys = self.reading.fields(entry, MODE_KEYS, f"{what}, mode {mode}")
            modes += [(mode, keys, f"{what}, mode {mode}")] if isinstance(entry, Entries) else []
        return modes

    def _state(self, name: str, label: str, status: int, has_crew: bool, place: str) -> int:
        while name in [state.name for state in self.states]:  # a mode may be called good
            name += "_"
        crew = self.reading.crews[0].name if has_crew else None
        self.states.append(State(name, status, crew, self.priority, label, place))
        return len(self.states) - 1

    def _mode(self, mode: Text, fields: Fields, what: str) -> None:
        reading, stem = self.reading, f"{self.name}_{mode}" if mode else self.name
        for key, mean, meaning in (("failure", "mtbf", "a rate or a law"), ("repair", "mttr", "an activity or a law")):
            if key in fields and mean in fields:
                reading.reader.fault(fields[mean], f"{what}: it has both {key} and {mean}; give one of them")
            elif key not in fields and mean not in fields:
                reading.reader.fault(mode, f"{what}: it needs a {key} ({meaning}), or an {mean}")
        first = failed = self._state(str(mode or "failed"), str(mode), FAILED, True, mode.place)
        if "test_interval" in fields:
            hidden = f"{mode}_hidden" if self.tested > 1 else "hidden"
            first = self._state(hidden, hidden, FAILED, False, mode.place)
            test = self._test(fields["test_interval"], f"{stem}_test", f"{what}: test_interval")
            self.transitions.append(Transition(first, failed, "always", at=test, place=fields["test_interval"].place))
        if mtbf := self._mean(fields, "mtbf", what):
            rate = _inverse(mtbf, fields["mtbf"], f"{stem}_failure")
            self.transitions.append(Transition(0, first, "running", rate, place=mtbf.place))
        elif "failure" in fields:
            self.transitions.append(timed(reading, fields, "failure", first, "running", f"{stem}_failure", what))
        if "standby_failure" in fields and reading.reader.value(fields["standby_failure"], what) != 0:
            name = f"{stem}_standby_failure"
            self.transitions.append(timed(reading, fields, "standby_failure", first, "standby", name, what))
        if "common_cause" in fields:
            shock = timed(reading, fields, "common_cause", 0, "running", name := f"{stem}_common_cause", what)
            when = counts.working(str(self.name)) if shock.rate else None
            self._event(replace(shock, tags=(name,), when=when))
            self.transitions.append(Transition(0, first, "always", at=name, place=shock.place))
        if mttr := self._mean(fields, "mttr", what):
            repair = reading.declare(f"{stem}_repair", f"exponential(mean={mttr.text})", fields["mttr"], what)
        elif "repair" in fields:
            repair = reading.activity(fields["repair"], f"{stem}_repair", f"{what}: repair")
        else:
            repair = reading.stand_in(f"{stem}_repair")
        place = fields.get("repair", fields.get("mttr", mode)).place
        self.transitions.append(Transition(failed, 0, "served", after=repair, place=place))

    def _mean(self, fields: Fields, key: str, what: str) -> Written | None:
        mean = self.reading.written(fields, key, what) if key in fields else None
        if mean and self.reading.is_activity(fields[key]):
            cure = "failure" if key == "mtbf" else "repair"
            self.reading.reader.fault(fields[key], f"{what}: {key} is a mean time; give a law as {cure}")
        elif mean and not mean.steps and (number := plain_number(mean.text)) is not None and number <= 0:
            self.reading.reader.fault(fields[key], f"{what}: {key} is {mean.text}, and must be more than 0")
        else:
            return mean
        return replace(mean, text="1", steps=())

    def _fixed(self, node: Node, name: str, what: str) -> str:
        """A law, or a bare time for a fixed one."""
        if self.reading.is_activity(node):
            return self.reading.activity(node, name, what)
        return self.reading.declare(name, f"deterministic(value={node})", node, what)

    def _test(self, node: Node, name: str, what: str) -> str:
        interval = name if self.reading.is_activity(node) else "".join(str(node).split())
        if test := self.reading.tests.get(interval):
            self.reading.in_place.append(InPlace(test.tags[0], node, self.reading.model._activities[test.tags[0]]))
        else:
            test = Transition(0, 0, "always", after=self._fixed(node, name, what), tags=(name,), place=node.place)
            self.reading.tests[interval] = test
            self._event(test)
        return test.tags[0]

    def _event(self, transition: Transition) -> None:
        add_event(self.reading, Text(transition.tags[0], transition.place), transition)

    def _maintenance(self, node: Node, what: str) -> None:
        fields = self.reading.fields(node, ("after", "takes"), what)
        if len(fields) < 2:
            if isinstance(node, Entries):
                self.reading.reader.fault(node, f"{what}: it needs both after (the running time) and takes (a law)")
            return
        state = self._state("maintenance", "maintenance", DOWN, True, node.place)
        due = self._fixed(fields["after"], f"{self.name}_maintenance_due", f"{what}: after")
        takes = self.reading.activity(fields["takes"], f"{self.name}_maintenance", f"{what}: takes")
        self.transitions.append(Transition(0, state, "running", after=due, place=fields["after"].place))
        self.transitions.append(Transition(state, 0, "served", after=takes, place=fields["takes"].place))


def _inverse(mean: Written, node: Node, life: str) -> Rate:
    text, life = ("0", "") if mean.text.lower() in _NEVER else (f"1{terms.inverse(mean.text).factors}", life)
    steps = (*counts.ONE.steps, *mean.steps, Step("/", 2)) if mean.steps else ()
    return Rate(text, steps, place=mean.place, what=mean.what, source=node, is_mean=True, life=life)


def timed(reading: Reading, fields: Fields, key: str, target: int, during: During, name: str, what: str) -> Transition:
    """From the first state, with the rate, the law or the activity that this key gives. A law gets the `name`."""
    node = fields[key]
    if reading.is_activity(node):
        return Transition(0, target, during, after=reading.activity(node, name, f"{what}: {key}"), place=node.place)
    return Transition(0, target, during, reading.written(fields, key, what) or counts.ONE, place=node.place)


def add_event(reading: Reading, name: Text, transition: Transition) -> None:
    if name in reading.events:
        reading.reader.fault(name, f"there is already an event {name}; choose another name")
    reading.events[str(name)] = Part(str(name), (State("due"),), (transition,), "event", place=name.place)
