"""A model from a matrix of rates, held as arrays: no graph is built, however many states there are."""

from typing import Any

import numpy as np

from rpgt import limits
from rpgt.errors import RpgtError
from rpgt.model.diagram import NONE, STATUSES, Diagram, Floats, Ints, Numbered, none_for_each
from rpgt.model.model import Model
from rpgt.model.names import Names, shown


def from_generator(rates: Any, status: Any, initial: int = 0) -> Model:
    """The continuous-time Markov chain in which `rates[i, j]` is the rate from state i to state j.

    `rates` is a square NumPy array, SciPy sparse matrix or list of rows, and its diagonal is ignored. `status` has
    "up", "reduced", "down" or "failed" for each row. The states are named "0", "1", ... Both are copied.

    >>> import rpgt
    >>> pump = from_generator([[-0.25, 0.25], [0.75, -0.75]], ["up", "failed"])
    >>> rpgt.solve(pump)["availability"]
    0.75
    """
    size, source, target, number = _sparse_moves(rates) if hasattr(rates, "tocsr") else _dense_moves(rates)
    _check_rates(source, target, number)
    none = none_for_each(len(source))
    diagram = Diagram(Numbered(size), _status_codes(status, size), source, target, number, none, none)
    try:
        model = Model(initial=str(diagram.index(initial)))
    except RpgtError as error:
        raise RpgtError(f"initial: {error}") from None
    model._content = diagram
    return model


def _size_of(matrix: Any) -> int:
    shape = matrix.shape
    if len(shape) != 2 or shape[0] != shape[1] or not shape[0]:
        raise RpgtError(f"rates must be a square matrix with a row for each state, and its shape is {shape}")
    if shape[0] > limits.STATES:
        raise RpgtError(f"rates has {shape[0]:,} states, and the limit is {limits.STATES:,}")
    if matrix.dtype.kind not in "iuf":
        raise RpgtError(f"rates must hold real numbers, and holds {matrix.dtype.name} values")
    return int(shape[0])


def _dense_moves(rates: Any) -> tuple[int, Ints, Ints, Floats]:
    try:
        matrix = np.asarray(rates)
        if matrix.dtype == object and matrix.ndim == 2:  # fractions, decimals and the like
            matrix = matrix.astype(float)
    except (TypeError, ValueError, OverflowError):
        raise RpgtError("rates must be a square matrix of numbers, with rows of one length") from None
    size = _size_of(matrix)
    present = matrix != 0
    np.fill_diagonal(present, False)
    source, target = np.nonzero(present)
    return size, source.astype(np.int32), target.astype(np.int32), matrix[present].astype(float)


def _sparse_moves(rates: Any) -> tuple[int, Ints, Ints, Floats]:
    size, matrix = _size_of(rates), rates.tocsr()
    if not matrix.has_canonical_format:  # repeated entries stand for their sum
        matrix = matrix.astype(float, copy=True)
        matrix.sum_duplicates()
    source = np.repeat(np.arange(size, dtype=np.int32), np.diff(matrix.indptr))
    target, number = matrix.indices[: len(source)], matrix.data[: len(source)]
    kept = (source != target) & (number != 0)
    return size, source[kept], target[kept].astype(np.int32, copy=False), number[kept].astype(float, copy=False)


def _check_rates(source: Ints, target: Ints, number: Floats) -> None:
    if len(number) and not 0 < number.min() <= number.max() < np.inf:
        wrong = np.flatnonzero(~((number > 0) & (number < np.inf)))
        first, others = wrong[0], f" (and {len(wrong) - 1:,} more)" if len(wrong) > 1 else ""
        raise RpgtError(
            f"rates[{source[first]}, {target[first]}] is {number[first]:.12g}{others}; "
            "a rate off the diagonal must be finite and not negative"
        )


def _status_codes(status: Any, size: int) -> Ints:
    try:
        words = np.asarray(status)
    except ValueError:
        words = np.empty(())
    if words.ndim != 1:
        raise RpgtError(f"status must be a list with one of {', '.join(STATUSES)} for each state, not {shown(status)}")
    if len(words) != size:
        raise RpgtError(f"rates has {size:,} states, but status has {len(words):,}")
    words = words.astype(str, copy=False)
    codes = np.full(size, NONE, np.int8)
    for code, word in enumerate(STATUSES):
        codes[words == word] = code
    rest = np.flatnonzero(codes == NONE)
    spellings, first, which = np.unique(words[rest], return_index=True, return_inverse=True)
    meant = np.empty(len(spellings), np.int8)
    for at in np.argsort(first):
        word = str(spellings[at]).strip().lower()
        if word not in STATUSES:
            unknown = Names(STATUSES, "status").unknown(str(spellings[at]))
            raise RpgtError(f"status[{rest[first[at]]}]: {unknown}")
        meant[at] = STATUSES.index(word)
    codes[rest] = meant[which]
    return codes
