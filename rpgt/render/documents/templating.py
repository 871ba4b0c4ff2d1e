"""Filling the templates beside this module."""

from collections.abc import Callable
from typing import Any

import jinja2

from rpgt import __version__

Filters = dict[str, Callable[..., object]]

# Braces and percent signs mean too much in LaTeX to be Jinja's marks as well.
_LATEX_MARKS: dict[str, Any] = {
    "block_start_string": "<%",
    "block_end_string": "%>",
    "variable_start_string": "<<",
    "variable_end_string": ">>",
    "comment_start_string": "<#",
    "comment_end_string": "#>",
}


def filled(template: str, filters: Filters, **values: object) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("rpgt.render.documents"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        **({"autoescape": True} if ".html" in template else _LATEX_MARKS),
    )
    environment.filters |= filters | {"kind": lambda part: type(part).__name__}
    return environment.get_template(template).render(version=__version__, **values)
