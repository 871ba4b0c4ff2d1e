"""What the commands share: the MODEL argument with its options, output files, and JSON."""

import functools
import gc
import json
import math
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import click

from rpgt.errors import RpgtError
from rpgt.files import without_collecting_cycles
from rpgt.formats.io import example_files, load
from rpgt.model.model import words
from rpgt.model.names import Names, shown
from rpgt.model.parser import parse

Command = Callable[..., Any]

json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON in place of tables.")
seed_option = click.option(
    "--seed", type=click.IntRange(0), metavar="N", help="For a simulated answer: other random numbers than the usual."
)
_precision_option = click.option(
    "--precision",
    metavar="FRACTION",
    callback=lambda _context, _option, text: None if text is None else parse_number(text),
    help="For a simulated answer: the half-width asked of unavailability and MTSF.  [default: 1%]",
)
measures_option = click.option(
    "--measure", "measures", multiple=True, metavar="NAME", help="Only this measure. Repeat for more."
)
base_option = click.option("--base", metavar="STATE", help="The base state. It changes V, but no measure.")


def accuracy_options(function: Command) -> Command:
    """--precision and --seed, which a command hands on as they are."""
    return _precision_option(seed_option(function))


def takes_model(function: Command, *, several: bool = False) -> Command:
    """Give a command MODEL, --set and the status options, and call it with the loaded `model`.

    With `several`, it takes two or more, and is called with them by what was typed, and with the values of --set.
    An `output` argument of the command is refused if it is the model's own file, or records that a law is fitted to.
    """

    @functools.wraps(function)
    def with_model(model: str | tuple[str, ...], settings: tuple[str, ...], **options: Any) -> Any:
        paths = {typed: model_path(typed) for typed in words(model)}
        refuse_to_overwrite(options.get("output"), *paths.values())
        reading = {key: options.pop(key) for key in ("failed", "reduced", "down", "initial", "crews")}
        values = assignments(settings, "--set")
        with without_collecting_cycles():
            given = None if several else values
            models = {typed: load(path, parameters=given, **reading) for typed, path in paths.items()}
            gc.freeze()  # they stay to the end, so no garbage need be sought among their many parts
        laws = (law for one in models.values() for law in one._activities.values())
        refuse_to_overwrite(options.get("output"), *(getattr(law, "records", None) for law in laws))
        return function(models, values, **options) if several else function(*models.values(), **options)

    text = "The number of repair crews of a plant of units, or unlimited."
    with_model = click.option("--crews", metavar="N", help=text)(with_model)
    with_model = click.option("--initial", metavar="STATE", help="The state at time 0.")(with_model)
    for status in ("down", "reduced", "failed"):
        text = f"The {status} states or labels, with commas, for a file that has no statuses."
        with_model = click.option(f"--{status}", multiple=True, metavar="NAMES", help=text)(with_model)
    text = "Give a parameter another value; those defined from it follow. Repeat for more."
    with_model = click.option("--set", "settings", multiple=True, metavar="NAME=VALUE", help=text)(with_model)
    return click.argument("model", nargs=-1 if several else 1, required=True)(with_model)


def model_path(typed: str) -> Path:
    """A file of that name, or else the shipped plant."""
    plants = example_files()
    if typed in plants and not os.path.isfile(typed):
        return plants[typed]
    if not os.path.lexists(typed) and not Path(typed).suffix and Path(typed).name == typed:
        raise RpgtError(f"there is no file of that name, and {Names(plants, 'plant').unknown(typed)}")
    return Path(typed)


def assignments(pairs: tuple[str, ...], flag: str) -> dict[str, str]:
    """NAME=VALUE texts as a dictionary."""
    assigned: dict[str, str] = {}
    for pair in pairs:
        name, equals, value = (part.strip() for part in pair.partition("="))
        if not (name and equals and value):
            raise RpgtError(f"{flag} takes NAME=VALUE, with no space round the =, not {shown(pair)}")
        if name in assigned:
            raise RpgtError(f"{flag} gives {name} twice")
        assigned[name] = value
    return assigned


def parse_number(text: str) -> float:
    """A number, or arithmetic in numbers such as 1/24."""
    if not text.strip():
        raise RpgtError("a number is missing")
    expression = parse(text.strip())
    if expression.names:
        raise RpgtError(f"{shown(text)} is not a number")
    value = float(expression.value({}))
    if not math.isfinite(value):
        raise RpgtError(f"{shown(text)} has no finite value")
    return value


def refuse_to_overwrite(output: str | Path | None, *inputs: str | Path | None) -> None:
    for source in inputs:
        if output and source and os.path.exists(output) and os.path.exists(source) and os.path.samefile(output, source):
            raise RpgtError(f"{output} is this command's input; give the output another name")


def print_json(content: Any) -> None:
    """Strict JSON, in ASCII: an infinite number as text, and an undefined one as null."""
    print(json.dumps(_strict(content), indent=2, allow_nan=False))


def _strict(content: Any) -> Any:
    if isinstance(content, float):
        return content if math.isfinite(content) else None if math.isnan(content) else str(content)
    if isinstance(content, Mapping):
        return {str(key): _strict(value) for key, value in content.items()}
    return [_strict(item) for item in content] if isinstance(content, list | tuple) else content
