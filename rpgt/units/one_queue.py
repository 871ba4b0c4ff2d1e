"""The same moves, found several times faster, for the commonest plant: members fail at a rate and queue for one crew.

There a move changes only the mover's line and the head of the queue: those served, and the first that waits. So the
rule is asked once for each line and each head, in a state that holds nothing else, and its answers are remembered.
"""

from bisect import bisect_right
from collections.abc import Sequence
from functools import cache
from itertools import groupby
from operator import attrgetter
from typing import Any

from rpgt.units.moves import Move, Moves, Outcome
from rpgt.units.rule import Rule
from rpgt.units.states import ALL, Clock, Member, Rows

_Row = tuple[Member, ...]
_NONE: Sequence[Clock] = ()
_ORDER = attrgetter("order")


class OneQueue(Moves):
    def __init__(self, rule: Rule) -> None:
        super().__init__(rule)
        self.queue, self.room = len(self.parts), rule.plant.crews[0].count or ALL
        self.failures, self.repairs, self.served = cache(self._failures), cache(self._repairs), cache(self._served)

    def _holding(self, row: int, members: _Row) -> list[Any]:
        return [members if at == row else () for at in range(self.queue + 4)]

    def _failures(self, line: _Row) -> list[tuple[Move, _Row, Member]]:
        """Each with the line that it leaves, and the job that it makes."""
        state = self._holding(line[0].part, line) if line else None
        going = self.rule.going(state, False) if state else []
        return [(self._move(one, ()), line[1:], self.rule.moved(one.member, one.index, 0)[0]) for one in going]

    def _repairs(self, head: _Row) -> list[tuple[Move, _Row, _Row, Sequence[Clock]]]:
        """Each with what is left of the head, the member that comes back, and the clocks that it drops."""
        outcomes = super().of(self._holding(self.queue, head), True)
        return [(move, rows[self.queue], rows[move.part], dropped) for move, rows, dropped in outcomes]

    def _served(self, head: _Row) -> tuple[_Row, Sequence[Clock]]:
        dropped: list[Clock] = []
        return self.rule.finished(self._holding(self.queue, head), dropped)[self.queue], dropped

    def of(self, state: Rows, is_stopped: bool) -> list[Outcome]:
        at_queue, room, plant = self.queue, self.room, self.rule.plant
        rows, queue, found = list(state), state[at_queue], list[Outcome]()
        # Jobs that have no clocks and need not wait are independent, so the rule is asked about each kind alone.
        spare = -1 if self.rule.timed_rows else room - len(queue)
        for part in range(at_queue) if plant.failures_while_failed or not is_stopped else ():
            for move, line, job in self.failures(state[part]):
                if spare > 0:
                    (job,), _ = self.served((job,))
                place = bisect_right(queue, job.order, key=_ORDER)
                joined, dropped = (*queue[:place], job, *queue[place:]), _NONE
                if place <= room and spare <= 0:
                    head, dropped = self.served(joined[: room + 1])
                    joined = head + joined[room + 1 :]
                rows[part], rows[at_queue] = line, joined
                found.append((move, tuple(rows), dropped))
            rows[part] = state[part]
        # Two jobs are asked about together all the same, which shows whether one activity runs twice at once.
        start = 0
        for jobs in (
            [tuple(alike) for _, alike in groupby(queue)] if spare >= 0 and len(queue) > 2 else [queue[: room + 1]]
        ):
            for move, left, back, dropped in self.repairs(jobs):
                rows[move.part] = state[move.part] + back
                rows[at_queue] = queue[:start] + left + queue[start + len(jobs) :]
                found.append((move, tuple(rows), dropped))
                rows[move.part] = state[move.part]
            start += len(jobs)
        return found
