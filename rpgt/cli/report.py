import re
from collections.abc import Iterator

import click

from rpgt.cli.common import assignments, base_option, takes_model
from rpgt.cli.ranges import RANGE_HELP, parse_bounds, parse_grid
from rpgt.cli.transient import parse_times
from rpgt.errors import RpgtError
from rpgt.model.model import Model
from rpgt.render.report import Arguments, report

Texts = tuple[str, ...]
_NEEDS = {
    "target": ("break-even",),
    "minimize": ("over",),
    "maximize": ("over",),
    "over": ("minimize", "maximize"),
    "cumulative": ("times",),
    "measure": ("vary", "sweep", "times"),
    "seed": ("simulate",),
}


@click.command("report")
@takes_model
@click.option("-o", "--output", required=True, metavar="FILE", help="A .html, .tex or .docx file.")
@click.option("--style", metavar="NAME", help="paper, summary or full. By default a paper; for a list, a summary.")
@click.option("--sections", multiple=True, metavar="NAMES", help="Write only these sections, such as states,diagram.")
@base_option
@click.option("--keep", metavar="NAMES", help="Give the measures with only these parameters as symbols.")
@click.option("--vary", multiple=True, metavar="NAME=VALUES", help=f"Add a sweep. VALUES is {RANGE_HELP}.")
@click.option("--sweep", multiple=True, metavar='"NAME=VALUES ..."', help="Add a further sweep. Repeat for more.")
@click.option("--break-even", multiple=True, metavar="NAME[=LOW:HIGH]", help="Add where profit is 0. Repeat for more.")
@click.option("--target", multiple=True, metavar="MEASURE=VALUE", help="What --break-even looks for, if not profit=0.")
@click.option("--sensitivity", multiple=True, metavar="MEASURE", help="Add its sensitivity. Repeat for more.")
@click.option("--minimize", metavar="MEASURE", help="Add the setting at which this measure is least.")
@click.option("--maximize", metavar="MEASURE", help="Add the setting at which this measure is greatest.")
@click.option("--over", multiple=True, metavar="NAME=LOW:HIGH", help="A parameter to optimise. Repeat for more.")
@click.option("--times", metavar="VALUES", help="Add curves over time, such as 0:1000.")
@click.option("--cumulative", is_flag=True, help="Accumulate the curves over (0, t].")
@click.option("--measure", multiple=True, metavar="NAME", help="What the sweeps and the time curves show.")
@click.option("--simulate", is_flag=True, help="Add a simulation.")
@click.option("--seed", type=click.IntRange(0), metavar="N", help="Makes the simulation repeatable.")
def command(
    model: Model,
    output: str,
    style: str | None,
    sections: Texts,
    base: str | None,
    keep: str | None,
    vary: Texts,
    sweep: Texts,
    break_even: Texts,
    target: Texts,
    sensitivity: Texts,
    minimize: str | None,
    maximize: str | None,
    over: Texts,
    times: str | None,
    cumulative: bool,
    measure: Texts,
    simulate: bool,
    seed: int | None,
) -> None:
    """A manuscript, a summary or the whole analysis, as a Word file, LaTeX or an HTML page.

    \b
      rpgt report boiler_two_fans -o boiler.docx
      rpgt report list.xlsx --crews 2 -o summary.docx
      rpgt report hybrid_boiler -o boiler.html --style full --keep m,h --vary m=0.1:0.2:6
    """
    _refuse_strays(click.get_current_context().params)
    sweeps = [parse_grid(vary, "--vary", model)] * bool(vary)
    sweeps += [parse_grid(tuple(re.split(r"\s+(?=[^\s=]+=)", text.strip())), "--sweep", model) for text in sweep]
    report(
        model,
        output,
        style=style,
        sections=sections or None,
        base=base,
        keep=keep,
        measures=measure,
        sweep=sweeps or None,
        break_even=list(_searches(model, break_even, target)) or None,
        sensitivity=sensitivity or None,
        optimize=_optimum(model, minimize, maximize, over) if over else None,
        transient={"times": parse_times(times, "--times", model), "cumulative": cumulative} if times else None,
        simulate=simulate and {"seed": seed},
    )


def _refuse_strays(flags: Arguments) -> None:
    """A flag that would change nothing is a slip."""
    given = {name.replace("_", "-") for name, value in flags.items() if value or (name == "seed" and value == 0)}
    for flag, others in _NEEDS.items():
        if flag in given and given.isdisjoint(others):
            raise RpgtError(f"--{flag} needs {' or '.join(f'--{other}' for other in others)}")
    if {"minimize", "maximize"} <= given:
        raise RpgtError("give --minimize or --maximize, not both")


def _searches(model: Model, texts: Texts, targets: Texts) -> Iterator[Arguments]:
    """The two flags pair off in order, and one that is given once serves for all."""
    if min(len(texts), len(targets)) > 1 and len(texts) != len(targets):
        raise RpgtError("give --target once, or once for each --break-even")
    for at in range(max(len(texts), len(targets))):
        name, equals, bounds = (part.strip() for part in texts[at % len(texts)].partition("="))
        search = {"parameter": name, "bounds": parse_bounds(bounds, "--break-even", model, name) if equals else None}
        levels = assignments((targets[at % len(targets)],) if targets else (), "--target")
        yield next((search | {"measure": one, "target": level} for one, level in levels.items()), search)


def _optimum(model: Model, least: str | None, greatest: str | None, over: Texts) -> Arguments:
    bounds = {
        name: parse_bounds(text, f"--over {name} =", model, name) for name, text in assignments(over, "--over").items()
    }
    return {"measure": least or greatest, "bounds": bounds, "goal": "min" if least else "max"}
