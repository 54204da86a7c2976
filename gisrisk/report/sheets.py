"""From a run's findings to its printed sheets."""

from pathlib import Path

from gisrisk.report.findings import StudyFindings
from gisrisk.zoning.settings import ZoningSettings
from gisrisk.zoning.sheets.coverage import day_of, write_coverage
from gisrisk.zoning.sheets.sheet_set import SheetSet
from gisrisk.zoning.sheets.zoned_site import ZonedHazard, ZonedSite

_COVERAGE = "sheets.gpkg"


def describe_sheets(folder: Path, study: StudyFindings, zoning: ZoningSettings) -> None:
    """A quick run does this too: it takes none of the drawing's time."""
    if "zones" in study.today.exhibits.layers:
        write_coverage(SheetSet(zoned_site(study), zoning), folder / _COVERAGE)


def dated_as_saved(zoning: ZoningSettings, folder: Path) -> ZoningSettings:
    """Sheets that are drawn later bear the day of the run, as those of a GIS's atlas do."""
    return zoning.model_copy(update={"date": zoning.date or day_of(folder / _COVERAGE)})


def zoned_site(study: StudyFindings) -> ZonedSite:
    today = study.today
    return ZonedSite(
        dem=study.dem,
        exhibits=today.exhibits,
        hazards=[
            ZonedHazard(found.hazard, today.zoning[name], found.summary.caveat, found.frequency_factor)
            for name, found in today.hazards.items()
            if name in today.zoning
        ],
        title=study.header.title or "",
        seed=study.header.seed,
        warnings=len(study.header.notices),
    )
