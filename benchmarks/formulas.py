"""Formulas: all those of each plant, and availability in lowest terms beside SymPy's solve and cancel, and Storm.

    python benchmarks/formulas.py

Each transition of the growing models has a symbol of its own. Imports are not timed, and SymPy's cache is emptied
before each run. Once a peer has run out of time in a family, it is not tried on the larger models.
"""

import importlib.util
import tempfile
import time
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path
from typing import Any

import families
import sympy
from harness import print_table, run_function
from sympy.core.cache import clear_cache

import rpgt
from rpgt.render.formulas.sheet import sheet_blocks, sheet_of
from rpgt.symbolic.derivation import LEVELS

PLANTS = ("hybrid_boiler", "boiler_two_fans", "power_plant", "water_system", "centrifuge")
SIZES = {"standby": (1, 8, 18, 21), "ladder": (1, 3, 6), "grid": (1, 2), "cube": (2, 3)}
PATIENCE = 10
"""Seconds that a peer's process gets."""

Moves = list[tuple[int, int]]


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    """The best of up to five runs, as many as fit in a second."""
    times: list[float] = []
    while len(times) < 5 and sum(times) < 1:
        clear_cache()
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def shape(family: str, size: int) -> tuple[Moves, list[bool]]:
    """The transitions, and which states are up. The last state has failed, even in a cube too small for that."""
    rates, status = getattr(families, family)(size)
    up = [*(status[:-1] == "up").tolist(), False]
    return list(zip(*(ends.tolist() for ends in rates.nonzero()), strict=True)), up


def point(moves: Moves) -> dict[str, int]:
    """Where the answers are compared."""
    return {f"r{i}_{j}": 2 + (5 * i + 3 * j) % 7 for i, j in moves}


def value_of(formula: sympy.Expr, moves: Moves) -> str:
    return str(formula.xreplace({sympy.Symbol(name): sympy.Integer(rate) for name, rate in point(moves).items()}))


def by_rpgt(family: str, size: int) -> tuple[float, str]:
    moves, up = shape(family, size)
    model = rpgt.Model(family)
    for name, rate in point(moves).items():
        model.add_parameter(name, rate)
    for state, is_up in enumerate(up):
        model.add_state(f"S{state}", "up" if is_up else "failed")
    for i, j in moves:
        model.add_transition(f"S{i}", f"S{j}", rate=f"r{i}_{j}")
    seconds, formula = timed(lambda: rpgt.formulas(model, measures=["availability"])["availability"])
    return seconds, value_of(formula, moves)


def by_sympy(family: str, size: int) -> tuple[float, str]:
    def availability(moves: Moves, up: list[bool]) -> sympy.Expr:
        chances = sympy.symbols(f"x:{len(up)}")
        balance = [sympy.S.Zero] * len(up)
        for i, j in moves:
            flow = chances[i] * sympy.Symbol(f"r{i}_{j}")
            balance[i], balance[j] = balance[i] - flow, balance[j] + flow
        solution = sympy.solve([*balance[1:], sum(chances) - 1], chances)
        return sympy.cancel(sum(solution[chance] for chance, is_up in zip(chances, up, strict=True) if is_up))

    availability(*shape("standby", 1))  # for its lazy imports
    moves, up = shape(family, size)
    seconds, formula = timed(lambda: availability(moves, up))
    return seconds, value_of(formula, moves)


def by_storm(family: str, size: int) -> tuple[float, str]:
    """The model is built outside the timing. One run, since Storm keeps its factorisations for the next."""
    import stormpy

    moves, up = shape(family, size)
    lines = [
        "ctmc",
        *(f"const double {name};" for name in point(moves)),
        f"module plant s : [0..{len(up) - 1}] init 0;",
    ]
    lines += [f"<> s={i} -> r{i}_{j} : (s'={j});" for i, j in moves]
    lines += ["endmodule", f'label "up" = {" | ".join(f"s={s}" for s, is_up in enumerate(up) if is_up)};']
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "plant.prism"
        path.write_text("\n".join(lines))
        model = stormpy.build_model[stormpy.RationalFunction](stormpy.parse_prism_program(str(path)))
    question = stormpy.parse_property('LRA=? ["up"]')
    start = time.perf_counter()
    formula = stormpy.model_checking(model, question, only_initial_states=True).get_value(model.initial_states[0])
    seconds = time.perf_counter() - start
    rates = point(moves)
    values = {symbol: stormpy.RationalFunctionCoefficient(rates[symbol.name]) for symbol in formula.gather_variables()}
    return seconds, str(Fraction(str(formula.evaluate(values))))


def plant_times(name: str) -> list[float]:
    """At each level: every measure, p, μ and V, derived and written as text."""
    model = rpgt.example(name)
    return [timed(lambda level=level: sheet_blocks(sheet_of(rpgt.formulas(model, level))))[0] for level in LEVELS]


def plants() -> None:
    rows = []
    for name in PLANTS:
        times = run_function(plant_times, name).result()
        rows.append([name, *times, sum(times), sum(times) / 2])
    print("All formulas of each plant, in seconds. Target: under 2 s.\n")
    print_table(["plant", *LEVELS, "all three", "share of the target"], rows)


def peers() -> None:
    rows = []
    for family, sizes in SIZES.items():
        running = {by_sympy: True, by_storm: importlib.util.find_spec("stormpy") is not None}
        for size in sizes:
            moves, up = shape(family, size)
            ours, answer = run_function(by_rpgt, family, size).result()
            row = [f"{family}({size})", len(up), len(moves), ours]
            for peer, is_running in running.items():
                run = run_function(peer, family, size, seconds=PATIENCE) if is_running else None
                if run and run.status == "ok":
                    seconds, theirs = run.result()
                    row += [seconds, seconds / ours if theirs == answer else "ANSWERS DIFFER"]
                else:
                    running[peer] = False
                    row += [
                        "not tried" if not run else f"none in {PATIENCE}" if run.status == "timed out" else run.status,
                        "",
                    ]
            rows.append(row)
    print(
        "Availability in lowest terms, in seconds. Target: SymPy/rpgt at least 1, and 20 where SymPy needs over 1 s.\n"
    )
    print_table(["model", "states", "symbols", "rpgt", "SymPy", "SymPy/rpgt", "Storm", "Storm/rpgt"], rows)


if __name__ == "__main__":
    plants()
    peers()
