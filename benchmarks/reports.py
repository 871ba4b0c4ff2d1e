"""The processor time of `rpgt report`, start-up and Graphviz included: the least of three runs."""

import os
import sys
import tempfile
from pathlib import Path

from harness import print_table, run_capped

PLANTS = ("boiler_two_fans", "centrifuge", "hybrid_boiler", "power_plant", "water_system")


def processor_seconds(*arguments: object) -> float:
    before = os.times()
    run = run_capped([sys.executable, "-m", "rpgt", *map(str, arguments)])
    after = os.times()
    assert run.status == "ok", run.status
    return after.children_user + after.children_system - before.children_user - before.children_system


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        equipment = Path(folder, "list.xlsx")
        processor_seconds("example", "equipment", "-o", equipment)
        cases = [(plant, "paper", "docx") for plant in PLANTS]
        cases += [(PLANTS[0], "paper", "tex"), (PLANTS[0], "paper", "html"), (PLANTS[0], "full", "docx")]
        rows = []
        for model, style, ending in [*cases, (equipment, "summary", "docx")]:
            arguments = "report", model, "--style", style, "-o", Path(folder, f"report.{ending}")
            rows.append([Path(model).name, style, ending, min(processor_seconds(*arguments) for _ in range(3))])
    print_table(["model", "style", "format", "processor time (s)"], rows)


if __name__ == "__main__":
    main()
