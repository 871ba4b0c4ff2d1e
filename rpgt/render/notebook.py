"""How results show themselves in Jupyter."""

from collections.abc import Iterable
from html import escape
from importlib import import_module

from rpgt.errors import RpgtError
from rpgt.model.model import Model
from rpgt.render.tables import Block, Table

_DRAWN_AT_MOST = 40
# By name, so that showing one result does not import the libraries of all the others.
_BLOCKS = {
    "Audit": "formulas.audit:audit_blocks",
    "Circuits": "results:circuits_blocks",
    "Comparison": "comparison:comparison_blocks",
    "Crossings": "cut_offs:crossings_blocks",
    "Fit": "fits:fit_blocks",
    "Formulas": "formulas.sheet:formulas_blocks",
    "Optimum": "optima:optimum_blocks",
    "Simulation": "estimates:simulation_blocks",
    "Solution": "results:solution_blocks",
    "Versus": "designs:versus_blocks",
}


def html_of(result: object) -> str:
    module, function = _BLOCKS[type(result).__name__].split(":")
    return blocks_html(getattr(import_module(f"rpgt.render.{module}"), function)(result))


def blocks_html(blocks: Iterable[Block]) -> str:
    parts = (_table(block) if isinstance(block, Table) else f"<p>{_text(block)}</p>" for block in blocks)
    # These classes keep MathJax from reading a $ in a name as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _text(text: str) -> str:
    return escape(text).replace("\n", "<br>")


def _table(table: Table) -> str:
    sides = ["right" if table.is_numeric(column) else "left" for column in range(len(table.header))]

    def row(texts: Iterable[str], tag: str) -> str:
        cells = (
            f'<{tag} style="text-align:{side}">{_text(text)}</{tag}>' for text, side in zip(texts, sides, strict=True)
        )
        return f"<tr>{''.join(cells)}</tr>"

    caption = f"<caption>{_text(table.title)}</caption>" if table.title else ""
    body = "".join(row(texts, "td") for texts in table.texts())
    return f"<table>{caption}<thead>{row(table.header, 'th')}</thead><tbody>{body}</tbody></table>"


def model_svg(model: Model) -> str | None:
    """The diagram of a small, valid model; for any other, Jupyter falls back on its `repr`."""
    from rpgt.model.compiled import compile_model
    from rpgt.render.diagrams.draw import draw

    try:
        return draw(model)._repr_svg_() if len(compile_model(model).diagram.states) <= _DRAWN_AT_MOST else None
    except RpgtError:
        return None
