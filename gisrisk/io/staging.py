"""Lets arrays and frames stand for files: they are written out, and read with a file's checks."""

import atexit
import shutil
import tempfile
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any


@cache
def _folder() -> Path:
    folder = Path(tempfile.mkdtemp(prefix="gisrisk-inputs-")).resolve()
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def is_staged(spec: str) -> bool:
    return bool(_folder.cache_info().currsize) and Path(spec).is_relative_to(_folder())


def staged(content: Any, key: str = "input") -> Any:
    """A copy of nested tables, with a file's path in place of each Raster, GeoDataFrame and DataFrame."""
    if isinstance(content, Mapping):
        return {name: staged(value, str(name)) for name, value in content.items()}
    if isinstance(content, list):
        return [staged(value, key) for value in content]
    if not hasattr(content, "values"):
        return content

    import geopandas as gpd
    import pandas as pd

    from gisrisk.core.raster import Raster
    from gisrisk.io.rasters import write_raster
    from gisrisk.io.saving.output import safe_name
    from gisrisk.io.vectors import write_layers

    stem = _folder() / f"{safe_name(key)}_{len(list(_folder().iterdir())) + 1}"
    if isinstance(content, Raster):
        write_raster(content, path := stem.with_suffix(".tif"))
    elif isinstance(content, gpd.GeoDataFrame):
        write_layers({safe_name(key): content.reset_index(drop=True)}, path := stem.with_suffix(".gpkg"))
    elif isinstance(content, pd.DataFrame):
        content.to_csv(path := stem.with_suffix(".csv"), index=False)
    else:
        return content
    return str(path)
