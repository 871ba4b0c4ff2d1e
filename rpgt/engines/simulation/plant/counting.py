"""Keeping expressions up to date: a count that changes works out only the nodes above it that change too."""

import math

from rpgt.engines.simulation.plant.clocks import schedule
from rpgt.engines.simulation.plant.pointers import routine, shared_routine
from rpgt.engines.simulation.plant.records import Count, Member, Node, Turn
from rpgt.engines.simulation.plant.run import Run
from rpgt.units.counts import CLOSE

OPERATIONS = ("", "and", "or", "not", "if", "+", "*", "/", "^", "min", "max", "exp", "log", "floor", ">=", ">", "==")
"""`if` is its second operand where its first is true, and else 0."""
_, _AND, _OR, _NOT, _IF, _ADD, _TIMES, _OVER, _POWER, _MIN, _MAX, _EXP, _LOG, _FLOOR, _AT_LEAST, _MORE, _ = range(17)


@routine
def worked_out(node: Node) -> float:
    operation, a, b = node.operation, node.left.value, node.right.value
    if operation >= _AT_LEAST:
        is_equal = a == b or abs(a - b) <= CLOSE * max(1.0, abs(a), abs(b)) < math.inf
        if operation == _AT_LEAST:
            return 1.0 if is_equal or a > b else 0.0
        return 1.0 if (a > b and not is_equal if operation == _MORE else is_equal) else 0.0
    if operation == _AND:
        return 1.0 if a > CLOSE and b > CLOSE else 0.0
    if operation == _OR:
        return 1.0 if a > CLOSE or b > CLOSE else 0.0
    if operation == _NOT:
        return 0.0 if a > CLOSE else 1.0
    if operation == _IF:
        return b if a > CLOSE else 0.0
    if operation == _ADD:
        return 0.0 if abs(a + b) < 1e-15 * abs(a) else a + b  # so that 1 - 0.9 - 0.1 is not negative
    if operation == _TIMES:
        return a * b
    if operation == _OVER:
        return a / b
    if operation == _POWER:
        return math.pow(a, b)
    if operation == _MIN:
        return a if a < b else b
    if operation == _MAX:
        return a if a > b else b
    if operation == _FLOOR:
        return float(math.floor(a + 1e-9)) if abs(a) < 1e15 else a
    return math.exp(a) if operation == _EXP else math.log(a)


@routine
def touch(run: Run, member: Member) -> None:
    """Its clocks must be looked at when the move is over."""
    if not member.is_touched:
        member.is_touched = True
        run.touched[run.touching] = member
        run.touching += 1


@routine
def remind(turn: Turn) -> None:
    """It has its turn in this round, or in the next if that has passed."""
    schedule(turn.agenda, turn.leaf, turn.agenda.now + (turn.leaf <= turn.agenda.cursor))


@routine
def add(run: Run, counts: list[Count], sign: int) -> None:
    for count in counts:
        count.node.value += sign * count.amount
        _spread(run, count.node)


@shared_routine
def _spread(run: Run, node: Node) -> None:
    height = 0
    while True:
        for unit in node.units:
            for member in unit.members:
                touch(run, member)
        for turn in node.turns:
            remind(turn)
        for parent in node.parents:
            value = worked_out(parent)
            if value != parent.value:
                parent.value = value
                run.stack[height] = parent
                height += 1
        if not height:
            return
        height -= 1
        node = run.stack[height]
