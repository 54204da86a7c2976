"""From a hazard's causes to each element's sources and examples, and the shapes that they show."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import shapely

from gisrisk.core.causes import Examples, places_within
from gisrisk.core.impacts import Impacts
from gisrisk.core.outcome import Causes
from gisrisk.core.raster import Raster
from gisrisk.core.work.runner import Arrays, Runner
from gisrisk.io.saving.why import Shape
from gisrisk.risk.why import words
from gisrisk.risk.why.curves import rounded, rows_by_element
from gisrisk.risk.why.records import Hit, Share

_SOURCE_BITS = 32


@dataclass(frozen=True)
class Stakes:
    """The buildings or the segments of road, under one hazard. NaN is what was not assessed."""

    geometries: np.ndarray
    risk: np.ndarray
    frequency: np.ndarray
    total_risk: np.ndarray  # from all hazards

    @property
    def part_of_total(self) -> np.ndarray:
        return self.risk / np.where(self.total_risk > 0, self.total_risk, np.nan)


@dataclass(frozen=True)
class Traced:
    """A row for each source of each element."""

    element: np.ndarray
    source: np.ndarray
    share: np.ndarray  # of this hazard's risk to the element; of its hits, if harmless
    share_of_hits: np.ndarray
    examples: Examples  # those to show

    @classmethod
    def of(
        cls, impacts: Impacts, harm: np.ndarray, examples: Examples, most: int, counted: np.ndarray
    ) -> "Traced":
        """`harm` is that of one hit, up to a factor for each element. Only `counted` elements are traced."""
        kept = counted[impacts.element] & (impacts.frequency > 0)
        pairs, pair = np.unique(_pairs(impacts.element[kept], impacts.source[kept]), return_inverse=True)
        element, source = np.divmod(pairs, 1 << _SOURCE_BITS)

        def shares(amounts: np.ndarray) -> np.ndarray:
            by_pair = np.bincount(pair, amounts[kept], len(pairs))
            return by_pair / np.maximum(np.bincount(element, by_pair)[element], 1e-300)

        of_hits, of_risk = shares(impacts.frequency), shares(impacts.frequency * harm)
        share = np.where(np.bincount(element, of_risk)[element] > 0, of_risk, of_hits)
        return cls(element, source, share, of_hits, _dealt(examples, pairs, share, most))


def _pairs(element: np.ndarray, source: np.ndarray) -> np.ndarray:
    return element.astype(np.int64) << _SOURCE_BITS | source


def _dealt(examples: Examples, pairs: np.ndarray, share: np.ndarray, most: int) -> Examples:
    """An element's places go to its sources by their shares, as seats do by Sainte-Laguë's method."""
    examples = _some(examples, np.isin(_pairs(examples.element, examples.source), pairs))
    own = _pairs(examples.element, examples.source)
    claim = (share[np.searchsorted(pairs, own)] + 1e-12) / (2 * places_within(own, examples.merit) + 1)
    return _some(examples._replace(merit=claim), places_within(examples.element, claim) < most)


def _some(examples: Examples, chosen: np.ndarray) -> Examples:
    return Examples(*(column[chosen] for column in examples))


@dataclass
class Gallery:
    """Draws one hazard's sources and events once each, into the table of shapes that all hazards share."""

    shapes: list[Shape]
    _origins: dict[int, int] = field(default_factory=dict)  # each source's row in the table
    _courses: dict[int, int] = field(default_factory=dict)
    _places: dict[int, tuple[float, float, str]] = field(default_factory=dict)  # x, y and the altitudes

    def draw(self, causes: Causes, traced: list[Traced], dem: Raster, runner: Runner) -> None:
        sources = np.unique(np.concatenate([each.source for each in traced]))
        events = np.unique(np.concatenate([each.examples.event for each in traced]))
        stored = runner.remembered(
            ("causes", causes.inputs, sources, events),
            lambda: _packed([*causes.origins(sources), *causes.courses(events)]),
        )
        drawn = _unpacked(stored)
        origins, courses = drawn[: len(sources)], drawn[len(sources) :]
        outlines = shapely.from_wkb(np.array([wkb for _, wkb in origins], object))
        places = zip(shapely.centroid(outlines), _altitudes(outlines, dem), strict=True)
        for source, origin, (middle, span) in zip(sources.tolist(), origins, places, strict=True):
            self._origins[source] = self._add(*origin)
            self._places[source] = (middle.x, middle.y, words.altitudes(*span))
        for event, (label, wkb) in zip(events.tolist(), courses, strict=True):
            if wkb:
                self._courses[event] = self._add(label, wkb)

    def shares(self, traced: Traced, stakes: Stakes) -> dict[int, list[Share]]:
        found, parts = {}, stakes.part_of_total.tolist()
        for element, rows in rows_by_element(traced.element, traced.share):
            middle = stakes.geometries[element].centroid
            x, y, risk, frequency = middle.x, middle.y, stakes.risk[element], stakes.frequency[element]
            columns = (traced.source[rows], traced.share[rows], traced.share_of_hits[rows])
            found[element] = [
                Share(
                    shape=self._origins[source],
                    share=known(share * parts[element]),
                    share_of_hits=of_hits,
                    risk=known(share * risk),
                    frequency=known(of_hits * frequency),
                    percent=words.part_of_all(
                        of_hits if math.isnan(parts[element]) else share * parts[element]
                    ),
                    where=self._where(source, x, y),
                )
                for source, share, of_hits in zip(*(column.tolist() for column in columns), strict=True)
            ]
        return found

    def hits(self, examples: Examples) -> dict[int, list[Hit]]:
        found = defaultdict(list)
        order = np.argsort(-examples.merit, kind="stable")
        for element, source, event, intensity, _ in zip(
            *(each[order].tolist() for each in examples), strict=True
        ):
            if event in self._courses:
                found[element].append(
                    Hit(self._courses[event], self._origins[source], known(rounded(intensity)))
                )
        return found

    def _where(self, source: int, x: float, y: float) -> str:
        source_x, source_y, altitudes = self._places[source]
        return words.bearing(source_x - x, source_y - y) + altitudes

    def _add(self, label: str, wkb: bytes) -> int:
        self.shapes.append(Shape(len(self.shapes), label, wkb))
        return len(self.shapes) - 1


def _packed(drawn: Sequence[tuple[str, shapely.Geometry] | None]) -> Arrays:
    wkbs = [each[1].wkb if each else b"" for each in drawn]
    return {
        "labels": np.array([each[0] if each else "" for each in drawn], str),
        "starts": np.cumsum([0, *map(len, wkbs)]),
        "wkb": np.frombuffer(b"".join(wkbs), np.uint8),
    }


def _unpacked(arrays: Arrays) -> list[tuple[str, bytes]]:
    """Each label with its geometry, which is empty for an event that could not be drawn."""
    wkb, spans = arrays["wkb"].tobytes(), pairwise(arrays["starts"].tolist())
    return [
        (label, wkb[start:end]) for label, (start, end) in zip(arrays["labels"].tolist(), spans, strict=True)
    ]


def _altitudes(outlines: np.ndarray, dem: Raster) -> np.ndarray:
    """The lowest and the highest ground on each."""
    points, owner = shapely.get_coordinates(outlines, return_index=True)
    heights, spans = dem.at(*points.T) if len(points) else np.empty(0), np.full((2, len(outlines)), np.nan)
    np.fmin.at(spans[0], owner, heights)
    np.fmax.at(spans[1], owner, heights)
    return spans.T


def known(value: float) -> float | None:
    return None if math.isnan(value) else float(value)
