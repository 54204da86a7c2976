"""What an option builds against avalanches on thalwegs: a dam, stronger walls, or both."""

from dataclasses import dataclass, replace

import geopandas as gpd

from gisrisk.avalanche.settings import AvalancheMeasures, DamSettings
from gisrisk.avalanche.summary import BuiltDefences, DamSummary
from gisrisk.avalanche.thalweg.dam_law import DamOnPath
from gisrisk.avalanche.thalweg.study.dam import DamDesign, best_dam_height, check_dam_law, place_dam
from gisrisk.avalanche.thalweg.study.plan import AvalanchePlan
from gisrisk.avalanche.walls import check_wall_type
from gisrisk.core.exhibits import Exhibits
from gisrisk.core.notices import Rank
from gisrisk.core.outcome import Outcome
from gisrisk.core.work.runner import Runner
from gisrisk.errors import InputError
from gisrisk.hazard import Measure
from gisrisk.io.fields import warn_of_idle
from gisrisk.io.vectors import place_on, read_layer
from gisrisk.site.site import Site


@dataclass(frozen=True)
class DrawnDam:
    settings: DamSettings
    layer: gpd.GeoDataFrame
    placed: DamOnPath  # one whose height is to be found has none yet
    design: DamDesign | None = None  # the search for its best height

    def at(self, height_m: float) -> "DrawnDam":
        return replace(self, placed=replace(self.placed, height_m=height_m))


@dataclass(frozen=True)
class Defences(Measure):
    plan: AvalanchePlan
    dam: DrawnDam | None = None
    wall_type: str | None = None  # no building is weaker than this

    @property
    def cost(self) -> float:
        return self.dam.settings.cost_per_m * self.dam.placed.height_m if self.dam else 0.0

    @property
    def ages(self) -> bool:
        return self.dam is not None

    def sized(self, site: Site, runner: Runner, protected_years: float) -> "Defences":
        if self.dam is None:
            return self
        settings, placed = self.dam.settings, self.dam.placed
        if settings.height_m != "best":
            if not self.plan.settings.design:
                check_dam_law(self.plan, site, runner, placed)
            return self
        design = best_dam_height(
            self.plan, site, runner, placed, settings.cost_per_m, protected_years, self.wall_type
        )
        return replace(self, dam=replace(self.dam.at(design.height_m), design=design))

    def worn(self, share: float) -> "Defences | None":
        if self.dam and share > 0:
            return replace(self, dam=self.dam.at(share * self.dam.placed.height_m))
        return replace(self, dam=None) if self.wall_type else None

    def exhibits(self) -> Exhibits | None:
        if self.dam is None:
            return None
        drawn, design = self.dam.layer, self.dam.design
        exhibits = Exhibits({"dams": drawn[[drawn.geometry.name]].assign(height_m=self.dam.placed.height_m)})
        if design is None:
            return exhibits
        return exhibits | Exhibits(tables={"dam_height": design.table}, figures={"dam_height": design.figure})

    def summary(self, outcome: Outcome) -> BuiltDefences:
        dam = self.dam
        return BuiltDefences(DamSummary(dam.placed.height_m, dam.design is not None) if dam else None)


def read_defences(plan: AvalanchePlan, option: AvalancheMeasures, site: Site) -> Defences | None:
    check_wall_type(option.wall_type)
    if option.snow_bridges:
        raise InputError('Snow bridges act only in two dimensions. Set model = "2d" under [avalanche].')
    dam = _read_dam(plan, option.dam, site) if option.dam else None
    return Defences(plan, dam, option.wall_type) if dam or option.wall_type else None


def _read_dam(plan: AvalanchePlan, settings: DamSettings, site: Site) -> DrawnDam:
    if settings.height_m == "best" and (site.buildings is None or site.buildings.value is None):
        raise InputError("A dam's best height needs value_field or value_per_m2 under [buildings].")
    layer = read_layer(settings.lines, site.assumed_crs)
    warn_of_idle(layer, ["height_m"], "A dam has the one height_m that its option gives.", rank=Rank.NOTE)
    height_m = 0.0 if settings.height_m == "best" else settings.height_m
    placed = place_dam(plan, site, place_on(layer, site.dem.grid, "line"), settings.lines, height_m)
    return DrawnDam(settings, layer, placed)
