"""`load`, `save` and `example`: a file's ending picks its format.

A format's module has `read(path, reader) -> Model`, `write(model, path)`, or both.
"""

import gc
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path

from rpgt.errors import Fault, ModelError, RpgtError
from rpgt.files import PathLike
from rpgt.formats.document import Reader
from rpgt.formats.statuses import assign_statuses
from rpgt.model.model import Model, Value, words
from rpgt.model.names import Names, shown
from rpgt.model.parser import plain_number
from rpgt.model.validation import prepare

PLANTS = Path(__file__).parent.parent / "plants"

_TABLES = dict.fromkeys((".xlsx", ".csv", ".tsv"), "tables")
_CHAINS = {".tra": "prism_explicit", ".drn": "drn"}
_WRITE_ONLY = {".prism": "prism_language", ".sm": "prism_language", ".graphml": "graphml"}
_READERS = _TABLES | dict.fromkeys((".xlsm", ".xls", ".ods"), "tables") | _CHAINS
_WRITERS = dict.fromkeys((".yaml", ".yml", ".json"), "yaml_writer") | _TABLES | _CHAINS | _WRITE_ONLY


@contextmanager
def _without_collecting_cycles() -> Iterator[None]:
    """A large file makes millions of objects and no garbage, and Python's searches for some double the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@_without_collecting_cycles()
def load(
    path: PathLike,
    *,
    failed: Iterable[str] = (),
    reduced: Iterable[str] = (),
    down: Iterable[str] = (),
    parameters: Mapping[str, Value] | None = None,
) -> Model:
    """Read a model, and check it: a `ModelError` lists all its faults, each with its place.

    The ending names the format; an unknown one is taken for YAML. For a file that has no statuses, `failed`,
    `reduced` and `down` name states or labels, or all others as "not LABEL". `parameters` replaces the file's
    values, or supplies them to a bare table of transitions.
    """
    file = _path(path)
    ending = file.suffix.lower()
    if ending in _WRITE_ONLY:
        raise RpgtError(f"rpgt writes {ending} files, but does not read them")
    if ending == ".lab":
        raise RpgtError(f"{path} holds labels only; give the .tra file, and its labels are read with it")
    reader = Reader()
    model: Model = import_module(f"rpgt.formats.{_READERS.get(ending, 'yaml_reader')}").read(file, reader)
    model.name = model.name or file.stem
    model._origin = str(path)
    try:
        given = {"failed": words(failed), "reduced": words(reduced), "down": words(down)}
        assign_statuses(model, given, reader.needs_statuses)
        _set_parameters(model, parameters or {}, reader.takes_new_parameters)
    except RpgtError as error:
        if not reader.faults:
            raise
        reader.faults.append(Fault("", str(error)))
    try:
        prepare(model, earlier=reader.faults)
    except ModelError as error:
        if not (reader.takes_new_parameters and "unknown parameter" in str(error)):
            raise
        cure = Fault("", "give each parameter a value with --set NAME=VALUE (in Python, parameters={...})")
        raise ModelError([*error.faults, cure], str(path)) from None
    return model


def _path(path: PathLike) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise RpgtError(f"a file's path is needed, not {shown(path)}")
    return Path(path)


def _set_parameters(model: Model, values: Mapping[str, Value], takes_new: bool) -> None:
    names = Names(model.parameters, "parameter")
    for typed, value in values.items():
        name = (names.get(typed) or typed) if takes_new else names.find(typed)
        number = plain_number(value) if isinstance(value, str) else None
        model.parameters[name] = value if number is None else number
        model._places["parameters", name] = "the value given"


def save(model: Model, path: PathLike) -> None:
    """Write the model in the format that the file's ending names, whole or not at all."""
    file = _path(path)
    if file.suffix.lower() not in _WRITERS:
        raise RpgtError(f"cannot tell the format of {path}; end its name with one of {', '.join(_WRITERS)}")
    prepare(model)
    import_module(f"rpgt.formats.{_WRITERS[file.suffix.lower()]}").write(model, file)


def example_files() -> dict[str, Path]:
    """The shipped plants by name."""
    return {file.stem: file for file in sorted(PLANTS.glob("*.yaml"))}


def example_file(name: str) -> Path:
    files = example_files()
    return files[Names(files, "example").find(name)]


def example(name: str) -> Model:
    """One of the shipped plants: boiler_two_fans, centrifuge, hybrid_boiler, power_plant or water_system."""
    model = load(example_file(name))
    model._origin = name
    return model
