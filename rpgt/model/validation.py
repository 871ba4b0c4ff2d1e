"""Checking a whole model at one point: the way in for everything that computes."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from rpgt.errors import Fault, ModelError, warn
from rpgt.model.compiled import Compiled, compile_leniently
from rpgt.model.diagram import Floats
from rpgt.model.doubts import doubts_of_diagram, doubts_of_laws, doubts_of_rates
from rpgt.model.faults import Faults
from rpgt.model.last_check import Check, last_checks, snapshot, snapshot_of_values
from rpgt.model.laws import with_arguments
from rpgt.model.model import Model, Value, require_model
from rpgt.model.names import Names, listed
from rpgt.model.parser import plain_number
from rpgt.model.points import Points, evaluate_points
from rpgt.model.scope import Overrides, Scope, given_twice


def check(model: Model, overrides: Overrides = None, earlier: Iterable[Fault] = ()) -> tuple[Compiled, Points]:
    """The model and its numbers at one point, or a `ModelError` with all its faults and the `earlier` ones.

    What depends on an open parameter is NaN. A plant of units is not written out, and gives its outline.
    """
    if isinstance(model, Model) and (plant := model._units()):
        compiled, points = plant.check(model, overrides, earlier)
        return _doubted(model, compiled, points, overrides)
    return with_states(model, overrides, earlier)


def with_states(model: Model, overrides: Overrides = None, earlier: Iterable[Fault] = ()) -> tuple[Compiled, Points]:
    """The same, for what needs the states but can do without numbers."""
    require_model(model)
    now, values, faults = snapshot(model), snapshot_of_values(overrides), list(earlier)
    last = last_checks.get(model)
    last = last if last and last.model == now else None
    if last and values and last.overrides == values and not faults:
        return last.compiled, evaluate_points(last.compiled)
    compiled = compile_leniently(model, overrides, last.compiled if last else None)
    compiled.faults.found[:0] = faults
    if not compiled.diagram.states:
        compiled.faults.raise_any()
    points = evaluate_points(compiled)
    compiled.faults.found += points.faults.get(0, [])
    compiled.faults.raise_any()
    _doubted(model, compiled, points, overrides)
    if now:
        last_checks[model] = Check(now, values, compiled)
    return compiled, points


def prepare(model: Model, overrides: Overrides = None) -> tuple[Compiled, Points]:
    """The same, for what needs the states and every number."""
    compiled, points = with_states(model, overrides)
    if compiled.open:
        general = [name for name, law in zip(compiled.activities, points.laws, strict=True) if not law.has_numbers]
        require_values(model, compiled.lacking(), general)
    return compiled, points


def _doubted(model: Model, compiled: Compiled, points: Points, overrides: Overrides) -> tuple[Compiled, Points]:
    warn_once(model, compiled.doubts)
    warn_once(model, () if model._plant else doubts_of_diagram(model, compiled))
    if overrides is None or not len(overrides):  # a study tries extreme values on purpose
        warn_once(model, doubts_of_laws(compiled, points))
        warn_once(model, () if model._plant else doubts_of_rates(model, compiled, points))
    return compiled, points


def require_values(model: Model, lacking: list[str], general: Sequence[str] = ()) -> None:
    """`general` are the activities that lack a law, which the user may as well learn at the same time."""
    if lacking:
        have, each = ("has", "it") if len(lacking) == 1 else ("have", "each")
        message = (
            f"{listed(lacking, 200)} {have} no value, and this needs numbers; give {each} one under parameters, "
            f"or with --set {lacking[0]}=VALUE (in Python, parameters={{...}})"
        )
        message += f". The law of {listed(general)} is general, and has no numbers either" if general else ""
        raise ModelError([Fault("", message)], model._origin)


def warn_once(model: Model, messages: Iterable[str]) -> None:
    for message in messages:
        if message not in model._warned:
            model._warned.add(message)
            warn(message)


def set_values(model: Model, values: Mapping[str, Value]) -> None:
    """Write values into the model: those of parameters, and those within laws, such as `repair.mean`."""
    if values and not model.parameters:  # declare the open ones, or they would be slips beside these
        model.parameters.update(dict.fromkeys(compile_leniently(model._outline()).open))
    names = Names(model.parameters, "parameter")
    typed_as: dict[str, str] = {}
    for typed, value in values.items():
        is_dotted = "." in str(typed) and not names.get(str(typed))
        within_laws = Scope(model._outline(), {typed: value}, Faults(model)).law_overrides if is_dotted else {}
        for activity, arguments in within_laws.items():
            model._activities[activity] = with_arguments(model._activities[activity], arguments)
        if not within_laws:
            name = names.find(typed)
            if (twin := typed_as.setdefault(name, typed)) != typed:
                warn(given_twice(twin, typed))
            number = plain_number(value) if isinstance(value, str) else None
            model.parameters[name] = value if number is None else number
            model._places["parameters", name] = "the value given"


def exponential_rates(compiled: Compiled, points: Points) -> Floats:
    """The weights, where one after an exponential activity is multiplied by its rate and so is a rate itself."""
    exponential = [at for at, law in enumerate(compiled.laws) if law.family.memoryless]
    if not exponential:
        return points.weights
    factors = np.ones((len(compiled.laws) + 1, points.size))  # NONE picks the last row
    factors[exponential] = [points.laws[at].rate for at in exponential]
    return points.weights * factors[compiled.diagram.activity]
