"""An exponential model in the PRISM language, with its parameters as constants and its measures as rewards."""

import math
from collections.abc import Iterator, Mapping
from itertools import groupby
from pathlib import Path

import numpy as np

from rpgt.files import write_whole
from rpgt.formats.markov import identifiers, refuse_other_laws, state_labels
from rpgt.model.compiled import Compiled, compile_model
from rpgt.model.diagram import DOWN, NONE, Ints
from rpgt.model.expression import Algebra, Expression
from rpgt.model.model import Model

_PRISM: Algebra = {
    "number": lambda text: repr(float(text)),
    **{sign: f"({{}} {sign} {{}})".format for sign in "+-*/"},
    "^": "pow({}, {})".format,
    "negate": "(-{})".format,
    "exp": f"pow({math.e!r}, {{}})".format,
    "log": f"log({{}}, {math.e!r})".format,
    "sqrt": "pow({}, 0.5)".format,
    **{
        name: lambda *parts, name=name: f"{name}({', '.join(parts * (2 // len(parts) or 1))})"
        for name in ("min", "max")
    },
}


def write(model: Model, path: Path) -> None:
    compiled = compile_model(model)
    refuse_other_laws(compiled, "The PRISM language")
    diagram = compiled.diagram
    names = dict(zip(compiled.parameters, identifiers(compiled.parameters, {"s", "plant"}), strict=True))
    rates = [_rate(compiled, transition, names) for transition in range(len(diagram.source))]
    lines = [_comment(model.name), "ctmc", ""]
    for name, value in compiled.parameters.items():
        lines.append(f"const double {names[name]}" + (";" if name in compiled.open else f" = {_text(value, names)};"))
    # PRISM takes no range of one value.
    lines += ["", "module plant", f"  s : [0..{max(len(diagram.states) - 1, 1)}] init {compiled.initial};", ""]
    for transition, rate in enumerate(rates):
        command = f"[] s={diagram.source[transition]} -> {rate} : (s'={diagram.target[transition]});"
        lines.append(f"  {command}  {_comment(diagram.arrow(transition))}")
    lines += ["endmodule", ""]
    lines += [f'label "{label}" = {_condition(states)};' for label, states in state_labels(compiled).items()]
    write_whole(path, "\n".join([*lines, *_rewards(compiled, names, rates), ""]))


def _comment(text: str) -> str:
    return "// " + " ".join(text.split()).encode("ascii", "backslashreplace").decode()


def _text(expression: Expression, names: Mapping[str, str]) -> str:
    return expression.evaluate(names, _PRISM)


def _rate(compiled: Compiled, transition: int, names: Mapping[str, str]) -> str:
    weight, activity = _text(compiled.weight(transition), names), compiled.diagram.activity[transition]
    if activity == NONE:
        return weight
    ((keyword, argument),) = compiled.laws[activity].arguments.items()
    if keyword == "mean":
        return f"{weight} / {_text(argument, names)}"
    return _text(argument, names) if weight == "1.0" else f"{weight} * {_text(argument, names)}"


def _condition(states: Ints) -> str:
    """Runs of neighbouring states become ranges."""
    runs = [
        [state for _, state in run] for _, run in groupby(enumerate(states.tolist()), lambda pair: pair[1] - pair[0])
    ]
    return " | ".join(f"s={run[0]}" if len(run) == 1 else f"(s>={run[0]} & s<={run[-1]})" for run in runs) or "false"


def _rewards(compiled: Compiled, names: Mapping[str, str], rates: list[str]) -> Iterator[str]:
    """A reward for each measure that is a single long-run quantity, so that R{"name"}=? [ S ] gives it."""
    diagram = compiled.diagram
    for (name, measure), reward in zip(compiled.measures.items(), identifiers(compiled.measures, set()), strict=True):
        quantity = compiled.quantities[measure.calls[0]] if len(measure.steps) == len(measure.calls) == 1 else None
        if quantity is None:
            yield from ["", _comment(f"{name} = {measure.text}")] if measure.text != name else []
            continue
        if quantity.kind == "mtsf":
            yield from ["", f'// R{{"{reward}"}}=? [ F "failed" ]']
            items = [("true", "1")]
        elif quantity.kind == "flow":
            items = [(f"s={diagram.source[at]}", rates[at]) for at in np.flatnonzero(quantity.members)]
        elif quantity.kind == "time":
            items = [(_condition(np.flatnonzero(quantity.members)), "1")]
        else:
            full = np.setdiff1d(np.flatnonzero(diagram.status < DOWN), list(compiled.capacities))
            items = [(_condition(full), "1")]
            items += [(f"s={state}", _text(capacity, names)) for state, capacity in compiled.capacities.items()]
        yield from [] if quantity.kind == "mtsf" else [""]
        yield from [
            f'rewards "{reward}"',
            *(f"  {when} : {gain};" for when, gain in items or [("true", "0")]),
            "endrewards",
        ]
