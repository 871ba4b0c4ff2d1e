"""Each solver's way to a chain's unavailability and MTSF. Building its own form of the chain is not timed."""

import time
import warnings
from collections.abc import Callable
from functools import partial

import families
import numpy as np
from families import Family
from scipy import sparse
from scipy.sparse.linalg import spsolve

Solve = Callable[[], tuple[float, float]]


def with_rpgt(method: str, chain: Family) -> Solve:
    import rpgt

    model = rpgt.from_generator(*chain)

    def solve() -> tuple[float, float]:
        solution = rpgt.solve(model, method=method)
        return solution["unavailability"], solution["mtsf"]

    return solve


def with_scipy(chain: Family) -> Solve:
    """The balance equations with the first state's time fixed, and the first-passage equations."""
    rates, status = chain
    generator = sparse.csr_array(rates - sparse.diags_array(rates.sum(axis=1)))
    up = status == "up"
    balance, inflow = sparse.csc_array(generator.T[1:, 1:]), -generator[[0]].toarray()[0, 1:]
    passage = sparse.csc_array(generator[up][:, up])

    def solve() -> tuple[float, float]:
        with warnings.catch_warnings(action="ignore"):
            times = np.append(1, spsolve(balance, inflow))
            return float(times[~up].sum() / times.sum()), float(spsolve(passage, -np.ones(up.sum()))[0])

    return solve


def with_storm(sound: bool, chain: Family) -> Solve:
    import stormpy
    from stormpy import datastructures, models

    moves, size = chain[0].tocoo(), len(chain[1])
    builder = datastructures.SparseMatrixBuilder[float](rows=size, columns=size, entries=moves.nnz)
    builder.add_next_values(moves.row.tolist(), moves.col.tolist(), moves.data.tolist(), [])
    labels = models.StateLabeling(size)
    for label, states in (("init", [0]), ("failed", np.flatnonzero(chain[1] == "failed").tolist())):
        labels.add_label(label)
        labels.set_states(label, datastructures.BitVector(size, states))
    parts = models.SparseModelComponents[float](builder.build(), labels, rate_transitions=True)
    model = models.SparseCtmc[float](parts)
    questions = stormpy.parse_properties('LRA=? ["failed"]; T=? [F "failed"]')
    check = partial(
        stormpy.model_checking, only_initial_states=True, environment=None if sound else stormpy.Environment()
    )

    def solve() -> tuple[float, float]:
        unavailability, mtsf = (float(check(model, question).get_value(0)) for question in questions)
        return unavailability, mtsf

    return solve


SOLVERS: dict[str, Callable[[Family], Solve]] = {
    "rpgt": partial(with_rpgt, "auto"),
    "rpgt reduction": partial(with_rpgt, "reduction"),
    "rpgt iteration": partial(with_rpgt, "iteration"),
    "SciPy LU": with_scipy,
    "Storm sound": partial(with_storm, True),
    "Storm plain": partial(with_storm, False),
}


def measure(solver: str, family: str, n: int) -> tuple[float, float, float]:
    """The least time of as many solves as fit in 3 seconds, up to 20, and the two answers."""
    solve = SOLVERS[solver](getattr(families, family)(n))
    times: list[float] = []
    while len(times) < 20 and (sum(times) < 3 or (len(times) < 3 and solver.startswith("rpgt"))):
        start = time.perf_counter()
        answers = solve()
        times.append(time.perf_counter() - start)
    return min(times), *answers
