"""The class that a land-cover label suggests, on whole published legends."""

import csv
from pathlib import Path

import pytest
from gisrisk_qgis.study import cover
from support import ROOT

FORESTS = {"forest", "young_forest", "old_forest"}


def guessed(label):
    return cover.classes_by_word([label], "worldcover").get(label, "-")


@pytest.mark.parametrize(
    "path", sorted(Path(__file__).with_name("legends").iterdir()), ids=lambda path: path.stem
)
def test_each_label_of_a_published_legend_gets_a_class_that_fits(path):
    lines = [line.split(": ") for line in path.read_text("utf-8").splitlines() if line and line[0] != "#"]
    fitting = {label: classes.split() for classes, labels in lines for label in labels.split(" | ")}
    assert len(fitting) > 100
    assert {
        label: guessed(label) for label, classes in fitting.items() if guessed(label) not in classes
    } == {}


def test_of_openstreetmaps_values_only_its_forests_are_taken_for_forest_and_its_waters_for_water():
    (path,) = (ROOT / "gisrisk").rglob("legends/osm.csv")
    legend = dict(row[:2] for row in csv.reader(path.read_text("utf-8").splitlines()) if row[0][0] != "#")
    assert {code for code in legend if guessed(code) in FORESTS} == {"wood", "forest"}
    assert {legend[code] for code in legend if guessed(code) == "water"} == {"water"}


NO_FOREST = """
unbewaldet, nicht bewaldet, Nichtwald, Nicht-Wald, waldfrei, waldlos, entwaldet, ohne Wald, unbestockt
Wald nicht bestockt, Wald: nein, Waldbrandfläche, Windwurf, Waldwiese
Hors forêt, non boisé, Non-forêt, déboisé, sans arbres, pas de forêt, terrain déforesté, coupe rase en forêt
non bosco, non boscato, senza bosco, disboscato, no bosque, sin arbolado, deforestado, desarbolado
non-forest, NonForest, not covered by forest, unforested, treeless, no trees, forest-free, forest=no
former forest, burnt forest, Forest clearing, above the tree line
"""


@pytest.mark.parametrize("line", NO_FOREST.strip().splitlines(), ids=lambda line: line.split(",")[0])
def test_ground_with_no_forest_is_open_ground(line):
    labels = line.split(", ")
    assert {label: guessed(label) for label in labels} == dict.fromkeys(labels, "grassland")


@pytest.mark.parametrize(
    ("label", "expected"),
    [
        ("Forststraße", "road"),
        ("Waldweg", "road"),
        ("Steinschlagschutzwald", "forest"),
        ("Wasserschutzwald", "forest"),
        ("Schluchtwald", "forest"),
        ("Forêt riveraine", "forest"),
        ("Nadelwald (ohne Latschen)", "forest"),
        ("Jungwald", "young_forest"),
        ("Young forest", "young_forest"),
        ("Éboulis", "scree"),
        ("Ravine", "thalweg"),
        ("unbebaut", "-"),
        ("non bâti", "-"),
        ("Waldgrenze", "-"),
        ("Hollywood", "-"),
        ("Province", "-"),
        ("Schweinestall", "-"),
        ("xyz", "-"),
    ],
)
def test_a_word_counts_as_a_whole_and_a_compound_by_its_end(label, expected):
    assert guessed(label) == expected
