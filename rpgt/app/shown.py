"""Results in the form that the page shows them. Users' text goes as text, and never as markup."""

import math
import re
from typing import TYPE_CHECKING

from rpgt.digits import Approximate
from rpgt.engines.solve import Solution
from rpgt.errors import ModelError, RpgtError
from rpgt.model.model import Model
from rpgt.model.validation import with_states
from rpgt.render.results import level_name
from rpgt.render.tables import Block, Table, cell_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Update = dict[str, object]
_MOST_FAULTS = 100
_PLACE = re.compile(r"(?:sheet (?P<sheet>.+?), )?(?:cell (?P<column>[A-Z]+)|row |line )(?P<row>\d+)")


def placed(message: str, origin: str) -> Update:
    """With the line or the cell of the model that the message begins with, if any."""
    message = re.sub(rf"^{re.escape(origin)}[,:] ", "", message)
    place = _PLACE.match(message)
    if re.search(r"--(?:failed|set|initial)\b", message):
        return {"message": f"{message}. Here, use 'What the file does not say'", "isSetting": True}
    message = re.sub(r"--(unit|start|end)\b(?: \(in Python, \w+=\))?", "'Headings of the columns'", message)
    return {"message": message} | (place.groupdict() if place else {})


def faults(error: RpgtError, origin: str) -> list[Update]:
    found = error.faults[:_MOST_FAULTS] if isinstance(error, ModelError) else [error]
    return [placed(str(fault), origin) for fault in found]


def blocks(*parts: "Block | Figure") -> Update:
    def block(part: "Block | Figure") -> Update:
        from rpgt.render.figures import figure_bytes

        if isinstance(part, str):
            return {"text": part}
        if isinstance(part, Table):
            numeric = [part.is_numeric(column) for column in range(len(part.header))]
            return {"title": part.title, "header": list(part.header), "rows": part.texts(), "numeric": numeric}
        axes = part.axes[0]
        return {"image": figure_bytes(part, "svg").decode(), "about": f"Plot: {axes.get_ylabel()}, {axes.get_xlabel()}"}

    return {"blocks": list(map(block, parts))}


def values(solution: Solution) -> list[Update]:
    return [
        {"name": name, "value": cell_text(Approximate(value, solution.errors[name])), "unit": solution._units[name]}
        for name, value in solution.items()
    ]


def retelling(model: Model) -> list[str]:
    """A plant in its own terms, or the assumptions that a report would state for a diagram."""
    from rpgt.render.report.analysis import Analysis
    from rpgt.render.report.assumptions import assumed
    from rpgt.units.retell import retell

    return retell(model) or [" ".join("".join(run.text for run in text) for text in assumed(Analysis(model)).items)]


def circuits(model: Model, most: int) -> Update:
    """Each circuit with the ids of its states and arrows in the diagram."""
    from rpgt.render.declared import Declared

    declared = Declared(*with_states(model, None))
    found, index = declared.circuits(None), {state: at for at, state in enumerate(declared.compiled.diagram.states)}
    levelled = [(level_name(depth), circuit) for depth, level in enumerate(found.levels) for circuit in level]
    listed = [
        {
            "level": level,
            "path": " → ".join((*circuit, circuit[0])),
            "weight": "" if math.isnan(weight := found.weights[circuit]) else cell_text(weight, 4),
            "ids": [f"state{index[state]}" for state in circuit]
            + [f"transition{at}" for at in declared.transitions_on((circuit,))],
        }
        for level, circuit in levelled[:most]
    ]
    return {"base": found.base, "circuits": listed, "more": len(levelled) - len(listed)}
