"""A report as one HTML page that loads nothing: its formulas are MathML, and its pictures are inside it."""

import base64

from markupsafe import Markup

from rpgt.render.documents.boxes import (
    APART,
    GAP,
    Around,
    Atom,
    Box,
    Integral,
    Over,
    Row,
    Scripts,
    is_tall,
    primes_apart,
)
from rpgt.render.documents.document import Part, Place, Prose
from rpgt.render.documents.templating import Filters, filled
from rpgt.render.symbols import Run, visible

_SCRIPTS = {-1: "<sub>{}</sub>", 0: "{}", 1: "<sup>{}</sup>"}
_ATOMS = {
    "letter": "<mi>{}</mi>",
    "word": '<mi mathvariant="normal">{}</mi>',
    "number": "<mn>{}</mn>",
    "operator": '<mo stretchy="false">{}</mo>',
    "mark": '<mo stretchy="false" lspace="0" rspace="0">{}</mo>',
}


def html_page(title: str, parts: list[Part]) -> str:
    filters: Filters = {"text": _text, "math": _math, "base64": lambda svg: base64.b64encode(svg).decode()}
    return filled("report.html.jinja", filters, title=visible(title), parts=parts)


def _text(text: Prose) -> Markup:
    return Markup().join(
        _link(run) if isinstance(run, Place) else _run(run) for run in text if isinstance(run, Place | Run)
    )


def _link(place: Place) -> Markup:
    number = f"({place.number})" if place.kind == "Equation" else place.number
    return Markup('<a href="#{}">{}</a>').format(place.anchor, number)


def _run(run: Run) -> Markup:
    return Markup(_SCRIPTS[run.level].format("<i>{}</i>" if run.italic else "{}")).format(visible(run.text))


def _math(row: Row) -> Markup:
    return Markup("<mrow>{}</mrow>").format(Markup().join(map(_box, primes_apart(row))))


def _box(box: Box) -> Markup:
    match box:
        case Atom() if box == APART:
            return Markup('<mo lspace="0" rspace="2em">,</mo>')
        case Atom(text, kind):
            return Markup('<mspace width="0.12em"></mspace>') if box == GAP else Markup(_ATOMS[kind]).format(text)
        case Scripts(base, sub, sup):
            return _element("msubsup" if sub and sup else "msub" if sub else "msup", base, *filter(None, (sub, sup)))
        case Over(numerator, denominator):
            return _element("mfrac", numerator, denominator)
        case Around("root", inner):
            return _element("msqrt", inner)
        case Around("bar", inner):
            return Markup('<mover accent="true">{}<mo>¯</mo></mover>').format(_math(inner))
        case Around(_, inner):
            fenced = Markup('<mrow><mo stretchy="{0}">(</mo>{1}<mo stretchy="{0}">)</mo></mrow>')
            return fenced.format(str(is_tall(inner)).lower(), _math(inner))
        case Integral(low, high, inner):
            return Markup("<msubsup><mo>∫</mo>{}{}</msubsup>{}").format(*map(_math, (low, high, inner)))


def _element(tag: str, *rows: Row) -> Markup:
    return Markup("<{0}>{1}</{0}>").format(tag, Markup().join(map(_math, rows)))
