"""Whether a member forgets how it began, judged from its own diagram. Each test errs on the side of doubt.

Long-run laws multiply only if it does. Members that go round by fixed times alone stay in step for ever, and in a
series a member whose future hangs on an early draw changes how the plant's time is shared out.
"""

from collections import defaultdict
from collections.abc import Iterable

from rpgt.engines.product_form.independence import running_at_most
from rpgt.units import counts
from rpgt.units.checks import reached
from rpgt.units.plant import Part, Transition
from rpgt.units.point import PlantAt


def may_be_periodic(part: Part, at: PlantAt, in_series: bool) -> bool:
    """False if its members keep coming to a random time that shifts all their fixed ones.

    In a series only running time counts, so a random repair shifts nothing.
    """
    fixed: dict[int, set[str]] = defaultdict(set)
    for one in part.transitions:
        if one.after and at.laws[one.after].atoms():
            fixed[one.source].add(one.after)
    if not fixed:
        return False
    sure = _sure(part, at)
    shifting = {one.source for one in sure if _is_random(one, fixed)} | (set(range(len(part.states))) - set(fixed))
    shifting = {state for state in shifting if part.states[state].works or not in_series}
    return not reached({0}, _possible(part, at)) <= reached(shifting, sure, backwards=True)


def _is_random(transition: Transition, fixed: dict[int, set[str]]) -> bool:
    """Whether it comes at a random time, and drops the fixed times of its state."""
    held = fixed.get(transition.source, set())
    return not transition.at and transition.after not in held and not held & fixed.get(transition.target, set())


def keeps_returning(part: Part, at: PlantAt) -> bool:
    """Whether there is a working state to which a member comes back from wherever it gets to."""
    if all(one.after and not (one.target or one.when) for one in part.transitions if one.source):
        return True  # every state leads straight back to the first
    sure, states = _sure(part, at), reached({0}, _possible(part, at))
    return any(part.states[home].works and states <= reached({home}, sure, backwards=True) for home in states)


def _possible(part: Part, at: PlantAt) -> Iterable[Transition]:
    """All but those with a rate or a probability of 0."""
    for one in part.transitions:
        if all(weight.calls or counts.value(weight, at.parameters) > 0 for weight in one.weights):
            yield one


def _sure(part: Part, at: PlantAt) -> list[Transition]:
    """The transitions that have a chance at every visit to their state: nothing halts them, or always comes first."""
    spans = {one.after: at.laws[one.after].support() for one in part.transitions if one.after}
    never_runs = part.running and not part.running.calls and not running_at_most(part, at)

    def can_come_first(one: Transition) -> bool:
        rivals = {other.after for other in part.transitions if other.source == one.source and other.after}
        return not one.after or all(spans[one.after][0] < spans[other][1] for other in rivals - {one.after})

    return [
        one
        for one in _possible(part, at)
        if not (one.when or one.at or any(weight.calls for weight in one.weights))
        and one.during not in ("standby", "running" if never_runs else None)
        and can_come_first(one)
    ]
