"""Labels as in the papers: o operating, s standing by, r under repair, and last those that wait, wr, in order."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import groupby
from operator import itemgetter
from typing import Any, overload

from rpgt.model.diagram import DOWN, FAILED
from rpgt.units.rule import Rule
from rpgt.units.states import ARRIVED, IDLE, Member, Rows, runs_of

_Doing = tuple[tuple[int, int, str], int]
"""A part, a state and what is being done there; and how many members it is."""


class Labels(Sequence[str]):
    """Each is written when it is asked for, since most uses of a large diagram ask for none."""

    def __init__(self, rule: Rule, states: Sequence[Rows], status: Sequence[int]) -> None:
        self._rule, self._states, self._status = rule, states, status
        self._line = cache(self._in_line)

    def __len__(self) -> int:
        return len(self._states)

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (list(self),)

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice) -> list[str]: ...
    def __getitem__(self, index: int | slice) -> str | list[str]:
        if isinstance(index, slice):
            return [self[at] for at in range(len(self))[index]]
        rule, rows, plant = self._rule, self._states[index], self._rule.plant
        is_halted = self._status[index] >= DOWN and not plant.failures_while_failed
        texts = [self._line(rows[at], 0 if is_halted else rule.running(rows, at)) for at in range(len(plant.parts))]
        in_hand: dict[int, list[_Doing]] = defaultdict(list)
        jobs = [(one, n) for queue in rule.queue_at.values() for one, n in runs_of(rows[queue]) if not one.tie]
        for at, state, n in sorted((x.part, x.state, n) for x, n in (*jobs, *runs_of(rows[IDLE])) if _is_in_hand(x)):
            own = plant.parts[at].states[state]
            in_hand[at].append(((at, state, "r" if own.crew else "f" if own.status == FAILED else "d"), n))
        for at, doings in in_hand.items():
            texts[at] += self._text(doings)
        texts.append(self._text(((one.part, one.state, "wr"), n) for one, n in jobs if not one.served))
        for crew in plant.crews:
            if crew.arrival and rows[queue := rule.queue_at[crew.name]] and queue not in rows[ARRIVED]:
                texts.append(f"{crew.name}_called ")
        return "".join(texts).rstrip()

    def _in_line(self, line: tuple[Member, ...], running: int) -> str:
        if not line or (part := self._rule.plant.parts[line[0].part]).kind == "event":
            return ""
        if part.kind == "environment":
            return f"{part.name}_{part.states[line[0].state].name} "
        return self._text(
            ((one.part, one.state, doing + ("r" if one.served else "wr" if one.tie else "")), n)
            for doing, members in (("o", line[:running]), ("s", line[running:]))
            for one, n in runs_of(members)
        )

    def _text(self, doings: Iterable[_Doing]) -> str:
        text = ""
        for (part, state, doing), alike in groupby(doings, itemgetter(0)):
            unit, members = self._rule.plant.parts[part], sum(n for _, n in alike)
            label = unit.states[state].label
            text += f"{f'{members}×' * (members > 1)}{unit.name}{f'({label})' * bool(label)}_{doing} "
        return text


def _is_in_hand(member: Member) -> bool:
    return member.served or member.rows == (IDLE,)
