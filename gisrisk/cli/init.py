"""`gisrisk init`"""

import os
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from gisrisk.cli.shared import common


def command(
    study: Annotated[Path, typer.Argument(help="The file to write.")] = Path("study.toml"),
    dem: Annotated[str, typer.Option(help="The terrain model.")] = "dem.tif",
    buildings: common.BuildingsLayer = None,
    landcover: common.LandcoverLayer = None,
    field: common.LandcoverField = None,
    legend: common.Legend = None,
    forest: common.ForestLayer = None,
    canopy: common.Canopy = None,
    roads: common.RoadsLayer = None,
) -> None:
    """Write a commented study file, with both hazards."""
    from gisrisk.io.saving.output import write_new_file
    from gisrisk.site.cover.settings import LEGENDS
    from gisrisk.site.road_fields import usual_traffic
    from gisrisk.study.template import study_template

    def from_study(spec: str) -> str:
        path, bar, layer = spec.partition("|")
        if not Path(path).is_absolute() and Path(path).exists():
            with suppress(ValueError):  # on another drive
                path = os.path.relpath(path, study.parent)
        return Path(path).as_posix() + bar + layer

    layers = common.given(dem=dem, buildings=buildings, landcover=landcover, forest=forest, roads=roads)
    legend = legend if legend is None or legend in LEGENDS else from_study(legend)
    values: dict[str, dict[str, Any]] = {
        "layers": {key: from_study(spec) for key, spec in layers.items()},
        "roads": {"traffic_by_class": usual_traffic()},
        "avalanche": {"model": "2d"},
        "zoning": {"method": "scenarios"},
        "landcover": common.given(field=field, legend=legend, default="terrain", canopy=canopy),
        "rockfall": {"physics": {"law": "field"}},
    }
    write_new_file(study, study_template(values))
    print(f"Wrote {study}. Edit it, then run: gisrisk run {study} --out results")
