"""Running the sum over circuits, or the folding, at one point in Python: in floats, or in decimals where those fail."""

import decimal
from decimal import Decimal
from functools import cache, partial
from typing import Protocol

import numpy as np

from rpgt.engines.regenerative.arithmetic import Number, Successors
from rpgt.engines.regenerative.arithmetic.wide import Wide
from rpgt.engines.regenerative.arithmetic.written import Calculation, Written
from rpgt.engines.regenerative.chain import Chain

WIDE = decimal.Context(prec=28, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX, traps=[])
"""No V can overflow these decimals."""
_PLAIN_RUNS = 2
"""Writing a method out takes as long as several runs, so it waits to see that the same links keep coming."""


class Method(Protocol):
    """From p and 1 to V."""

    def __call__(self, p: Successors[Number], one: Number, /) -> dict[int, Number]: ...


class Runner:
    """One method, for all chains that have the same links. One that `is_short` is written out in time."""

    def __init__(self, method: Method, *, is_short: bool) -> None:
        self._method, self.is_short = method, is_short
        self.took_decimals = False
        """In its last run."""
        self._runs = 0
        self._written: Written | None = None

    def visits(self, chain: Chain, point: int = 0) -> Wide:
        plain = partial(_by_state, self._method, chain)
        if self.is_short and self._runs >= _PLAIN_RUNS and not self._written:
            self._written = Written(plain, len(chain.source))
        self._runs += 1
        numbers = [1.0, *chain.p[:, point].tolist()]
        found = self._written.in_floats(numbers) if self._written else _in_floats(plain, numbers)
        self.took_decimals = found is None
        if found is None:
            return _in_decimals(self._written or plain, numbers)
        return Wide(np.fromiter(found, float, chain.size)[:, None])


def visits_in_decimals(method: Method, chain: Chain) -> Wide:
    """For a sum of very many terms, or one that subtracts."""
    return _in_decimals(partial(_by_state, method, chain), [1.0, *chain.p[:, 0].tolist()])


def decimal_successors(chain: Chain) -> Successors[Decimal]:
    with decimal.localcontext(WIDE):
        return chain.successors(_decimals(chain.p[:, 0].tolist()))


def _by_state(method: Method, chain: Chain, numbers: list[Number]) -> list[Number]:
    visits = method(chain.successors(numbers[1:]), numbers[0])
    return [visits[state] for state in range(chain.size)]


def _in_floats(calculation: Calculation, numbers: list[float]) -> list[float] | None:
    try:
        with np.errstate(all="raise"):  # NumPy's floats tell of an underflow, and Python's do not
            return calculation(list(np.array(numbers)))
    except FloatingPointError:
        return None


def _decimals(numbers: list[float]) -> list[Decimal]:
    return list(map(cache(WIDE.create_decimal_from_float), numbers))


def _in_decimals(calculation: Calculation, numbers: list[float]) -> Wide:
    with decimal.localcontext(WIDE):
        visits = calculation(_decimals(numbers))
        exponents = [int(value.adjusted() * 3.321928094887362) if abs(value.adjusted()) > 99 else 0 for value in visits]
        mantissas = [float(x / Decimal(2) ** power if power else x) for x, power in zip(visits, exponents, strict=True)]
    return Wide(np.array(mantissas)[:, None], np.array(exponents)[:, None])
