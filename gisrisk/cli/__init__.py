"""The command line. Each command has its own file, and imports the engine only when it runs."""

import gc
import io
import signal
import sys
import warnings
from importlib import import_module
from typing import Annotated

import typer

from gisrisk import __version__
from gisrisk.errors import InputError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)

_COMMANDS = [  # in the order of the help text
    "demo",
    "init",
    "check",
    "sources",
    "run",
    "report",
    "release",
    "rockfall",
    "profile",
    "avalanche",
    "calibrate",
    "road-risk",
    "risk-class",
    "dam",
    "lifecycle",
]
for _name in _COMMANDS:
    app.command(_name)(import_module(f"gisrisk.cli.{_name.replace('-', '_')}").command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"gisrisk {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Rockfall and snow-avalanche risk for each building and road."""


def main() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # tidy up, as after Ctrl-C
    gc.set_threshold(100_000)  # each full collection walks all of numba and matplotlib
    warnings.showwarning = lambda message, *_, **__: print(f"Warning: {message}", file=sys.stderr)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a console may lack the letters of a user's name
    try:
        app(prog_name="gisrisk")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    finally:
        gc.freeze()  # and so would the last, on exit
