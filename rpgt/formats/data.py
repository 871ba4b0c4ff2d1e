"""Models from Python data: a mapping that holds what a model file does, or a DataFrame that holds what a sheet does."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from rpgt.errors import RpgtError
from rpgt.formats.document import Reader, node_of
from rpgt.formats.io import completed
from rpgt.formats.loading import loading
from rpgt.formats.sections import read_sections
from rpgt.model.model import Model, Value
from rpgt.model.names import shown
from rpgt.model.scope import given_values

if TYPE_CHECKING:
    import pandas as pd


@loading()
def from_dict(mapping: Mapping[str, object]) -> Model:
    """A model from what a model file holds, as dictionaries and lists. A law may also be a SciPy distribution.

    It is checked as a file is, and each fault has a place such as `transitions[1].rate`.

    >>> moves = [{"from": "good", "to": "out", "rate": 0.01}, {"from": "out", "to": "good", "rate": 0.5}]
    >>> from_dict({"name": "pump", "states": {"good": "up", "out": "failed"}, "transitions": moves})
    <Model 'pump': 2 states, 2 transitions>
    """
    if not isinstance(mapping, Mapping):
        raise RpgtError(f"from_dict needs a mapping with keys such as states and transitions, not {shown(mapping)}")
    reader = Reader()
    return completed(read_sections(node_of(mapping), reader), reader)


@loading()
def from_pandas(
    frame: "pd.DataFrame | Mapping[str, pd.DataFrame]",
    *,
    failed: Iterable[str] = (),
    reduced: Iterable[str] = (),
    down: Iterable[str] = (),
    parameters: Mapping[str, Value] | None = None,
    initial: str | int | None = None,
    crews: int | str | None = None,
) -> Model:
    """A model from a table of transitions, a matrix of rates or an equipment list, with the arguments of `load`.

    A mapping from sheets' names to DataFrames, as `pandas.read_excel(path, sheet_name=None)` gives, is a workbook.

    >>> import pandas as pd
    >>> moves = pd.DataFrame({"from": ["good", "out"], "to": ["out", "good"], "rate": [0.01, 0.5]})
    >>> from_pandas(moves, failed=["out"])
    <Model '': 2 states, 2 transitions>
    """
    from rpgt.formats.cells.frames import sheets_of
    from rpgt.formats.tables.reader import read_document

    reader = Reader("the DataFrame", parameters=given_values(parameters), initial=initial, crews=crews)
    model = read_sections(read_document(sheets_of(frame), reader), reader)
    return completed(model, reader, failed=failed, reduced=reduced, down=down)
