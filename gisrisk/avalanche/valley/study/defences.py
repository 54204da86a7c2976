"""What an option builds in a 2-D study: a dam or deflector, snow bridges, or stronger walls."""

from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import geopandas as gpd
import numpy as np
import pandas as pd

from gisrisk.avalanche.flow.walls import Wall
from gisrisk.avalanche.settings import AvalancheMeasures, DamSettings
from gisrisk.avalanche.summary import BuiltDefences, DamSummary
from gisrisk.avalanche.valley.campaign import Sample
from gisrisk.avalanche.valley.conditions import Conditions
from gisrisk.avalanche.valley.study.exposure import Exposure
from gisrisk.avalanche.valley.study.inputs import read_bridges
from gisrisk.avalanche.valley.study.plan import ValleyPlan
from gisrisk.avalanche.valley.wall_height import HEIGHTS_M, Loss, Trial, try_heights
from gisrisk.avalanche.walls import check_wall_type
from gisrisk.core.exhibits import Exhibits
from gisrisk.core.notices import Rank, warn
from gisrisk.core.outcome import Outcome
from gisrisk.core.work.runner import Runner
from gisrisk.errors import InputError
from gisrisk.hazard import Measure
from gisrisk.io.fields import warn_of_idle
from gisrisk.io.vectors import place_on, read_layer
from gisrisk.site.site import Site

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Dam:
    settings: DamSettings
    layer: gpd.GeoDataFrame
    lines: tuple  # in the DEM's CRS
    height_m: float  # 0 until the best one is found
    search: Exhibits | None = None  # for the best height


@dataclass(frozen=True)
class Defences(Measure):
    plan: ValleyPlan
    dam: Dam | None = None
    bridges: tuple = ()  # polygons
    wall_type: str | None = None  # no building is weaker than this

    def conditions(self, site: Site) -> Conditions:
        dam = self.dam
        walls = tuple(Wall(line, dam.height_m) for line in dam.lines) if dam and dam.height_m > 0 else ()
        return self.plan.conditions(site, self.bridges, walls)

    @property
    def cost(self) -> float:
        return self.dam.settings.cost_per_m * self.dam.height_m if self.dam else 0.0

    @property
    def ages(self) -> bool:
        return self.dam is not None

    def sized(self, site: Site, runner: Runner, protected_years: float) -> "Defences":
        dam, campaign = self.dam, self.plan.campaign
        if dam is None or dam.settings.height_m != "best":
            return self
        unwalled, loss_of = campaign.sample(self.conditions(site), runner), partial(self._loss, runner)
        trials = try_heights(
            campaign, unwalled, dam.lines, loss_of, dam.settings.cost_per_m, protected_years, runner
        )
        best = max(trials, key=lambda trial: trial.benefit).height_m
        if best == HEIGHTS_M[-1]:
            text = f"The dam would pay best above {best:g} m, the greatest height that was tried."
            warn("dam-height-at-limit", Rank.CHECK, text)
        return replace(
            self, dam=replace(dam, height_m=best, search=_search_exhibits(trials, protected_years))
        )

    def worn(self, share: float) -> "Defences | None":
        """Only the dam wears."""
        if self.dam and share > 0:
            return replace(self, dam=replace(self.dam, height_m=share * self.dam.height_m))
        return replace(self, dam=None) if self.wall_type or self.bridges else None

    def exhibits(self) -> Exhibits | None:
        exhibits = Exhibits()
        if self.bridges:
            bridges = gpd.GeoDataFrame(geometry=list(self.bridges), crs=self.plan.site.dem.grid.crs)
            exhibits |= Exhibits({"snow_bridges": bridges})
        if dam := self.dam:
            exhibits |= Exhibits({"dams": dam.layer[[dam.layer.geometry.name]].assign(height_m=dam.height_m)})
            exhibits |= dam.search or Exhibits()
        return exhibits

    def summary(self, outcome: Outcome) -> BuiltDefences:
        dam = self.dam
        return BuiltDefences(DamSummary(dam.height_m, dam.search is not None) if dam else None)

    def _loss(self, runner: Runner, sample: Sample) -> Loss:
        buildings = self.plan.site.buildings
        assert buildings is not None
        assert buildings.value is not None
        exposure = Exposure(self.plan, sample, self.plan.studied_ground(runner), self.wall_type)
        per_m2 = np.nan_to_num(buildings.value / buildings.floor_area)[exposure.impacts.element]
        return Loss(float(exposure.destroyed.sum()), float(np.sum(exposure.destroyed * per_m2)))


def read_defences(plan: ValleyPlan, option: AvalancheMeasures, site: Site) -> Defences | None:
    check_wall_type(option.wall_type)
    dam, bridges = (
        _read_dam(option.dam, site) if option.dam else None,
        read_bridges(option.snow_bridges, site),
    )
    if bridges:
        _check_bridges(plan, site, bridges, str(option.snow_bridges))
    return Defences(plan, dam, bridges, option.wall_type) if dam or bridges or option.wall_type else None


def _read_dam(settings: DamSettings, site: Site) -> Dam:
    if settings.height_m == "best" and (site.buildings is None or site.buildings.value is None):
        raise InputError("A dam's best height needs value_field or value_per_m2 under [buildings].")
    layer = read_layer(settings.lines, site.assumed_crs)
    warn_of_idle(layer, ["height_m"], "A dam has the one height_m that its option gives.", rank=Rank.NOTE)
    lines = tuple(line for line in place_on(layer, site.dem.grid, "line") if line is not None)
    return Dam(settings, layer, lines, 0.0 if settings.height_m == "best" else settings.height_m)


def _check_bridges(plan: ValleyPlan, site: Site, bridges: tuple, spec: str) -> None:
    without, with_them = (plan.prospect.releasing(plan.conditions(site, each).held) for each in ((), bridges))
    if np.array_equal(without, with_them):
        text = f"{spec}: the snow bridges stand on no release terrain, so they change nothing. Move them up."
        warn("bridges-idle", Rank.CHECK, text, layer=spec)


def _search_exhibits(trials: list[Trial], annuity: float) -> Exhibits:
    rows = [(trial.height_m, *trial.loss, trial.cost, trial.benefit) for trial in trials]
    table = pd.DataFrame(rows, columns=["height_m", "risk_m2_per_year", "loss_per_year", "cost", "benefit"])
    return Exhibits(tables={"dam_height": table}, figures={"dam_height": partial(_figure, table, annuity)})


def _figure(table: pd.DataFrame, annuity: float) -> "Figure":
    from gisrisk.avalanche.figures.paths import dam_height_figure

    return dam_height_figure(table, annuity)
