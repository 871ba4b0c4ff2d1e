"""One group alone, in the long run: the chances of its states, the rates of its moves, and its counts in each state.

Members that are either good or under repair, with a repairman each, need only their means. With k of them out,

    π(k + 1) / π(k) = λ(k) · MTTR / (k + 1)

where λ(k) is the rate at which the others fail. That holds for any law of repair, and for any law of life if all the
members run (Erlang's loss system and Engset's). Any other group is written out, and goes to another engine.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from math import exp, floor, log

import numpy as np

from rpgt.engines.interface import Answer, Declined, Question
from rpgt.engines.product_form.decisions import Chances
from rpgt.engines.product_form.independence import halts, members_are_independent
from rpgt.model.diagram import REDUCED
from rpgt.model.expression import Call
from rpgt.model.measures import Quantity
from rpgt.model.model import Model
from rpgt.model.validation import prepare
from rpgt.model.views import measuring
from rpgt.units import counts
from rpgt.units.plant import Part, Transition
from rpgt.units.point import PlantAt, built_at, model_of

RUNS_REDUCED = Call("runs reduced", ())
"""A count of this engine's own: more than 0 while a running member is reduced."""
_MOST_CLASSES = 400


@dataclass(frozen=True)
class Group:
    """Its states are told apart only as far as the counts that were asked for differ."""

    chances: Chances
    counts: Mapping[Call, Sequence[float]]
    firings: Mapping[frozenset[str], float]
    """Per unit time, of the transitions that each set of activities and tags names."""
    at_most: "Group | None" = None
    """Where it is not exact: the same with the error added to each number."""


def names_of(parts: Iterable[Part]) -> set[str]:
    """All that a count or a measure can call these parts, their crews, their activities and their tags."""
    names: set[str | None] = set()
    for part in parts:
        names |= {part.name, *(state.crew for state in part.states)}
        names |= {name for one in part.transitions for name in (one.after, *one.tags)}
    return {name for name in names if name}


def solve_group(
    question: Question, parts: list[Part], ample: set[str], calls: list[Call], firings: list[frozenset[str]]
) -> list[Group]:
    """The group, or each of its members where they are independent too."""
    assert question.plant is not None
    singly, at = members_are_independent(parts, ample), question.plant
    # In a series only one member of a unit can be out, so each is a group.
    if len(parts) == 1 and not halts(at.plant, parts) and (found := _good_or_out(parts[0], at, ample, calls, firings)):
        return [found]
    members = [replace(parts[0], count=1, needed=1)] if singly else parts
    found = _good_or_out(members[0], at, ample, calls, firings) if singly else None
    return [found or _written_out(question, members, calls, firings)] * (parts[0].count if singly else 1)


def mean_rate(transition: Transition, at: PlantAt) -> float:
    chance = counts.value(transition.probability, at.parameters) if transition.probability is not counts.ONE else 1.0
    if transition.after is not None:
        return chance / float(at.laws[transition.after].mean)
    assert transition.rate is not None
    return chance * counts.value(transition.rate, at.parameters)


def running_at_most(part: Part, at: PlantAt) -> int:
    return part.count if part.running is None else floor(counts.value(part.running, at.parameters) + counts.CLOSE)


def two_states(part: Part, at: PlantAt, ample: set[str]) -> tuple[list[Transition], Transition] | None:
    """The ways to fail and the repair, if each member is either good or under repair at once, and nothing else."""
    if part.kind != "unit" or [state.works for state in part.states] != [True, False]:
        return None
    if part.states[0].crew or part.states[1].crew not in (None, *ample & {part.states[1].crew}):
        return None
    if (part.running and part.running.calls) or any(one.at or one.when for one in part.transitions):
        return None
    if any(one.probability.calls or (one.rate and one.rate.calls) for one in part.transitions):
        return None
    failures = [one for one in part.transitions if (one.source, one.target) == (0, 1) and one.during != "served"]
    repairs = [one for one in part.transitions if (one.source, one.target) == (1, 0)]
    if len(repairs) != 1 or len(failures) + 1 != len(part.transitions) or repairs[0].during in ("running", "standby"):
        return None
    if (repairs[0].during == "served" and not part.states[1].crew) or repairs[0].after in {x.after for x in failures}:
        return None
    wears = any(one.after and not at.laws[one.after].memoryless for one in failures)
    if wears and (len(failures) > 1 or running_at_most(part, at) < part.count or failures[0].during == "standby"):
        return None
    return (failures, repairs[0]) if mean_rate(repairs[0], at) > 0 else None


def members_moving(transition: Transition, good: int, most_running: int) -> int:
    running = max(min(good, most_running), 0)
    return {"running": running, "standby": good - running}.get(transition.during, good)


def _good_or_out(
    part: Part, at: PlantAt, ample: set[str], calls: list[Call], firings: list[frozenset[str]]
) -> Group | None:
    if not (found := two_states(part, at, ample)):
        return None
    (failures, repair), most, outs = found, running_at_most(part, at), range(part.count + 1)
    moving = [[members_moving(one, part.count - out, most) for out in outs] for one in failures] + [list(outs)]
    transitions = [*failures, repair]
    rates = [[mean * n for n in row] for mean, row in zip((mean_rate(x, at) for x in transitions), moving, strict=True)]
    failing, mending = [sum(row[out] for row in rates[:-1]) for out in outs], rates[-1]
    logs = [0.0]
    for out in outs[:-1]:
        logs.append(logs[-1] + (log(failing[out] / mending[out + 1]) if failing[out] else -np.inf))
    largest = max(logs)
    weights = [exp(one - largest) for one in logs]
    total = sum(weights)
    chances = [weight / total for weight in weights]
    moves = {(out, out + 1): chances[out] * failing[out] for out in outs[:-1]}
    moves |= {(target, source): rate for (source, target), rate in moves.items()}

    def count(call: Call, out: int) -> int:
        good = part.count - out
        running = max(min(good, most), 0)
        if call.function == "active":
            return sum(row[out] for one, row in zip(transitions, moving, strict=True) if one.after == call.words[0])
        if call.function == "crew":
            return out * (part.states[1].crew == call.words[0])
        if call == RUNS_REDUCED:
            return running * (part.states[0].status == REDUCED)
        by_state: dict[tuple[str, ...], int] = {
            (part.name, part.states[0].name): good,
            (part.name, part.states[1].name): out,
        }
        return (
            by_state.get(call.words, 0)
            if call.function == "state"
            else ({"working": good, "running": running}[call.function] * (call.words[0] == part.name))
        )

    def fired(names: frozenset[str]) -> float:
        named = (row for one, row in zip(transitions, rates, strict=True) if names & {one.after, *one.tags})
        return sum(chance * rate for row in named for chance, rate in zip(chances, row, strict=True))

    by_call = {call: [count(call, out) for out in outs] for call in calls}
    return Group(Chances(chances, moves), by_call, {names: fired(names) for names in firings})


def alone(question: Question, parts: Sequence[Part], **system: object) -> Model:
    """A model of these parts, with the crews that they need."""
    assert question.plant is not None
    plant, used = question.plant.plant, names_of(parts)
    crews = tuple(crew for crew in plant.crews if crew.name in used)
    changes = {"works": counts.ONE, "full": None, "down": None, "capacity": None} | system
    return model_of(question.model, replace(plant, parts=tuple(parts), crews=crews, **changes), question.parameters)  # type: ignore[arg-type]


def _written_out(question: Question, parts: list[Part], calls: list[Call], firings: list[frozenset[str]]) -> Group:
    assert question.plant is not None
    model = alone(question, parts)
    (compiled, points), built = prepare(model, question.parameters), built_at(model, question.parameters)
    diagram = compiled.diagram
    columns = [diagram.status == REDUCED if call == RUNS_REDUCED else built.counts(call) for call in calls]
    classes, of_state = np.unique(
        np.column_stack([np.zeros(len(diagram.states)), *columns]), axis=0, return_inverse=True
    )
    source, target = of_state.ravel()[diagram.source], of_state.ravel()[diagram.target]
    pairs = sorted({pair for pair in zip(source.tolist(), target.tolist(), strict=True) if pair[0] != pair[1]})
    if len(classes) > _MOST_CLASSES:
        raise Declined(f"the group of {parts[0].name} has more than {_MOST_CLASSES} combinations of counts")
    quantities = [Quantity("time", of_state.ravel() == at) for at in range(len(classes))]
    quantities += [Quantity("flow", (source == i) & (target == j)) for i, j in pairs]
    fired = [built.firings(names) for names in firings]  # one move may be that of several members
    quantities += [Quantity("flow", times >= least) for times in fired for least in range(1, times.max(initial=0) + 1)]
    asked = measuring(compiled, quantities)
    found = _answer(Question(model, question.parameters).with_diagram(asked, points), list(asked.measures))

    def group(number: Callable[[str], float]) -> Group:
        numbers = iter(map(number, asked.measures))
        chances = Chances([next(numbers) for _ in classes], {pair: next(numbers) for pair in pairs})
        by_call = dict(zip(calls, classes.T[1:].tolist(), strict=True))
        flows = [sum(islice(numbers, times.max(initial=0))) for times in fired]
        return Group(chances, by_call, dict(zip(firings, flows, strict=True)))

    at_most = group(lambda name: found.values[name] + found.errors.get(name, 0)) if found.errors else None
    return replace(group(found.values.__getitem__), at_most=at_most)


def _answer(question: Question, measures: list[str]) -> Answer:
    from rpgt.engines.regenerative.engine import answer as by_regeneration

    with suppress(Declined):
        return by_regeneration(question, measures)
    from rpgt.engines.phases.engine import answer as by_phases

    found = by_phases(question, measures)
    if found.values.keys() < set(measures):
        raise Declined("phases cannot solve one of the plant's groups")
    return found
