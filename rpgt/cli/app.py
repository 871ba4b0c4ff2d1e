import click

from rpgt.cli.common import model_path


@click.command("app")
@click.argument("model", required=False)
@click.option("--port", type=click.IntRange(1, 65535), metavar="N", help="The port; without it, a free one is found.")
@click.option("--no-browser", is_flag=True, help="Print the page's address, but do not open it.")
def command(model: str | None, port: int | None, no_browser: bool) -> None:
    """Work in the browser: edit a plant, see its measures, take the report.

    The page runs on this computer alone. It works on a copy of MODEL, and keeps your edits for the next time.

    \b
      rpgt app
      rpgt app my_plant.xlsx
    """
    from rpgt.app.server import serve

    serve(None if model is None else model_path(model), port, opens_browser=not no_browser)
