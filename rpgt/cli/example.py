import csv
import os

import click

from rpgt.errors import RpgtError
from rpgt.files import read_text, write_whole
from rpgt.formats.io import PLANTS, example, example_files
from rpgt.model.names import Names
from rpgt.model.parser import plain_number
from rpgt.render.tables import Table
from rpgt.render.terminal import show

_LIST = "equipment"
_SETTINGS = [("key", "value"), ("name", "Water treatment"), ("time_unit", "hour"), ("crews", 1)]
_HOW_TO_USE = [
    "Each row of the sheet 'equipment' is one kind of equipment. Replace the rows by your own.",
    "The plant works while each row has as many in working order as it has Needed.",
    "Running is how many run at a time; the rest stand by and cannot fail. Leave it empty if all run.",
    "MTBF is the mean running time between failures of one item, and MTTR the mean time of one repair.",
    "The repair of the higher Priority comes first. The number of repair crews is in the sheet 'model'.",
]


@click.command("example")
@click.argument("name", required=False)
@click.option("-o", "--output", metavar="FILE", help="Write it to this new file: YAML or, for the list, .xlsx or .csv.")
def command(name: str | None, output: str | None) -> None:
    """List the shipped plants, or print one to start from.

    \b
      rpgt example
      rpgt example water_system -o my_plant.yaml
      rpgt example equipment -o list.xlsx
    """
    files = example_files() | {_LIST: PLANTS / f"{_LIST}.csv"}
    if name is None:
        if output:
            raise RpgtError(f"name the plant to write: {', '.join(files)}")
        rows = [[plant, example(plant).name] for plant in example_files()]
        show([Table("", ["plant", "what it is"], rows), "For an equipment list: rpgt example equipment -o list.xlsx"])
        return
    name = Names(files, "example").find(name)
    text, ending = read_text(files[name]), os.path.splitext(output or "")[1].lower()
    if output is None:
        print(text, end="")
    elif os.path.lexists(output):
        raise RpgtError(f"{output} exists, and may be a model of your own; give the copy another name")
    elif ending in ((".csv",) if name == _LIST else (".yaml", ".yml")):
        write_whole(output, text)
    elif name != _LIST:
        raise RpgtError(f"this writes YAML; for another format, use: rpgt convert {name} {output}")
    elif ending == ".xlsx":
        _write_list(output, text)
    else:
        raise RpgtError("an equipment list is a table; end its name with .xlsx or .csv")


def _write_list(output: str, text: str) -> None:
    from rpgt.formats.cells import write_workbook

    rows = [
        [cell if (number := plain_number(cell)) is None else number for cell in row]
        for row in csv.reader(text.splitlines())
    ]
    write_workbook(output, {_LIST: rows, "model": _SETTINGS})
    show(["\n".join(_HOW_TO_USE)])  # in the workbook, these would become the plant's description
