"""Time and memory as the terrain grows: Ginzling, ten of it, and a DEM of 20,000 × 20,000 cells."""

import tempfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

import gisrisk
from gisrisk.io.rasters import write_raster
from tests.benchmarks.measure import run_study
from tests.benchmarks.tables import benchmark_options, print_table


def mirrored(dem, rows, cols, path):
    """The DEM, reflected at its edges again and again."""
    heights, grid = dem.values, dem.grid

    def fold(start, end, size):
        place = np.arange(start, end) % (2 * size)
        return np.minimum(place, 2 * size - 1 - place)

    def read(window):
        return heights[
            np.ix_(fold(window.top, window.bottom, grid.rows), fold(window.left, window.right, grid.cols))
        ]

    large = gisrisk.Grid(grid.west, grid.north, grid.cell_size, rows, cols, grid.crs)
    write_raster(gisrisk.Raster(large, read, "m"), path)
    return str(path)


def mirrored_layer(layer, grid, down, across):
    copies = []
    for row, col in np.ndindex(down, across):
        width, height = grid.cols * grid.cell_size, grid.rows * grid.cell_size
        flip = layer.scale((-1) ** col, (-1) ** row, origin=(grid.west + width / 2, grid.north - height / 2))
        copies.append(layer.set_geometry(flip.translate(col * width, -row * height)))
    return pd.concat(copies, ignore_index=True)


def ginzling_times(data, down, across, blocks, folder):
    site = data / "sites" / "ginzling"
    dem = gisrisk.read_dem(site / "dem.tif")
    layers = {
        "dem": mirrored(dem, down * dem.grid.rows, across * dem.grid.cols, folder / f"{down * across}.tif")
    }
    for name in ("buildings", "landcover", "roads"):
        layer, layers[name] = (
            gpd.read_file(site / "osm.gpkg", layer=name).to_crs(dem.grid.crs),
            str(folder / f"{name}{down}.gpkg"),
        )
        mirrored_layer(layer, dem.grid, down, across).to_file(layers[name])
    return {
        "layers": layers,
        "landcover": {"field": "subclass", "legend": "osm"},
        "rockfall": {"blocks_per_cell": blocks},
    }


def main():
    quick, data = benchmark_options(__doc__)
    side, blocks, rows = (5000, 1, []) if quick else (20_000, 19, [])
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        dem = mirrored(gisrisk.read_dem(data / "sites/steyrtal/dem.tif"), side, side, folder / "large.tif")
        large = {
            "layers": {"dem": dem},
            "landcover": {"default": "young_forest"},
            "rockfall": {"sources": 72, "blocks_per_cell": 1},
        }
        studies = {
            "Ginzling": ginzling_times(data, 1, 1, blocks, folder),
            "Ten times Ginzling": ginzling_times(data, 2, 5, blocks, folder),
            f"Steyrtal's lidar, repeated to {side:,} × {side:,} cells": large,
        }
        for number, (label, content) in enumerate(studies.items()):
            cost, summary = run_study(content, folder / f"out{number}")
            counts = f"{summary['release']['cells']:,}", f"{summary['rockfall']['trajectories']:,}"
            rows.append([label, *counts, f"{cost.wall_s:.0f}", f"{cost.cpu_s:.0f}", f"{cost.peak_mb:,.0f}"])
    print_table(["Terrain", "Source cells", "Trajectories", "Whole run, s", "CPU-seconds", "Peak MB"], rows)


if __name__ == "__main__":
    main()
