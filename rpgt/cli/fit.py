import click

from rpgt.cli.common import json_option, print_json, refuse_to_overwrite
from rpgt.cli.outputs import plot_option, table_option
from rpgt.render.figures import save_figure
from rpgt.render.fits import fit_blocks, fit_figure
from rpgt.render.frames import save_frame
from rpgt.render.terminal import show
from rpgt.studies.fit import fit


@click.command("fit")
@click.argument("records")
@click.option(
    "--law", metavar="NAME", help="exponential, weibull, lognormal, gamma or inverse_gaussian; else the best by AIC."
)
@table_option
@plot_option
@json_option
def command(records: str, law: str | None, output: str | None, plot: str | None, as_json: bool) -> None:
    """Fit a law to failure or repair times.

    RECORDS is a CSV or Excel file with a column `time`, and perhaps `failed` (0 for an item still running), `count`
    and `unit`. For failures found at inspections, it has the columns `after` and `by`.

    \b
      rpgt fit pumps.csv --plot pumps.png
    """
    refuse_to_overwrite(output, records)
    found = fit(records, law)
    if output:
        save_frame(found.ranking, output)
    if plot:
        save_figure(fit_figure(found), plot)
    if as_json:
        print_json(
            {key: getattr(found, key) for key in ("law", "parameters", "intervals", "log_likelihood")}
            | {"ranking": found.ranking.to_dict("index"), "trend": found.trend and found.trend._asdict()}
        )
    else:
        show(fit_blocks(found))
