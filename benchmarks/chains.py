"""Large chains: rpgt against SciPy's sparse LU and Storm, in time, memory and error. About five minutes.

    python benchmarks/chains.py [--family ladder] [--only-rpgt] [--plot FILE]

Each solve runs alone in a capped child. Its time is that of the warm solve, and its memory the child's peak.
"""

import argparse
import math
from pathlib import Path
from typing import NamedTuple

from chains_exact import exact
from chains_solvers import SOLVERS, measure
from harness import print_table, run_function

SIZES = {"standby": (6,), "ladder": (2500, 25_000, 250_000), "grid": (30, 100, 300), "cube": (9, 12, 15, 18)}
STATES = {
    "standby": lambda n: n + 1,
    "ladder": lambda n: 4 * n + 1,
    "grid": lambda n: (n + 1) ** 2,
    "cube": lambda n: 2**n,
}
FORCED = {
    "rpgt reduction": {("standby", 6), ("cube", 12)},
    "rpgt iteration": {("standby", 6), ("grid", 100), ("cube", 9)},
}
"""Where the method that `auto` passes over is practical too."""
TARGETS = {("ladder", 250_000): 3, ("grid", 300): 2, ("cube", 12): 10, ("cube", 18): 10}
ACCURATE = 1e-6
PEER_SECONDS, COMPILING_SECONDS = 25, 120


class Row(NamedTuple):
    family: str
    n: int
    solver: str
    seconds: float = math.nan
    megabytes: float = math.nan
    errors: tuple[float, ...] = (math.nan, math.nan)
    failure: str = ""

    @property
    def accurate(self) -> bool:
        return all(error <= ACCURATE for error in self.errors)


def run_family(family: str, solvers: list[str]) -> list[Row]:
    rows, stopped = [], set()
    for n in SIZES[family]:
        # In a child too: on Linux a child's peak memory is never below its parent's.
        expected = run_function(exact, family, n, seconds=COMPILING_SECONDS).result()
        for solver in solvers:
            if solver in FORCED and (family, n) not in FORCED[solver]:
                continue
            if solver in stopped:
                rows.append(Row(family, n, solver, failure="not run: no answer for a smaller one"))
                continue
            cap = COMPILING_SECONDS if solver.startswith("rpgt") else PEER_SECONDS
            run = run_function(measure, solver, family, n, seconds=cap)
            if run.status != "ok":
                stopped.add(solver)
                failure = f"no answer in {cap} s" if run.status == "timed out" else run.status
                rows.append(Row(family, n, solver, failure=failure))
                continue
            seconds, *answers = run.result()
            errors = tuple(abs(answer / right - 1) for answer, right in zip(answers, expected, strict=True))
            rows.append(Row(family, n, solver, seconds, run.megabytes, errors))
    return rows


def print_rows(rows: list[Row]) -> None:
    def cells(row: Row) -> list[object]:
        measured = [row.seconds, round(row.megabytes), *(f"{e:.0e}" for e in row.errors)] if not row.failure else []
        chain = f"{row.family}({row.n})", f"{STATES[row.family](row.n):,}"
        return [*chain, row.solver, *(measured or [row.failure, "", "", ""])]

    header = "chain", "states", "solver", "seconds", "peak MB", "error of unavailability", "error of MTSF"
    print_table(header, [cells(row) for row in rows])


def growth_of_time() -> str:
    """From several pairs of children, since the ratio of two lone timings swings with the machine's pace."""
    pairs = [[run_function(measure, "rpgt", "ladder", n).result()[0] for n in (25_000, 250_000)] for _ in range(7)]
    ratios = sorted(large / small for small, large in pairs)
    return f"{ratios[3]:.1f} (median of 7 pairs, from {ratios[0]:.1f} to {ratios[-1]:.1f})"


def print_targets(rows: list[Row]) -> None:
    ours = {(row.family, row.n): row for row in rows if row.solver == "rpgt"}
    table: list[tuple[str, float | str, str]] = []
    for chain, target in TARGETS.items():
        peers = [row for row in rows if row[:2] == chain and row.accurate and not row.solver.startswith("rpgt")]
        if peers:
            best = min(peers, key=lambda row: row.seconds)
            what = f"{best.family}({best.n}): times as fast as {best.solver}, the fastest peer within {ACCURATE:g}"
            table.append((what, best.seconds / ours[chain].seconds, f"at least {target}"))
    if ("ladder", 250_000) in ours:
        small, large = ours["ladder", 25_000], ours["ladder", 250_000]
        table += [
            ("a million states: peak MB", large.megabytes, "under 1000"),
            ("ten times the ladder: times the time", growth_of_time(), "at most 12"),
            ("ten times the ladder: times the memory", large.megabytes / small.megabytes, "at most 12"),
        ]
    print_table(("what", "measured", "target"), table)


def plot_growth(rows: list[Row], path: Path) -> None:
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

    looks = {
        "rpgt": ("#0072B2", "o"),
        "SciPy LU": ("#D55E00", "s"),
        "Storm sound": ("#009E73", "^"),
        "Storm plain": ("#CC79A7", "D"),
    }
    families = list(dict.fromkeys(row.family for row in rows if len(SIZES[row.family]) > 1))
    figure = Figure(figsize=(1 + 3 * len(families), 3.8), layout="constrained")
    for family, axes in zip(families, figure.subplots(1, len(families), sharey=True, squeeze=False)[0], strict=True):
        for solver, (colour, marker) in looks.items():
            done = [row for row in rows if (row.family, row.solver) == (family, solver) and not row.failure]
            states = [STATES[family](row.n) for row in done]
            axes.plot(states, [row.seconds for row in done], color=colour)
            for count, row in zip(states, done, strict=True):
                axes.plot(count, row.seconds, marker, color=colour, markerfacecolor=colour if row.accurate else "white")
        axes.set(xscale="log", yscale="log", title=family, xlabel="states")
        axes.grid(color="0.9")
    figure.axes[0].set_ylabel("seconds for unavailability and MTSF")
    keys = [Line2D([], [], color=colour, marker=marker, label=solver) for solver, (colour, marker) in looks.items()]
    keys.append(Line2D([], [], color="0.3", marker="o", mfc="white", linestyle="", label=f"error above {ACCURATE:g}"))
    figure.legend(handles=keys, loc="outside lower center", ncols=2 * len(families), frameon=False)
    figure.savefig(path, dpi=130)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--family", choices=SIZES, help="run this family alone")
    parser.add_argument("--only-rpgt", action="store_true", help="leave out the peers")
    parser.add_argument("--plot", type=Path, help="where the plot of growth goes; a whole run writes docs/growth.png")
    options = parser.parse_args()
    solvers = [solver for solver in SOLVERS if solver.startswith("rpgt") or not options.only_rpgt]
    for family, n in (("grid", 50), ("cube", 12), ("ladder", 2500)):  # so that the compiler's memory is not counted
        run_function(measure, "rpgt", family, n, seconds=COMPILING_SECONDS)
    rows = [row for family in SIZES if options.family in (None, family) for row in run_family(family, solvers)]
    print_rows(rows)
    print_targets(rows)
    whole = not options.family and not options.only_rpgt
    if whole or (options.plot and options.family != "standby"):
        plot_growth(rows, options.plot or Path(__file__).parent.parent / "docs" / "growth.png")


if __name__ == "__main__":
    main()
