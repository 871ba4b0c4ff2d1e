"""Whether the error that phases state is honest, on seeded random models whose exact answers are known.

Each is a regenerative diagram, which the regenerative engine solves exactly. Half get a bystander as well: a clock that
renews itself in every state and changes nothing, so that the model never regenerates and keeps its answers.

    python benchmarks/phases_errors.py [MODELS]
"""

import sys
import warnings

import numpy as np
from harness import print_table

import rpgt
from rpgt.engines.choose import ask
from rpgt.engines.interface import Declined, Question
from rpgt.engines.phases.engine import answer

EXACT = 1e-9
"""How far the regenerative engine is trusted."""


def random_law(random: np.random.Generator, rough: float) -> str:
    mean, pick = 10 ** random.uniform(-1, 1), random.choice
    smooth = [
        f"weibull(shape={pick([0.5, 0.7, 1.3, 2, 3, 5])}, mean={mean})",
        f"lognormal(mean={mean}, sd={mean * pick([0.15, 0.3, 0.5, 1, 2, 4])})",
        f"gamma(shape={pick([0.4, 1.5, 2, 3, 6.5, 30])}, mean={mean})",
        f"mixture(0.9, weibull(shape=2, mean={mean / 2}), 0.1, inverse_gaussian(mean={5 * mean}, shape={9 * mean}))",
    ]
    with_kinks = [
        f"deterministic(value={mean})",
        f"uniform(low={mean * pick([0, 0.3, 0.8])}, high={1.5 * mean})",
        f"empirical({0.3 * mean}, {0.8 * mean}, {1.1 * mean}, {1.8 * mean})",
        f"shifted({mean / 2}, weibull(shape={pick([0.8, 1, 2])}, mean={mean / 2}))",
    ]
    return str(pick(with_kinks) if random.random() < rough else pick(smooth, p=[0.35, 0.3, 0.25, 0.1]))


def random_diagram(random: np.random.Generator, rough: float = 0.25, resume: float = 0) -> dict:
    """A ring of exponential moves, across which two or three clocks lead."""
    size, names = random.integers(3, 7), "abc"[: random.integers(2, 4)]
    moves = []
    for state in range(size):
        for clock in [name for name in names if random.random() < 0.5][:2]:
            restart = {"restart": True} if random.random() < 0.15 else {}
            moves.append({"from": f"S{state}", "to": f"S{random.integers(size)}", "after": clock} | restart)
        moves.append({"from": f"S{state}", "to": f"S{(state + 1) % size}", "rate": 10 ** random.uniform(-3, 0)})
    used = [name for name in names if any(move.get("after") == name for move in moves)]
    return {
        "activities": {name: random_law(random, rough) for name in used},
        "resume": [name for name in used if random.random() < resume],
        "states": {f"S{state}": "failed" if state == size - 1 else "up" for state in range(size)},
        "transitions": moves,
        "measures": {f"ends_of_{name}": f"count({name})" for name in used},
    }


def compared(seed: int, rough: float = 0.25) -> list[tuple[float, float]] | None:
    """The true and the stated relative error of each measure. None if phases decline."""
    random = np.random.default_rng(seed)
    while True:
        diagram = random_diagram(random, rough)
        question = Question(rpgt.from_dict(diagram))
        measures = list(question.outline.measures)
        try:
            exact = ask(question.with_method("reduction"), measures, exact=True).values
        except rpgt.RpgtError:
            continue
        if diagram["activities"]:
            break
    if seed % 2:
        diagram["activities"]["bystander"] = random_law(random, 0)
        diagram["transitions"] = [move | _sparing(move, diagram) for move in diagram["transitions"]]
        diagram["transitions"] += [{"from": state, "to": state, "after": "bystander"} for state in diagram["states"]]
    try:
        found = answer(Question(rpgt.from_dict(diagram)), measures)
    except Declined:
        return None
    sizes = {name: abs(exact[name]) for name in found.values if 0 < abs(exact[name]) < np.inf}
    return [(abs(found.values[x] - exact[x]) / size, found.errors.get(x, 0) / size) for x, size in sizes.items()]


def _sparing(move: dict, diagram: dict) -> dict:
    return {"restart": [name for name in diagram["activities"] if name != "bystander"]} if "restart" in move else {}


def main(count: int) -> None:
    warnings.simplefilter("ignore", rpgt.RpgtWarning)
    results = {seed: compared(seed) for seed in range(count)}
    true, stated = np.array([pair for pairs in results.values() for pair in pairs or ()]).T
    missed = [seed for seed, pairs in results.items() if any(a > b + EXACT for a, b in pairs or ())]
    print_table(
        ["models", "declined", "measures", "outside their error", "true error: median", "largest", "stated: median"],
        [
            [
                count,
                list(results.values()).count(None),
                len(true),
                int((true > stated + EXACT).sum()),
                *map(float, (np.median(true), true.max(), np.median(stated))),
            ]
        ],
    )
    print(f"The largest true error is {(true / (stated + EXACT)).max():.2g} of the stated one. Seeds missed: {missed}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 150)
