"""The speed and the memory of sweeps, and the cost of a cut-off with no bounds. Run: python benchmarks/sweep.py"""

from functools import partial

import numpy as np
from harness import best_time, print_table, run_function

import rpgt


def hybrid_grid(points: int) -> dict[str, np.ndarray]:
    return {"m": np.linspace(0.05, 0.5, points // 100), "h": np.linspace(0.3, 2, 100)}


def balance_equations(m: np.ndarray, h: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """πQ = 0 for the hybrid boiler at each point, with Σπ = 1 as the last equation; and the states that are up."""
    graph = rpgt.example("hybrid_boiler").graph
    index = {state: at for at, state in enumerate(graph)}
    matrices = np.zeros((len(m), len(index), len(index)))
    for source, target, name in graph.edges(data="rate"):
        rate = m if name.startswith("m") else h
        matrices[:, index[target], index[source]] += rate
        matrices[:, index[source], index[source]] -= rate
    matrices[:, -1] = 1
    sides = np.zeros((len(m), len(index), 1))
    sides[:, -1] = 1
    return matrices, sides, np.array([status == "up" for _, status in graph.nodes(data="status")])


def against_numpy(points: int) -> list[float]:
    """Seconds for the whole sweep, and for NumPy's solve alone, with its matrices ready."""
    model, grid = rpgt.example("hybrid_boiler"), hybrid_grid(points)
    ours = best_time(lambda: rpgt.sweep(model, grid), 9)
    table = rpgt.sweep(model, grid)
    matrices, sides, up = balance_equations(table["m"].to_numpy(), table["h"].to_numpy())
    theirs = best_time(lambda: np.linalg.solve(matrices, sides), 9)
    np.testing.assert_allclose(table["availability"], np.linalg.solve(matrices, sides)[:, up, 0].sum(axis=1), 1e-10)
    return [ours, theirs]


def with_weibull_repair(side: int) -> float:
    """The Weibull repair is carried through a second state, and no two points share its integrals."""
    model = rpgt.example("boiler_two_fans")
    model.activities["g1"] = "weibull(shape=2, mean=1/alpha1)"
    grid = {"lambda": np.geomspace(1e-5, 1e-2, side), "alpha1": np.linspace(0.005, 0.1, side)}
    assert rpgt.sweep(model, grid).notna().all(axis=None)
    return best_time(lambda: rpgt.sweep(model, grid), 3)


def rows_of(points: int) -> int:
    return len(rpgt.sweep(rpgt.example("hybrid_boiler"), hybrid_grid(points)))


def cut_offs(law: str) -> tuple[float, float]:
    """Seconds with bounds round the cut-off and without, on a ladder of 130 states with one carried repair."""
    model = rpgt.Model().add_parameter("lambda", 0.02).add_activity("g", law).add_state("S0")
    for down in range(1, 130):
        model.add_state(f"S{down}", "failed" if down == 129 else "up")
        model.add_transition(f"S{down - 1}", f"S{down}", "lambda").add_transition(f"S{down}", f"S{down - 1}", after="g")
    model.add_measure("profit", "500*availability - 80*time(g) - 300*count(g) - 200")
    bounded, free = (best_time(partial(rpgt.break_even, model, "lambda", bounds=b), 3) for b in ((0.001, 0.1), None))
    return bounded, free


def main() -> None:
    ours, theirs = run_function(against_numpy, 100_000).result()
    weibull = run_function(with_weibull_repair, 100).result()
    million = run_function(rows_of, 1_000_000)
    assert million.result() == 1_000_000
    print_table(
        ["sweep, with all measures", "measured", "target"],
        [
            [
                "hybrid boiler, 100,000 points",
                f"{ours:.3f} s, {theirs / ours:.1f} times as fast as `numpy.linalg.solve` ({theirs:.3f} s)",
                "2 times",
            ],
            ["two-fan boiler with a Weibull repair, 10,000 points", f"{weibull:.2f} s", "under 2 s"],
            [
                "hybrid boiler, 1,000,000 points, whole process",
                f"{million.megabytes:.0f} MB, {million.seconds:.1f} s",
                "under 1000 MB",
            ],
        ],
    )
    laws = "weibull(shape=2, mean=24)", "deterministic(value=24)", "exponential(mean=24)"
    times = {law: run_function(cut_offs, law).result() for law in laws}
    print_table(
        ["cut-off on a ladder, in one process", "seconds with bounds", "without", "ratio (target 2)"],
        [[law, bounded, free, free / bounded] for law, (bounded, free) in times.items()],
    )


if __name__ == "__main__":
    main()
