"""`draw`: the state-transition diagram as SVG, PNG, PDF or DOT."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path

from numpy.typing import ArrayLike

from rpgt import limits
from rpgt.errors import RpgtError, warn
from rpgt.files import PathLike, write_whole
from rpgt.model.model import Model
from rpgt.model.names import Names, listed
from rpgt.model.scope import Overrides
from rpgt.model.stand_ins import with_stand_ins
from rpgt.model.validation import prepare, with_states
from rpgt.render.declared import Declared
from rpgt.render.diagrams.positions import Position, positions

LABELS = ("symbols", "values", "probabilities", "none")
LAYOUTS = ("auto", "down", "right")
_FORMATS = {".svg": "svg", ".png": "png", ".pdf": "pdf", ".dot": "dot", ".gv": "dot"}


class Drawing:
    """A diagram, which shows itself in Jupyter. `dot` is its source in Graphviz's language."""

    def __init__(self, name: str, dot: str, states: Sequence[str], fixed: Mapping[int, Position]) -> None:
        self._name, self._states, self._fixed = name, states, fixed
        self.dot = dot
        self._made = {"dot": dot.encode()}
        self._places: dict[str, list[float]] = {}

    @property
    def svg(self) -> str:
        return self._content("svg").decode()

    @cached_property
    def pos(self) -> dict[str, Position]:
        """Where each state lies, in the scale of those that were given a place. `draw` takes it back as `pos`."""
        if not self._places:
            self._content("svg")
        places = (self._fixed.get(at) or self._places[f"state{at}"] for at in range(len(self._states)))
        return {state: (x, y) for state, (x, y) in zip(self._states, places, strict=True)}

    def save(self, path: PathLike) -> None:
        """Write the diagram in the format that the file's ending names: .svg, .png, .pdf or .dot."""
        write_whole(path, self._content(_format_of(path)))

    def _content(self, kind: str) -> bytes:
        return self._contents(kind)[0]

    def _contents(self, *kinds: str) -> list[bytes]:
        from rpgt.render.diagrams.output import letters_without_font, render

        if missing := [kind for kind in kinds if kind not in self._made]:
            if not self._places and (letters := letters_without_font(self.dot)):
                warn(f"no installed font has {listed(letters, 5)}, so the diagram shows boxes; install one that has")
            self._places, made = render(self.dot, missing)
            self._made |= made
        return [self._made[kind] for kind in kinds]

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
    pos: Mapping[object, ArrayLike] | None = None,
) -> Drawing:
    """The model's diagram, written to `path` if that is given.

    `labels` puts "symbols", "values", "probabilities" (p_ij) or "none" on the arrows. `circuits` highlights the
    primary and secondary circuits of the base state, and so does naming a `base`. `layout` puts the states in layers
    that run "down" or "right" from the initial one; "auto" spreads a small diagram over the plane.

    `pos` maps states to (x, y), in any scale and with y upward, as NetworkX's layouts do. It adds to the `pos` of the
    model's own states, and the rest are laid out around them.

    >>> import rpgt
    >>> draw(rpgt.example("hybrid_boiler"), circuits=True).dot.startswith("digraph")
    True
    """
    from rpgt.render.diagrams.dot import dot_source

    labels = Names(LABELS, "kind of label").find(str(labels).lower())
    layout = Names(LAYOUTS, "layout").find(str(layout).lower())
    compiled, points = (prepare if labels == "values" else with_states)(model, parameters)
    states, transitions = len(compiled.diagram.states), len(compiled.diagram.source)
    if states > limits.DIAGRAM_STATES or transitions > limits.DIAGRAM_TRANSITIONS:
        raise RpgtError(
            f"the model has {states:,} states and {transitions:,} transitions, and the limit for a diagram is "
            f"{limits.DIAGRAM_STATES} states and {limits.DIAGRAM_TRANSITIONS} transitions"
        )
    declared = Declared(compiled, with_stand_ins(compiled, points))
    highlighted = declared.circuits(base) if circuits or base is not None else None
    if pos is not None and layout != "auto":
        raise RpgtError(f"the layout {layout} places every state itself; leave out either it or pos")
    fixed = positions(compiled.diagram, model._drawn(parameters).graph, pos) if layout == "auto" else {}
    source = dot_source(declared, labels, highlighted, layout, legend, fixed)
    drawing = Drawing(compiled.name, source, compiled.diagram.states, fixed)
    if path is not None:
        drawing.save(path)
    return drawing


def _format_of(path: PathLike) -> str:
    kind = _FORMATS.get(Path(path).suffix.lower())
    if kind is None:
        raise RpgtError(f"cannot tell a diagram's format from {path}; end its name with .svg, .png, .pdf or .dot")
    return kind
