"""What a rockfall law must reproduce, and how closely. The benchmark and its quick test share this list."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tests.rockfall import field_sites as sites

_COVERS = ("grassland", "vineyard", "scree")


@dataclass
class Measured:
    """One law's runs, each made when it is first asked for. `effort` scales the number of blocks."""

    data: Path
    law: str
    effort: float

    def blocks(self, count):
        return round(self.effort * count)

    @cached_property
    def tschamut(self):
        return sites.tschamut(self.data, self.law, self.blocks(100))

    @cached_property
    def authume(self):
        return sites.authume(self.data, self.law, 500)  # its share lies close to the limit

    @cached_property
    def chant_sura(self):
        return sites.chant_sura(self.data, self.law, self.blocks(1500))

    @cached_property
    def vaujany(self):
        return [sites.vaujany(stems, self.law, self.blocks(4000)) for stems in (0, 290)]

    @cached_property
    def reach_angles(self):
        return sites.ginzling_reach_angles(self.data, self.law, blocks=max(4 * self.effort, 2))

    def heights(self, name):
        return [
            sites.steyrtal_height(self.data, self.law, name, cell, self.blocks(60_000)) for cell in (1, 5, 10)
        ]

    def stops(self, **terrain):
        return np.array(
            [sites.reference_stop(name, self.law, blocks=self.blocks(5000), **terrain) for name in _COVERS]
        )


class Check(NamedTuple):
    name: str
    observed: str
    style: str
    figures: Callable  # of a Measured
    tolerance: str = ""
    holds: Callable | None = None  # of the figures

    def of(self, measured):
        known = vars(measured).setdefault("figures", {})
        if self.name not in known:
            known[self.name] = np.ravel(self.figures(measured))
        return known[self.name]

    def text(self, measured):
        return self.style.format(*self.of(measured))

    def verdict(self, measured):
        return "" if self.holds is None else "Within" if self.holds(*self.of(measured)) else "**Outside**"


def _spread(stops):
    return np.percentile(stops[1].runout, [5, 50, 95])


def _near(value, observed, share):
    return abs(value / observed - 1) <= share


def _shifts(measured):
    others = [measured.stops(**terrain) for terrain in ({"cell": 2}, {"cell": 10}, {"heading": 30})]
    return 100 * np.abs(others / measured.stops() - 1).max(axis=1)


CHECKS = [
    Check(
        "Tschamut, grassland: runout, m", "46/102/118", "{:.0f}/{:.0f}/{:.0f}",
        lambda m: _spread(m.tschamut),
        "Median ± 10 %; 95th 100–135", lambda _, median, far: _near(median, 102, 0.1) and 100 <= far <= 135,
    ),
    Check(
        "Its SD of bearing beyond 30 m", "7.5°", "{:.1f}°",
        lambda m: m.tschamut[1].bearings().std(),
        "± 2°", lambda sd: abs(sd - 7.5) <= 2,
    ),
    Check(
        "Authume, quarry: runout, m", "35/41/63", "{:.0f}/{:.0f}/{:.0f}",
        lambda m: _spread(m.authume),
        "95th ± 15 %", lambda _, __, far: _near(far, 63, 0.15),
    ),
    Check(
        "Its stops within 42.5 m; SD of bearing", "54 %; 8.7°", "{:.0f} %; {:.1f}°",
        lambda m: (100 * np.mean(m.authume[1].runout < 42.5), m.authume[1].bearings().std()),
        "25–65 %; ± 2.5°", lambda share, sd: 25 <= share <= 65 and abs(sd - 8.7) <= 2.5,
    ),
    Check(
        "Chant Sura, grassland, 0.3 m³: mean speed above and below the cliff, m/s",
        "10.9, 18.5", "{:.1f}, {:.1f}",
        lambda m: m.chant_sura["speed"],
        "± 12 %", lambda above, below: _near(above, 10.9, 0.12) and _near(below, 18.5, 0.12),
    ),
    Check(
        "Its median height, m", "1.4, 1.2", "{:.2f}, {:.2f}",
        lambda m: m.chant_sura["height"],
        "≥ 0.8; ± 0.25", lambda above, below: above >= 0.8 and abs(below - 1.2) <= 0.25,
    ),
    Check(
        "Vaujany, open: blocks that pass, and their speed", "95 %, 11 m/s", "{:.0f} %, {:.1f} m/s",
        lambda m: np.multiply(m.vaujany[0], [100, 1]),
        "± 20 %", lambda share, speed: _near(share, 95, 0.2) and _near(speed, 11, 0.2),
    ),
    Check(
        "Vaujany, 290 stems/ha of 31 cm", "35 %, 8 m/s", "{:.0f} %, {:.1f} m/s",
        lambda m: np.multiply(m.vaujany[1], [100, 1]),
        "25–50 %", lambda share, _: 25 <= share <= 50,
    ),
    Check(
        "Ginzling, 1 m³, beside 660 real stops: reach angle, 5th and 50th",
        "32.7°, 45.8°", "{:.1f}°, {:.1f}°",
        lambda m: np.percentile(m.reach_angles, [5, 50]),
        "± 2°", lambda flat, median: abs(flat - 32.7) <= 2 and abs(median - 45.8) <= 2,
    ),
    Check(
        "Speed after 150 m of scree at 38°, for 0.02, 0.1, 0.3, 1, 3 and 10 m³, m/s",
        "", ", ".join(["{:.1f}"] * 6),
        lambda m: sites.scree_speeds(m.law, m.blocks(1500)),
        "Each 1.05 to 1.6 times the last",
        lambda *v: all(1.05 < ratio < 1.6 for ratio in np.divide(v[1:], v[:-1])),
    ),
    Check(
        "Steyrtal, 0.3 m³ on scree of 33–40°: 95 % height on cells of 1, 5 and 10 m",
        "", "{:.1f}, {:.1f}, {:.1f}",
        lambda m: m.heights("scree"),
        "Within 25 %", lambda *heights: max(heights) <= 1.25 * min(heights),
    ),
    Check("The same on grassland", "", "{:.1f}, {:.1f}, {:.1f}", lambda m: m.heights("grassland")),
    Check(
        "Reference slope: median stop on grassland, vineyard and scree, m", "", "{:.0f}, {:.0f}, {:.0f}",
        lambda m: m.stops(),
        "In that order", lambda grassland, vineyard, scree: grassland > vineyard > scree,
    ),
    Check(
        "Its greatest shift on cells of 2 m, of 10 m, and turned by 30°", "", "{:.1f}, {:.1f}, {:.1f} %",
        _shifts,
        "3 %", lambda *shifts: max(shifts) < 3,
    ),
    Check(
        "Landings and steps of a block at Ginzling", "", "{:.0f}, {:.0f}",
        lambda m: sites.ginzling_effort(m.data, m.law),
    ),
]  # fmt: skip
