"""The plant's long-run quantities from those of its groups.

In a series, the product of the groups' chances is kept where at most one member is out, and scaled to add up to 1.
A member moves there only while all the others work.
"""

from collections.abc import Sequence
from functools import cache
from itertools import compress

from rpgt.engines.interface import Declined
from rpgt.engines.product_form.conditions import Conditions, members_with
from rpgt.engines.product_form.decisions import Chances, Node
from rpgt.engines.product_form.groups import Group
from rpgt.model.diagram import DOWN, FAILED, STATUSES
from rpgt.model.expression import Call
from rpgt.units import counts
from rpgt.units.measures import Quantity
from rpgt.units.point import PlantAt

_LEFT_OUT = -1e300
"""The value of a combination that a series never comes to."""


class Combination:
    def __init__(self, at: PlantAt, groups: Sequence[Group], in_series: bool) -> None:
        self.conditions, self.in_series = Conditions(at, groups), in_series
        self.diagrams = self.conditions.diagrams
        self.groups = {False: groups, True: [group.at_most or group for group in groups]}
        self.is_exact = not any(group.at_most for group in groups)
        self.shares, self.changes = cache(self._shares), cache(self._changes)
        out_calls = set(members_with(at.plant, [DOWN, FAILED]) if in_series else [])
        self.out = self.conditions.total(out_calls, at_most=2)
        outs = self.diagrams.long_run(self.out, [group.chances for group in groups], moves=False)
        self.kept = outs.get((0, 0), 0) + outs.get((1, 1), 0)
        if self.kept < 1e-250:
            raise Declined("the plant hardly ever works")
        self.all_work = outs.get((0, 0), 0) / self.kept
        self.works = [_works(group, out_calls) for group in groups] if in_series else []
        """For each member of a series, whether it works in each of its states."""

    def value(self, quantity: Quantity, at_most: bool = False) -> float:
        """`at_most` takes each of the groups' numbers at the upper end of its error."""
        if quantity.kind == "count":
            firings = (group.firings.get(quantity.names, 0) for group in self.groups[at_most])
            return sum(rate * self._others_work(number) for number, rate in enumerate(firings) if rate)
        expression, meaning = quantity.expression, dict[float, float]()
        if expression is None:
            node = self.conditions.capacity
        elif quantity.kind != "mean" and all(call.function == "status" for call in expression.calls):
            node = self.conditions.status  # one reading of it serves all the built-in measures
            for number, status in enumerate(STATUSES):
                meaning[number] = counts.value(expression, {call: status in call.words for call in expression.calls})
        else:
            node = (self.conditions.of if quantity.kind == "mean" else self.conditions.truth)(expression)
        if quantity.kind == "entries":
            changes = self.changes(node, at_most).items()
            return sum(rate for (a, b), rate in changes if meaning.get(a, a) < meaning.get(b, b))
        mean = sum(meaning.get(value, value) * share for value, share in self.shares(node, at_most).items())
        return mean if quantity.kind == "mean" or at_most else min(mean, 1.0)

    def error(self, quantity: Quantity, value: float) -> float:
        """Each quantity is a sum of products of the groups' numbers, so it is largest where they all are.

        In a series it is a ratio of two such sums.
        """
        if self.is_exact:
            return 0.0
        if quantity.kind == "mean" and quantity.expression:  # its terms may have both signs
            plain, most = (self.shares(self.conditions.of(quantity.expression), upper) for upper in (False, True))
            error = sum(abs(one) * (share - plain.get(one, 0)) for one, share in most.items())
        else:
            error = abs(self.value(quantity, at_most=True) - value)
        if self.in_series:
            error += abs(value) * (sum(self.shares(self.out, True).values()) - 1)
        return error

    def _shares(self, node: Node, at_most: bool) -> dict[float, float]:
        """The share of the time in which the node has each value."""
        if self.in_series:
            node = self.diagrams.folded(lambda value, out: value if out < 2 else _LEFT_OUT, [node, self.out])
        found = self.diagrams.long_run(node, [group.chances for group in self.groups[at_most]], moves=False)
        return {value: chance / self.kept for (value, _), chance in found.items() if chance and value != _LEFT_OUT}

    def _changes(self, node: Node, at_most: bool) -> dict[tuple[float, float], float]:
        """The rate at which the node goes from one value to another."""
        chances = [group.chances for group in self.groups[at_most]]
        for number, works in enumerate(self.works):
            states, moves = chances[number]
            working, others_work = self._working(number), self._others_work(number)
            chances[number] = Chances(
                [chance * is_working / working for chance, is_working in zip(states, works, strict=True)],
                {pair: rate * others_work for pair, rate in moves.items()},
            )
        return self.diagrams.long_run(node, chances, moves=True)

    def _working(self, number: int) -> float:
        return sum(compress(self.groups[False][number].chances.states, self.works[number]))

    def _others_work(self, number: int) -> float:
        """The share of the plant's time in which a group's own time goes on."""
        return self.all_work / self._working(number) if self.in_series else 1.0


def _works(group: Group, out_calls: set[Call]) -> list[bool]:
    out = [by_state for call, by_state in group.counts.items() if call in out_calls]
    return [not any(row[state] for row in out) for state in range(len(group.chances.states))]
