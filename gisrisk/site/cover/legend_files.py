"""Reads a legend: a table from a map's codes to classes, to parameters, or to both."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gisrisk.core.notices import Rank, warn
from gisrisk.errors import suggestion
from gisrisk.io.tables import Table, read_builtin, read_table
from gisrisk.site.cover.legend import Legend, builtin_classes, code_key, range_fault
from gisrisk.site.cover.model import PARAMETERS
from gisrisk.site.cover.settings import LEGENDS

WHOLE_CLASS = "*"
_GROUND = ("rg70", "rg20", "rg10", "rn")
_FORMULA_GUARD = re.compile(r"^'(?=[=+@-])")  # a legend that gisrisk wrote has the code -1 as '-1
Entry = dict[Any, Any]  # a row of the class table


def builtin_legend(name: str) -> Legend:
    if name == "gisrisk":
        return Legend.of_class_names()
    return read_legend(read_builtin("gisrisk.site.cover", f"legends/{name}.csv"))


def legend_named(spec: str) -> Legend:
    """A built-in legend, or a file."""
    return builtin_legend(spec) if spec in LEGENDS else read_legend(spec)


def read_legend(path: str | Path) -> Legend:
    """Each row has a `code`. Its parameters replace those of its `class`, or define a class of its own.

    The code `*` changes a built-in class itself, wherever it is used.
    """
    table = read_table(path, ["code"], ["class", *PARAMETERS])
    _warn_of_misspelt_columns(table)
    parameters = _parameters(table)
    classes = builtin_classes().to_dict("records")
    builtin = {entry["name"]: entry for entry in classes}
    blank = dict(builtin["grassland"])  # what a class of one's own starts from
    codes = [_FORMULA_GUARD.sub("", code) for code in table.text("code")]
    names = table.text("class") if "class" in table else [""] * len(table)
    rows: dict[str, int] = {}
    redefined: dict[str, Entry] = {}
    for row in sorted(range(len(table)), key=lambda row: codes[row] != WHOLE_CLASS):
        code, name = codes[row], names[row] or codes[row]
        if not code_key(code):
            raise table.error(row, "code has no value. Fill it in, or remove the row.")
        own = {key: values[row] for key, values in parameters.items() if not np.isnan(values[row])}
        key = code_key(name)
        if key not in builtin and not own.keys() >= set(_GROUND):
            raise table.error(
                row,
                f"'{name}' is not a land-cover class. {suggestion(key, builtin)} "
                "Name one in the column `class`, or give rg70, rg20, rg10 and rn for a class of your own.",
            )
        entry = _entry(table, row, {**builtin.get(key, blank), "name": key}, own)
        if code == WHOLE_CLASS and key in builtin:
            if redefined.setdefault(key, entry) != entry:
                raise table.error(row, f"the class '{name}' is changed above. Keep one of the two rows.")
            builtin[key].update(entry)
            continue
        if entry not in classes:
            classes.append(entry)
        if rows.setdefault(code_key(code), classes.index(entry)) != classes.index(entry):
            raise table.error(row, f"the code '{code}' has another meaning above. Keep one of the two rows.")
    return Legend(pd.DataFrame(classes), rows)


def _entry(table: Table, row: int, base: Entry, own: dict[str, float]) -> Entry:
    if own.get("stems_per_ha", 0) > 0 and base["stems_per_ha"] == 0 and "dbh_cm" not in own:
        raise table.error(row, "it gives stems but not their diameter. Fill in dbh_cm.")
    if "dbh_cm" in own and base["dbh_cm"]:  # keep the class's spread of diameters in proportion
        own = {"dbh_sd_cm": own["dbh_cm"] * base["dbh_sd_cm"] / base["dbh_cm"], **own}
    return {**base, **own}


def _parameters(table: Table) -> dict[str, np.ndarray]:
    parameters = {name: table.numbers(name, blank_ok=True) for name in PARAMETERS if name in table}
    for name, values in parameters.items():
        if fault := range_fault(name, values):
            raise table.error(*fault)
    return parameters


def _warn_of_misspelt_columns(table: Table) -> None:
    for name in table.unasked:
        if name.lower() not in ("label", "name", "note", "fid"):
            warn(
                "column-unused",
                Rank.CHECK,
                f"{table.path}: the column '{name}' is not used. {suggestion(name, ['class', *PARAMETERS])}",
                layer=table.path,
            )
