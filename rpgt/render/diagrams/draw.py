"""`draw`: the state-transition diagram as SVG, PNG, PDF or DOT."""

from functools import cached_property
from pathlib import Path

from rpgt import limits
from rpgt.errors import RpgtError
from rpgt.files import PathLike, write_whole
from rpgt.model.compiled import Overrides
from rpgt.model.model import Model
from rpgt.model.names import Names
from rpgt.model.validation import prepare
from rpgt.render.declared import Declared

LABELS = ("symbols", "values", "probabilities", "none")
LAYOUTS = ("auto", "down", "right")
_FORMATS = {".svg": "svg", ".png": "png", ".pdf": "pdf", ".dot": "dot", ".gv": "dot"}


class Drawing:
    """A diagram, which shows itself in Jupyter. `dot` is its source in Graphviz's language."""

    def __init__(self, name: str, dot: str) -> None:
        self._name = name
        self.dot = dot

    @cached_property
    def svg(self) -> str:
        return self._content("svg").decode()

    def save(self, path: PathLike) -> None:
        """Write the diagram in the format that the file's ending names: .svg, .png, .pdf or .dot."""
        write_whole(path, self._content(_format_of(path)))

    def _content(self, kind: str) -> bytes:
        from rpgt.render.diagrams.output import render

        return self.dot.encode() if kind == "dot" else render(self.dot, kind)

    def __repr__(self) -> str:
        return f"<Drawing of {self._name!r}>"

    def _repr_svg_(self) -> str:
        return self.svg


def draw(
    model: Model,
    path: PathLike | None = None,
    *,
    labels: str = "symbols",
    circuits: bool = False,
    base: str | None = None,
    layout: str = "auto",
    legend: bool = True,
    parameters: Overrides = None,
) -> Drawing:
    """The model's diagram, written to `path` if that is given.

    `labels` puts "symbols", "values", "probabilities" (p_ij) or "none" on the arrows. `circuits` highlights the
    primary and secondary circuits of the base state, and so does naming a `base`. `layout` puts the states in layers
    that run "down" or "right" from the initial one; "auto" spreads a small diagram over the plane.

    >>> import rpgt
    >>> draw(rpgt.example("hybrid_boiler"), circuits=True).dot.startswith("digraph")
    True
    """
    from rpgt.render.diagrams.dot import dot_source

    labels = Names(LABELS, "kind of label").find(str(labels).lower())
    layout = Names(LAYOUTS, "layout").find(str(layout).lower())
    compiled, points = prepare(model, parameters)
    states, transitions = len(compiled.diagram.states), len(compiled.diagram.source)
    if states > limits.DIAGRAM_STATES or transitions > limits.DIAGRAM_TRANSITIONS:
        raise RpgtError(
            f"the model has {states:,} states and {transitions:,} transitions, and the limit for a diagram is "
            f"{limits.DIAGRAM_STATES} states and {limits.DIAGRAM_TRANSITIONS} transitions"
        )
    declared = Declared(compiled, points)
    highlighted = declared.circuits(base) if circuits or base is not None else None
    drawing = Drawing(compiled.name, dot_source(declared, labels, highlighted, layout, legend))
    if path is not None:
        drawing.save(path)
    return drawing


def _format_of(path: PathLike) -> str:
    kind = _FORMATS.get(Path(path).suffix.lower())
    if kind is None:
        raise RpgtError(f"cannot tell a diagram's format from {path}; end its name with .svg, .png, .pdf or .dot")
    return kind
