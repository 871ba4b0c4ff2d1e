import os

import click

from rpgt.errors import RpgtError
from rpgt.files import read_text, write_whole
from rpgt.formats.io import example, example_file, example_files
from rpgt.render.tables import Table
from rpgt.render.terminal import show


@click.command("example")
@click.argument("name", required=False)
@click.option("-o", "--output", metavar="FILE", help="Write the plant to this new YAML file.")
def command(name: str | None, output: str | None) -> None:
    """List the shipped plants, or print one to start from.

    \b
      rpgt example
      rpgt example water_system -o my_plant.yaml
    """
    if name is None and output:
        raise RpgtError(f"name the plant to write: {', '.join(example_files())}")
    if name is None:
        show([Table("", ["plant", "what it is"], [[plant, example(plant).name] for plant in example_files()])])
    elif output is None:
        print(read_text(example_file(name)), end="")
    elif os.path.lexists(output):
        raise RpgtError(f"{output} exists, and may be a model of your own; give the copy another name")
    elif not output.lower().endswith((".yaml", ".yml")):
        raise RpgtError(f"this writes YAML; for another format, use: rpgt convert {name} {output}")
    else:
        write_whole(output, read_text(example_file(name)))
