"""The moves out of a state, with their followers, and what it takes to write their rates."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import reduce
from itertools import combinations_with_replacement, product
from math import comb, factorial, prod
from typing import NamedTuple

from rpgt.errors import Fault, ModelError
from rpgt.model.expression import Expression
from rpgt.units import terms
from rpgt.units.plant import Transition
from rpgt.units.rule import Going, Rule
from rpgt.units.size import too_large
from rpgt.units.states import ARRIVED, Clock, Rows
from rpgt.units.terms import ONE, Term

ARRIVAL = -1
"""The part of a move that is a crew's arrival."""
_OUTCOMES = 5000
"""Ways in which the followers of one move can fall."""


class Move(NamedTuple):
    """What the transitions of a diagram share if they differ only in their states."""

    part: int
    transition: int
    """Its index in the part, or the row of the crew that arrives."""
    members: int
    clock: Clock | None
    counts: tuple[int, ...] = ()
    """The values of the calls in its rate, then of those in its probability."""
    followers: tuple[tuple[int, int], ...] = ()
    """The part and the transition of each."""
    chance: Term | None = None
    """That just these follow."""


Outcome = tuple[Move, Rows, Sequence[Clock]]
"""A move, the state that it leads to, and the clocks that it drops."""
Ways = list[tuple[Move, list[Going]]]


class Moves:
    def __init__(self, rule: Rule) -> None:
        self.rule, self.parts = rule, rule.plant.parts
        self.travels = {
            rule.queue_at[crew.name]: Clock(crew.arrival, ARRIVAL, rule.queue_at[crew.name])
            for crew in rule.plant.crews
            if crew.arrival
        }
        self.heard = {move.at for part in self.parts for move in part.transitions if move.at}
        self._plain: dict[Going, Ways | None] = {}
        self._varying: dict[tuple[object, ...], Ways] = {}
        self._timings: set[tuple[tuple[Going, ...], frozenset[Clock]]] = set()

    def transition(self, going: Going) -> Transition:
        return self.parts[going.member.part].transitions[going.index]

    def of(self, state: Rows, is_stopped: bool) -> Iterable[Outcome]:
        rule, going = self.rule, self.rule.going(state, is_stopped)
        travelling = {row: clock for row, clock in self.travels.items() if state[row] and row not in state[ARRIVED]}
        held = [clock for row in rule.timed_rows for one in state[row] for clock in one.clocks]
        timed = tuple([one for one in going if self.transition(one).after])
        self._timings.add((timed, frozenset((*held, *travelling.values()))))
        for one in going:
            for move, movers in self.ways(one, going, state):
                dropped: list[Clock] = []
                following = rule.after(state, movers, dropped)
                if travelling:
                    dropped += [clock for row, clock in travelling.items() if not following[row]]
                yield move, following, dropped
        for row, clock in travelling.items():
            rows, dropped = [*state[:ARRIVED], tuple(sorted((*state[ARRIVED], row)))], []
            yield Move(ARRIVAL, row, 1, clock), rule.finished(rows, dropped), dropped

    def ways(self, mover: Going, going: list[Going], state: Rows) -> Ways:
        """The moves that begin with one of the transitions that go on, each with all those that it takes."""
        if mover not in self._plain:
            is_plain, follows = self._is_plain(mover), self.transition(mover).at
            self._plain[mover] = [(self._move(mover, state), [mover])] if is_plain else [] if follows else None
        if (plain := self._plain[mover]) is not None:
            return plain
        # Otherwise they depend on the mover's other transitions, on those that may follow, and on their counts.
        tags, place, counter = self.transition(mover).tags, (mover.row, mover.at), self.rule.counter
        bound = [one for one in going if (one.row, one.at) == place or (tags and self.transition(one).at in tags)]
        calls = (call for one in bound for weight in self.transition(one).weights for call in weight.calls)
        if (key := (mover, *bound, *(counter(call)(state) for call in calls))) not in self._varying:
            self._varying[key] = list(self._outcomes(mover, bound, state))
        return self._varying[key]

    @property
    def timings(self) -> Iterator[tuple[dict[Clock, int], frozenset[Clock]]]:
        """For each kind of state: how many members each clock goes on for, and the clocks that hold an age."""
        for timed, held in self._timings:
            going = {clock: 1 for clock in held if clock.part == ARRIVAL}
            for (*_, clock), members in {(one.row, one.at, self._clock(one)): one.members for one in timed}.items():
                going[clock] = going.get(clock, 0) + members
            yield going, held

    def _clock(self, going: Going) -> Clock:
        activity, member = self.transition(going).after or "", going.member
        return next((clock for clock in member.clocks if clock.activity == activity), Clock(activity, member.part))

    def _is_plain(self, going: Going) -> bool:
        """Whether it is the same move in every state."""
        move = self.transition(going)
        varies = any(weight.calls for weight in move.weights) or (move.after and move.when)
        return not (varies or move.at or self.heard.intersection(move.tags) or self._must_be_told_apart(going))

    def _must_be_told_apart(self, going: Going) -> bool:
        stays = going.row in self.rule.moved(going.member, going.index, 0)[0].rows
        return going.members > 1 and stays and self.rule.is_ordered(going.row, going.at, going.member)

    def _move(self, going: Going, state: Rows) -> Move:
        move = self.transition(going)
        counts = tuple(self.rule.counter(call)(state) for weight in move.weights for call in weight.calls)
        return Move(going.member.part, going.index, going.members, self._clock(going) if move.after else None, counts)

    def _term(self, expression: Expression, state: Rows) -> Term:
        counts = {call: self.rule.counter(call)(state) for call in expression.calls}
        return terms.with_counts(expression, counts, self.rule.parameters)

    def _outcomes(self, mover: Going, going: list[Going], state: Rows) -> Iterator[tuple[Move, list[Going]]]:
        transition = self.transition(mover)
        if transition.after:
            rivals = (self.transition(one) for one in going if (one.row, one.at) == (mover.row, mover.at))
            self._check([one for one in rivals if one.after == transition.after], state)
        if any(one.calls and not self._term(one, state).number for one in transition.weights):
            return
        for one in _singly(mover) if self._must_be_told_apart(mover) else [mover]:
            draws = [list(draw) for draw in self._draws(one, going, state)]
            if prod(map(len, draws)) > _OUTCOMES:
                raise too_large(self.rule.plant, self.rule.memoryless)
            for outcome in product(*draws):
                followers = [follower for _, drawn in outcome for follower in drawn]
                chance = reduce(Term.times, (chance for chance, _ in outcome), ONE)
                names = tuple(sorted((each.member.part, each.index) for each in followers))
                movers = sorted([one, *followers], key=lambda each: (each.member.part, each.index, each.at))
                yield self._move(one, state)._replace(followers=names, chance=chance), movers

    def _draws(self, mover: Going, going: list[Going], state: Rows) -> Iterator[Iterator[tuple[Term, list[Going]]]]:
        """Step 1. For each group of like members that may follow: each way in which they can fall, and its chance."""
        tags = self.transition(mover).tags
        groups: dict[tuple[int, int], list[Going]] = defaultdict(list)
        for one in going:
            if self.transition(one).at in tags:
                groups[one.row, one.at].append(one)
        for (row, first), branches in groups.items():
            places = [at for at in range(first, first + branches[0].members) if (row, at) != (mover.row, mover.at)]
            choices, stays = [], ONE
            for tag in tags:
                own = [one for one in branches if self.transition(one).at == tag]
                self._check([self.transition(one) for one in own], state)
                chances = [self._term(self.transition(one).probability, state) for one in own]
                choices += [(stays.times(chance), [one]) for chance, one in zip(chances, own, strict=True)]
                stays = stays.times(reduce(terms.minus, chances, ONE))
            choices = [choice for choice in (*choices, (stays, [])) if choice[0].number]
            apart = any(map(self._must_be_told_apart, branches))
            if comb(len(places) + len(choices) - 1, len(places)) > _OUTCOMES:
                raise too_large(self.rule.plant, self.rule.memoryless)
            yield from (_multinomial(choices, group) for group in ([[at] for at in places] if apart else [places]))

    def _check(self, branches: list[Transition], state: Rows) -> None:
        total = sum(self.rule.value(one.probability, state) for one in branches)
        if branches and (fault := wrong_total(branches[0], total)):
            raise ModelError([Fault(branches[0].place, f"{fault}, in a state that the plant can reach")])


def wrong_total(branch: Transition, total: float) -> str | None:
    """What is wrong, if anything, where the probabilities of a transition and its rivals add up to this."""
    if branch.at and total > 1 + 1e-9:
        return f"the probabilities at {branch.at} add up to {total:.12g}; lower them to 1 or less in all"
    if branch.after and abs(total - 1) > 1e-9:
        return f"the probabilities after {branch.after} add up to {total:.12g}, not 1; give each end its probability"
    return None


def _singly(going: Going) -> list[Going]:
    return [going._replace(at=going.at + step, members=1) for step in range(going.members)]


def _multinomial(choices: list[tuple[Term, list[Going]]], places: list[int]) -> Iterator[tuple[Term, list[Going]]]:
    for drawn in combinations_with_replacement(range(len(choices)), len(places)):
        numbers = Counter(drawn)
        ways = Term(Fraction(factorial(len(places)) // prod(map(factorial, numbers.values()))))
        powers = (terms.power(choices[choice][0], Term(Fraction(number))) for choice, number in numbers.items())
        followers = [
            one._replace(at=at) for at, choice in zip(places, drawn, strict=True) for one in choices[choice][1]
        ]
        yield reduce(Term.times, powers, ways), followers
