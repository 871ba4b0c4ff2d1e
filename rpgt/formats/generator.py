"""A model to and from a matrix of rates, held as arrays: no graph is built, however many states there are."""

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from rpgt import limits
from rpgt.errors import RpgtError, warn
from rpgt.formats.markov import other_laws
from rpgt.formats.row_sums import CONTRADICTED, misreading, sums_by
from rpgt.model.diagram import NONE, STATUSES, Diagram, Floats, Ints, Numbered, none_for_each
from rpgt.model.model import Model
from rpgt.model.names import Names, fold, listed, shown
from rpgt.model.statuses import status_of
from rpgt.model.validation import exponential_rates, prepare

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_Entries = tuple[Floats, Ints, Ints, Floats]
"""The diagonal; and the row, the column and the value of each other entry that is not 0."""


def from_generator(rates: Any, status: Any, initial: Hashable = 0) -> Model:
    """The continuous-time Markov chain in which `rates[i, j]` is the rate from state i to state j.

    `rates` is a square NumPy array, SciPy sparse matrix, DataFrame or list of rows. Its diagonal is not needed, and
    one that contradicts the rows gets a warning. `status` has "up", "reduced", "down" or "failed" for each row.
    The states are named "0", "1", ... by their rows. The labels of a DataFrame become their labels, and match its
    columns, a Series of statuses and `initial` to them. Both arguments are copied.

    >>> import rpgt
    >>> pump = from_generator([[-0.25, 0.25], [0.75, -0.75]], ["up", "failed"])
    >>> rpgt.solve(pump)["availability"]
    0.75
    """
    labels: Sequence[str] = ()
    if hasattr(rates, "columns") and hasattr(rates, "iloc"):
        rates, labels = _by_labels(rates)
    diagonal, source, target, number = _sparse_moves(rates) if hasattr(rates, "tocsr") else _dense_moves(rates)
    size, none = len(diagonal), none_for_each(len(source))
    _check_rates(source, target, number)
    if hasattr(status, "items"):
        status, labels = _in_order(status, labels, size)
    diagram = Diagram(Numbered(size), _status_codes(status, size), source, target, number, none, none, labels=labels)
    try:
        is_label = not isinstance(initial, int | np.integer) and str(initial) in labels
        model = Model(initial=str(labels.index(str(initial)) if is_label else diagram.index(initial)))
    except RpgtError as error:
        raise RpgtError(f"initial: {error}") from None
    if not is_label and initial != 0 and str(initial) in labels and labels.index(str(initial)) != initial:
        warn(f"initial={initial} is taken for a row's number, counted from 0; for the label, write '{initial}'")
    model._content = diagram
    _doubt_sums(diagonal, diagram)
    return model


def to_generator(model: Model) -> tuple["csr_array", list[str], int]:
    """The generator of a model whose times are all exponential, each state's status, and the initial state's index.

    The matrix is sparse and in the order of the states, and its rows add up to 0. `from_generator` takes all three.

    >>> rates, status, initial = to_generator(from_generator([[0, 0.25], [0.75, 0]], ["up", "failed"]))
    >>> rates.toarray().tolist(), status, initial
    ([[-0.25, 0.25], [0.75, -0.75]], ['up', 'failed'], 0)
    """
    from scipy.sparse import csr_array

    compiled, points = prepare(model)
    if ageing := listed(compiled.activities[at] for at in other_laws(compiled)):
        raise RpgtError(
            f"only a model whose times are all exponential has a generator, and {ageing} is not exponential"
        )
    diagram, rates = compiled.diagram, exponential_rates(compiled, points)[:, 0]
    size, moves = len(diagram.states), diagram.source != diagram.target
    source, target, rates = diagram.source[moves], diagram.target[moves], rates[moves]
    states = np.arange(size, dtype=source.dtype)
    values = np.concatenate([rates, -sums_by(source, rates, size)])
    matrix = csr_array((values, (np.concatenate([source, states]), np.concatenate([target, states]))), (size, size))
    matrix.eliminate_zeros()
    return matrix, [STATUSES[code] for code in diagram.status.tolist()], int(compiled.initial)


def _by_labels(frame: Any) -> tuple[Any, Sequence[str]]:
    """A DataFrame's values, with its columns in the order of its rows. An empty cell is no rate."""
    rows, columns = ([str(label) for label in axis.tolist()] for axis in (frame.index, frame.columns))
    if str(frame.index.name).lower() in ("to", "target") or str(frame.columns.name).lower() in ("from", "source"):
        warn("rates: rpgt reads from a row's state to a column's, but the axes are named the other way; transpose it")
    order = _order(columns, rows, "the columns") if len(rows) == len(columns) else slice(None)
    values = np.ma.masked_array(frame.to_numpy(), frame.isna().to_numpy())[:, order]
    return values, next((labels for labels in (rows, columns) if not _is_count(labels)), ())


def _in_order(status: Any, labels: Sequence[str], size: int) -> tuple[list[object], Sequence[str]]:
    """The statuses of a Series or a dictionary in the order of the rows, and the rows' labels."""
    own, words = [str(key) for key, _ in status.items()], [word for _, word in status.items()]
    if len(own) != size:
        return words, labels
    rows = labels or list(Numbered(size))
    ordered = np.array(words, object)[_order(own, rows, "the statuses")].tolist()
    return ordered, labels or (() if set(own) == set(rows) else own)


def _order(labels: Sequence[str], rows: Sequence[str], what: str) -> list[int] | slice:
    """Where each row's label is among `labels`. Labels that only count leave the order as it is."""
    for spelling in (str, lambda label: fold(label).casefold().removesuffix(".0")):
        places = {spelling(label): at for at, label in enumerate(labels)}
        if len(places) == len(rows) and places.keys() == set(map(spelling, rows)):
            return [places[spelling(row)] for row in rows]
    if list(labels) != list(rows) and not _is_count(labels) and not _is_count(rows):
        warn(f"{what} ({listed(labels, 5)}) are not labelled as the rows are ({listed(rows, 5)}), so they go by order")
    return slice(None)


def _is_count(labels: Sequence[str]) -> bool:
    return all(label == str(at) for at, label in enumerate(labels))


def _doubt_sums(diagonal: Floats, diagram: Diagram) -> None:
    out = sums_by(diagram.source, diagram.number, len(diagonal))
    if (np.abs(diagonal + out) <= 1e-5 * out).all():
        return
    into = sums_by(diagram.target, diagram.number, len(diagonal))
    if found := misreading(diagonal, out, into, len(diagram.source)):
        at = found.state
        detail = f": it is {diagonal[at]:g}, and the rates out of that state add up to {out[at]:g}"
        warn(f"rates[{at}, {at}]: {found.cause}{detail}" if found.cause == CONTRADICTED else f"rates: {found.cause}")


def _size_of(matrix: Any) -> int:
    shape = matrix.shape
    if len(shape) != 2 or shape[0] != shape[1] or not shape[0]:
        raise RpgtError(f"rates must be a square matrix with a row for each state, and its shape is {shape}")
    if shape[0] > limits.STATES:
        raise RpgtError(f"rates has {shape[0]:,} states, and the limit is {limits.STATES:,}")
    if matrix.dtype.kind not in "iuf":
        raise RpgtError(f"rates must hold real numbers, and holds {matrix.dtype.name} values")
    return int(shape[0])


def _may_be_masked(array: object) -> bool:
    """Without `np.ma`, which takes longer to import than a small chain takes to solve."""
    return hasattr(array, "filled")


def _dense_moves(rates: Any) -> _Entries:
    try:
        is_masked = any(map(_may_be_masked, rates if isinstance(rates, list | tuple) else [rates]))
        matrix = np.asarray(np.ma.array(rates).filled(0) if is_masked else rates)
        if matrix.dtype == object and matrix.ndim == 2:  # fractions, decimals and the like
            matrix = matrix.astype(float)
    except (TypeError, ValueError, OverflowError):
        raise RpgtError("rates must be a square matrix of numbers, with rows of one length") from None
    _size_of(matrix)
    present = matrix != 0
    np.fill_diagonal(present, False)
    source, target = np.nonzero(present)
    return (
        matrix.diagonal().astype(float),
        source.astype(np.int32),
        target.astype(np.int32),
        matrix[present].astype(float),
    )


def _sparse_moves(rates: Any) -> _Entries:
    size, matrix = _size_of(rates), rates.tocsr()
    if not matrix.has_canonical_format:  # repeated entries stand for their sum
        matrix = matrix.astype(float, copy=True)
        matrix.sum_duplicates()
    source = np.repeat(np.arange(size, dtype=np.int32), np.diff(matrix.indptr))
    target, number = matrix.indices[: len(source)], matrix.data[: len(source)]
    kept = (source != target) & (number != 0)
    moves = source[kept], target[kept].astype(np.int32, copy=False), number[kept].astype(float, copy=False)
    return matrix.diagonal().astype(float), *moves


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
    if _may_be_masked(status) and np.ma.is_masked(status):
        raise RpgtError(f"status[{np.ma.getmaskarray(status).argmax()}] is masked, and every state needs a status")
    if len(words) != size:
        raise RpgtError(f"rates has {size:,} states, but status has {len(words):,}")
    words = words.astype(str, copy=False)
    codes = np.full(size, NONE, np.int8)
    for code, word in enumerate(STATUSES):
        codes[words == word] = code
    rest = np.flatnonzero(codes == NONE)
    if not len(rest):
        return codes
    spellings, first, which = np.unique(words[rest], return_index=True, return_inverse=True)
    meant = np.empty(len(spellings), np.int8)
    for at in np.argsort(first):
        if (word := status_of(spellings[at]) or "") not in STATUSES:
            unknown = Names(STATUSES, "status").unknown(str(spellings[at]))
            raise RpgtError(f"status[{rest[first[at]]}]: {unknown}")
        meant[at] = STATUSES.index(word)
    codes[rest] = meant[which]
    return codes
