"""What a measure's words mean in a plant, and the same measure in the tags of its diagram."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Literal, NamedTuple, get_args

import numpy as np

from rpgt.errors import RpgtError
from rpgt.model.diagram import FAILED, STATUSES, Diagram, Ints
from rpgt.model.expression import Call, Expression, Step
from rpgt.model.measures import BUILT_IN, FUNCTIONS
from rpgt.model.model import Value
from rpgt.model.names import Names, shown
from rpgt.model.parser import parse, plain_signs
from rpgt.units import counts
from rpgt.units.built import Built
from rpgt.units.parser import CountNames
from rpgt.units.plant import BUSY

_CALL = re.compile(r"(?<![^\W\d])(time|entries|count|mean)\s*\(", re.IGNORECASE)
_TERMS = 64
"""Values of a mean that each get a tag. More whole numbers than that are written in binary digits."""
Kind = Literal["mtsf", "capacity", "time", "mean", "entries", "count"]


class Quantity(NamedTuple):
    """What a measure's call asks of a plant, in the long run but for "mtsf".

    "capacity" is the mean capacity, which is 0 where the plant is stopped. "time" is the fraction of time in which
    `expression` is true, "mean" its mean, and "entries" the moves per unit time that turn it from false to true.
    "count" is, per unit time, the members' transitions that are after one of `names` or have it as a tag, followers'
    too, and the arrivals that take one of them.
    """

    kind: Kind
    expression: Expression | None = None
    names: frozenset[str] = frozenset()


_BUILT_IN = {
    call: Quantity(kind, counts.call("status", *call.words) if call.words else None)
    for measure in BUILT_IN.values()
    for call in measure.calls
    for kind in get_args(Kind)
    if call.function == f"built-in {kind}"
}


class NeedsStates(Exception):
    """Only the diagram can tell what a word means: it names one of its states or clocks, or has two meanings."""


def rewritten(text: Value, rewrite: Callable[[str, str], str | None]) -> Value:
    """The measure with each call replaced by what `rewrite` makes of its function and of the text in its brackets."""
    if not isinstance(text, str):
        return text
    plain, pieces, done = plain_signs(text), [], 0
    while call := _CALL.search(plain, done):
        depth = 1
        for bracket in re.compile(r"""[()]|"[^"]*"|'[^']*'""").finditer(plain, call.end()):
            if not (depth := depth + (bracket[0] == "(") - (bracket[0] == ")")):
                break
        if depth:
            break
        new = rewrite(call[1].lower(), plain[call.end() : bracket.start()])
        pieces += [plain[done : call.start()], new or plain[call.start() : bracket.end()]]
        done = bracket.end()
    result = "".join(pieces) + plain[done:]
    return text if result == plain else result


def words_of(inside: str) -> tuple[str, ...]:
    try:
        return parse(f"time({inside})", FUNCTIONS).calls[0].words
    except RpgtError:
        return ()  # reported with the whole measure


class Vocabulary:
    """The words that a measure may use for a plant."""

    def __init__(self, names: CountNames, activities: Iterable[str]) -> None:
        self.names, self.plant, self.activities = names, names.plant, Names(activities, "activity")

    @cached_property
    def tags(self) -> Names:
        return Names({tag: 0 for part in self.plant.parts for move in part.transitions for tag in move.tags}, "tag")

    def quantity(self, call: Call) -> Quantity:
        if call in _BUILT_IN:
            return _BUILT_IN[call]
        if call.function == "count":
            return Quantity("count", names=frozenset(map(self.fired, call.words)))
        conditions = [self.condition(word) for word in call.words]
        condition = conditions[0] if len(conditions) == 1 else counts.joined("or", *conditions)
        return Quantity("time" if call.function == "time" else "entries", condition)

    def condition(self, word: str) -> Expression:
        """Where `time(word)` goes on."""
        names, plant, meanings = self.names, self.plant, []
        if word in STATUSES:
            meanings.append(counts.call("status", word))
        if activity := self.activities.get(word):
            meanings.append(counts.call("active", activity))
        if word == BUSY:
            meanings.append(counts.joined("or", *(counts.call("crew", crew.name) for crew in plant.crews)))
        elif unit := names.units.get(word):
            failed = (state for state in plant.units[names.units.index[unit]].states if state.status == FAILED)
            meanings.append(counts.joined("or", *(counts.call("state", unit, state.name) for state in failed)))
        elif (name := names.names.get(word)) and not (meanings and word == plant.crews[0].name == "crew"):
            meanings.append(Expression(name, (Step("call", names.call(name)),)))
        if len(meanings) > 1 or self._is_of_diagram(word, meanings):
            raise NeedsStates
        if not meanings and word.lower() in STATUSES:
            return counts.call("status", word.lower())
        if not meanings and self.tags.get(word):
            raise RpgtError(f"{shown(word)} is a tag of transitions, not of states; use count({word})")
        if not meanings:
            known = [*STATUSES, BUSY, *names.calls, *self.activities.index]
            raise RpgtError(Names(known, "status, unit, state, crew or activity").unknown(word))
        return meanings[0]

    def fired(self, word: str) -> str:
        activity, tag = self.activities.get(word), self.tags.get(word)
        if activity and tag:
            moves = (move for part in self.plant.parts for move in part.transitions)
            if any((move.after == activity) != (tag in move.tags) for move in moves):
                raise NeedsStates
        if name := activity or tag:
            return name
        if self._is_of_diagram(word, []):
            raise NeedsStates
        if self.names.names.get(word) or word in (BUSY, *STATUSES):
            raise RpgtError(
                f"count takes activities and tags of transitions; for moves into states, use entries({word})"
            )
        raise RpgtError(Names([*self.activities.index, *self.tags.index], "activity or transition tag").unknown(word))

    def _is_of_diagram(self, word: str, meanings: list[Expression]) -> bool:
        clock = re.fullmatch(r"(.+)_\d+", word)
        return not meanings and bool(re.fullmatch(r"S\d+", word) or (clock and self.activities.get(clock[1])))


class Tagger:
    """Rewrites measures for a built diagram, and gathers the tags that they then need."""

    def __init__(self, built: Built, vocabulary: Vocabulary, read: Callable[[str], Expression]) -> None:
        self.built, self.vocabulary, self.read = built, vocabulary, read
        self.states, self.transitions = dict(built.diagram.state_tags), dict(built.diagram.transition_tags)

    @property
    def diagram(self) -> Diagram:
        return replace(self.built.diagram, state_tags=self.states, transition_tags=self.transitions)

    def rewrite(self, function: str, inside: str) -> str | None:
        if function == "mean":
            return self._mean(self.read(inside))
        words = words_of(inside)
        try:
            if function == "count":
                return self._count(words)
            # A saved diagram would lose a tag that no state has.
            kept = [word for word in words if self._is_somewhere(word)]
        except (NeedsStates, RpgtError):
            return None
        return None if len(kept) == len(words) else _call(function, kept) if kept else "(0)"

    def _is_somewhere(self, word: str) -> bool:
        condition = self.vocabulary.condition(word)
        if any(call.function in ("status", "active") for call in condition.calls):
            return True
        name = self.vocabulary.names.names.get(word) or word
        if name not in self.states:
            self.states[name] = np.flatnonzero(sum(self.built.counts(call) for call in condition.calls))
        return len(self.states[name]) > 0

    def _count(self, words: tuple[str, ...]) -> str | None:
        names = [self.vocabulary.fired(word) for word in words]
        firings = self.built.firings(frozenset(names))
        if firings.max(initial=0) <= 1 and all(
            name in self.built.activities or name in self.transitions for name in names
        ):
            return None
        return _sum(
            "count",
            ", ".join(names),
            {n: np.flatnonzero(firings == n) for n in np.unique(firings).tolist()},
            self.transitions,
        )

    def _mean(self, expression: Expression) -> str:
        where = {value: np.flatnonzero(mask) for value, mask in self.built.terms(expression).items()}
        wholes = [int(value) for value in where if isinstance(value, float) and value.is_integer() and value >= 0]
        if len(wholes) == len(where) > _TERMS:
            digits = (2**power for power in range(max(wholes).bit_length()))
            where = {d: np.sort(np.concatenate([[], *(where[n] for n in wholes if n & d)])).astype(int) for d in digits}
            return _sum("time", f"{expression.text} holds", where, self.states)
        return _sum("time", expression.text, where, self.states)


def _sum(function: str, name: str, where: Mapping[Value, Ints], tags: dict[str, Ints]) -> str:
    """Each value times the call on a new tag, which is given to the states or transitions where it holds."""
    parts = []
    for value, members in where.items():
        if value and len(members):
            factor = f"({value})" if isinstance(value, str) or value < 0 else repr(value).removesuffix(".0")
            tag = re.sub("[\"',;]", "", f"{name} = {factor}")
            tags[tag] = members
            parts.append(f"{factor}*{_call(function, [tag])}")
    return f"({' + '.join(parts) or 0})"


def _call(function: str, words: Iterable[str]) -> str:
    return f"""{function}({", ".join(f'"{word}"' for word in words)})"""
