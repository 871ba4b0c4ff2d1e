import sys
from functools import partial

import click

from rpgt.cli.common import assignments, json_option, print_json, refuse_to_overwrite
from rpgt.cli.outputs import table_option
from rpgt.render.outages import outages_blocks
from rpgt.render.terminal import show
from rpgt.studies.outages import outages, save_equipment


@click.command("outages")
@click.argument("log")
@click.option("--unit", metavar="COLUMN", help="The column that names the equipment, if it is not found.")
@click.option("--start", metavar="COLUMN", help="The column in which a stop begins.")
@click.option("--end", metavar="COLUMN", help="The column in which it ends.")
@click.option("--window", nargs=2, metavar="FIRST LAST", help="The period that counts; else that of the whole log.")
@click.option("--day-first/--month-first", default=None, help="How to read a date such as 03/04/2024.")
@click.option("--only", multiple=True, metavar="COLUMN=A,B", help="Count only the rows with these values.")
@click.option("--skip", multiple=True, metavar="COLUMN=A,B", help="Leave out the rows with these values.")
@table_option
@json_option
def command(
    log: str,
    unit: str | None,
    start: str | None,
    end: str | None,
    window: tuple[str, str] | None,
    day_first: bool | None,
    only: tuple[str, ...],
    skip: tuple[str, ...],
    output: str | None,
    as_json: bool,
) -> None:
    """Each machine's MTBF, MTTR and availability, from a log of its stops.

    LOG is a CSV or Excel file with a row for each stop: the equipment, the start and the end. The table that -o
    saves is an equipment list, which `solve` takes as it is.

    \b
      rpgt outages log.csv -o list.xlsx
      rpgt solve list.xlsx
    """
    from rpgt.formats.records.dates import AmbiguousDates

    refuse_to_overwrite(output, log)
    kept, skipped = _values(only, "--only"), _values(skip, "--skip")
    summed = partial(outages, log, unit=unit, start=start, end=end, window=window, only=kept, skip=skipped)
    try:
        frame = summed(day_first=day_first)
    except AmbiguousDates as error:
        if not (sys.stdin and sys.stdin.isatty()):
            raise
        answer = click.prompt(error.question, type=click.Choice(["day", "month"], False), err=True)
        frame = summed(day_first=answer == "day")
    if output:
        save_equipment(frame, output)
    if as_json:
        print_json({key: frame.attrs[key] for key in ("window", "notes")} | {"equipment": frame.to_dict("index")})
    else:
        show(outages_blocks(frame))


def _values(pairs: tuple[str, ...], flag: str) -> dict[str, list[str]]:
    return {column: [value.strip() for value in text.split(",")] for column, text in assignments(pairs, flag).items()}
