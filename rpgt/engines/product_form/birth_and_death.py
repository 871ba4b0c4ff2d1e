"""A unit whose members are either good or out for repair, solved by its means alone. With k of them out,

    π(k + 1) / π(k) = λ(k) · MTTR / r(k + 1)

where λ(k) is the rate at which the others fail, and r(k) the number under repair. With a repairman for each member
that holds for any law of repair, and for any law of life if all the members run (Erlang's loss system and Engset's).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import exp, inf, log

from rpgt.engines.product_form.decisions import Chances
from rpgt.engines.product_form.independence import Room, running_at_most, stands_alone
from rpgt.units import counts
from rpgt.units.plant import Part, Transition
from rpgt.units.point import PlantAt


def chance_of(transition: Transition, at: PlantAt) -> float:
    return 1.0 if transition.probability is counts.ONE else counts.value(transition.probability, at.parameters)


def mean_rate(transition: Transition, at: PlantAt) -> float:
    """For one member, while the transition goes on."""
    if transition.rate:
        return chance_of(transition, at) * counts.value(transition.rate, at.parameters)
    return chance_of(transition, at) / float(at.laws[transition.after or ""].mean)


def ages(transition: Transition, at: PlantAt) -> bool:
    return transition.after is not None and not at.laws[transition.after].memoryless


def good_ones_moving(transition: Transition, good: int, most_running: int) -> int:
    """For how many of these members a transition from their working state goes on."""
    running = min(good, most_running)
    return {"running": running, "standby": good - running}.get(transition.during, good)


@dataclass(frozen=True)
class BirthAndDeath:
    """Lists are by the number of members that are out."""

    part: Part
    running: list[int]
    served: list[int]
    moving: list[list[int]]
    """For each of the part's transitions, the members for which it goes on."""
    rates: list[list[float]]
    """Of each transition, for all of those together."""

    def total(self, rows: Sequence[Sequence[float]], is_chosen: Callable[[Transition], bool]) -> list[float]:
        """The sum of the rows of the chosen transitions."""
        chosen = [row for one, row in zip(self.part.transitions, rows, strict=True) if is_chosen(one)]
        return list(map(sum, zip(*chosen, strict=True))) or [0.0] * len(self.running)

    def rates_to(self, target: int) -> list[float]:
        """Of failure, to state 1, or of repair, to state 0."""
        return self.total(self.rates, lambda one: one.target == target)


def balanced(failing: Sequence[float], mending: Sequence[float]) -> Chances:
    """The long run, from the rates of failure and of repair with each number out."""
    logs = [0.0]
    for failure, repair in zip(failing[:-1], mending[1:], strict=True):
        logs.append(logs[-1] + (log(failure) - log(repair) if failure else -inf))
    largest = max(logs)
    weights = [exp(one - largest) for one in logs]
    total = sum(weights)
    moves = {(out, out + 1): weights[out] / total * rate for out, rate in enumerate(failing[:-1]) if weights[out]}
    moves |= {(target, source): rate for (source, target), rate in moves.items()}
    return Chances([weight / total for weight in weights], moves)


def birth_and_death(part: Part, at: PlantAt, room: Room) -> BirthAndDeath | None:
    """None where the formula does not hold for this part, which must be a group of its own."""
    if [state.works for state in part.states] != [True, False] or part.states[0].crew or not stands_alone(part):
        return None
    failures = [one for one in part.transitions if (one.source, one.target) == (0, 1)]
    repairs = [one for one in part.transitions if (one.source, one.target) == (1, 0)]
    if len(repairs) != 1 or len(failures) + 1 != len(part.transitions) or any(one.when for one in part.transitions):
        return None
    repair, crew, most = repairs[0], room[part.states[1].crew], running_at_most(part, at)
    if repair.after and repair.after in {one.after for one in failures}:
        return None
    if any(ages(one, at) for one in failures) and (len(failures) > 1 or most < part.count or crew < inf):
        return None
    if not crew or (crew < inf and ages(repair, at)) or not mean_rate(repair, at) > 0:
        return None
    outs = range(part.count + 1)
    served = [int(min(out, crew)) for out in outs]
    moving = [
        [good_ones_moving(one, part.count - out, most) for out in outs]
        if one.target
        else (served if one.during == "served" else list(outs))
        for one in part.transitions
    ]
    means = (mean_rate(one, at) for one in part.transitions)
    rates = [[mean * members for members in row] for mean, row in zip(means, moving, strict=True)]
    return BirthAndDeath(part, [min(part.count - out, most) for out in outs], served, moving, rates)
