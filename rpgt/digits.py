"""Numbers as text, with no more digits than they have."""

import math
from collections.abc import Mapping, Sequence
from decimal import ROUND_HALF_EVEN, ROUND_UP, Context, Decimal
from typing import NamedTuple


class Approximate(NamedTuple):
    """A number with its absolute error, which is 0 if it is exact."""

    value: float
    error: float


def with_error_columns(cells: Mapping[str, Sequence[Approximate]]) -> dict[str, list[float]]:
    """The values by heading, and beside each column that is not exact, one such as "mtsf error"."""
    columns = {}
    for heading, column in cells.items():
        columns[heading] = [cell.value for cell in column]
        if any(cell.error for cell in column):
            columns[f"{heading} error"] = [cell.error for cell in column]
    return columns


def number(value: float, digits: int = 7) -> str:
    """A number to so many significant digits, but never rounded up to a certainty.

    >>> number(0.99999999982), number(8380.64755), number(float("nan"))
    ('0.9999999998', '8380.648', 'undefined')
    """
    if isinstance(value, int):
        return str(value)
    if not math.isfinite(value):
        return "undefined" if math.isnan(value) else "infinite" if value > 0 else "-infinite"
    while 0.5 < value < 1 - 1e-13 and f"{value:.{digits}g}" == "1":
        digits += 1
    return f"{value + 0.0:.{digits}g}"


def with_error(value: float, error: float, digits: int = 7) -> str:
    """A number and its error, which is rounded up. The number stops where the error does, or at `digits` digits.

    >>> with_error(0.99751234, 0.0000213), with_error(2908.3, 31), with_error(2.53409e-11, 2.4e-13)
    ('0.997512 ± 0.000022', '2908 ± 31', '2.534e-11 ± 2.4e-13')
    >>> with_error(0.664948453, 3e-11), with_error(0.25, 0)
    ('0.6649485 ± 5e-08', '0.25')
    """
    if not error or math.isnan(value):
        return "unknown" if error == math.inf else number(value, digits)
    if not math.isfinite(error + value):
        return f"{number(value, 2)} ± {f'{error:.1g}' if math.isfinite(error) else 'unknown'}"
    last = Decimal(float(error)).adjusted() - 1  # the place of the error's second digit
    supported = Decimal(float(value)).adjusted() - last + 1 if value else 1
    if supported > digits + 1 and not 1 - 10.0**-digits < value < 1:
        text = number(value, digits)  # its rounding is then the larger part of the error
        error += abs(float(text) - value)
        return f"{text} ± {float(_rounded(error, Decimal(float(error)).adjusted(), ROUND_UP)):.1g}"
    shown, bound = _rounded(value, last, ROUND_HALF_EVEN), _rounded(error, last, ROUND_UP)
    if supported > digits + 1:  # so near 1 that it needs all the digits that it has
        return f"{number(float(shown), min(supported, 15))} ± {float(bound):.1e}"
    if 1e-4 <= max(abs(value), error) < 1e9:
        return f"{shown + 0:f} ± {bound:f}"
    return f"{float(shown) + 0.0:.{max(supported - 1, 0)}e} ± {float(bound):.1e}"


def _rounded(value: float, place: int, rounding: str) -> Decimal:
    return Decimal(f"{value:.15g}").quantize(Decimal(1).scaleb(place), rounding, Context(prec=700))
