"""Outages from the rows of a log. A machine is out while any of its rows is open, so rows that overlap count once."""

from typing import NamedTuple

import numpy as np

from rpgt.model.diagram import Floats


class Totals(NamedTuple):
    """By machine."""

    rows: np.ndarray
    """Those that have some length inside the window."""
    outages: np.ndarray
    downtime: Floats


def totals(machine: np.ndarray, start: Floats, end: Floats, window: tuple[float, float], machines: int) -> Totals:
    """`machine` numbers the machines from 0. Rows are clipped to the window, and merged where they overlap or touch.

    >>> totals(np.array([0, 0, 0]), np.array([1.0, 2, 8]), np.array([3.0, 4, 12]), (0, 10), 1)
    Totals(rows=array([3]), outages=array([2]), downtime=array([5.]))
    """
    start, end = np.clip(start, *window), np.clip(end, *window)
    used = start < end
    machine, start, end = machine[used], start[used], end[used]
    # With a machine's starts and ends each in order, an outage ends wherever an end comes before the next start.
    start, end, machine = start[np.lexsort((start, machine))], end[np.lexsort((end, machine))], np.sort(machine)
    begins = np.ones(len(start), bool)
    begins[1:] = (machine[1:] != machine[:-1]) | (start[1:] > end[:-1])
    lengths = end[np.roll(begins, -1)] - start[begins]
    return Totals(
        np.bincount(machine, minlength=machines),
        np.bincount(machine[begins], minlength=machines),
        np.bincount(machine[begins], lengths, minlength=machines).astype(float),
    )
