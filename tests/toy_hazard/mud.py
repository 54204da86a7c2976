"""A toy hazard: mud pools on all ground below a level. Forest anywhere on the site halves its frequency."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely

from gisrisk.core.exhibits import Exhibits
from gisrisk.core.impacts import BATCHES, ExceedanceMap, Impacts
from gisrisk.core.outcome import BuildingHits, Outcome, RoadHits
from gisrisk.core.raster import Raster
from gisrisk.core.section import Section
from gisrisk.hazard import Hazard, Intensity, Model
from gisrisk.site.cover.change import has_forest


class MudSettings(Section):
    level_m: float
    events_per_year: float = 0.04


@dataclass(frozen=True)
class MudModel(Model):
    settings: MudSettings

    def simulate(self, site, runner, measure=None, *, risk_only=False):
        rate = self.settings.events_per_year * (0.5 if has_forest(site.cover) else 1.0)
        depth = Raster.from_array(np.maximum(self.settings.level_m - site.dem.values, 0), site.dem.grid)

        def frequency(least_m):
            return Raster.from_array(rate * ((depth.values >= least_m) & (depth.values > 0)), depth.grid)

        def impacts_on(shapes):
            """One event in each batch."""
            middles = shapely.centroid(shapes)
            depths = depth.at(shapely.get_x(middles), shapely.get_y(middles))
            element, event = np.nonzero(np.tile(depths[:, None] > 0, BATCHES))
            return Impacts.of(element, rate / BATCHES, depths[element], batch=event, event=event)

        return Outcome(
            buildings=BuildingHits(
                impacts=impacts_on(site.footprints),
                assessed=site.on_dem(site.footprints),
                curves=lambda building, depth_m: np.minimum(depth_m / 4, 1),
                released=rate,
            ),
            roads=RoadHits(
                impacts=impacts_on(site.road_lines), assessed=site.on_dem(site.road_lines), lethality=0.1
            ),
            exceedance=ExceedanceMap(
                frequency, Raster.from_array(BATCHES * (depth.values > 0), depth.grid), "m"
            ),
            exhibits=Exhibits(rasters={"frequency": frequency(0), "depth": depth}),
        )

    def scaled(self, factor):
        return MudModel(
            self.settings.model_copy(update={"events_per_year": factor * self.settings.events_per_year})
        )


class Mud(Hazard):
    name, prefix, title, events = "mud", "md", "Mud flows", "mud flows"
    intensity = Intensity("depth_m", "m", greatest=50, class_limits=(0.5, 1.5))
    settings = MudSettings
    rules_folder, default_rules = Path(__file__).parent / "zoning_rules", "plain"

    def prepare(self, settings, site, seed, runner):
        return MudModel(settings)
