"""Follows docs/tutorial.md and draws its pictures anew: python -m tests.manual.tutorial_pictures

It prints what the commands print, to compare with the page. It needs chromium and pdftoppm.
"""

import shutil
import subprocess
import tempfile
from contextlib import chdir
from pathlib import Path

import geopandas as gpd
from matplotlib.colors import LightSource
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from PIL import Image

import gisrisk
from tests.manual.examples import follow
from tests.manual.pages import ROOT

DOCS = ROOT / "docs"


def draw_sources(target):
    dem = gisrisk.read_dem("dem.tif")
    west, south, east, north = dem.grid.bounds
    figure = Figure(figsize=(9, 9 * (north - south) / (east - west)))
    axes = figure.add_axes((0, 0, 1, 1), frameon=False, xticks=[], yticks=[])
    shade = LightSource().hillshade(dem.values, dx=dem.grid.cell_size, dy=dem.grid.cell_size)
    axes.imshow(shade, cmap="gray", vmin=-0.5, extent=(west, east, south, north))
    release = gpd.read_file("sources.gpkg", layer="avalanche_release")
    held = release["name"].str.endswith("(held)")
    layers = [
        ("Rockfall sources", gpd.read_file("sources.gpkg", layer="rockfall_sources"), "#b5451b", 0.85),
        ("Avalanche release areas", release[~held], "#1f5fa8", 0.7),
        ("Steep, but held by forest or too small", release[held], "#6fb1e3", 0.45),
        ("Buildings and roads", gpd.read_file("valley.gpkg", layer="buildings"), "#222b33", 1),
    ]
    for _, shapes, colour, alpha in layers:
        shapes.plot(ax=axes, color=colour, alpha=alpha)
    gpd.read_file("valley.gpkg", layer="roads").plot(ax=axes, color="#222b33", linewidth=0.7)
    keys = [Patch(color=colour, alpha=alpha, label=label) for label, _, colour, alpha in layers]
    axes.legend(handles=keys, loc="lower left", ncols=2, framealpha=0.95)
    axes.set(xlim=(west, east), ylim=(south, north))
    figure.savefig(target, dpi=100)


def photograph_report(target):
    page = Path("results/report.html").resolve().as_uri()
    flags = ["--headless", "--no-sandbox", "--hide-scrollbars", "--window-size=1000,900"]
    subprocess.run(["chromium", *flags, f"--screenshot={target}", page], check=True, capture_output=True)


def print_last_sheet(target):
    pages = len(gpd.read_file("results/sheets.gpkg", layer="sheets"))
    flags = ["-png", "-singlefile", "-f", str(pages), "-scale-to", "1500"]
    subprocess.run(["pdftoppm", *flags, "results/zoning.pdf", target.with_suffix("")], check=True)


def main(folder):
    with chdir(shutil.copytree(ROOT / "sample_data", folder / "sample")):
        follow(DOCS / "tutorial.md", folder)
        pictures = {"sources": draw_sources, "report": photograph_report, "sheet": print_last_sheet}
        for name, draw in pictures.items():
            draw(folder / "picture.png")
            few_colours = (
                Image.open(folder / "picture.png").convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
            )
            few_colours.save(DOCS / "images" / f"tutorial_{name}.png", optimize=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
