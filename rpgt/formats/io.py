"""`load`, `save` and `example`: a file's ending picks its format.

A format's module has `read(path, reader) -> Model`, `write(model, path)`, or both.
"""

import os
from collections.abc import Iterable, Mapping
from importlib import import_module
from pathlib import Path

from rpgt.errors import Fault, RpgtError, warn
from rpgt.files import PathLike
from rpgt.formats.document import Reader
from rpgt.formats.loading import loading
from rpgt.formats.statuses import assign_statuses
from rpgt.model.model import Model, TooLarge, Value, unseen_graphs, words
from rpgt.model.names import Names, listed, shown
from rpgt.model.scope import given_values
from rpgt.model.validation import check, set_values

PLANTS = Path(__file__).parent.parent / "plants"

_TABLES = dict.fromkeys((".xlsx", ".csv", ".tsv"), "tables")
_OTHERS = {".tra": "prism_explicit", ".drn": "drn", ".graphml": "graphml"}
_WRITE_ONLY = {".prism": "prism_language", ".sm": "prism_language"}
_HOLD_UNITS = (".yaml", ".yml", ".json", ".xlsx")
_READERS = _TABLES | dict.fromkeys((".xlsm", ".xls", ".ods"), "tables") | _OTHERS
_WRITERS = dict.fromkeys((".yaml", ".yml", ".json"), "yaml_writer") | _TABLES | _OTHERS | _WRITE_ONLY


@loading()
def load(
    path: PathLike,
    *,
    failed: Iterable[str] = (),
    reduced: Iterable[str] = (),
    down: Iterable[str] = (),
    parameters: Mapping[str, Value] | None = None,
    initial: str | int | None = None,
    crews: int | str | None = None,
) -> Model:
    """Read a model, and check it: a `ModelError` lists all its faults, each with its place.

    The ending names the format; an unknown one is taken for YAML. For a file that has no statuses, `failed`,
    `reduced` and `down` name states or labels, or all others as "not LABEL". `parameters` replaces the file's
    values, or supplies those that it lacks. `initial` names the state at time 0, and `crews` is the number of
    repair crews of a plant of units or an equipment list.
    """
    file = _path(path)
    ending = file.suffix.lower()
    if ending in _WRITE_ONLY:
        raise RpgtError(f"rpgt writes {ending} files, but does not read them")
    if ending == ".lab":
        raise RpgtError(f"{path} holds labels only; give the .tra file, and its labels are read with it")
    reader = Reader(str(path), file.parent, given_values(parameters), initial, crews)
    model: Model = import_module(f"rpgt.formats.{_READERS.get(ending, 'yaml_reader')}").read(file, reader)
    model.name = model.name or file.stem
    unseen_graphs.add(model._content)
    return completed(model, reader, failed=failed, reduced=reduced, down=down)


def completed(model: Model, reader: Reader, **statuses: Iterable[str]) -> Model:
    """The model that a format has read, with what the user gives beside it, and checked."""
    model._origin = reader.origin
    if reader.initial is not None:
        model.initial, model._places["initial",] = str(reader.initial), "the state given"
    try:
        if reader.crews is not None and not reader.has_units:
            raise RpgtError("crews belong to a plant of units or an equipment list; this model lists its states")
        assign_statuses(model, {status: words(names) for status, names in statuses.items()}, reader.needs_statuses)
        set_values(model, reader.parameters)
    except RpgtError as error:
        if not reader.faults:
            raise
        reader.faults.append(Fault("", str(error)))
    check(model, earlier=reader.faults)
    return model


def _path(path: PathLike) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise RpgtError(f"a file's path is needed, not {shown(path)}")
    return Path(path)


def save(model: Model, path: PathLike, units: bool = False) -> None:
    """Write the model in the format that the file's ending names, whole or not at all.

    A plant of units is written out as states. With `units`, it stays a list of units, in YAML, JSON or a workbook.
    """
    file = _path(path)
    ending = file.suffix.lower()
    if ending not in _WRITERS:
        raise RpgtError(f"cannot tell the format of {path}; end its name with one of {', '.join(_WRITERS)}")
    if units and ending not in _HOLD_UNITS:
        raise RpgtError(f"a {ending} file cannot hold a plant as units; write one of {', '.join(_HOLD_UNITS)}")
    check(model)
    model = model if units else _drawn(model, file)
    import_module(f"rpgt.formats.{_WRITERS[ending]}").write(model, file, *([True] if units else []))


def _drawn(model: Model, file: Path) -> Model:
    try:
        drawn = model._drawn()
    except TooLarge as error:
        raise TooLarge(f"{error}. Save it as units, with --units (in Python, units=True)") from None
    kept = list(drawn._activities.values())
    if lost := [name for name, law in model._activities.items() if hasattr(law, "as_written") and law not in kept]:
        warn(
            f"in {file}, {listed(lost)} is written as rates, and no longer follows its records; "
            "to keep that, save it with --units (in Python, units=True)"
        )
    return drawn


def example_files() -> dict[str, Path]:
    """The shipped plants by name."""
    return {file.stem: file for file in sorted(PLANTS.glob("*.yaml"))}


def example_file(name: str) -> Path:
    files = example_files()
    return files[Names(files, "example").find(name)]


def example(name: str) -> Model:
    """One of the shipped plants: boiler_two_fans, centrifuge, hybrid_boiler, power_plant or water_system.

    The last two and the centrifuge also come as units, under names such as water_system_units.
    """
    model = load(example_file(name))
    model._origin = name
    return model
