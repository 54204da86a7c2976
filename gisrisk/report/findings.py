"""Everything that a run found. The report reads these records, and summary.json is their plain form."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from gisrisk import __version__
from gisrisk.core.exhibits import Exhibits
from gisrisk.core.notices import Notice
from gisrisk.core.outcome import Interval, Totals
from gisrisk.core.raster import Raster
from gisrisk.core.records import inline, optional, plain, unwritten
from gisrisk.hazard import Hazard, HazardFindings
from gisrisk.io.saving.results import SUMMARY_VERSION, Contents
from gisrisk.io.saving.why import Answers
from gisrisk.risk.compare import Change
from gisrisk.risk.roads.segments import RoadSummary
from gisrisk.risk.totals import LifeSummary
from gisrisk.zoning.summary import ZoningSummary


@dataclass(frozen=True, kw_only=True)
class Header:
    """What every summary of a run begins with."""

    format_version: int = SUMMARY_VERSION
    version: str = __version__
    title: str | None
    seed: int
    inputs: Mapping[str, str]  # each file's checksum
    notices: Sequence[Notice] = unwritten()  # the weightiest first

    @property
    def warnings(self) -> list[str]:
        return [notice.message for notice in self.notices]


@dataclass(frozen=True)
class BuildingCount:
    count: int
    assessed: int  # for at least one hazard


@dataclass(frozen=True, kw_only=True)
class Findings:
    """Of today's state, or of one scenario or option."""

    exhibits: Exhibits = unwritten()
    why: Answers | None = unwritten(None)  # only of today
    totals: Totals = inline()
    hazards: Mapping[str, HazardFindings] = inline()
    buildings: BuildingCount | None = optional()
    life: LifeSummary | None = optional()
    roads: RoadSummary | None = optional()
    zoning: Mapping[str, ZoningSummary] = optional()  # of the hazards that have zones
    change: Change | None = inline(None)  # from today
    change_by_hazard: Mapping[str, Change] | None = optional()

    def each_hazard(self) -> Iterator[tuple[Hazard, HazardFindings]]:
        return ((found.hazard, found) for found in self.hazards.values())

    @property
    def caveats(self) -> str:
        """What a reader must know of the hazards before trusting their figures."""
        return " ".join(found.summary.caveat for found in self.hazards.values() if found.summary.caveat)

    @property
    def road_deaths_per_year(self) -> float | None:
        return self.roads.totals.deaths_per_year if self.roads else None


@dataclass(frozen=True)
class RemovedRisk:
    risk_m2_per_year: float | None
    risk_se: float | None
    money_per_year: float | None
    risk_interval: Interval | None = None


@dataclass(frozen=True)
class ForestValue:
    """The risk that today's forest removes."""

    total: RemovedRisk = inline()
    by_hazard: Mapping[str, RemovedRisk] = inline()


@dataclass(frozen=True, kw_only=True)
class ScenarioFindings:
    name: str
    totals: Totals = inline()
    change: Change = inline()
    findings: Findings = unwritten()


@dataclass(frozen=True)
class LossByState:
    """The loss a year, by the state of an option's structures."""

    new: float | None
    poor: float | None
    failed: float | None


@dataclass(frozen=True, kw_only=True)
class OptionFindings:
    name: str
    rank: int | None = None
    cost: float
    net_present_value: float | None
    net_present_value_interval: Interval | None = None
    risk_m2_per_year: float | None
    avoided_m2_per_year: float | None
    avoided_se: float | None
    avoided_loss_per_year: float | None  # with the lives, if they are priced
    avoided_deaths_per_year: float | None = None  # in buildings and on roads
    road_deaths_per_year: float | None = None
    built: tuple[object, ...] = inline(())  # the summaries of its measures
    loss_by_state: LossByState | None = optional()
    findings: Findings = unwritten()


@dataclass(frozen=True, kw_only=True)
class StudyFindings:
    dem: Raster
    header: Header
    today: Findings
    scenarios: Sequence[ScenarioFindings] = field(default_factory=list)
    forest_value: ForestValue | None = None
    options: Sequence[OptionFindings] = field(default_factory=list)  # best first
    value_of_life: float | None = None

    def contents(self) -> Contents:
        """As they are written."""
        comparisons = {
            "scenarios": self.scenarios,
            "forest_value": self.forest_value,
            "options": self.options,
        }
        return Contents(
            summary=self._summary(self.today)
            | plain({key: part for key, part in comparisons.items() if part}),
            exhibits=self.today.exhibits,
            why=self.today.why,
            scenarios={each.name: self._variant(each.findings) for each in self.scenarios},
            options={each.name: self._variant(each.findings) for each in self.options},
        )

    def _variant(self, findings: Findings) -> Contents:
        return Contents(self._summary(findings), findings.exhibits)

    def _summary(self, findings: Findings) -> dict[str, Any]:
        entries = plain(self.header) | {
            "warnings": self.header.warnings,
            "notices": plain(self.header.notices),
        }
        for found in findings.hazards.values():
            entries |= plain(found.summary.shared_entries())
        return entries | plain(findings)
