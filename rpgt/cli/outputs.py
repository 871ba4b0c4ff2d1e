"""-o and --plot, which refuse a file that cannot be written before any work is done."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from rpgt.errors import RpgtError
from rpgt.render.figures import figure_format
from rpgt.render.frames import table_format


def _checked_by(format_of: Callable[[str], str]) -> Callable[[Any, Any, str | None], str | None]:
    def check(_context: Any, _option: Any, path: str | None) -> str | None:
        if path is not None:
            format_of(path)
            if not Path(path).parent.is_dir():
                raise RpgtError(f"cannot write {path}: its folder does not exist")
        return path

    return check


table_option = click.option(
    "-o", "--output", metavar="FILE", callback=_checked_by(table_format), help="Save the table as .csv or .xlsx."
)
plot_option = click.option(
    "--plot", metavar="FILE", callback=_checked_by(figure_format), help="Save a plot as .png, .svg or .pdf."
)
