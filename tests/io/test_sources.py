import zipfile

from gisrisk.io.sources import checksum


def test_a_checksum_covers_the_tiles_of_a_mosaic(tmp_path):
    parts = "".join(
        f'<SourceFilename relativeToVRT="1">{name}</SourceFilename>' for name in ("a.tif", "all.vrt")
    )
    (tmp_path / "all.vrt").write_text(f"<VRTDataset>{parts}</VRTDataset>")
    sums = set()
    for content in (b"before", b"after"):
        (tmp_path / "a.tif").write_bytes(content)
        sums.add(checksum(str(tmp_path / "all.vrt")))
    assert len(sums) == 2


def test_a_file_in_an_archive_has_the_checksum_of_the_archive(tmp_path):
    with zipfile.ZipFile(tmp_path / "site.zip", "w") as archive:
        archive.writestr("maps/dem.asc", "1")
    assert checksum(f"/vsizip/{tmp_path}/site.zip/maps/dem.asc") == checksum(str(tmp_path / "site.zip"))
