"""What programs may rely on, pinned in data/interface.txt. Lines may be added to that file, and never taken out."""

import inspect
import json

import click
import pytest
from support import DATA, run

import rpgt
from rpgt.cli import COMMANDS, main

PLANT = "hybrid_boiler"
JSON_COMMANDS = [
    ["solve"],
    ["circuits"],
    ["compare", "--simulate", "--seed", "1"],
    ["formulas", "--keep", "m"],
    ["audit", "mtsf", "3.3228"],
    ["sweep", "--vary", "m=0.1,0.2"],
    ["break-even", "h", "--measure", "availability", "--target", "0.9"],
    ["sensitivity"],
    ["optimize", "--measure", "availability", "--goal", "max", "--vary", "h=1:2"],
    ["transient", "--times", "1"],
    ["simulate", "--seed", "1", "--events", "1e5"],
    ["check"],
]
# The keys of these are the model's own names.
BY_NAME = {
    "measures", "state_probabilities", "path_probabilities", "counts", "paths", "simulation", "parameters", "laws",
    "transition_probabilities", "sojourn_times", "parts", "columns", "errors", "bounds", "on_bounds",
    "circuits", "reduction", "direct", "product_rule",
}  # fmt: skip


def signature(function):
    """Without the annotations, which may be spelt in other ways."""
    parameters = inspect.signature(function).parameters.values()
    return inspect.Signature([one.replace(annotation=one.empty) for one in parameters if one.name != "self"])


def members(owner, result):
    inherited = {name for kind in (dict, list, Exception) if isinstance(result, kind) for name in dir(kind)}
    inherited |= {"get", "items", "keys", "values"} if hasattr(result, "keys") else set()
    inherited |= {"count", "index"} if isinstance(result, tuple) else set()
    for name in dir(result):
        if not name.startswith("_") and name not in inherited:
            member = getattr(result, name)
            yield f"{owner}.{name}{signature(member) if inspect.ismethod(member) else ''}"


def python_interface():
    for name in rpgt.__all__:
        public = getattr(rpgt, name)
        is_exception = inspect.isclass(public) and issubclass(public, Exception)
        yield f"rpgt.{name}" + (f": {public.__base__.__name__}" if is_exception else str(signature(public)))
    model = rpgt.example(PLANT)
    with pytest.raises(rpgt.ModelError) as raised:
        rpgt.solve(rpgt.Model())
    simulation = rpgt.simulate(model, 1, events=100_000)
    results = {
        "Model": model,
        "ModelError": raised.value,
        "ModelError.faults[]": raised.value.faults[0],
        "solve()": rpgt.solve(model),
        "circuits()": rpgt.circuits(model),
        "compare()": rpgt.compare(model),
        "draw()": rpgt.draw(model),
        "formulas()": rpgt.formulas(model, keep=["m"]),
        "audit()": rpgt.audit(model, "mtsf", "3.3228"),
        "break_even()": rpgt.break_even(model, "h", "availability", 0.9),
        "optimize()": rpgt.optimize(model, "availability", {"h": (1, 2)}, "max"),
        "simulate()": simulation,
        "simulate()[]": simulation["mtsf"],
    }
    for owner, result in results.items():
        yield from members(owner, result)
    yield from (f"solve()[{name!r}]" for name in results["solve()"] if name not in model.measures)
    frames = {
        "sweep()": rpgt.sweep(model, {"m": [0.1]}, measures="mtsf"),
        "sensitivity()": rpgt.sensitivity(model, "mtsf"),
        "transient()": rpgt.transient(model, [1], measures="reliability"),
    }
    for owner, frame in frames.items():
        yield f"{owner}.columns = {list(frame.columns)}"
        yield from (f"{owner}.attrs[{key!r}]" for key in frame.attrs)


def flags():
    for name in COMMANDS:
        parameters = main.get_command(None, name).params
        arguments = [one for one in parameters if isinstance(one, click.Argument)]
        yield " ".join(
            ["rpgt", name, *(one.name.upper() if one.required else f"[{one.name.upper()}]" for one in arguments)]
        )
        for option in (one for one in parameters if one not in arguments):
            value = "" if option.is_flag else f" {'|'.join(getattr(option.type, 'choices', ['VALUE']))}"
            marks = " ..." * option.multiple + " (required)" * option.required
            yield from (f"rpgt {name} {flag}{value}{marks}" for flag in [*option.opts, *option.secondary_opts])


def json_keys(content, path, key=""):
    if isinstance(content, list):
        for item in content:
            yield from json_keys(item, f"{path}[]")
    elif isinstance(content, dict):
        for name, value in content.items():
            inner = f"{path}.{'*' if key in BY_NAME else name}"
            yield from [] if key in BY_NAME else [inner]
            yield from json_keys(value, inner, "" if key in BY_NAME else name)


def interface():
    lines = [*python_interface(), *flags()]
    for command, *options in JSON_COMMANDS:
        lines += json_keys(json.loads(run(command, PLANT, *options, "--json").stdout), f"rpgt {command} --json: ")
    return list(dict.fromkeys(lines))


@pytest.mark.filterwarnings("ignore::rpgt.RpgtWarning")
def test_the_interface_is_the_pinned_one():
    pinned, found = set((DATA / "interface.txt").read_text("utf-8").splitlines()), set(interface())
    assert sorted(pinned - found) == [], "released, and now missing"
    assert sorted(found - pinned) == [], "new: make it private, or pin it for good"


def test_every_command_with_json_is_pinned():
    with_json = {name for name in COMMANDS if any("--json" in one.opts for one in main.get_command(None, name).params)}
    assert with_json == {command for command, *_ in JSON_COMMANDS}
