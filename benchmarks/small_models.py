"""How soon a small model is answered: the command beside the bare imports, and `rpgt.solve` on each plant."""

import statistics
import sys
from functools import partial
from pathlib import Path

from harness import best_time, print_table, run_capped, run_function

_RUNS = 11


def solve_milliseconds() -> dict[str, float]:
    import rpgt
    from rpgt.formats.io import example_files

    return {plant: 1000 * best_time(partial(rpgt.solve, rpgt.example(plant)), 20) for plant in example_files()}


def main() -> None:
    commands = {
        '`python -c "import numpy, networkx, yaml, click, rich.table"`': [
            sys.executable, "-c", "import numpy, networkx, yaml, click, rich.table",
        ],
        "`rpgt solve hybrid_boiler`": [str(Path(sys.executable).with_name("rpgt")), "solve", "hybrid_boiler"],
    }  # fmt: skip
    # In turns, so that a busy moment weighs on both.
    rounds = [[run_capped(command) for command in commands.values()] for _ in range(_RUNS)]
    if failed := [run.status for runs in rounds for run in runs if run.status != "ok"]:
        sys.exit(failed[0])
    seconds = [statistics.median(run.seconds for run in runs) for runs in zip(*rounds, strict=True)]
    print_table(
        ["command", "seconds", "ratio (target 1.5)", "peak MB (target 100)"],
        [[name, seconds[at], seconds[at] / seconds[0], rounds[-1][at].megabytes] for at, name in enumerate(commands)],
    )
    print_table(["plant", "`rpgt.solve`, ms (target 20)"], list(run_function(solve_milliseconds).result().items()))


if __name__ == "__main__":
    main()
