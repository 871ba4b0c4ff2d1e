"""`load`, `save` and `example`: a file's ending picks its format.

A format's module has `read(path, reader) -> Model`, `write(model, path)`, or both.
"""

from collections.abc import Iterable, Mapping
from importlib import import_module
from pathlib import Path

from rpgt.errors import RpgtError
from rpgt.files import PathLike
from rpgt.formats.document import Reader
from rpgt.model.model import Model, Value
from rpgt.model.names import Names
from rpgt.model.validation import prepare

PLANTS = Path(__file__).parent.parent / "plants"

_READERS = dict.fromkeys((".yaml", ".yml", ".json"), "yaml_reader")
_WRITERS = dict.fromkeys((".yaml", ".yml", ".json"), "yaml_writer")


def load(
    path: PathLike,
    *,
    failed: Iterable[str] = (),
    reduced: Iterable[str] = (),
    down: Iterable[str] = (),
    parameters: Mapping[str, Value] | None = None,
) -> Model:
    """Read a model, and check it: a `ModelError` lists all its faults, each with its place."""
    file = Path(path)
    reader = Reader()
    module = _READERS.get(file.suffix.lower(), "yaml_reader")
    model: Model = import_module(f"rpgt.formats.{module}").read(file, reader)
    model.name = model.name or file.stem
    model._origin = str(path)
    names = Names(model.parameters, "parameter")
    model.parameters.update({names.find(name): value for name, value in (parameters or {}).items()})
    prepare(model, earlier=reader.faults)
    return model


def save(model: Model, path: PathLike) -> None:
    """Write the model in the format that the file's ending names, whole or not at all."""
    file = Path(path)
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
