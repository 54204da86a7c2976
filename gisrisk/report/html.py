"""`report.html`: one file that opens offline and prints well."""

from jinja2 import Environment, PackageLoader

from gisrisk import __version__
from gisrisk.core.findings import Findings
from gisrisk.drawing.atlas import Atlas
from gisrisk.drawing.document import HAZARDS
from gisrisk.report import changes, hazards, overview


def render_report(findings: Findings, study_toml: str) -> str:
    """The report's text. A part that the study lacks is left out, and a missing number is never 0."""
    atlas, summary = Atlas(findings), findings.summary
    parts = [
        overview.buildings,
        overview.zones,
        hazards.rockfall,
        hazards.avalanches,
        hazards.roads,
        changes.scenarios,
        changes.options,
    ]
    sections = [section for part in parts if (section := part(findings, atlas))]
    subject = " and ".join(hazard for hazard in HAZARDS if hazard in summary).capitalize() or "Natural"
    subject += " risk" if summary.get("risk_m2_per_year") is not None else " hazard"
    templates = Environment(
        loader=PackageLoader("gisrisk.report"), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    return templates.get_template("report.html").render(
        title=summary.get("title") or subject,
        subject=subject if summary.get("title") else "gisrisk report",
        version=__version__,
        tiles=overview.headlines(findings),
        warnings=summary.get("warnings", []),
        sections=sections,
        inputs=overview.inputs(findings),
        study_toml=study_toml,
        definitions=atlas.definitions(),
    )
