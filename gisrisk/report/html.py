"""`report.html`: one file that opens offline and prints well."""

from collections.abc import Sequence
from dataclasses import replace

from jinja2 import Environment, PackageLoader

from gisrisk import __version__
from gisrisk.core.notices import Notice, Rank
from gisrisk.drawing.atlas import Atlas
from gisrisk.drawing.document import Block, Map, Section
from gisrisk.drawing.svg_map import PERIMETER_KEY
from gisrisk.hazard import Hazard
from gisrisk.report.buildings import buildings_section
from gisrisk.report.changes import options_section, scenarios_section
from gisrisk.report.findings import Findings, StudyFindings
from gisrisk.report.life import life_section
from gisrisk.report.overview import headlines, inputs
from gisrisk.report.roads import roads_section
from gisrisk.zoning.section import zones_section

_MOST_LEADING = 3


def render_report(study: StudyFindings, study_toml: str) -> str:
    """The report's text. A part that the study lacks is left out, and a missing number is never 0."""
    atlas, subject, title = Atlas(study.dem, study.today.exhibits), _subject(study.today), study.header.title
    sections = _sections(study, atlas)
    leading = _leading(study.header.notices)
    templates = Environment(
        loader=PackageLoader("gisrisk.report"), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    return templates.get_template("report.html").render(
        title=title or subject,
        subject=subject if title else "gisrisk report",
        version=__version__,
        tiles=headlines(study),
        leading=study.header.warnings[:leading],
        folded=study.header.warnings[leading:],
        sections=sections,
        inputs=inputs(study),
        study_toml=study_toml,
        definitions=atlas.definitions(),  # of the maps that the sections drew
    )


def _sections(study: StudyFindings, atlas: Atlas) -> list[Section]:
    today = study.today
    zoning = {today.hazards[name].hazard: summary for name, summary in today.zoning.items()}
    hazards, has_scenarios = [hazard for hazard, _ in today.each_hazard()], bool(study.scenarios)
    sections = [
        _with_limits(life_section(today, atlas), hazards),
        _with_limits(buildings_section(today, atlas), hazards),
        zones_section(zoning, atlas),
        *(
            _with_limits(
                Section(hazard.title, hazard.section(found, atlas, has_scenarios=has_scenarios)), [hazard]
            )
            for hazard, found in today.each_hazard()
        ),
        _with_limits(roads_section(today, atlas), hazards),
        scenarios_section(study),
        _with_limits(options_section(study, atlas), hazards),
    ]
    return [_with_perimeter(section, atlas) for section in sections if section]


def _with_perimeter(section: Section, atlas: Atlas) -> Section:
    """Every map draws its line, so every legend names it."""
    if atlas.perimeter is None:
        return section
    blocks = [
        replace(block, keys=[*block.keys, PERIMETER_KEY]) if isinstance(block, Map) else block
        for block in section.blocks
    ]
    return Section(section.title, blocks)


def _with_limits(section: Section | None, hazards: Sequence[Hazard]) -> Section | None:
    """Each map says what these hazards' models leave out, since a map is often copied by itself."""

    def noted(block: Block) -> Block:
        if not isinstance(block, Map):
            return block
        return replace(block, caption=" ".join([block.caption, *(each.left_out for each in hazards)]).strip())

    return section and Section(section.title, [noted(block) for block in section.blocks])


def _subject(today: Findings) -> str:
    names = " and ".join(today.hazards).capitalize()
    return names + (" hazard" if today.totals.risk_m2_per_year is None else " risk")


def _leading(notices: Sequence[Notice]) -> int:
    """How many notices stand open: the first few that can change a decision, and every alarm."""
    alarms = sum(notice.rank is Rank.ALARM for notice in notices)
    weighty = sum(notice.rank <= Rank.DECISIVE for notice in notices)
    return max(alarms, min(weighty, _MOST_LEADING))
