"""Labels as in the papers: o operating, s standing by, r under repair, and last those that wait, wr, in order."""

from collections.abc import Sequence
from functools import cache
from itertools import groupby
from typing import Any, overload

from rpgt.model.diagram import DOWN, FAILED
from rpgt.units.rule import Rule
from rpgt.units.states import ARRIVED, IDLE, Member, Rows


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
        jobs = [one for queue in rule.queue_at.values() for one in rows[queue] if not one.tie]
        for one, alike in groupby(sorted((one.part, one.state) for one in (*jobs, *rows[IDLE]) if _is_in_hand(one))):
            state = plant.parts[one[0]].states[one[1]]
            doing = "r" if state.crew else "f" if state.status == FAILED else "d"
            texts[one[0]] += self._text(*one, doing, len(list(alike)))
        waiting = groupby((one.part, one.state) for one in jobs if not one.served)
        texts += [self._text(*one, "wr", len(list(alike))) for one, alike in waiting]
        for crew in plant.crews:
            if crew.arrival and rows[queue := rule.queue_at[crew.name]] and queue not in rows[ARRIVED]:
                texts.append(f"{crew.name}_called ")
        return "".join(texts).rstrip()

    def _in_line(self, line: tuple[Member, ...], running: int) -> str:
        if not line or (part := self._rule.plant.parts[line[0].part]).kind == "event":
            return ""
        if part.kind == "environment":
            return f"{part.name}_{part.states[line[0].state].name} "
        doings = (
            (one.part, one.state, ("o" if at < running else "s") + ("r" if one.served else "wr" if one.tie else ""))
            for at, one in enumerate(line)
        )
        return "".join(self._text(*one, len(list(alike))) for one, alike in groupby(doings))

    def _text(self, part: int, state: int, doing: str, members: int) -> str:
        unit = self._rule.plant.parts[part]
        label = unit.states[state].label
        return f"{f'{members}×' * (members > 1)}{unit.name}{f'({label})' * bool(label)}_{doing} "


def _is_in_hand(member: Member) -> bool:
    return member.served or member.rows == (IDLE,)
