"""The notebook display of results. `rpgt/__init__.py` connects it to `render`, which results never import."""

from collections.abc import Callable

renderers: dict[str, Callable[[object], str | None]] = {}
"""By "html" and "svg"."""


class Displayed:
    """A result that Jupyter shows as the tables that the terminal prints."""

    def _repr_html_(self) -> str | None:
        return renderers["html"](self)
