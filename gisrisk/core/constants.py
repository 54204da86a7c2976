"""The tables of constants that ship with the package."""

from importlib.resources import files

import pandas as pd


def constant_table(package: str, name: str) -> pd.DataFrame:
    """Indexed by the names in its first column."""
    with files(package).joinpath(name).open(encoding="utf-8") as file:
        return pd.read_csv(file, index_col=0, comment="#")
