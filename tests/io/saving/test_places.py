"""How results name their inputs."""

from pathlib import Path

import pytest

from gisrisk.io.saving.places import relative_specs, short_names, shortened


@pytest.mark.parametrize(
    ("spec", "folder", "saved"),
    [
        ("/home/ada/valley/a.gpkg|layername=b", "/home/ada/valley/out", "../a.gpkg|layername=b"),
        ("/home/ada/valley/data/dem.tif", "/home/ada/valley/runs/first", "../../data/dem.tif"),
        ("/home/ada/valley/out/auto", "/home/ada/valley/out", "./auto"),
        ("/home/ada/dem.tif", "/home/ada/out", "../dem.tif"),
        ("/home/ada/Downloads/dem.tif", "/home/ada/valley/out", None),
        ("/geodata/dem.tif", "/valley/out", None),
        ("/vsicurl/https://example.org/dem.tif", "/out", None),
    ],
)
def test_only_the_projects_own_inputs_are_relative(monkeypatch, spec, folder, saved):
    monkeypatch.setenv("HOME", "/home/ada")
    assert relative_specs([spec], Path(folder)).get(spec) == saved


def test_namesakes_keep_the_folders_that_tell_them_apart():
    names = short_names(["/p/old/dem.tif", "/p/new/dem.tif", "/p/a.gpkg|layername=b", "/p/a.gpkg", "/p/old"])
    text = "/p/old/dem.tif, /p/new/dem.tif, /p/a.gpkg|layername=b and /p/old/rg70.asc"
    assert shortened(text, names) == "old/dem.tif, new/dem.tif, a.gpkg|layername=b and old/rg70.asc"
