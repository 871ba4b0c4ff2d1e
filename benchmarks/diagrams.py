"""Diagrams: from a loaded model to a finished picture, beside Graphviz's own layout in layers.

python benchmarks/diagrams.py
"""

from functools import partial
from pathlib import Path

from harness import best_time, print_table

import rpgt


def picture(model: rpgt.Model, kind: str, layout: str) -> bytes:
    return rpgt.draw(model, layout=layout)._content(kind)


if __name__ == "__main__":
    models = {name: rpgt.example(name) for name in ("water_system", "boiler_two_fans", "hybrid_boiler")}
    models["three units"] = rpgt.load(Path(__file__).parents[1] / "tests" / "data" / "diagrams" / "slow_to_draw.yaml")
    ways = [("svg", "auto"), ("png", "auto"), ("svg", "down")]
    rows = [
        [name, len(model.graph), *(best_time(partial(picture, model, *way), 3) for way in ways)]
        for name, model in models.items()
    ]
    print_table(["model", "states", "SVG (s)", "PNG (s)", "SVG in Graphviz's layers (s)"], rows)
