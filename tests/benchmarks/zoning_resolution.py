"""The area of each rockfall zone on a lidar DEM at 1 m, 2 m and 5 m, from the same sources."""

import argparse
import os
import tempfile
from pathlib import Path

import numpy as np
import rasterio
import shapely
from rasterio.enums import Resampling
from rasterio.windows import Window

import gisrisk
from gisrisk.io.dem import read_dem
from gisrisk.study.release import find_sources, release_areas

CELL_SIZES = (1, 2, 5)
ZONES = ("red", "blue", "yellow")


def resampled(source, cell_size, path, side):
    """Cell means, of a part whose sides are whole multiples of every cell size."""
    with rasterio.open(source) as file:
        rows, cols = (min(count, side) // 10 * 10 for count in file.shape)
        window = Window((file.width - cols) // 2, (file.height - rows) // 2, cols, rows)
        shape = rows // cell_size, cols // cell_size
        heights = file.read(1, window=window, out_shape=shape, resampling=Resampling.average)
        transform = file.window_transform(window) * rasterio.Affine.scale(cell_size)
        profile = file.profile | {"height": shape[0], "width": shape[1], "transform": transform}
    with rasterio.open(path, "w", **profile) as file:
        file.write(heights, 1)
    return str(path)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="use a part of the DEM, and few blocks")
    quick = parser.parse_args().quick
    source = Path(os.environ["GISRISK_REFERENCE_DATA"]) / "sites/steyrtal/dem.tif"
    blocks_per_m2, side = (1, 600) if quick else (2, 10_000)
    print("| Cells | Blocks | Blocks a year | Red, hm² | Blue, hm² | Yellow, hm² | All, hm² | Red shared |")
    print("| --- |" + " ---: |" * 7)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        dems = {size: resampled(source, size, folder / f"dem_{size}.tif", side) for size in CELL_SIZES}
        finest = read_dem(dems[1])
        release_areas(find_sources("safd", finest), finest.grid).to_file(folder / "sources.gpkg")
        first = None
        for size, dem in dems.items():
            rockfall = {"sources": "sources.gpkg", "blocks_per_cell": blocks_per_m2 * size**2}
            result = gisrisk.run(
                gisrisk.Study.from_dict({"layers": {"dem": dem}, "rockfall": rockfall}, folder)
            )
            area_m2, zones = result.summary["zoning"]["rockfall"]["area_m2"], result.layers["zones"]
            areas = np.array([area_m2[zone] for zone in ZONES]) / 1e4
            areas, red = np.append(areas, areas.sum()), zones[zones["zone"] == "red"].union_all()
            first = first or (areas, red)
            cells = [
                f"{area:.1f}" + (f" ({100 * (area / base - 1):+.0f} %)" if size > 1 and base else "")
                for area, base in zip(areas, first[0], strict=True)
            ]
            common = shapely.intersection(red, first[1]).area / shapely.union(red, first[1]).area
            totals = result.summary["rockfall"]
            print(
                f"| {size} m | {totals['trajectories']:,} | {totals['events_per_year']:.2f} | "
                f"{' | '.join(cells)} | {100 * common:.0f} % |"
            )


if __name__ == "__main__":
    main()
