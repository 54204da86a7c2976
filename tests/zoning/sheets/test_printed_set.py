import datetime
import json
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pyogrio
import pytest
import rasterio
from matplotlib.colors import to_rgb
from matplotlib.image import imread

import gisrisk
from gisrisk.drawing.classes import INTENSITY_COLOURS
from gisrisk.drawing.palette import tint
from gisrisk.report.sheets import zoned_site
from gisrisk.zoning.settings import ZoningSettings
from gisrisk.zoning.sheets.coverage import write_coverage
from gisrisk.zoning.sheets.layout import Paper, lay_out
from gisrisk.zoning.sheets.printed_set import write_zoning_map
from gisrisk.zoning.sheets.sheet_set import SheetSet
from tests import made_up_findings as made_up
from tests.toy_hazard.studies import study

pytestmark = pytest.mark.skipif(not shutil.which("pdftoppm"), reason="install poppler to read the PDF back")
TITLE = "A $1_{} title"
PER_MM = 5


def pages_of(path):
    text = subprocess.run(["pdftotext", "-raw", path, "-"], capture_output=True, check=True).stdout.decode()
    return [" ".join(page.split()) for page in text.split("\f")[:-1]]


def image_of(path, page):
    options = ["-r", str(25.4 * PER_MM), "-f", str(page), "-singlefile", "-png"]
    subprocess.run(["pdftoppm", *options, path, path.with_suffix("")], check=True)
    return imread(path.with_suffix(".png"))[..., :3]


def around(image, site, east, south):
    """The pixels within 3 mm of a place, on the first sheet of A3 at 1:5000."""
    x, y = (PER_MM * lay_out(site, None, Paper("A3"))[0].on_paper(made_up.at(east, south))).astype(int)
    return image[::-1][y - 15 : y + 15, x - 15 : x + 15].reshape(-1, 3)


def printed(site, folder, **settings):
    write_zoning_map(site, folder / "map.pdf", ZoningSettings(**settings))
    return folder / "map.pdf"


@pytest.fixture(scope="module")
def site():
    findings = made_up.with_hazard(made_up.by_scenarios(TITLE), "avalanche", frequency_factor=0.437)
    return zoned_site(findings)


@pytest.fixture(scope="module")
def english(site, tmp_path_factory):
    return printed(site, tmp_path_factory.mktemp("set"), author="The office", date=datetime.date(2031, 5, 4))


@pytest.mark.parametrize(("paper", "width_mm", "scale"), [("A4", 297, 7500), ("A3", 420, 5000)])
def test_the_printed_scale_is_true(tmp_path, paper, width_mm, scale):
    site = zoned_site(made_up.findings())
    path = printed(site, tmp_path, map_scale=scale, paper=paper)
    pages = pages_of(path)
    assert len(pages) == 3  # the frequency method has no intensity maps
    assert f"1:{scale} on {paper}" in pages[1]
    image = image_of(path, 2)
    assert image.shape[1] / PER_MM == pytest.approx(width_mm, abs=0.3)

    mapped = image[:, : PER_MM * (width_mm - 97)]
    rows, cols = np.nonzero(mapped[..., 0] - mapped[..., 2] > 0.3)
    warm = site.exhibits.layers["zones"].query("hazard == 'avalanche' and zone in ('red', 'yellow')")
    west, south, east, north = warm.total_bounds
    measured_mm = np.array([np.ptp(cols), np.ptp(rows)]) / PER_MM
    assert measured_mm == pytest.approx(1000 * np.array([east - west, north - south]) / scale, abs=0.8)


def test_each_hazard_has_its_zones_and_three_intensity_maps_and_one_map_shows_both(english):
    titles = [
        title
        for name in ("Rockfall", "Avalanches")
        for title in (
            f"Hazard zones {name}",
            *(f"{name}, return period of {t} years" for t in (30, 100, 300)),
        )
    ]
    for page, title in zip(pages_of(english), [*titles, "Combined hazard zones"], strict=True):
        common = [TITLE, "1:5000", "not a legal map", "EPSG:2154", "Warnings in the report: 1", "Perimeter"]
        for words in (
            title,
            *common,
            "Author: The office",
            "Date: 2031-05-04",
            "Contour, every 10 m",
            "1350",
        ):
            assert words in page


def test_a_sheet_gives_the_assumptions_and_corrections_of_its_own_map(english):
    pages = pages_of(english)

    def pages_with(words):
        return [number for number, page in enumerate(pages, 1) if words in page]

    assert pages_with(f"17: Behind the wall of {TITLE}") == [1, 9]
    assert pages_with("no powder cloud") == pages_with("from observations: 0.44") == [5, 6, 7, 8, 9]
    assert pages_with("0.5 m³ at 100 years") == [1, 3, 9]
    assert pages_with("language model") == []


def test_intensity_maps_show_their_own_scenario(site, english):
    # 250 m below the apex, the fan has 56 kJ at 30 years, and 405 kJ at 300.
    palette = np.array([to_rgb(tint(colour, 0.65)) for colour in INTENSITY_COLOURS])
    found = [np.median(around(image_of(english, page), site, 400, 250), axis=0) for page in (2, 4)]
    assert [np.abs(palette / palette[:, 1:2] - each / each[1]).sum(axis=1).argmin() for each in found] == [
        1,
        2,
    ]


def test_residual_hazard_is_striped_yellow_and_white(site, english):
    red, _, blue = around(image_of(english, 1), site, 400, 575).T
    assert np.mean(red - blue > 0.4) == pytest.approx(0.5, abs=0.15)
    assert np.mean(red - blue < 0.1) > 0.3


def test_the_same_inputs_give_the_same_file(site, english, tmp_path):
    assert (
        printed(site, tmp_path, author="The office", date="2031-05-04").read_bytes() == english.read_bytes()
    )


@pytest.mark.parametrize(
    ("language", "rules", "terms"),
    [
        ("de", "austrian", ["Rote Gefahrenzone", "Raumrelevanter Bereich", "Sprachmodell", "0,5 m für 100"]),
        ("fr", "french", ["Carte des aléas", "aléa fort", "modèle de langage", "3 jours à 2000 m"]),
        ("it", "swiss", ["pericolo elevato", "modello linguistico"]),
        ("it", "aosta", ["Pericolosità residua"]),
    ],
)
def test_a_language_has_the_terms_of_the_rules_country(tmp_path, language, rules, terms):
    site = zoned_site(made_up.by_scenarios(avalanche=rules))
    pages = pages_of(printed(replace(site, hazards=site.hazards[1:]), tmp_path, language=language))
    assert [term for term in terms if term not in pages[0]] == []
    assert not {"the", "years", "of", "hazard"} & set(" ".join(pages).split())


def test_several_sheets_get_an_index(site, tmp_path):
    pages = pages_of(printed(replace(site, hazards=site.hazards[:1]), tmp_path, map_scale=2500))
    assert len(pages) == 1 + 4 * 2
    assert "Sheet index" in pages[0]
    assert "4–5 Intensity map: Rockfall, return period of 30 years" in pages[0]
    assert "Sheet 2 of 2" in pages[4]
    assert "of 30 years" in pages[4]


def test_a_backdrop_lies_in_its_place_and_is_stored_once(site, english, tmp_path):
    pixels = np.full((3, *made_up.GRID.shape), 255, np.uint8)
    pixels[:, 65:72, 10:20] = 0
    place = {"crs": made_up.GRID.crs.to_wkt(), "transform": made_up.GRID.transform}
    with rasterio.open(tmp_path / "photo.tif", "w", "GTiff", 120, 80, 3, dtype="uint8", **place) as file:
        file.write(pixels)
    path = printed(site, tmp_path, backdrop=str(tmp_path / "photo.tif"))
    image = image_of(path, 1)
    assert np.median(around(image, site, 150, 685)) < 0.5
    assert np.median(around(image, site, 1050, 685)) > 0.95
    assert path.read_bytes().count(b"/Subtype /Image") == 2  # the ink, and its opacity


@pytest.mark.usefixtures("with_mud")
def test_a_hazard_with_no_translation_prints_in_its_own_words(hamlet, tmp_path):
    result = gisrisk.run(study(hamlet, 1012, zoning={"method": "scenarios", "language": "de"}))
    result.save(tmp_path / "out")
    pages = pages_of(tmp_path / "out" / "zoning.pdf")
    assert len(pages) == 4
    assert "Gefahrenkarte Mud flows" in pages[0]
    assert "≥ 1 m beim 100-jährlichen Ereignis" in pages[0]
    assert "0,5 bis 1,5 m" in pages[1]


@pytest.mark.usefixtures("with_mud")
def test_a_bad_backdrop_is_found_before_the_simulation(hamlet):
    (hamlet / "photo.tif").write_text("no picture")
    with pytest.raises(gisrisk.InputError, match=r"photo\.tif: GDAL cannot read it"):
        gisrisk.run(study(hamlet, 1012, zoning={"backdrop": "photo.tif"}))


def test_the_coverage_of_an_atlas_says_what_each_page_says(site, english, tmp_path):
    settings = ZoningSettings(author="The office", date="2031-05-04")
    write_coverage(SheetSet(site, settings), tmp_path / "sheets.gpkg")
    rows, pages = pyogrio.read_dataframe(tmp_path / "sheets.gpkg", layer="sheets"), pages_of(english)
    left_out = "Buildings on no sheet: 1."  # the PDF keeps this for its overview, which an atlas lacks
    words = rows.drop(columns=["map", "sheet", "scale", "drawing", "format_version", "geometry"])
    for page, texts, drawing in zip(pages, words.to_numpy(), rows["drawing"], strict=True):
        legend = [entry[part] for entry in json.loads(drawing)["legend"] for part in ("title", "detail")]
        lines = [" ".join(line.split()) for text in [*texts, *legend] for line in text.splitlines()]
        assert [line for line in lines if line not in page] == [left_out]
    assert all("Assumptions" in notes for notes in rows["notes"])
    frames = [sheet.bounds for sheet in lay_out(site, None, Paper("A3"))]
    assert [shape.bounds for shape in rows.geometry[rows["map"] == "zones"]] == frames
