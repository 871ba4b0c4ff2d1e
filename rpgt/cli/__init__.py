"""The command line: parse, call the API, print. Each command is `command` in a module of its name."""

import atexit
import gc
import io
import os
import sys
import warnings
from importlib import import_module
from typing import Any

import click

from rpgt import __version__
from rpgt.errors import RpgtError, RpgtWarning, warn
from rpgt.model.names import Names
from rpgt.render.terminal import SPELL_OUT

COMMANDS = (
    "solve", "circuits", "compare", "draw", "formulas", "audit", "report",
    "sweep", "break-even", "sensitivity", "optimize", "transient", "simulate",
    "downtime", "versus", "fit", "outages", "uncertainty",
    "check", "convert", "example", "app",
)  # fmt: skip


class _Commands(click.Group):
    """Imports a command only when it is asked for."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name not in COMMANDS:
            ctx.fail(Names(COMMANDS, "command").unknown(cmd_name))
        return import_module(f"rpgt.cli.{cmd_name.replace('-', '_')}").command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name, command, rest = super().resolve_command(ctx, args)
        if command is not None and not ctx.resilient_parsing:
            _warn_of_repeats(command, rest)
        return name, command, rest

    def main(self, *args: Any, **kwargs: Any) -> Any:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors=SPELL_OUT)
        gc.set_threshold(100_000)  # imports and large models make many objects, and little garbage
        atexit.register(gc.freeze)  # nor need any be sought at the end
        # On Windows, click would take the * of an expression for a file pattern.
        return super().main(*args, **{"windows_expand_args": False, **kwargs})

    def invoke(self, ctx: click.Context) -> Any:
        with warnings.catch_warnings():
            warnings.simplefilter("always", RpgtWarning)
            shown: set[str] = set()
            warnings.showwarning = lambda message, *_, **__: _show_once(f"warning: {message}", shown)
            try:
                try:
                    return super().invoke(ctx)
                finally:
                    sys.stdout.flush()
            except RpgtError as error:
                _stop(f"error: {error}", 2)
            except MemoryError:
                _stop("error: this machine has too little memory for the model", 2)
            except KeyboardInterrupt:
                _stop("interrupted", 130)
            except OSError as error:
                # What is still buffered would fail again when Python exits.
                os.dup2(os.open(os.devnull, os.O_WRONLY), sys.__stdout__.fileno() if sys.__stdout__ else 1)
                if isinstance(error, BrokenPipeError) or (os.name == "nt" and error.errno == 22):
                    sys.exit(0)  # the reader, such as `head`, has seen enough
                _stop(f"error: {error}", 2)


def _warn_of_repeats(command: click.Command, arguments: list[str]) -> None:
    """Of a flag that takes one value, click keeps the last in silence."""
    typed = [argument.partition("=")[0] for argument in arguments]
    for option in (one for one in command.params if isinstance(one, click.Option)):
        if not (option.multiple or option.is_flag) and sum(map(typed.count, option.opts)) > 1:
            warn(f"{option.opts[-1]} is given more than once, and only the last is used")


def _show_once(message: str, shown: set[str]) -> None:
    if message not in shown:
        shown.add(message)
        print(message, file=sys.stderr)


def _stop(message: str, status: int) -> None:
    print(message, file=sys.stderr)
    sys.exit(status)


@click.group("rpgt", cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="rpgt", message="%(prog)s %(version)s")
def main() -> None:
    """Reliability of repairable systems, by the Regenerative Point Graphical Technique.

    MODEL is a file, or the name of a shipped plant. To begin:

    \b
      rpgt solve hybrid_boiler
      rpgt example hybrid_boiler -o my_plant.yaml

    Exit status: 0 done, 1 a comparison or an audit disagrees, 2 bad input.
    """
