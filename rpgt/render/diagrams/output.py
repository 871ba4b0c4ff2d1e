"""DOT to SVG, PNG or PDF, by the Graphviz inside pygraphviz, within a time limit."""

import base64
import json
import os
import re
import subprocess
import sys
import tempfile
import unicodedata
import xml.etree.ElementTree as ET
from collections.abc import Sequence
from contextlib import suppress
from html import escape
from importlib.util import find_spec
from itertools import groupby
from pathlib import Path
from typing import Any

from rpgt.errors import RpgtError

LAYOUT_SECONDS = 15
"""For each of the two layouts that are tried."""

_SVG = "http://www.w3.org/2000/svg"
_SVG_FONT = "'Times New Roman',Times,'Liberation Serif',STIXGeneral,serif"
_ITALIC, _SUPERSCRIPT, _SUBSCRIPT = 2, 8, 16

_Worker = tuple[tempfile.TemporaryDirectory[str], subprocess.Popen[bytes]]
_waiting: dict[tuple[str, ...], _Worker] = {}


def render(dot: str, kinds: Sequence[str]) -> tuple[dict[str, list[float]], dict[str, bytes]]:
    """Each node's place by its id, and the picture in each format."""
    formats = [*kinds, "json"] if "svg" in kinds else kinds
    # Layers are clearer, and springs are quick on any graph; but those would move the states that have a place.
    for layout in ("dot",) if re.search(r'id=state\d+ .*pos="', dot) else ("dot", "neato"):
        try:
            places, contents = _run_worker(dot, layout, *formats)
        except subprocess.TimeoutExpired:
            cause = f"it took more than {LAYOUT_SECONDS} s"
        except subprocess.CalledProcessError as error:
            cause = (error.stderr.decode(errors="replace").strip() or "it crashed").splitlines()[-1]
        else:
            if "svg" in kinds:
                contents["svg"] = _reset_text(contents["svg"], json.loads(contents.pop("json"), strict=False))
            return places, contents
    raise RpgtError(f"Graphviz could not lay out this diagram: {cause}. A .dot file needs no layout")


def start_ahead() -> None:
    """Start the worker for the next SVG now, since loading its libraries is half the wait."""
    if (arguments := ("dot", "svg", "json")) not in _waiting:
        _waiting[arguments] = _new_worker(*arguments)


def _new_worker(*arguments: str) -> _Worker:
    folder = tempfile.TemporaryDirectory()
    fonts = Path(folder.name, "fonts.conf")
    fonts.write_text(_font_settings(), "utf-8")
    search = os.pathsep.join([*filter(None, sys.path), str(Path(__file__).parents[3])])
    return folder, subprocess.Popen(
        [sys.executable, "-P", "-m", "rpgt.render.diagrams.worker", *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        env=os.environ | {"FONTCONFIG_FILE": str(fonts), "PYTHONPATH": search},
    )


def _run_worker(dot: str, layout: str, *formats: str) -> tuple[dict[str, list[float]], dict[str, bytes]]:
    arguments = (layout, *formats)
    folder, worker = _waiting.pop(arguments) if arguments in _waiting else _new_worker(*arguments)
    with folder, worker:
        try:
            output, errors = worker.communicate(dot.encode(), LAYOUT_SECONDS)
        finally:
            worker.kill()
    if worker.returncode:
        raise subprocess.CalledProcessError(worker.returncode, worker.args, output, errors)
    places, *contents = json.loads(output.splitlines()[-1])
    return places, dict(zip(formats, map(base64.b64decode, contents), strict=True))


def letters_without_font(text: str) -> list[str]:
    """Those that neither matplotlib's fonts nor the machine's have. Its own have Latin, Greek and Cyrillic."""
    letters = {letter for letter in text if letter > "\u052f" and unicodedata.category(letter)[0] in "LS"} - set("−′")
    if letters:
        from matplotlib import font_manager, ft2font

        for font in [*(entry.fname for entry in font_manager.fontManager.ttflist), *font_manager.findSystemFonts()]:
            if letters and "LastResort" not in font:
                with suppress(OSError, RuntimeError):
                    face = ft2font.FT2Font(font)
                    letters = {letter for letter in letters if not face.get_char_index(ord(letter))}
    return sorted(letters)


def _font_settings() -> str:
    """The machine's fonts, and those that come with matplotlib: STIX is like Times, and has Greek italics."""
    matplotlib = find_spec("matplotlib")
    shipped = Path(str(matplotlib and matplotlib.origin)).parent / "mpl-data" / "fonts" / "ttf"
    system = os.environ.get("FONTCONFIG_FILE", "/etc/fonts/fonts.conf")
    return (
        f'<fontconfig><dir>{escape(str(shipped))}</dir><include ignore_missing="yes">{escape(system)}</include>'
        '<dir>WINDOWSFONTDIR</dir><cachedir prefix="xdg">fontconfig</cachedir></fontconfig>'
    )


def _reset_text(svg: bytes, layout: dict[str, Any]) -> bytes:
    """The SVG with each line of text as one element of a fixed width, so that it holds in any viewer's font.

    Graphviz places each subscript on its own, at full size, and lowers it in a way that not all browsers know.
    """
    root = ET.fromstring(svg)
    for element in root.iter():
        element.tag = element.tag.removeprefix(f"{{{_SVG}}}")
    root.attrib |= {"xmlns": _SVG, "font-family": _SVG_FONT}
    drawn = {item.get("id"): item for item in [*layout.get("objects", ()), *layout.get("edges", ())]}
    for group in root.iter("g"):
        texts = group.findall("text")
        for old in [*texts, *group.findall("title")]:
            group.remove(old)
        if texts:
            runs = _placed_runs(drawn[group.get("id")]["_ldraw_"], texts)
            group.extend(_line(list(line)) for _, line in groupby(runs, lambda run: run["y"]))
    return ET.tostring(root, "unicode").encode() + b"\n"


def _placed_runs(operations: list[dict[str, Any]], texts: list[ET.Element]) -> list[dict[str, Any]]:
    runs, style = [], {"fontchar": 0}
    for operation in operations:
        if operation["op"] == "T":
            runs.append(style | operation)
        elif operation["op"] in "Ft":
            style |= operation
    return [
        run | {"x": text.get("x"), "y": text.get("y"), "text": text.text} for run, text in zip(runs, texts, strict=True)
    ]


def _line(runs: list[dict[str, Any]]) -> ET.Element:
    first, size = runs[0], runs[0]["size"]
    line = ET.Element("text", {"x": first["x"], "y": first["y"], "font-size": f"{size:g}"})
    line.set("text-anchor", "middle" if first["align"] == "c" else "start")
    line.attrib |= {"textLength": f"{sum(run['width'] for run in runs):g}", "lengthAdjust": "spacingAndGlyphs"}
    line.set("xml:space", "preserve")
    lowered = 0.0
    for run in runs:
        span = ET.SubElement(line, "tspan", {"font-style": "italic"} if run["fontchar"] & _ITALIC else {})
        span.text = run["text"]
        shift = size * (0.25 if run["fontchar"] & _SUBSCRIPT else -0.4 if run["fontchar"] & _SUPERSCRIPT else 0)
        if shift:
            span.set("font-size", f"{0.78 * size:.3g}")
        if shift != lowered:
            span.set("dy", f"{shift - lowered:.3g}")
        lowered = shift
    return line
