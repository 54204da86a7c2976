"""`gisrisk rockfall`"""

from typing import Annotated

import typer

from gisrisk.cli.shared import common
from gisrisk.cli.shared.running import run_and_save


def command(
    dem: Annotated[str, typer.Argument(help="The terrain model, or a Rockyfor3D input folder.")],
    out: common.Out,
    buildings: common.BuildingsLayer = None,
    landcover: common.LandcoverLayer = None,
    field: common.LandcoverField = None,
    legend: common.Legend = None,
    forest: common.ForestLayer = None,
    canopy: common.Canopy = None,
    roads: common.RoadsLayer = None,
    sources: Annotated[
        str | None, typer.Option(help="safd, a slope angle in degrees, or a layer.", show_default="safd")
    ] = None,
    blocks_per_cell: Annotated[
        int | None, typer.Option(help="Trajectories from each source cell.", show_default="100")
    ] = None,
    precision: Annotated[
        float | None, typer.Option(help="In place of a count: the relative error to reach, as 0.1.")
    ] = None,
    volume_m3: common.Volume = None,
    crs: common.Crs = None,
    height_unit: common.HeightUnit = None,
    seed: common.Seed = 0,
    workers: common.Workers = None,
    settings: common.Settings = None,
    restart: common.Restart = False,
    progress: common.Style = common.ProgressStyle.bar,
) -> None:
    """Rockfall maps, zones and risk from a DEM, with no study file."""
    from gisrisk.io.toml import assign, parse_assignments
    from gisrisk.study.schema import Study

    layers = common.given(dem=dem, buildings=buildings, landcover=landcover, forest=forest, roads=roads)
    content = {
        "seed": seed,
        "layers": layers | common.given(crs=crs, height_unit=height_unit),
        "landcover": common.given(field=field, legend=legend, canopy=canopy),
        "rockfall": common.given(
            sources=sources,
            blocks_per_cell=blocks_per_cell,
            precision=precision,
            volume_m3=common.volume(volume_m3),
        ),
    }
    assign(content, parse_assignments(settings or []))
    run_and_save(Study.from_dict(content), out, workers, progress, restart=restart)
