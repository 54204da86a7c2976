"""`gisrisk profile`"""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from gisrisk.cli.shared import calculator, common
from gisrisk.cli.shared.printing import table
from gisrisk.core.notices import Rank, collect_warnings, warn
from gisrisk.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from gisrisk.core.raster import Raster
    from gisrisk.site.cover.model import Cover
    from gisrisk.site.terrain.profile import Profile


def command(
    terrain: Annotated[
        str, typer.Argument(help="A table with the columns x and z; or with --line, a DEM or a study file.")
    ],
    out: calculator.Out = None,
    line: Annotated[str | None, typer.Option(help="A layer with one line on the DEM.")] = None,
    landcover: common.LandcoverLayer = None,
    field: common.LandcoverField = None,
    legend: common.Legend = None,
    forest: common.ForestLayer = None,
    canopy: common.Canopy = None,
    ground: Annotated[
        str | None, typer.Option(help="The class where none is given.", show_default="grassland")
    ] = None,
    volume_m3: common.Volume = "1",
    blocks: Annotated[int, typer.Option(help="Trajectories.")] = 10_000,
    start_m: Annotated[
        float | None, typer.Option(help="Where blocks start, from the upper end.", show_default="the top")
    ] = None,
    at_m: Annotated[
        list[float] | None, typer.Option(help="A place for design values; may be repeated.")
    ] = None,
    barrier: Annotated[
        list[str] | None,
        typer.Option(metavar="AT_M:HEIGHT_M:KJ", help="A barrier's place, height and capacity."),
    ] = None,
    barriers: Annotated[
        str | None, typer.Option(help="A layer of barriers, with height_m and capacity_kj.")
    ] = None,
    physics: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUE", help="A constant of the motion, as density_kg_m3=2700."),
    ] = None,
    crs: common.Crs = None,
    height_unit: common.HeightUnit = None,
    series: Annotated[
        bool, typer.Option("--series", help="With a line, add all that a plot needs to the summary.")
    ] = False,
    seed: common.Seed = 0,
    workers: common.Workers = None,
    as_json: calculator.Json = False,
    progress: common.Style = common.ProgressStyle.bar,
) -> None:
    """Rockfall in 2-D: trajectories, energy, height and runout along a profile."""
    from gisrisk.io.sources import parse_crs
    from gisrisk.io.toml import parse_assignments
    from gisrisk.rockfall.barriers import load_barriers
    from gisrisk.rockfall.profile import run as study
    from gisrisk.rockfall.profile.series import first_cliff_m, series_of
    from gisrisk.rockfall.settings import BarrierSettings
    from gisrisk.site.cover.forest import read_forest, with_forest
    from gisrisk.site.cover.load import load_cover
    from gisrisk.site.cover.settings import CoverSettings
    from gisrisk.site.cover.terrain import by_terrain
    from gisrisk.site.terrain.dem import read_dem

    fences = [_barrier(text) for text in barrier or []]
    with collect_warnings() as warnings, common.show_progress(progress) as report:
        constants = parse_assignments(physics or [])
        if line is not None and terrain.lower().endswith(".toml"):
            given = {"landcover": landcover, "field": field, "legend": legend, "ground": ground}
            given |= {"forest": forest, "canopy": canopy}
            calculator.refuse(
                "with a study file", **given, barriers=barriers, crs=crs, height_unit=height_unit
            )
            dem, cover, section, parameters, standing, own = _of_study(terrain, line)
            fences, constants = fences + standing, own | constants
            start_m = first_cliff_m(section, dem.grid.cell_size) if start_m is None else start_m
        elif line is None:
            calculator.refuse("with no --line", series=series)
            if not common.is_profile(terrain):
                raise InputError(f"{terrain}: a DEM needs the profile's line. Give its layer as --line.")
            calculator.refuse(
                "with a table, which is on no map",
                landcover=landcover,
                forest=forest,
                barriers=barriers,
                crs=crs,
            )
            section, parameters = study.section_from_table(terrain, ground or "grassland")
            if ground is None and (parameters["name"] == "grassland").all():
                warn(
                    "ground-assumed",
                    Rank.DECISIVE,
                    "The whole profile is grassland. A column `class`, or --ground, gives it another ground.",
                )
        else:
            dem, assumed = read_dem(terrain, crs, height_unit), parse_crs(crs)
            settings = CoverSettings(
                **common.given(field=field, legend=legend, default=ground, canopy=canopy)
            )
            trees = read_forest(forest, settings, dem.grid, assumed)
            cover = with_forest(
                by_terrain(load_cover(landcover, settings, dem.grid, assumed, trees), dem), trees
            )
            section, parameters = study.section_on_dem(dem, cover, line, assumed)
            if barriers:
                fences += study.barriers_on(
                    section, load_barriers(BarrierSettings(lines=barriers), dem.grid, assumed), barriers
                )
        result = study.rockfall_profile(
            section.distance,
            section.altitude,
            parameters,
            volume_m3=common.volume(volume_m3) or 0.0,
            blocks=blocks,
            start_m=start_m,
            at_m=at_m or (),
            barriers=fences,
            physics=constants,
            seed=seed,
            workers=workers,
            progress=report,
        )
    calculator.deliver(
        result.summary | ({"series": series_of(result, section, cover)} if series else {}),
        "\n\n".join(_tables(result.summary)),
        warnings,
        as_json,
        out,
        lambda: {"profile.csv": result.envelopes, "profile.png": result.figure()},
        [terrain, line, landcover, forest, barriers],
    )


class _Ground(NamedTuple):
    """What a study says of the ground along a line."""

    dem: "Raster"
    cover: "Cover"
    section: "Profile"
    parameters: "pd.DataFrame"
    barriers: list[tuple[float, float, float]]  # those that stand across it today
    physics: dict[str, Any]


def _of_study(path: str, line: str) -> _Ground:
    import shapely

    from gisrisk.rockfall.barriers import load_barriers
    from gisrisk.rockfall.profile.run import barriers_on, section_on_dem
    from gisrisk.study.load import load_site
    from gisrisk.study.schema import Study

    study = Study.from_file(path)
    bare = study.layers.model_copy(update=dict.fromkeys(("buildings", "roads", "parcels")))
    site, rockfall = load_site(study.model_copy(update={"layers": bare})), study.rockfall
    section, parameters = section_on_dem(site.dem, site.cover, line, site.assumed_crs)
    barriers = load_barriers(rockfall.barriers if rockfall else None, site.dem.grid, site.assumed_crs)
    is_crossed = shapely.intersects(barriers.lines, shapely.linestrings(section.x, section.y)).any()
    return _Ground(
        site.dem,
        site.cover,
        section,
        parameters,
        barriers_on(section, barriers, path) if is_crossed else [],
        rockfall.physics.model_dump() if rockfall else {},
    )


def _barrier(text: str) -> tuple[float, float, float]:
    try:
        place, height, capacity = map(float, text.split(":"))
    except ValueError:
        raise InputError(
            f"--barrier {text}: give its place, height and capacity, as in 350:4:1500."
        ) from None
    return place, height, capacity


def _tables(summary: dict[str, Any]) -> Iterator[str]:
    def cell(value: float | None, style: str, factor: float = 1.0) -> str:
        return "-" if value is None else format(factor * value, style)

    angles = summary["reach_angle_by_percentile_deg"]
    ends = [
        (f"{p} %", cell(end, ".0f"), cell(angles[p], ".1f"))
        for p, end in summary["runout_by_percentile_m"].items()
    ]
    yield table(["Blocks that stop", "within, m", "Reach angle, °"], ends)
    rows = [
        (
            cell(place["distance_m"], "g"),
            cell(place["reaching_share"], ".3g", 100),
            *(cell(place[f"energy_{percent}_kj"], ",.0f") for percent in (95, 99)),
            *(cell(place[f"height_{percent}_m"], ".1f") for percent in (95, 99)),
            cell(place.get("stopped_share"), ".1f", 100),
        )
        for place in (*summary["design"], *summary["barriers"])
    ]
    if rows:
        header = ["At, m", "Reach, %", "kJ, 95 %", "kJ, 99 %", "Height 95 %", "Height 99 %", "Stopped, %"]
        yield table(header, rows)
