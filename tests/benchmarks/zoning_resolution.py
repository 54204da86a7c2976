"""The area of each rockfall zone on a lidar DEM at 1 m, 2 m and 5 m, from the same sources."""

import argparse
import os
import tempfile
from pathlib import Path

import numpy as np
import rasterio
from rasterio.enums import Resampling
from rasterio.windows import Window

import gisrisk

ZONES = ("red", "blue", "yellow")


def resampled(source, path, cell_size, method=Resampling.average, side_m=10_000):
    """The middle of a DEM, with sides that are whole multiples of 10 m, on other cells."""
    with rasterio.open(source) as file:
        ratio = cell_size / file.res[0]
        height, width = (min(count * file.res[0], side_m) // 10 * 10 for count in file.shape)
        rows, cols = round(height / file.res[0]), round(width / file.res[0])
        window = Window((file.width - cols) // 2, (file.height - rows) // 2, cols, rows)
        shape = round(rows / ratio), round(cols / ratio)
        heights = file.read(1, window=window, out_shape=shape, resampling=method)
        transform = file.window_transform(window) * rasterio.Affine.scale(ratio)
        profile = file.profile | {"height": shape[0], "width": shape[1], "transform": transform}
    with rasterio.open(path, "w", **profile) as file:
        file.write(heights, 1)
    return str(path)


def measure(dem, folder, blocks_per_cell, seed=0, zoning=None, **more):
    """The blocks a year, the areas in hm² with their sum, and the red zone."""
    rockfall = {"sources": "sources.gpkg", "blocks_per_cell": blocks_per_cell, **more}
    rockfall["physics"] = {"law": "classic"}
    study = {"seed": seed, "layers": {"dem": dem}, "rockfall": rockfall, "zoning": zoning or {}}
    result = gisrisk.run(gisrisk.Study.from_dict(study, folder))
    areas = np.array([result.summary["zoning"]["rockfall"]["area_m2"][zone] for zone in ZONES]) / 1e4
    red = result.zones[result.zones["zone"] == "red"].union_all()
    return result.summary["rockfall"]["events_per_year"], np.append(areas, areas.sum()), red


def print_row(label, found, first):
    (events, areas, red), (_, first_areas, first_red) = found, first
    cells = [
        f"{area:.2f}" + (f" ({100 * (area / base - 1):+.0f} %)" if base and found is not first else "")
        for area, base in zip(areas, first_areas, strict=True)
    ]
    shared = red.intersection(first_red).area / red.union(first_red).area
    print(f"| {label} | {events:.2f} | {' | '.join(cells)} | {100 * shared:.0f} % |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="use a part of the DEM, and few blocks")
    per_m2, side_m = (1, 600) if parser.parse_args().quick else (2, 10_000)
    source = Path(os.environ["GISRISK_REFERENCE_DATA"]) / "sites/steyrtal/dem.tif"
    print("| DEM | Blocks a year | Red, hm² | Blue, hm² | Yellow, hm² | All, hm² | Red shared with 1 m |")
    print("| --- |" + " ---: |" * 6)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        dems = {size: resampled(source, folder / f"{size}.tif", size, side_m=side_m) for size in (1, 2, 5)}
        finest = gisrisk.read_dem(dems[1])
        gisrisk.rockfall_sources(finest).areas.to_file(folder / "sources.gpkg")
        first = measure(dems[1], folder, per_m2)
        print_row("1 m", first, first)
        for size in (2, 5):
            print_row(f"{size} m", measure(dems[size], folder, per_m2 * size**2), first)
        # Controls, which tell the cell size apart from noise, from the cliffs' surface and from the terrain.
        print_row("1 m, another seed", measure(dems[1], folder, per_m2, seed=1), first)
        same_rate = measure(dems[5], folder, per_m2 * 25, events_per_year=first[0])
        print_row("5 m, with the blocks a year of 1 m", same_rate, first)
        refined = resampled(dems[5], folder / "refined.tif", 1, Resampling.bilinear)
        print_row("The 5 m terrain, on 1 m cells", measure(refined, folder, per_m2), first)
        active = {"frequency": {"rate_per_hm2": 0.15}}
        series = {size: measure(dem, folder, per_m2 * size**2, **active) for size, dem in dems.items()}
        for size, found in series.items():
            print_row(f"{size} m, cliffs ten times as active", found, series[1])
        active["zoning"] = {"smallest_patch_m2": 0, "smoothing_m": 0}
        series = {size: measure(dems[size], folder, per_m2 * size**2, **active) for size in (1, 5)}
        for size, found in series.items():
            print_row(f"{size} m, the same, not cleaned", found, series[1])


if __name__ == "__main__":
    main()
