"""Prepares the answer for every building and every segment of road, from the contract alone."""

import json
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from gisrisk.core.impacts import Impacts
from gisrisk.core.outcome import Causes
from gisrisk.core.records import plain
from gisrisk.core.work.runner import Runner
from gisrisk.drawing.document import names_of, values_of
from gisrisk.hazard import Hazard
from gisrisk.io.saving.why import Answers, Element, Shape
from gisrisk.risk.assessment import Assessment
from gisrisk.risk.roads.segments import risk_of_each_hit
from gisrisk.risk.why import words
from gisrisk.risk.why.curves import intensity_curves
from gisrisk.risk.why.records import Answer, HazardAnswer, Kind, Status
from gisrisk.risk.why.tracing import Gallery, Stakes, Traced, known
from gisrisk.site.site import Site

_TRIFLING_DAMAGE = 1e-4
# An element takes the first of these that any hazard gives it. A gap outranks all that could pass for safe.
_PRECEDENCE: tuple[Status, ...] = (
    "at_risk",
    "reached",
    "not_assessed",
    "harmless",
    "not_reached",
    "sheltered",
)


def explain(
    site: Site,
    assessments: Sequence[Assessment],
    buildings: gpd.GeoDataFrame | None,
    roads: gpd.GeoDataFrame | None,
    zoned: Mapping[Hazard, str],
    runner: Runner,
) -> Answers | None:
    """The figures are those of the result layers `buildings` and `roads`. None if there is neither.

    `zoned` gives the method of each hazard that has zones.
    """
    kinds: list[_Elements] = []
    if buildings is not None:
        kinds.append(_Buildings(site, buildings, zoned, assessments[0].life.settings.threshold))
    if roads is not None:
        kinds.append(_Roads(site, roads))
    if not kinds:
        return None
    shapes: list[Shape] = []
    by_hazard = [_of_hazard(site, each, kinds, Gallery(shapes), runner) for each in assessments]
    hazards = [each.hazard for each in assessments]
    elements = [
        element
        for kind, *answers in zip(kinds, *by_hazard, strict=True)
        for element in _stored(kind, hazards, answers)
    ]
    crs = site.dem.grid.crs
    return Answers(
        {
            "crs": crs and crs.to_wkt(),
            "hazards": plain([_header(each, zoned.get(each.hazard)) for each in assessments]),
        },
        elements,
        shapes,
    )


class _Elements:
    """The buildings or the segments of road."""

    kind: Kind
    risk_field: str

    def __init__(self, layer: gpd.GeoDataFrame, geometries: np.ndarray, titles: Sequence[str]) -> None:
        self.layer, self.geometries, self.titles = layer, geometries, titles
        self.risk, self.exposed = values_of(layer, self.risk_field), np.ones(len(layer), bool)
        self.trifle = np.zeros(len(layer))  # a mean loss from one hit that counts as next to none

    def stakes(self, hazard: Hazard) -> Stakes:
        risk, frequency = (values_of(self.layer, hazard.field(name)) for name in (self.risk_field, "freq"))
        return Stakes(self.geometries, risk, frequency, self.risk)

    def zones(self, hazard: Hazard | None = None) -> Sequence[str | None]:
        return [None] * len(self.layer)

    def hits(self, assessment: Assessment, causes: Causes | None) -> tuple[Impacts, np.ndarray]:
        """With their intensities, and which elements were assessed."""
        raise NotImplementedError

    def traced(self, causes: Causes, counted: np.ndarray) -> Traced:
        raise NotImplementedError

    def lines(self, row: int) -> list[str]:
        raise NotImplementedError


class _Buildings(_Elements):
    kind, risk_field = "building", "risk"

    def __init__(
        self, site: Site, layer: gpd.GeoDataFrame, zoned: Collection[Hazard], threshold: float
    ) -> None:
        super().__init__(layer, site.footprints, names_of(layer, "Building"))
        self._zoned, self._threshold, self._floor_area = zoned, threshold, site.floor_area
        self._is_joined = site.parts.is_joined
        self.trifle = _TRIFLING_DAMAGE * site.floor_area
        has_values = site.buildings is not None and site.buildings.value is not None
        self._loss = values_of(layer, "loss") if has_values else np.full(len(layer), np.nan)
        self._life_risk, self._ranked = values_of(layer, "life_risk"), np.sort(-self.risk[self.risk >= 0])

    def zones(self, hazard: Hazard | None = None) -> Sequence[str | None]:
        if not (hazard in self._zoned if hazard else self._zoned):
            return super().zones()
        return self.layer[hazard.field("zone") if hazard else "zone"].tolist()

    def hits(self, assessment: Assessment, causes: Causes | None) -> tuple[Impacts, np.ndarray]:
        return assessment.outcome.buildings.impacts, assessment.assessed

    def traced(self, causes: Causes, counted: np.ndarray) -> Traced:
        hits = causes.buildings
        return Traced.of(hits.impacts, hits.damage, causes.on_buildings, causes.most_shown, counted)

    def lines(self, row: int) -> list[str]:
        risk, life = self.risk[row], words.of_life(self._life_risk[row], self._threshold)
        if not risk > 0:
            return life
        rank = int(np.searchsorted(self._ranked, -risk)) + 1
        floor = words.of_floor(risk, self._floor_area[row], self._loss[row], rank, len(self._ranked))
        return life + floor + ([words.JOINED] if self._is_joined[row] else [])


class _Roads(_Elements):
    kind, risk_field = "road", "deaths"

    def __init__(self, site: Site, layer: gpd.GeoDataFrame) -> None:
        assert site.roads is not None
        self._roads, names = site.roads, names_of(site.roads.layer, "Road")
        titles = [f"{names[road]}, segment {row}" for row, road in enumerate(site.roads.road)]
        super().__init__(layer, site.road_lines, titles)
        self.exposed = site.roads.exposed
        self._individual, self._length = values_of(layer, "ind_risk"), values_of(layer, "length_m")

    def hits(self, assessment: Assessment, causes: Causes | None) -> tuple[Impacts, np.ndarray]:
        hits = assessment.outcome.roads
        return causes.road_intensities if causes else hits.impacts, hits.assessed

    def traced(self, causes: Causes, counted: np.ndarray) -> Traced:
        harm = risk_of_each_hit(self._roads, causes.roads)
        return Traced.of(causes.roads.impacts, harm, causes.on_roads, causes.most_shown // 2, counted)

    def lines(self, row: int) -> list[str]:
        return words.of_road(self.risk[row], self._individual[row], self._length[row])


def _of_hazard(
    site: Site, assessment: Assessment, kinds: Sequence[_Elements], gallery: Gallery, runner: Runner
) -> list[list[HazardAnswer]]:
    """For each kind of element, what the hazard does to each."""
    outcome = assessment.outcome
    causes = outcome.causes() if outcome.causes else None
    if causes is None:
        return [list(_answers(assessment, kind, None, None, gallery)) for kind in kinds]
    traced = [kind.traced(causes, kind.hits(assessment, causes)[1] & kind.exposed) for kind in kinds]
    gallery.draw(causes, traced, site.dem, runner)
    return [
        list(_answers(assessment, kind, causes, own, gallery))
        for kind, own in zip(kinds, traced, strict=True)
    ]


def _answers(
    assessment: Assessment, kind: _Elements, causes: Causes | None, traced: Traced | None, gallery: Gallery
) -> Iterator[HazardAnswer]:
    hazard, has_frequency = assessment.hazard, assessment.outcome.has_frequency
    (impacts, assessed), stakes = kind.hits(assessment, causes), kind.stakes(hazard)
    impacts = impacts.on(assessed & kind.exposed)
    curves = intensity_curves(impacts) if has_frequency else {}
    greatest = np.full(len(assessed), -np.inf)
    np.maximum.at(greatest, impacts.element, np.where(impacts.frequency > 0, impacts.intensity, -np.inf))
    shares = gallery.shares(traced, stakes) if traced else {}
    events = gallery.hits(traced.examples) if traced else {}
    for row, zone in enumerate(kind.zones(hazard)):
        risk, frequency = stakes.risk[row], stakes.frequency[row]
        is_reached = frequency > 0 if has_frequency else greatest[row] >= 0
        status = _status(kind.exposed[row], assessed[row], is_reached, risk - frequency * kind.trifle[row])
        curve, sources = curves.get(row, ()), shares.get(row, ())
        yield HazardAnswer(
            hazard=hazard.name,
            status=status,
            risk=known(risk),
            frequency=known(frequency),
            zone=zone,
            text=words.of_hazard(hazard, status, frequency, curve, greatest[row]),
            curve=curve,
            sources_text=words.of_sources(causes.noun, len(sources), sources[0].share is not None)
            if causes and sources
            else "",
            sources=sources,
            events=events.get(row, ()),
        )


def _status(is_exposed: bool, is_assessed: bool, is_reached: bool, risk: float) -> Status:
    """`risk` is what passes a trifle, and NaN if the events have no frequency."""
    if not is_exposed:
        return "sheltered"
    if not is_assessed:
        return "not_assessed"
    if not is_reached:
        return "not_reached"
    return "at_risk" if risk > 0 else "harmless" if risk <= 0 else "reached"


def _stored(
    kind: _Elements, hazards: Sequence[Hazard], answers: Sequence[list[HazardAnswer]]
) -> Iterator[Element]:
    bounds, wkbs = shapely.bounds(kind.geometries).tolist(), shapely.to_wkb(kind.geometries)
    for row, (label, zone, *own) in enumerate(
        zip(kind.layer.index.tolist(), kind.zones(), *answers, strict=True)
    ):
        parts = list(zip(hazards, own, strict=True))
        status = _overall(own)
        answer = Answer(
            title=kind.titles[row],
            status=status,
            risk=known(kind.risk[row]),
            zone=zone,
            headline=words.headline(kind.kind, status, kind.risk[row], parts),
            lines=[*words.gaps(parts), *kind.lines(row)],
            hazards=own,
        )
        text = json.dumps(answer, default=vars, ensure_ascii=False, allow_nan=False, separators=(",", ":"))
        west, south, east, north = map(known, bounds[row])
        yield Element(kind.kind, label, west, south, east, north, wkbs[row], text)


def _overall(parts: Sequence[HazardAnswer]) -> Status:
    """Events with no frequency leave the risk unknown, even where they do not reach."""
    statuses = {part.status for part in parts}
    if any(part.risk is None and part.status == "not_reached" for part in parts):
        statuses.add("not_assessed")
    return min(statuses, key=_PRECEDENCE.index)


def _header(assessment: Assessment, zoning_method: str | None) -> dict[str, Any]:
    hazard = assessment.hazard
    return {
        "name": hazard.name,
        "title": hazard.title,
        "colour": hazard.colour,
        "unit": hazard.intensity.unit,
        "zone_note": words.ZONED_BY_SCENARIOS if zoning_method == "scenarios" else "",
        "caveat": assessment.outcome.summary.caveat or hazard.left_out,
    }
