"""The mistakes in a plant that show without building a state, and what is allowed but more often a slip."""

import math
from collections.abc import Iterable, Iterator, Mapping

from rpgt.errors import Fault, ModelError
from rpgt.laws import Law
from rpgt.model.diagram import FAILED
from rpgt.model.doubts import too_often
from rpgt.model.expression import BROKEN, Expression
from rpgt.model.names import Names, listed
from rpgt.units import counts
from rpgt.units.moves import wrong_total
from rpgt.units.plant import Part, Plant, Transition, Written
from rpgt.units.rule import Rule

_FASTER_THAN_REPAIR = 10


def diagram_faults(plant: Plant) -> Iterator[Fault]:
    """In the members' own diagrams."""
    tags = Names({tag: 0 for part in plant.parts for move in part.transitions for tag in move.tags}, "event or tag")
    setting_off = {tag for part in plant.parts for move in part.transitions if not move.at for tag in move.tags}
    for part in plant.parts:
        for move in part.transitions:
            if cure := _impossible(part, move):
                yield _at(part, move, cure)
            elif move.at and move.at not in tags.index:
                yield _at(part, move, f"{tags.unknown(move.at)}; list it under events, or tag a transition with it")
            elif move.at and move.at not in setting_off:
                yield _at(part, move, f"only moves 'at' something have the tag {move.at}, and those set off no others")
        working = {at for at, state in enumerate(part.states) if state.works}
        can_work = reached(working, part.transitions, backwards=True)
        stuck = reached({0}, part.transitions) - can_work if len(can_work) < len(part.states) else ()
        for state in map(part.states.__getitem__, sorted(stuck)):
            message = f"a member in {state.name} can never work again; add a transition that leads back, for its repair"
            yield Fault(state.place, f"{part.kind} {part.name}: {message}")


def _impossible(part: Part, move: Transition) -> str | None:
    source = part.states[move.source]
    if move.during == "served" and not source.crew:
        return f"it goes on while served, but {source.name} has no crew; give that state crew: true"
    if move.during in ("running", "standby") and not source.works:
        return f"a member in {source.name} does not work, so it is never {move.during}; write while: always"
    if move.during == "standby" and part.running is None:
        return "it can happen to a standby, so say how many of its count are running"
    return None


def reached(starts: set[int], moves: Iterable[Transition], backwards: bool = False) -> set[int]:
    """The states of a member to which these moves lead from the starts or, backwards, from which they lead there."""
    onward: dict[int, list[int]] = {}
    for move in moves:
        source, target = (move.target, move.source) if backwards else (move.source, move.target)
        onward.setdefault(source, []).append(target)
    found = list(starts)
    for state in found:  # the list grows
        found += onward.pop(state, ())
    return set(found)


def _at(part: Part, move: Transition, message: str) -> Fault:
    ends = f"{part.states[move.source].name} -> {part.states[move.target].name}"
    return Fault(move.place, f"{part.kind} {part.name}, {ends}: {message}")


def _number(expression: Expression, values: Mapping[str, float]) -> float:
    """NaN where it depends on the state, on an open parameter, or on a fault that is reported elsewhere."""
    return math.nan if expression.calls else float(counts.value(expression, values))


def value_faults(plant: Plant, values: Mapping[str, float]) -> Iterator[Fault]:
    """Those that depend on the counts are found as the plant moves."""
    for part in plant.parts:
        for move in part.transitions:
            yield from _out_of_range(move.rate, values, "rate", math.inf) if move.rate else ()
        yield from _probability_faults(part, values)
        yield from _out_of_range(part.capacity, values, "capacity", 1) if part.capacity else ()
    yield from _out_of_range(plant.capacity, values, "capacity", 1)


def _probability_faults(part: Part, values: Mapping[str, float]) -> Iterator[Fault]:
    rivals: dict[tuple[int, str | None, str | None], list[Transition]] = {}
    for move in part.transitions:
        wrong = move.probability is not counts.ONE and list(_out_of_range(move.probability, values, "probability", 1))
        if wrong:
            yield from wrong
        elif not move.rate:
            rivals.setdefault((move.source, move.after, move.at), []).append(move)
    for first, *others in rivals.values():
        is_sure = not others and first.probability is counts.ONE
        if not (is_sure or any(move.when or move.during != first.during for move in (first, *others))):
            total = sum(_number(one.probability, values) for one in (first, *others))
            if message := wrong_total(first, total):
                yield Fault(first.place, f"{part.kind} {part.name}, in {part.states[first.source].name}: {message}")


def _out_of_range(given: Expression | None, values: Mapping[str, float], kind: str, most: float) -> Iterator[Fault]:
    if not isinstance(given, Written) or given.calls or given.steps == BROKEN.steps:
        return
    number = _number(given, values)
    if not math.isfinite(number) and not any(math.isnan(values[name]) for name in given.names):
        yield Fault(given.place, f"{given.what}: {given.text[:80]} has no finite value: it may divide by zero")
    elif number < 0 or number > most:
        rule = "not be negative" if kind == "rate" else "be from 0 to 1, or a percentage such as 50%"
        yield Fault(given.place, f"{given.what}: the {kind} is {number:.12g}, and must {rule}")


def start_faults(plant: Plant, values: Mapping[str, float]) -> Iterator[Fault]:
    """At time 0."""
    if any(part.running and part.running.calls for part in plant.parts):
        try:
            Rule(plant, values, {move.after or "" for part in plant.parts for move in part.transitions}).start()
        except ModelError as error:
            yield from error.faults
    works = plant.works
    if works and all(call.function == "working" for call in works.calls):
        members = {unit.name: unit.count for unit in plant.units}
        if not counts.is_true(
            counts.value(works, {**values, **{call: members[call.words[0]] for call in works.calls}})
        ):
            yield Fault(plant.places.get("works", ""), "system: works is false even when no member has failed")


def doubts(
    plant: Plant, values: Mapping[str, float], laws: Mapping[str, Law], time_unit: str | None
) -> Iterator[Fault]:
    """Of the plant before its `sizes` are turned into numbers, which tell what the user left unsaid."""
    for part in plant.parts:
        what = f"{part.kind} {part.name}"
        found = reached({0}, part.transitions)
        if lost := [state for at, state in enumerate(part.states) if at not in found]:
            names = listed(state.name for state in lost)
            yield Fault(lost[0].place, f"{what}: {names} cannot be reached from its first state, {part.states[0].name}")
        running = _number(part.running, values) if part.running else math.nan
        needed = _number(part.sizes["needed"], values) if "needed" in part.sizes else math.nan
        if running > 1 and "needed" not in part.sizes and not plant.works and not plant.full and not part.capacity:
            message = (
                f"{running:g} members run, but the plant is taken to work as long as one does; if it needs "
                f"{running:g}, add needed: {running:g}, and if one is enough, add needed: 1"
            )
            yield Fault(part.place, f"{what}: {message}")
        if needed > running:
            message = f"{needed:g} members are needed, but only {running:g} run and can wear; standbys count as working"
            yield Fault(part.place, f"{what}: {message}")
        if "needed" in part.sizes and plant.works:
            yield Fault(part.place, f"{what}: needed has no effect, because works says when the plant works")
        yield from _times_as_rates(part, values, laws, time_unit)


def _times_as_rates(
    part: Part, values: Mapping[str, float], laws: Mapping[str, Law], time_unit: str | None
) -> Iterator[Fault]:
    """A mean time typed as a rate makes a member that fails far sooner than it is mended."""
    for move in part.transitions:
        fails = move.source == 0 and part.states[move.target].status == FAILED
        if fails and move.rate and (rate := _number(move.rate, values)) > 1:
            onward = [one for one in part.transitions if one.source == move.target]
            means = [float(laws[one.after].mean) for one in onward if one.after and laws[one.after].has_numbers]
            speed = sum(_number(one.rate, values) for one in onward if one.rate) + sum(1 / mean for mean in means)
            if 0 < _FASTER_THAN_REPAIR * speed < rate:
                yield _at(part, move, too_often(rate, time_unit))
