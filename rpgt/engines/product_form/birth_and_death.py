"""A unit whose members are either good or out for repair, solved by its means alone. With k of them out,

    π(k + 1) / π(k) = λ(k) · MTTR / r(k + 1)

where λ(k) is the rate at which the others fail, and r(k) the number under repair. With a repairman for each member
that holds for any law of repair, and for any law of life if all the members run (Erlang's loss system and Engset's).
"""

from collections.abc import Callable, Sequence
from math import exp, inf, log
from typing import NamedTuple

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


class BirthAndDeath(NamedTuple):
    """Sequences are by the number of members that are out."""

    part: Part
    running: Sequence[int]
    served: Sequence[int]
    moving: Sequence[tuple[Transition, float, Sequence[int]]]
    """Each of the part's transitions, its mean rate for one member, and the members for which it goes on."""

    def rates(self, is_chosen: Callable[[Transition], bool]) -> list[float]:
        """Of the chosen transitions together."""
        total = [0.0] * len(self.running)
        for transition, rate, members in self.moving:
            for out, number in enumerate(members) if is_chosen(transition) else ():
                total[out] += rate * number
        return total

    def rates_to(self, target: int) -> list[float]:
        """Of failure, to state 1, or of repair, to state 0."""
        return self.rates(lambda one: one.target == target)


def balanced(failing: Sequence[float], mending: Sequence[float]) -> Chances:
    """The long run, from the rates of failure and of repair with each number out."""
    logs = [0.0]
    for failure, repair in zip(failing, mending[1:], strict=False):
        logs.append(logs[-1] + (log(failure) - log(repair) if failure else -inf))
    largest = max(logs)
    weights = [exp(one - largest) for one in logs]
    total, moves = sum(weights), {}
    for out, weight in enumerate(weights[:-1]):
        if weight:
            moves[out, out + 1] = moves[out + 1, out] = weight / total * failing[out]
    return Chances([weight / total for weight in weights], moves)


def birth_and_death(part: Part, at: PlantAt, room: Room) -> BirthAndDeath | None:
    """None where the formula does not hold for this part, which must be a group of its own."""
    if [state.works for state in part.states] != [True, False] or part.states[0].crew or not stands_alone(part):
        return None
    failures = [one for one in part.transitions if one.target > one.source and not one.when]
    repairs = [one for one in part.transitions if one.target < one.source and not one.when]
    if len(repairs) != 1 or len(failures) + 1 != len(part.transitions):
        return None
    repair, crew, most = repairs[0], room[part.states[1].crew], running_at_most(part, at)
    if repair.after and repair.after in [one.after for one in failures]:
        return None
    if (len(failures) > 1 or most < part.count or crew < inf) and any(ages(one, at) for one in failures):
        return None
    if not crew or (crew < inf and ages(repair, at)) or not (mending := mean_rate(repair, at)) > 0:
        return None
    outs, good = range(part.count + 1), range(part.count, -1, -1)
    running = good if most >= part.count else [min(members, most) for members in good]
    served = outs if crew >= part.count else [int(min(out, crew)) for out in outs]
    moving = [(repair, mending, served if repair.during == "served" else outs)]
    for one in failures:
        members = running if one.during == "running" else [good_ones_moving(one, number, most) for number in good]
        moving.append((one, mean_rate(one, at), members))
    return BirthAndDeath(part, running, served, moving)
