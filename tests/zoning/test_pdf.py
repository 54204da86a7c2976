import shutil
import subprocess

import numpy as np
import pytest
from matplotlib.image import imread

from gisrisk.core.notices import collect_warnings
from gisrisk.report.writing import zoned_site
from gisrisk.zoning.pdf import write_zoning_map
from tests import made_up_findings as made_up

pytestmark = pytest.mark.skipif(not shutil.which("pdftoppm"), reason="install poppler to read the PDF back")


def pages_of(path):
    text = subprocess.run(["pdftotext", path, "-"], capture_output=True, check=True).stdout.decode()
    return [" ".join(page.split()) for page in text.split("\f")[:-1]]


@pytest.mark.parametrize(("paper", "width_mm", "scale"), [("A4", 297, 7500), ("A3", 420, 5000)])
def test_the_printed_scale_is_true(tmp_path, paper, width_mm, scale):
    findings, path = zoned_site(made_up.findings()), tmp_path / "map.pdf"
    write_zoning_map(findings, path, scale, paper)
    assert f"1:{scale:,} on {paper}".replace(",", " ") in pages_of(path)[1]
    subprocess.run(["pdftoppm", "-r", "127", "-f", "2", "-png", path, tmp_path / "page"], check=True)
    image = imread(tmp_path / "page-2.png")
    assert image.shape[1] / 5 == pytest.approx(width_mm, abs=0.3)

    mapped = image[:, : 5 * (width_mm - 85)]
    rows, cols = np.nonzero(mapped[..., 0] - mapped[..., 2:3].max(axis=2) > 0.3)
    warm = findings.exhibits.layers["zones"].query("hazard == 'avalanche' and zone in ('red', 'yellow')")
    west, south, east, north = warm.total_bounds
    measured_mm = np.array([np.ptp(cols), np.ptp(rows)]) / 5
    assert measured_mm == pytest.approx(1000 * np.array([east - west, north - south]) / scale, abs=0.5)


def test_each_hazard_has_a_page_that_names_its_rules_and_its_standing(tmp_path):
    write_zoning_map(zoned_site(made_up.findings("A $1_{ title")), tmp_path / "map.pdf")
    pages = pages_of(tmp_path / "map.pdf")
    for page, rules in zip(pages, ["Swiss rockfall", "Swiss avalanche"], strict=True):
        for words in (rules, "A $1_{ title", "not a legal map", "Not assessed", "EPSG:2154", "1 warning"):
            assert words in page


def test_a_large_scale_takes_several_sheets_within_a_limit(tmp_path):
    findings, path = zoned_site(made_up.findings()), tmp_path / "map.pdf"
    write_zoning_map(findings, path, 2500, "A3")
    assert ["Sheet 2 of 2" in page for page in pages_of(path)] == [False, True, False, True]
    with collect_warnings() as warnings:
        write_zoning_map(findings, path, 100, "A4")
    assert len(pages_of(path)) == 2
    assert "map_scale" in warnings[0]
