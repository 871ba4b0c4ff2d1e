import sys
from functools import partial
from pathlib import Path

import click

from rpgt.cli.common import base_option, json_option, measures_option, print_json, takes_model
from rpgt.errors import RpgtError, warn
from rpgt.files import write_whole
from rpgt.model.model import Model
from rpgt.model.names import listed
from rpgt.render.terminal import show

_FORMATS = {".txt": "text", ".tex": "latex", ".py": "python"}


@click.command("formulas")
@takes_model
@click.option(
    "--level",
    type=click.Choice(("kernel", "transforms", "parameters"), False),
    default="parameters",
    show_default=True,
    help="Write in p and mu, in transforms g*(s) for any law, or in the model's parameters.",
)
@click.option("--keep", multiple=True, metavar="NAMES", help="Leave only these parameters as symbols, such as m,h.")
@measures_option
@base_option
@click.option(
    "--format", "form", type=click.Choice(list(_FORMATS.values()), False), help="By default text, or by FILE's ending."
)
@click.option("-o", "--output", metavar="FILE", help="Write to a .txt, .tex or .py file.")
@json_option
def command(
    model: Model,
    level: str,
    keep: tuple[str, ...],
    measures: tuple[str, ...],
    base: str | None,
    form: str | None,
    output: str | None,
    as_json: bool,
) -> None:
    """The formulas for p, mu, V and each measure, as text, LaTeX or Python.

    \b
      rpgt formulas hybrid_boiler --keep m,h
      rpgt formulas boiler_two_fans --level kernel --measure mtsf -o mtsf.tex
    """
    from rpgt.render.documents.as_latex import foreign_letters
    from rpgt.render.formulas.latex import latex, sheet_latex
    from rpgt.render.formulas.python import sheet_python
    from rpgt.render.formulas.sheet import sheet_blocks, sheet_json, sheet_of
    from rpgt.render.formulas.text import text
    from rpgt.symbolic.formulas import formulas
    from rpgt.symbolic.notation import keeping

    form = form or ("text" if output is None else _FORMATS.get(Path(output).suffix.lower()))
    if form is None:
        raise RpgtError(f"cannot tell the format of {output}; end its name with .txt, .tex or .py, or give --format")
    if as_json and (output is not None or form == "python"):
        raise RpgtError("--json prints the formulas as text or LaTeX; it goes with neither -o nor --format python")
    found = formulas(model, level, keep=",".join(keep) if keep else None, measures=measures or None, base=base)
    with keeping(bool(keep)):
        sheet = sheet_of(found, whole=not measures)
    if as_json:
        print_json(sheet_json(sheet, text if form == "text" else partial(latex, look=sheet.derivation.look)))
        return
    if form == "text":
        content = "\n\n".join(map(str, sheet_blocks(sheet))) + "\n"
    else:
        content = sheet_latex(sheet) if form == "latex" else sheet_python(sheet)
    if output is not None:
        write_whole(output, content)
    elif form == "text" or sys.stdout.isatty():
        show([content.rstrip("\n")])
    else:
        click.echo(content.encode(), nl=False)  # a redirected file is read as UTF-8, whatever the console's code page
    if form == "latex" and (letters := foreign_letters(content)):
        warn(f"pdflatex has no font for {listed(letters, 5)}, and shows their codes; use xelatex or lualatex")
