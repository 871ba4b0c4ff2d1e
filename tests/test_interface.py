"""What programs may rely on, pinned in data/interface.txt. Lines may be added to that file, and never taken out."""

import inspect
import json
import re

import click
import pytest
from support import DATA, run

import rpgt
from rpgt.cli import COMMANDS, main

PLANT = "hybrid_boiler"
UNITS = DATA / "units" / "unlike_standby.yaml"
TIMES = [120, 340, 560, 610, 900]
LOG = "equipment,start,end\npump,2024-01-13 08:00,2024-01-13 20:00\npump,2024-02-15 08:00,2024-02-16 08:00\n"
FITTED = {"activities": {"g": {"records": "times.csv", "law": "exponential"}}, "states": {"a": "up", "b": "failed"}}
FITTED["transitions"] = [{"from": "a", "to": "b", "after": "g"}, {"from": "b", "to": "a", "rate": 0.1}]
JSON_COMMANDS = [
    ["solve", PLANT, "--kernel"],
    ["circuits", PLANT],
    ["compare", PLANT, "--simulate", "--seed", "1"],
    ["formulas", PLANT, "--keep", "m"],
    ["audit", PLANT, "mtsf", "3.3228"],
    ["sweep", PLANT, "--vary", "m=0.1,0.2"],
    ["break-even", PLANT, "h", "--measure", "availability", "--target", "0.9"],
    ["sensitivity", PLANT],
    ["optimize", PLANT, "--measure", "availability", "--goal", "max", "--vary", "h=1:2"],
    ["transient", PLANT, "--times", "1"],
    ["simulate", PLANT, "--seed", "1", "--events", "1e5"],
    ["check", PLANT],
    ["downtime", UNITS],
    ["versus", PLANT, "centrifuge", "--measure", "availability"],
    ["fit", "times.csv"],
    ["outages", "log.csv"],
    ["uncertainty", "fitted.json"],
]
# The keys of these are the model's own names.
BY_NAME = {
    "measures", "state_probabilities", "path_probabilities", "counts", "paths", "simulation", "parameters", "laws",
    "transition_probabilities", "sojourn_times", "parts", "columns", "errors", "bounds", "on_bounds",
    "circuits", "reduction", "direct", "product_rule", "state_errors", "regeneration_times", "with_crew", "gain_errors",
    "intervals", "ranking", "equipment", "records", "shares",
}  # fmt: skip
BY_TWO_NAMES = {"transition_probabilities", "errors", "gain_errors", "shares"}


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
        "versus()": rpgt.versus({"a": model, "b": model}, "availability"),
        "fit()": rpgt.fit(TIMES),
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
        "downtime()": rpgt.downtime(rpgt.load(UNITS)),
        "fit().ranking": results["fit()"].ranking,
        "outages()": rpgt.outages("log.csv"),
        "uncertainty()": rpgt.uncertainty(rpgt.load("fitted.json"), "mtsf"),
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
            yield from json_keys(value, inner, name if key not in BY_NAME else key if key in BY_TWO_NAMES else "")


def interface():
    lines = [*python_interface(), *flags()]
    for command, *options in JSON_COMMANDS:
        lines += json_keys(json.loads(run(command, *options, "--json").stdout), f"rpgt {command} --json: ")
    return list(dict.fromkeys(lines))


def still_works(pinned, found):
    """Whether `found` is `pinned` with more choices for a flag, or with more arguments that a caller can leave out."""
    if found == f"{pinned} ...":  # the flag may now be repeated
        return True
    if pinned.startswith("rpgt ") and "|" in pinned:
        (flag, old), (same, new) = (re.match(r"(\S+ \S+ \S+) (\S*)|", line).groups("") for line in (pinned, found))
        return flag == same and set(old.split("|")) < set(new.split("|")) and pinned.split()[4:] == found.split()[4:]
    calls = [re.fullmatch(r"([\w.]+(?:\(\)\.\w+)?)\((.*)\)", line) for line in (pinned, found)]
    if not all(calls) or calls[0][1] != calls[1][1]:
        return False
    old, new = (inspect.signature(eval(f"lambda {call[2]}: 0")).parameters for call in calls)
    by_position = [name for name, one in old.items() if one.kind != one.KEYWORD_ONLY]
    return (
        all(new.get(name) == one for name, one in old.items())
        and list(new)[: len(by_position)] == by_position
        and all(one.default is not one.empty for name, one in new.items() if name not in old)
    )


@pytest.mark.parametrize(
    ("found", "works"),
    [("f(a, b=1, *, d=0, c=2)", True), ("f(a, d=0, b=1, *, c=2)", False), ("f(a, b=2, *, c=2)", False),
     ("f(a, b=1)", False), ("f(a, b=1, *, c=2, d)", False), ("g(a, b=1, *, c=2)", False)],
)  # fmt: skip
def test_only_additions_keep_a_program_working(found, works):
    assert still_works("f(a, b=1, *, c=2)", found) == works


@pytest.mark.filterwarnings("ignore::rpgt.RpgtWarning")
def test_the_interface_is_the_pinned_one(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in (
        ("times.csv", "\n".join(map(str, ["time", *TIMES]))),
        ("log.csv", LOG),
        ("fitted.json", json.dumps(FITTED)),
    ):
        (tmp_path / name).write_text(text)
    pinned, found = set((DATA / "interface.txt").read_text("utf-8").splitlines()), interface()
    missing = [line for line in pinned - set(found) if not any(still_works(line, other) for other in found)]
    assert sorted(missing) == [], "released, and now missing"
    assert "\n".join(line for line in found if line not in pinned) == "", "new: make it private, or pin it for good"


def test_every_command_with_json_is_pinned():
    with_json = {name for name in COMMANDS if any("--json" in one.opts for one in main.get_command(None, name).params)}
    assert with_json == {command for command, *_ in JSON_COMMANDS}
