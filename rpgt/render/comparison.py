"""A comparison of the methods as blocks to show."""

from rpgt.digits import Approximate, number
from rpgt.engines.regenerative.methods import PRODUCT_RULE
from rpgt.render.tables import Block, Cell, Table
from rpgt.studies.compare import Comparison

_ROWS_SHOWN = 150


def comparison_blocks(comparison: Comparison) -> list[Block]:
    exact = [method for method in comparison.values if method != PRODUCT_RULE]
    others = [method for method in exact if method != comparison.reference]
    names = list(comparison.values[comparison.reference])
    header = ["", *exact, *(f"{method}: diff." for method in others)]
    rows: list[list[Cell]] = [
        [
            name,
            *(Approximate(comparison.values[method][name], comparison.errors[method][name]) for method in exact),
            *(f"{comparison.differences[method][name]:.0e}".replace("0e+00", "0") for method in others),
        ]
        for name in names[:_ROWS_SHOWN]
    ]
    notes = [f"Differences are relative, from {comparison.reference}."]
    if PRODUCT_RULE in comparison.values:
        header += ["product rule (approximation)", "off by"]
        for name, row in zip(names, rows, strict=False):
            off = comparison.differences[PRODUCT_RULE][name]
            row += [comparison.values[PRODUCT_RULE][name], f"{number(100 * off, 3)}%" if off > 1e-9 else "0"]
        notes.append("The literature's product rule is an approximation, and is used for nothing else.")
    if comparison.simulation is not None:
        header.append("simulation: 95% interval")
        for name, row in zip(names, rows, strict=False):
            row.append(_interval(comparison, name))
        notes.append("By chance, about one interval in twenty misses the exact value; those that miss have a *.")
    if len(names) > _ROWS_SHOWN:
        notes.append(f"{len(names) - _ROWS_SHOWN:,} more values of V are compared too; --json lists them all.")
    notes += [f"Note: {note}." for note in comparison.notes]
    return [
        comparison.name + ("" if comparison.base is None else f"\nbase state: {comparison.base}"),
        Table("", header, rows),
        "\n".join(notes),
        verdict(comparison),
    ]


def verdict(comparison: Comparison) -> str:
    if comparison.base is None:
        return f"The methods {'agree, within' if comparison.agree else 'DISAGREE, by more than'} their errors."
    return "The exact methods agree." if comparison.agree else "The exact methods DISAGREE, by more than 1e-9."


def _interval(comparison: Comparison, name: str) -> str:
    if comparison.simulation is None or name not in comparison.simulation:
        return ""
    estimate, exact = comparison.simulation[name], comparison.values[comparison.reference][name]
    slack = 1e-9 * min(abs(exact), 1e300)
    misses = exact < estimate.low - slack or exact > estimate.high + slack
    return f"{number(estimate.low, 5)} to {number(estimate.high, 5)}{' *' if misses else ''}"
