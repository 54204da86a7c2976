"""A study's design avalanches, for today's state, a scenario or an option."""

import time
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from scipy import ndimage

from gisrisk.avalanche.design import doubts
from gisrisk.avalanche.design.envelope import Envelope, run_slabs
from gisrisk.avalanche.design.lines import along_paths
from gisrisk.avalanche.design.releases import DesignSlab, is_from_search, read_releases, thicknesses
from gisrisk.avalanche.flow.friction import Friction, SwissTable, Voellmy
from gisrisk.avalanche.flow.run import DESIGN, Rules
from gisrisk.avalanche.flow.slab import Slab
from gisrisk.avalanche.settings import FIELD_PERIODS, AvalancheMeasures, AvalancheSettings, DesignAvalanche
from gisrisk.avalanche.summary import DesignSummary
from gisrisk.avalanche.valley.areas import Prospect, cells_by_label
from gisrisk.avalanche.valley.conditions import Conditions
from gisrisk.avalanche.valley.study.defences import Defences, read_defences
from gisrisk.avalanche.valley.study.inputs import check_drawn, read_prospect
from gisrisk.avalanche.valley.study.plan import ASSESSED_MARGIN_M, LEAST_DRAWN_SHARE, ValleyPlan, plan_valley
from gisrisk.avalanche.valley.terrain import Slopes
from gisrisk.core.exhibits import Exhibits
from gisrisk.core.impacts import Impacts
from gisrisk.core.outcome import BuildingHits, Outcome, RoadHits
from gisrisk.core.section import Section
from gisrisk.core.shapes import burn
from gisrisk.core.work.runner import Runner
from gisrisk.errors import InputError, counted
from gisrisk.hazard import Forecast, Model
from gisrisk.site.site import Site

_SECONDS_PER_SLAB = 0.1  # on cells of 5 m


@dataclass(frozen=True)
class DesignModel(Model):
    plan: ValleyPlan
    design: DesignAvalanche
    drawn: list[DesignSlab]  # empty if the release terrain is automatic
    thickness_m: np.ndarray  # of each release area, if it is the search's
    _today: list[Envelope] = field(default_factory=list)

    @classmethod
    def prepared(cls, settings: AvalancheSettings, site: Site, seed: int, runner: Runner) -> "DesignModel":
        design, drawn = settings.design, list[DesignSlab]()
        assert design is not None

        def prospect_of(settings: AvalancheSettings, site: Site, slopes: Slopes) -> Prospect:
            if is_from_search(settings.release, site):
                return read_prospect(settings, site, slopes)
            releases = read_releases(settings.release, design, site, slopes.grid)
            drawn.extend(releases.slabs)
            prospect = Prospect.of_polygons(slopes, releases.areas)
            check_drawn(prospect, settings.release)
            return prospect

        plan = plan_valley(settings, site, seed, runner, prospect_of)
        thickness = np.full(plan.prospect.count, design.depth_m)
        if plan.prospect.drawn and not drawn:
            thickness = thicknesses(settings.release, design, site)
        return cls(plan, design, drawn, thickness)

    @property
    def friction(self) -> Friction:
        design = self.design
        return SwissTable(design.return_period) if design.return_period else Voellmy(design.mu, design.xi)

    @property
    def rules(self) -> Rules:
        settings = self.plan.settings
        return replace(
            DESIGN, density_kg_m3=settings.density_kg_m3, drag_coefficient=settings.drag_coefficient
        )

    def measure(self, change: Section, site: Site) -> Defences | None:
        if not isinstance(change, AvalancheMeasures):
            return None
        if change.dam and change.dam.height_m == "best":
            raise InputError(
                "A design avalanche has no frequency, so give the dam's height_m, or remove `design`."
            )
        return read_defences(self.plan, change, site)

    def forecast(self) -> Forecast:
        today = self.plan.campaign.today
        slabs, paths = len(self._slabs(today)), len(self.plan.router.routes(today).paths)
        seconds = slabs * _SECONDS_PER_SLAB * (5 / today.ground.grid.cell_size) ** 3
        line = f"Avalanche paths: {paths}, with {counted(slabs, 'design avalanche')} to simulate"
        return Forecast(seconds, line, {"avalanche_paths": paths, "avalanche_simulations": slabs})

    def simulate(
        self, site: Site, runner: Runner, measure: Defences | None = None, *, risk_only: bool = False
    ) -> Outcome:
        plan, started = self.plan, time.perf_counter()
        conditions = (measure or Defences(plan)).conditions(site)
        slabs = self._slabs(conditions)
        envelope = self._envelope(conditions, runner)
        seconds = time.perf_counter() - started
        pressure, assessed = self.rules.pressure_kpa(envelope.velocity), self._assessed(envelope, runner)
        doubts.warn_of_flows(envelope.flows, is_drawn=bool(self.drawn))
        doubts.warn_of_broken_forest(conditions, pressure)
        paths, exhibits = along_paths(plan, conditions, slabs, envelope)
        maps = {
            "velocity": (envelope.velocity, "m/s"),
            "depth": (envelope.depth, "m"),
            "pressure": (pressure, "kPa"),
        }
        rasters = {name: plan.on_dem(values, assessed, unit) for name, (values, unit) in maps.items()}
        return Outcome(
            buildings=self._on_buildings(pressure, assessed, measure.wall_type if measure else None),
            roads=RoadHits.unassessed(len(site.road_lines)),
            has_frequency=False,
            exceedance=None,
            summary=DesignSummary(
                paths=paths,
                cell_size_m=conditions.ground.grid.cell_size,
                avalanches=envelope.flows,
                propagation_seconds=seconds,
            ),
            exhibits=exhibits | Exhibits(rasters=rasters),
        )

    def _slabs(self, conditions: Conditions) -> list[DesignSlab]:
        """A drawn area breaks even under forest, since the user says so; but not under snow bridges."""
        prospect, grid = self.plan.prospect, conditions.ground.grid
        if not self.drawn:
            pieces = cells_by_label(np.where(prospect.releasing(conditions.held), prospect.piece, -1))
            return list(map(self._slab_of, pieces.values()))
        if not conditions.bridges:
            return self.drawn
        free = np.isnan(burn(np.array(conditions.bridges, object), grid).values)
        return [
            each._replace(
                slab=replace(each.slab, share=each.slab.share * free[each.slab.rows, each.slab.cols])
            )
            for each in self.drawn
        ]

    def _slab_of(self, cells: np.ndarray) -> DesignSlab:
        """Of a piece of the search's terrain."""
        prospect = self.plan.prospect
        rows, cols = np.divmod(cells, prospect.slopes.grid.cols)
        areas = np.unique(prospect.area.flat[cells]).tolist()
        name = prospect.drawn[areas[0]].name if prospect.drawn else f"area {areas[0] + 1}"
        thickness = self.thickness_m[prospect.area.flat[cells]] * prospect.factor("depth_factor", cells)
        return DesignSlab(name, Slab(rows, cols, np.ones(len(cells)), thickness), areas)

    def _envelope(self, conditions: Conditions, runner: Runner) -> Envelope:
        is_today = conditions is self.plan.campaign.today
        if is_today and self._today:
            return self._today[0]
        envelope = run_slabs(conditions.ground, self._slabs(conditions), self.friction, self.rules, runner)
        if is_today:
            self._today.append(envelope)
        return envelope

    def _assessed(self, envelope: Envelope, runner: Runner) -> np.ndarray:
        """The whole DEM. But a few drawn areas say nothing of the ground far from their avalanches."""
        plan, today = self.plan, self.plan.campaign.today
        known = np.isfinite(plan.prospect.slopes.altitude)
        if plan.drawn_share >= LEAST_DRAWN_SHARE:
            return known
        near = (
            (self._envelope(today, runner).velocity > 0) | (envelope.velocity > 0) | (plan.prospect.area >= 0)
        )
        return known & (
            ndimage.distance_transform_edt(~near) * today.ground.grid.cell_size <= ASSESSED_MARGIN_M
        )

    def _on_buildings(
        self, pressure: np.ndarray, assessed: np.ndarray, wall_type: str | None
    ) -> BuildingHits:
        site, targets = self.plan.site, self.plan.campaign.buildings
        is_assessed = site.on_dem(site.footprints) & (targets.greatest(assessed) > 0)
        greatest, unknown = targets.greatest(pressure), np.full(len(targets), np.nan)
        reached = np.flatnonzero(is_assessed & (greatest > 0))
        return BuildingHits(
            impacts=Impacts.of(reached, 1.0, greatest[reached], batch=0, event=0),
            assessed=is_assessed,
            curves=partial(self.plan.walls.damage, at_least=wall_type),
            released=1.0,
            fields={
                **{f"p{period}": unknown for period in FIELD_PERIODS},
                "fail": unknown,
                "pdesign": greatest,
            },
        )
