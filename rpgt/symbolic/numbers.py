"""The values of kernel symbols at one parameter point, from the numeric kernel."""

from collections import defaultdict

import numpy as np

from rpgt.engines.regenerative.kernel import Kernel, build_kernel
from rpgt.engines.regenerative.long_run import long_run
from rpgt.engines.regenerative.methods import Solver
from rpgt.model.compiled import Compiled
from rpgt.model.points import Points
from rpgt.symbolic.layout import Layout, Term


class Numbers:
    """`compiled` has the diagram of the layouts that are asked about, and may have other laws."""

    def __init__(self, compiled: Compiled, points: Points) -> None:
        self.compiled, self.points = compiled, points
        self._kernels: dict[bool, Kernel] = {}
        self._tables: dict[bool, tuple[dict[tuple[int, int], float], ...]] = {}
        self._visits: dict[int, list[float]] = {}

    def kernel(self, layout: Layout) -> Kernel:
        first = layout.until_failure
        if first not in self._kernels:
            kernel = self._kernels[first] = build_kernel(
                self.compiled, self.points, until_failure=first, ageing=layout.ageing
            )
            self._tables[first] = defaultdict(float), defaultdict(float)
            times, firings = self._tables[first]
            for table, items in (times, kernel.times), (firings, kernel.exits), (firings, kernel.inner_ends):
                columns = (items.entry.tolist(), items.of.tolist(), items.value[:, 0].tolist()) if items else ()
                for entry, member, value in zip(*columns, strict=True):
                    table[entry, member] += value
        return self._kernels[first]

    def value(self, term: Term) -> float:
        layout, entry, is_time, members = term
        rates = self.kernel(layout).weights[:, 0]
        times, firings = self._tables[layout.until_failure]
        if is_time:
            return sum(times[entry, state] for state in members)
        return sum(
            float(rates[at]) * times[entry, layout.source[at]]
            if layout.carried[at] and layout.structure.memoryless[at]
            else firings[entry, at]
            for at in members
        )

    def visits(self, layout: Layout, base: int, state: int) -> float:
        if base not in self._visits:
            with np.errstate(all="ignore"):
                run = long_run(self.compiled, self.kernel(layout), Solver("auto", choose_bases=False), base)
            self._visits[base] = run.visits[:, 0].tolist()
        return self._visits[base][state]
