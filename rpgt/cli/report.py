from typing import Any

import click

from rpgt.cli.common import assignments, base_option, takes_model
from rpgt.cli.ranges import RANGE_HELP, parse_bounds, parse_grid, parse_number
from rpgt.cli.transient import parse_times
from rpgt.errors import RpgtError
from rpgt.model.model import Model
from rpgt.render.report import report


@click.command("report")
@takes_model
@click.option("-o", "--output", required=True, metavar="FILE", help="A .html, .tex or .docx file.")
@base_option
@click.option("--keep", metavar="NAMES", help="In the measures' formulas, leave only these parameters as symbols.")
@click.option("--vary", multiple=True, metavar="NAME=VALUES", help=f"Add a sweep. VALUES is {RANGE_HELP}.")
@click.option("--break-even", metavar="NAME[=LOW:HIGH]", help="Add the values of this parameter at which profit is 0.")
@click.option("--target", metavar="MEASURE=VALUE", help="What --break-even looks for, in place of profit=0.")
@click.option("--sensitivity", multiple=True, metavar="MEASURE", help="Add its sensitivity. Repeat for more.")
@click.option("--minimize", metavar="MEASURE", help="Add the setting at which this measure is least.")
@click.option("--maximize", metavar="MEASURE", help="Add the setting at which this measure is greatest.")
@click.option("--over", multiple=True, metavar="NAME=LOW:HIGH", help="A parameter to optimise. Repeat for more.")
@click.option("--times", metavar="VALUES", help="Add curves over time, such as 0:1000.")
@click.option("--cumulative", is_flag=True, help="Accumulate the curves over (0, t].")
@click.option("--measure", "measures", multiple=True, metavar="NAME", help="What the sweep and the time curves show.")
@click.option("--simulate", is_flag=True, help="Add a simulation.")
@click.option("--seed", type=click.IntRange(0), metavar="N", help="Makes the simulation repeatable.")
def command(model: Model, output: str, base: str | None, keep: str | None, **flags: Any) -> None:
    """The whole analysis, as an HTML page, LaTeX or a Word file.

    \b
      rpgt report boiler_two_fans -o boiler.html
      rpgt report hybrid_boiler -o boiler.docx --keep m,h --vary m=0.1:0.2:6 --sensitivity availability
    """
    _refuse_strays(flags)
    times = flags["times"] and parse_times(flags["times"], "--times")
    report(
        model,
        output,
        base=base,
        keep=keep,
        measures=flags["measures"],
        sweep=parse_grid(flags["vary"], "--vary") or None,
        break_even=_break_even(flags["break_even"], flags["target"]) if flags["break_even"] else None,
        sensitivity=flags["sensitivity"] or None,
        optimize=_optimum(flags["minimize"], flags["maximize"], flags["over"]) if flags["over"] else None,
        transient={"times": times, "cumulative": flags["cumulative"]} if flags["times"] else None,
        simulate=flags["simulate"] and {"seed": flags["seed"]},
    )


def _refuse_strays(flags: dict[str, Any]) -> None:
    """A flag that would change nothing is a slip."""
    needs = {
        "target": ("break-even",),
        "minimize": ("over",),
        "maximize": ("over",),
        "over": ("minimize", "maximize"),
        "cumulative": ("times",),
        "measure": ("vary", "times"),
        "seed": ("simulate",),
    }
    given = {name.replace("_", "-") for name, value in flags.items() if value or (name == "seed" and value == 0)}
    given |= {"measure"} if flags["measures"] else set()
    for flag, others in needs.items():
        if flag in given and given.isdisjoint(others):
            raise RpgtError(f"--{flag} needs {' or '.join(f'--{other}' for other in others)}")
    if {"minimize", "maximize"} <= given:
        raise RpgtError("give --minimize or --maximize, not both")


def _break_even(text: str, target: str | None) -> dict[str, Any]:
    name, equals, bounds = text.partition("=")
    arguments = {"parameter": name.strip(), "bounds": parse_bounds(bounds, "--break-even") if equals else None}
    for measure, value in assignments((target,) if target else (), "--target").items():
        return arguments | {"measure": measure, "target": parse_number(value)}
    return arguments


def _optimum(least: str | None, greatest: str | None, over: tuple[str, ...]) -> dict[str, Any]:
    bounds = {name: parse_bounds(text, f"--over {name} =") for name, text in assignments(over, "--over").items()}
    return {"measure": least or greatest, "bounds": bounds, "goal": "min" if least else "max"}
