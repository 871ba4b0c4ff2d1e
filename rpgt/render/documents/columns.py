"""A table's column of numbers as text, all with one number of decimals."""

import math
from collections.abc import Sequence

from rpgt.digits import Approximate, number, with_error
from rpgt.render.documents.document import Text
from rpgt.render.symbols import Run, number_runs

_FEWEST_DIGITS = 4
"""Of a column's smallest number."""
_MOST_DECIMALS, _MOST_DIGITS = 10, 10
"""Past these, a column is in powers of ten."""


def column_texts(cells: Sequence[float | Approximate], digits: int) -> list[Text]:
    """The largest number has `digits` significant digits, or more for the sake of the smallest."""
    pairs = [(cell.value, cell.error) if isinstance(cell, Approximate) else (cell, 0.0) for cell in cells]
    finite = [value for value, _ in pairs if math.isfinite(value)]
    decimals = _decimals(finite, digits)
    if any(error for _, error in pairs):
        return _with_errors(pairs, decimals)
    if decimals is not None:
        return [_fixed(value, _fewest(finite, decimals, "f")) for value, _ in pairs]
    # Near 1, the digits that matter come last.
    decimals = max([min(digits, 6) - 1, *(len(number(x, 6)) - 3 for x in finite if 0.999999 < x < 1)])
    return [scientific(value, _fewest(finite, decimals, "e")) for value, _ in pairs]


def number_text(value: float, error: float = 0, digits: int = 7) -> Text:
    """One number, for a sentence."""
    pieces = with_error(value, error, digits).split(" ± ")
    return [run for piece in pieces for run in (Run("\u00a0±\u00a0"), *number_runs(piece))][1:]


def _place(value: float) -> int:
    """Of its first digit, counted from the point to the left."""
    return math.floor(math.log10(abs(value))) + 1


def _decimals(values: list[float], digits: int) -> int | None:
    places = [_place(value) for value in values if value] or [1]
    near_one = [len(number(value, 1)) - 1 for value in values if 0.99 < value < 1 - 1e-13]
    decimals = max(0, digits - max(places), min(digits, _FEWEST_DIGITS) - min(places), *near_one)
    is_short = all(round(value, 6) == value for value in values) and max(places) <= 8
    fits = (
        decimals + max(places) <= max(digits, _MOST_DIGITS, *near_one)
        and _FEWEST_DIGITS - min(places) <= _MOST_DECIMALS
    )
    return decimals if fits or is_short else None


def _fewest(values: list[float], decimals: int, form: str) -> int:
    """Without the zeros that all of them end in."""
    shown = [f"{value:.{decimals}{form}}".partition("e")[0].partition(".")[2] for value in values]
    return max((len(text.rstrip("0")) for text in shown), default=0)


def _fixed(value: float, decimals: int) -> Text:
    return number_runs(f"{value:z.{decimals}f}" if math.isfinite(value) else number(value))


def scientific(value: float, decimals: int) -> Text:
    return number_runs(f"{value:.{decimals}e}" if value and math.isfinite(value) else number(value))


def _with_errors(pairs: list[tuple[float, float]], decimals: int | None) -> list[Text]:
    """To the second digit of the largest error, unless a better known number would be left hardly a digit."""
    errors = [error for _, error in pairs if error]
    if decimals is not None and all(map(math.isfinite, errors)):
        decimals = min(decimals, 2 - _place(max(errors)))
        if decimals >= 0 and all(max(abs(value) / 10, error) * 10**decimals >= 1 for value, error in pairs if value):
            step = 10.0**-decimals
            return [
                _fixed(value, decimals)
                + [Run(f"\u00a0±\u00a0{math.ceil(error / step * (1 - 1e-12)) * step:.{decimals}f}")] * bool(error)
                for value, error in pairs
            ]
    return [number_text(value, error) for value, error in pairs]
