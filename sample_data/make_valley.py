"""Makes the synthetic sample valley: python sample_data/make_valley.py [FOLDER]

Nothing here was surveyed. The same seed gives the same valley.
"""

import argparse
from pathlib import Path

import geopandas as gpd
import numpy as np
import pyogrio
import rasterio
import shapely
import valley_terrain as terrain
import valley_village as village
from scipy.stats import genpareto
from valley_cover import land_cover

SEED = 7
CRS = "EPSG:2154"
WEST, SOUTH = 950_000.0, 6_460_000.0
LABEL = "Synthetic sample data of gisrisk, made by make_valley.py. It describes no real place."


def make_layers(z: np.ndarray) -> dict[str, gpd.GeoDataFrame]:
    houses = village.buildings(np.random.default_rng([SEED, 1]))
    return {
        "buildings": houses,
        "roads": village.roads(),
        "parcels": village.parcels(houses),
        "landcover": land_cover(z, houses, SEED, today=True),
        "landcover_1850": land_cover(z, houses, SEED, today=False),
        "paths": village.paths(),
        "release": village.release(),
        "dam": village.dam(),
        "barrier": village.barrier(z),
        "planting": village.planting(),
        "windthrow": village.windthrow(),
    }


def write_dem(z: np.ndarray, path: Path) -> None:
    with rasterio.open(
        path,
        "w",
        driver="GTiff",
        height=z.shape[0],
        width=z.shape[1],
        count=1,
        dtype="float32",
        crs=CRS,
        transform=rasterio.Affine(terrain.CELL, 0, WEST, 0, -terrain.CELL, SOUTH + terrain.HEIGHT),
        nodata=-9999,
        compress="deflate",
        predictor=3,
    ) as file:
        file.write(z[::-1].astype(np.float32), 1)
        file.update_tags(TIFFTAG_IMAGEDESCRIPTION=LABEL)
        file.set_band_description(1, "Synthetic elevation")
        file.set_band_unit(1, "m")


def write_layers(layers: dict[str, gpd.GeoDataFrame], path: Path) -> None:
    path.unlink(missing_ok=True)
    pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": "2000-01-01T00:00:00.000Z"})  # same bytes each time
    for name, layer in layers.items():
        placed = shapely.transform(
            layer.geometry.to_numpy(), lambda xy: np.round(xy + np.array([WEST, SOUTH]), 2)
        )
        pyogrio.write_dataframe(
            layer.set_geometry(placed, crs=CRS),
            path,
            layer=name,
            dataset_options={"VERSION": "1.2"},
            layer_options={"DESCRIPTION": LABEL, "SPATIAL_INDEX": "NO"},
        )


def write_blocks(path: Path) -> None:
    """A century's blocks below 15 hm² of cliff, by the law of Farvacque et al. (2019)."""
    volumes = genpareto.ppf(np.random.default_rng([SEED, 2]).random(30), 0.355, loc=1, scale=0.94)
    rows = [f"synthetic-{number + 1:02},{volume:.2f}\n" for number, volume in enumerate(volumes)]
    path.write_text("block,volume_m3\n" + "".join(rows), encoding="utf-8", newline="\n")


def main() -> None:
    parser = argparse.ArgumentParser(description="Make the synthetic sample valley.")
    parser.add_argument(
        "folder", nargs="?", type=Path, default=Path(__file__).parent, help="where to write it"
    )
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    z = terrain.make_ground(np.random.default_rng(SEED))
    for road in (village.VALLEY_ROAD, village.HILL_ROAD):
        z = terrain.bench(z, road)
    z = z.round(2)
    write_dem(z, folder / "dem.tif")
    write_layers(make_layers(z), folder / "valley.gpkg")
    write_blocks(folder / "blocks.csv")


if __name__ == "__main__":
    main()
