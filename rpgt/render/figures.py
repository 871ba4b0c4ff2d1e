"""What all plots share: a style that reads in black and white, labels in which users' text stays text, and saving.

Figures are made without pyplot, so they need no screen and leave a notebook's settings alone.
"""

import io
import re
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from rpgt.digits import with_error
from rpgt.errors import RpgtError, warn
from rpgt.files import PathLike, write_whole
from rpgt.model.diagram import Floats
from rpgt.render import symbols

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from numpy.typing import ArrayLike

FORMATS = ("png", "svg", "pdf")
MOST_CURVES = 8
"""More than these cannot be told apart in black and white."""

_COLOURS = ("#000000", "#005a9c", "#b3400a", "#00704a", "#6a3d9a", "#555555", "#8a6500", "#a0205f")
_DASHES = ("-", "--", "-.", ":", (0, (8, 2)), (0, (5, 1.5, 1, 1.5, 1, 1.5)), (0, (2, 2)), (0, (9, 2, 3, 2)))
_MARKERS = "os^Dv<>p"
_MARKED_POINTS = 25
_OTHER_SCRIPTS = (
    "Nirmala UI", "Microsoft YaHei", "Malgun Gothic", "Leelawadee UI", "Arial Unicode MS",
    "Noto Sans CJK JP", "Noto Sans Devanagari",
)  # fmt: skip
_STYLE = {
    "font.size": 10,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 7),
    "grid.color": "0.88",
    "legend.frameon": False,
    "legend.handlelength": 3.2,
    "pdf.fonttype": 42,
    "savefig.dpi": 300,
    "svg.hashsalt": "rpgt",
}


@cache
def _fonts() -> list[str]:
    from matplotlib.font_manager import get_font_names

    installed = set(get_font_names())
    return ["DejaVu Sans", *(font for font in _OTHER_SCRIPTS if font in installed)]


@contextmanager
def _styled() -> Iterator[None]:
    import matplotlib.style

    with matplotlib.style.context(["default", _STYLE | {"font.family": _fonts()}]):
        yield


@contextmanager
def drawing(
    *, panels: int = 1, height: float = 4.0, one_x_axis: bool = True
) -> Iterator[tuple["Figure", list["Axes"]]]:
    """Yield a figure and its panels, one above the other. Draw within the block, and leave a title to the caption."""
    from matplotlib.figure import Figure

    with _styled():
        figure = Figure(figsize=(6.6, height), layout="constrained")
        yield figure, list(figure.subplots(panels, sharex=one_x_axis, squeeze=False)[:, 0])


def plain(text: str, width: int = 60) -> str:
    """A user's text, cut and wrapped to fit, which matplotlib will not read as mathematics."""
    text = "".join(letter if letter.isprintable() else " " for letter in text[: 3 * width + 1])
    return textwrap.fill(text, width, max_lines=3, placeholder="…").replace("$", r"\$")


def symbol(name: str) -> str:
    """A parameter's or a measure's name as a reader expects it: λ₁ for lambda1. Pass it through `plain`."""
    return (
        name.upper()
        if name in ("mtsf", "mtbf")
        else re.sub(r"(?<=[^\W_]{3})_(?=[^\W_])", " ", symbols.unicode_name(name))
    )


def label(name: str, unit: str = "") -> str:
    """An axis label, ready for matplotlib."""
    return plain(f"{symbol(name)} ({unit})" if unit else symbol(name), 45)


def numeral(value: float, digits: int = 10, error: float = 0) -> str:
    """A number for a label, with 1e-05 as 10⁻⁵."""
    return " ± ".join(symbols.plain(symbols.number_runs(one)) for one in with_error(value, error, digits).split(" ± "))


def line_style(index: int, points: int | None = None) -> dict[str, Any]:
    """Arguments of `plot` for the curve of this number. A curve of few `points` gets a marker on each."""
    at = index % MOST_CURVES
    style = {"color": _COLOURS[at], "linestyle": _DASHES[at], "linewidth": 1.5}
    if points is not None and points <= _MARKED_POINTS:
        style |= {"marker": _MARKERS[at], "markersize": 4.5, "markerfacecolor": "white"}
    return style


def error_band(axes: "Axes", x: "ArrayLike", y: "ArrayLike", error: "ArrayLike", index: int = 0) -> "Artist":
    """Shade y ± error behind the curve of this number."""
    low, high = np.subtract(y, error), np.add(y, error)
    return axes.fill_between(x, low, high, color=_COLOURS[index % MOST_CURVES], alpha=0.2, linewidth=0)


def needs_log(values: Floats) -> bool:
    """Whether the values are positive, and span so many powers of ten that a plain scale would hide most."""
    finite = values[np.isfinite(values)]
    return bool(len(finite) and finite.min() > 0 and finite.max() > 300 * finite.min())


def fit_scale(axes: "Axes", values: Floats) -> None:
    """Suit the y axis to the values, or say that there are none to draw."""
    if needs_log(values):
        axes.set_yscale("log")
    elif not np.isfinite(values).any():
        text = "infinite throughout" if np.isinf(values).all() else "no finite value"
        axes.text(0.5, 0.5, text, ha="center", transform=axes.transAxes)
        axes.set_yticks([])


def add_legend(axes: "Axes", handles: Sequence["Artist"], texts: Sequence[str]) -> None:
    """A legend beside the panel, where it hides no curve. `texts` are users' text."""
    # Given at once, a text that starts with an underscore would be left out.
    legend = axes.legend(handles, ["-"] * len(handles), loc="upper left", bbox_to_anchor=(1.01, 1), borderaxespad=0)
    for entry, text in zip(legend.get_texts(), texts, strict=True):
        entry.set_text(plain(text, 22))


def figure_format(path: PathLike) -> str:
    """The format that a file's name asks for. Call this before long work, to refuse a wrong name early."""
    ending = Path(path).suffix.lower().lstrip(".")
    if ending not in FORMATS:
        raise RpgtError(f"cannot tell what kind of plot {path} is; end its name with .png, .svg or .pdf")
    return ending


def figure_bytes(figure: "Figure", format: str, dpi: int | None = None) -> bytes:
    """The figure as a file's content. It holds no date, so the same plot gives the same bytes."""
    from rpgt.render.ticks import set_ticks

    content = io.BytesIO()
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(format)
    with _styled(), warnings.catch_warnings(record=True, action="always") as caught:
        set_ticks(figure)
        figure.savefig(content, format=format, metadata=undated, dpi=dpi)
    if any("missing from" in str(warning.message) for warning in caught):
        warn("no installed font has some letters of the plot's labels, so they show as boxes")
    return content.getvalue()


def save_figure(figure: "Figure", path: PathLike) -> None:
    write_whole(path, figure_bytes(figure, figure_format(path)))
