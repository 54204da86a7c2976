"""gisrisk release: the cliffs of a DEM."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gisrisk.cli.shared.common import (
    Crs,
    HeightUnit,
    LandcoverField,
    LandcoverLayer,
    Legend,
    Out,
    Seed,
    given,
)
from gisrisk.cli.shared.printing import print_warnings

if TYPE_CHECKING:
    from gisrisk.core.grid import Grid
    from gisrisk.rockfall.sources.cells import Sources

_OUTPUTS = ("release.tif", "release.gpkg", "release.png", "summary.json")


def command(
    dem: Annotated[str, typer.Argument(help="Digital elevation model.", metavar="DEM")],
    out: Out,
    angle: Annotated[
        float | None, typer.Option(min=20, max=89, help="A slope in degrees, in place of the fitted one.")
    ] = None,
    geology: Annotated[
        str | None, typer.Option(help="Geological units, each of which gets its own fit.")
    ] = None,
    geology_field: Annotated[str | None, typer.Option(help="The field that names the unit.")] = None,
    landcover: LandcoverLayer = None,
    field: LandcoverField = None,
    legend: Legend = None,
    crs: Crs = None,
    height_unit: HeightUnit = None,
    seed: Seed = 0,
) -> None:
    """Find the areas that release rockfall, from the histogram of slopes."""
    from gisrisk import __version__
    from gisrisk.core.notices import collect_warnings
    from gisrisk.core.records import plain
    from gisrisk.io.saving.output import check_writable, output_folder, write_json
    from gisrisk.io.sources import checksum, parse_crs
    from gisrisk.rockfall.sources.find import find_sources
    from gisrisk.rockfall.sources.summary import release_summary
    from gisrisk.site.cover.load import load_cover
    from gisrisk.site.cover.settings import CoverSettings
    from gisrisk.site.terrain.dem import read_dem

    settings = CoverSettings(**given(field=field, legend=legend))
    inputs = [name for name in (dem, geology, landcover, *settings.files()) if name]
    check_writable(out, _OUTPUTS, inputs)
    assumed_crs = parse_crs(crs)
    with collect_warnings() as warnings:
        heights = read_dem(dem, assumed_crs, height_unit)
        cover = load_cover(landcover, settings, heights.grid, assumed_crs) if landcover else None
        sources = find_sources(angle or "safd", heights, cover, geology, geology_field, assumed_crs, seed)
    summary = {
        "format_version": 1,
        "version": __version__,
        "seed": seed,
        "inputs": {name: checksum(name) for name in inputs},
        "warnings": warnings,
        "release": plain(release_summary(sources)),
    }
    with output_folder(out, inputs) as folder:
        _write_maps(sources, heights.grid, folder)
        write_json(summary, folder / "summary.json")
    print_warnings(warnings)
    for fit in sources.fits:
        print(f"{fit.name or 'Threshold'}: {fit.threshold_deg:g}°" + (" (fallback)" if fit.fallback else ""))
    print(f"Sources: {len(sources):,} cells, {sources.surface_hm2:,.2f} hm² of true surface")
    print(f"Results are in {out}")


def _write_maps(sources: "Sources", grid: "Grid", folder: Path) -> None:
    from gisrisk.io.rasters import write_raster
    from gisrisk.io.vectors import write_layers
    from gisrisk.rockfall.figures.release import release_figure
    from gisrisk.rockfall.sources.find import release_areas

    write_raster(sources.raster(grid), folder / "release.tif")
    write_layers({"release": release_areas(sources, grid)}, folder / "release.gpkg")
    release_figure(sources).savefig(folder / "release.png")
