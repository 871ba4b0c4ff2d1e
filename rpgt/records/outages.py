"""Outages from the rows of a log. A machine is out while any of its rows is open, so rows that overlap count once."""

from typing import NamedTuple

import numpy as np

from rpgt.model.diagram import Floats


class Totals(NamedTuple):
    outages: np.ndarray
    downtime: Floats
    """Both are by machine."""
    merged: np.ndarray
    """The rows that begin no outage, but join one."""


def totals(machine: np.ndarray, start: Floats, end: Floats, window: tuple[float, float], machines: int) -> Totals:
    """`machine` numbers the machines from 0. Rows are clipped to the window, and merged where they overlap or touch.

    >>> totals(np.array([0, 0, 0]), np.array([1.0, 2, 8]), np.array([3.0, 4, 12]), (0, 10), 1)
    Totals(outages=array([2]), downtime=array([5.]), merged=array([1]))
    """
    start, end = np.clip(start, *window), np.clip(end, *window)
    used = np.flatnonzero(start < end)
    machine, start, end = machine[used], start[used], end[used]
    # With a machine's starts and ends each in order, an outage ends wherever an end comes before the next start.
    order = np.lexsort((start, machine))
    start, end, machine = start[order], end[np.lexsort((end, machine))], machine[order]
    begins = np.ones(len(start), bool)
    begins[1:] = (machine[1:] != machine[:-1]) | (start[1:] > end[:-1])
    lengths = end[np.roll(begins, -1)] - start[begins]
    return Totals(
        np.bincount(machine[begins], minlength=machines),
        np.bincount(machine[begins], lengths, minlength=machines).astype(float),
        np.sort(used[order[~begins]]),
    )
