"""Sums and selections over arrays that have a row for each item and a column for each parameter point."""

from typing import TypeVar

import numpy as np

from rpgt.model.diagram import Floats, Ints, Mask

Rows = TypeVar("Rows", Floats, Ints)
_BLOCK = 4096


def sum_by(index: Ints, values: Floats, size: int) -> Floats:
    """The sums of the rows of `values` that have each index."""
    if values.shape[1] == 1:
        return np.bincount(index, values[:, 0], size).astype(float, copy=False)[:, None]
    sums = np.zeros((size, values.shape[1]))
    if values.shape[1] < 64:
        np.add.at(sums, index, values)
    else:
        for at, row in zip(index.tolist(), values, strict=True):
            sums[at] += row
    return sums


def by_row(values: Floats) -> list[Floats | float]:
    """At one point the rows are floats, whose arithmetic is quicker."""
    return list(values.ravel().tolist() if values.shape[1] == 1 else values)


def column_sums(values: Floats) -> Floats:
    return np.add.reduce(values, 0)


def sums_over(members: Mask, values: Floats) -> Floats:
    """For each row of `members`, the sum of the rows of `values` that it marks."""
    if len(values) <= _BLOCK:
        return members.dot(values)
    # By blocks, so that rounding errors do not pile up, and no large copy is made.
    starts = range(0, len(values), _BLOCK)
    return column_sums(np.array([members[:, at : at + _BLOCK].dot(values[at : at + _BLOCK]) for at in starts]))


def picked(rows: Rows, chosen: Ints) -> Rows:
    """`rows[chosen]`, for indices that rise, with no copy where they are all there are."""
    return rows if len(chosen) == len(rows) else rows.take(chosen, axis=0)
