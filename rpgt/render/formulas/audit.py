"""An audit's verdict as blocks to show."""

import math

from rpgt.render.tables import Block, Cell, Table
from rpgt.symbolic.audit import Audit


def audit_blocks(verdict: Audit) -> list[Block]:
    rows: list[list[Cell]] = [["exact", verdict.exact], ["claimed", verdict.claimed]]
    is_elsewhere = bool(verdict.parameters or verdict.laws)
    if verdict.holds:
        points = f", at each of {verdict.trials} points" if verdict.trials > 1 else ""
        heading = f"The claim about {verdict.measure} holds{points}."
    else:
        heading = f"The claim about {verdict.measure} does not hold{_by_how_much(verdict)}."
    changes = [f"  {name} = {value:.12g}" for name, value in verdict.parameters.items()]
    changes += [f"  {name}: {law}" for name, law in verdict.laws.items()]
    where = "\n".join(["With:", *changes]) if is_elsewhere else "At the model's own values:"
    return [heading, where, Table("", ["", verdict.measure], rows, digits=10), *verdict.notes]


def _by_how_much(verdict: Audit) -> str:
    ratio = verdict.claimed / verdict.exact if verdict.exact else math.nan
    if not 0 < ratio < math.inf:
        return ""
    if not 0.1 < ratio < 2:
        return f": it is {ratio:.4g} times the exact value"
    return f": it is {abs(ratio - 1) * 100:.2g}% too {'high' if verdict.claimed > verdict.exact else 'low'}"
