"""This checkout beside the released commit, in turns: processor time, and whether the answers are the same.

    git worktree add ../released RELEASED_COMMIT
    python benchmarks/against_release.py ../released [CASE ...]

It takes about three minutes, once both have compiled their loops. A command is timed whole, in a new process each time.
A call is timed warm, in one process for each checkout. The least of the turns counts. The exit status is 1 if any
answer differs.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Sequence
from functools import cache, partial
from pathlib import Path

import families
import numpy as np
from harness import print_table
from large_files import queue_file
from units import distinct_units, identical_units

TOLERANCE, CURVE_TOLERANCE = 1e-9, 1e-6
"""The second is what the time curves of a model with non-exponential laws promise."""
EVENTS = 3_000_000
_TURNS, _LEAST_TURNS, _SECONDS_A_CASE, _SECONDS_A_TURN = 7, 2, 3, 0.05
_RACE = """
activities: {life: "weibull(shape=2, mean=100)", test: "gamma(shape=3, mean=80)", repair: "lognormal(mean=5, sd=3)"}
states: {working: up, tested: down, broken: failed}
transitions:
  - {from: working, to: broken, after: life}
  - {from: working, to: tested, after: test}
  - {from: tested, to: working, rate: 2}
  - {from: broken, to: working, after: repair}
"""
COMMANDS = {
    "start-up: rpgt solve hybrid_boiler": "hybrid_boiler",
    "rpgt solve, queue of 500": "queue_500.yaml",
    "rpgt solve, queue of 10,000": "queue_10000.yaml",
    "rpgt solve, Weibull queue of 3,000": "weibull_3000.yaml",
}
PLANTS = ("boiler_two_fans", "centrifuge", "hybrid_boiler", "power_plant", "water_system")
CHAINS = (("standby", 6), ("grid", 10), ("grid", 30), ("grid", 150), ("ladder", 25_000), ("cube", 9), ("cube", 17))

Numbers = dict[str, float]
Turn = tuple[float, Numbers]
"""Seconds, and the answer."""


def write_files(folder: Path) -> None:
    for states in (500, 10_000):
        (folder / f"queue_{states}.yaml").write_text(queue_file(states, "exponential(mean=1)", True))
    (folder / "weibull_3000.yaml").write_text(queue_file(3000, "weibull(shape=0.8, mean=1)", False))
    (folder / "race.yaml").write_text(_RACE)
    works = " and ".join(f"u{n}" for n in range(1, 12)) + " and (u12 or u13)"
    (folder / "distinct.yaml").write_text(distinct_units(13).replace("system: {", f"system: {{works: {works}, "))
    (folder / "identical.yaml").write_text(identical_units(1000))
    rows = (f"s{at},s{at + 1},0.5,a unit fails\ns{at + 1},s{at},0.5001,it is mended\n" for at in range(30_000))
    (folder / "table.csv").write_text("from,to,rate,notes\n" + "".join(rows))


def calls() -> dict[str, Callable[[], Callable[[], object]]]:
    """For each case, what makes it ready and gives the call to time. Only public names serve in both checkouts."""
    import rpgt

    def weibull_plant() -> rpgt.Model:
        model = rpgt.example("boiler_two_fans")
        model.activities["g1"] = "weibull(shape=2, mean=1/alpha1)"
        return model

    def chain(family: str, n: int, call: Callable[..., object] = rpgt.solve) -> Callable[[], object]:
        return partial(call, rpgt.from_generator(*getattr(families, family)(n)))

    def curves(model: rpgt.Model) -> object:
        return rpgt.transient(model, np.linspace(0, 1000, 101))

    def sensitivity(model: rpgt.Model) -> Numbers:
        """The release has no rows for rates that are plain numbers."""
        return dict(rpgt.sensitivity(model, "availability")["derivative"])

    def formulas(model: rpgt.Model) -> Numbers:
        return {name: len(formula.free_symbols) for name, formula in rpgt.formulas(model).items()}

    def simulated(model: rpgt.Model) -> Numbers:
        """A seed gives other numbers in each checkout, so only the work is the same."""
        return {"millions of events": round(rpgt.simulate(model, 1, events=EVENTS).events / 1e6)}

    def built(name: str) -> Numbers:
        model = rpgt.load(name)
        return {"states": len(model.graph), **rpgt.solve(model)}

    wide = {"m": np.linspace(0.05, 0.5, 1000), "h": np.linspace(0.3, 2, 100)}
    narrow = {"lambda": np.geomspace(1e-5, 1e-2, 20), "alpha1": np.linspace(0.005, 0.1, 20)}
    return {
        **{f"solve {plant}": lambda plant=plant: partial(rpgt.solve, rpgt.example(plant)) for plant in PLANTS},
        "solve a Weibull repair": lambda: partial(rpgt.solve, weibull_plant()),
        "solve a race": lambda: partial(rpgt.solve, rpgt.load("race.yaml")),
        **{f"solve {family}({n})": partial(chain, family, n) for family, n in CHAINS},
        "sweep 100,000 points": lambda: partial(rpgt.sweep, rpgt.example("hybrid_boiler"), wide),
        "sweep 400 Weibull points": lambda: partial(rpgt.sweep, weibull_plant(), narrow),
        "load and solve 60,000 rows of CSV": lambda: lambda: rpgt.solve(rpgt.load("table.csv", failed=["s30000"])),
        "transient of centrifuge": lambda: partial(curves, rpgt.example("centrifuge")),
        "transient of a Weibull repair": lambda: partial(curves, weibull_plant()),
        "transient of grid(30)": partial(chain, "grid", 30, curves),
        "transient of ladder(2500)": partial(chain, "ladder", 2500, curves),
        **{f"formulas of {plant}": lambda plant=plant: partial(formulas, rpgt.example(plant)) for plant in PLANTS[:2]},
        "sensitivity of centrifuge": lambda: partial(sensitivity, rpgt.example("centrifuge")),
        "sensitivity of a Weibull repair": lambda: partial(sensitivity, weibull_plant()),
        "simulate centrifuge": lambda: partial(simulated, rpgt.example("centrifuge")),
        "simulate a Weibull repair": lambda: partial(simulated, weibull_plant()),
        "simulate a race": lambda: partial(simulated, rpgt.load("race.yaml")),
        "load and solve 13 units": lambda: lambda: rpgt.solve(rpgt.load("distinct.yaml")),
        "load and solve 1,000 like units": lambda: lambda: rpgt.solve(rpgt.load("identical.yaml")),
        "the same with the graph, 13 units": lambda: partial(built, "distinct.yaml"),
        "the same with the graph, 1,000 like units": lambda: partial(built, "identical.yaml"),
    }


def serve() -> None:
    """In a child: time each case that is named on standard input."""
    warnings.simplefilter("ignore")
    ready = cache(lambda name: calls()[name]())
    for name in sys.stdin:
        call, times = ready(name.strip()), []
        while sum(times) < _SECONDS_A_TURN:
            start = time.process_time()
            result = call()
            times.append(time.process_time() - start)
        answer = {key: float(np.sum(values)) for key, values in result.items()}  # a solution, or a sweep's columns
        print(json.dumps([min(times), answer]), flush=True)


class Checkout:
    def __init__(self, source: Path, folder: Path) -> None:
        # As for a user, both keep their byte code.
        environment = {key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"}
        environment["PYTHONPATH"] = os.pathsep.join(map(str, (source.resolve(), Path(__file__).resolve().parent)))
        self._start = partial(subprocess.Popen, cwd=folder, env=environment, text=True, stdout=subprocess.PIPE)
        code = "import against_release; against_release.serve()"
        self.server = self._start([sys.executable, "-c", code], stdin=subprocess.PIPE)

    def turn(self, case: str) -> Turn:
        if case not in COMMANDS:
            print(case, file=self.server.stdin, flush=True)
            return json.loads(self.server.stdout.readline())
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        command = [sys.executable, "-m", "rpgt", "solve", COMMANDS[case], "--json"]
        output, complaint = self._start(command, stderr=subprocess.PIPE).communicate()
        if not output:
            sys.exit(complaint)
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, json.loads(output)["measures"]


def difference(released: Numbers, ours: Numbers) -> float:
    """The largest relative one. JSON may give a measure that is not finite as null or as text."""
    old, new = (np.array([answer[key] for key in released], float) for answer in (released, ours))
    with np.errstate(all="ignore"):
        same = (old == new) | (np.isnan(old) & np.isnan(new))
        return float(np.where(same, 0, np.nan_to_num(np.abs(new / old - 1), nan=np.inf)).max())


def compared(case: str, checkouts: Sequence[Checkout]) -> list[str | float]:
    turns: list[list[Turn]] = []
    while len(turns) < _LEAST_TURNS or (
        len(turns) < _TURNS and sum(seconds for pair in turns[1:] for seconds, _ in pair) < _SECONDS_A_CASE
    ):
        turns.append([checkout.turn(case) for checkout in checkouts])
    released, ours = (min(seconds for seconds, _ in side) for side in zip(*turns, strict=True))
    (_, old_answer), (_, new_answer) = turns[-1]
    print(f"{case}: {ours / released:.2f}", file=sys.stderr)
    return [case, f"{1000 * released:,.2f}", f"{1000 * ours:,.2f}", ours / released, difference(old_answer, new_answer)]


def main() -> None:
    if len(sys.argv) < 2 or not (Path(sys.argv[1]) / "rpgt" / "__init__.py").exists():
        sys.exit(__doc__)
    cases = [case for case in (*COMMANDS, *calls()) if any(part in case for part in sys.argv[2:] or [""])]
    with tempfile.TemporaryDirectory() as folder:
        write_files(Path(folder))
        checkouts = [Checkout(source, Path(folder)) for source in (Path(sys.argv[1]), Path(__file__).parent.parent)]
        rows = [compared(case, checkouts) for case in cases]
        for checkout in checkouts:
            checkout.server.communicate()
    print_table(("case", "release, ms", "now, ms", "now / release", "difference of answers"), rows)
    allowed = {"transient of a Weibull repair": CURVE_TOLERANCE}
    if differing := [case for case, *_, error in rows if error > allowed.get(case, TOLERANCE)]:
        sys.exit(f"the answers differ: {'; '.join(differing)}")


if __name__ == "__main__":
    main()
