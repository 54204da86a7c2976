"""What the calculators share: two options, their printing and their output folder."""

import json
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from gisrisk.cli.shared.printing import print_warnings
from gisrisk.errors import InputError

Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="A folder for summary.json, tables, layers and figures.")
]
DiscountRate = Annotated[float, typer.Option(help="A year: 0.04 is 4 %.")]


def group(panel: str) -> Callable[[str], Any]:
    """A maker of options that `--help` shows under one heading."""
    return lambda text: typer.Option(help=text, rich_help_panel=panel)


def refuse(reason: str, **options: object) -> None:
    """An option that would be ignored is a misunderstanding."""
    if given := [_flag(name) for name, value in options.items() if value is not None and value is not False]:
        raise InputError(f"{', '.join(given)} cannot be used {reason}. Leave one or the other out.")


def need(otherwise: str, **options: object) -> None:
    if missing := [_flag(name) for name, value in options.items() if value is None]:
        raise InputError(f"Give {', '.join(missing)}{otherwise}.")


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def deliver(
    summary: dict[str, Any],
    text: str,
    warnings: list[str],
    as_json: bool,
    out: Path | None = None,
    files: Callable[[], Mapping[str, Any]] = dict,
    inputs: Iterable[str | Path | None] = (),
) -> None:
    """`files` gives, by file name, tables (.csv), figures (.png) and layers by name (.gpkg)."""
    summary = {"format_version": 1, **summary, "warnings": warnings}
    if out is not None:
        from gisrisk.io.saving.calculations import write_calculation

        write_calculation(out, summary, files(), [spec for spec in inputs if spec is not None])
    if as_json:
        print(json.dumps(summary, indent=2, allow_nan=False))
        return
    print(text + ("" if out is None else f"\n\nWritten to {out}"))
    print_warnings(warnings)
