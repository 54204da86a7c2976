"""The release areas and the slabs behind the hits of a 2-D study."""

import geopandas as gpd
import numpy as np

from gisrisk.avalanche.valley.study.exposure import Exposure
from gisrisk.core.causes import Course, Examples, Origin
from gisrisk.core.impacts import Impacts
from gisrisk.core.outcome import Causes
from gisrisk.core.shapes import outline_of

_MOST_SHOWN = 4


def causes_of(exposure: Exposure, release: gpd.GeoDataFrame) -> Causes:
    """The areas are named as in the layer `release`."""
    sample, buildings, roads = exposure.sample, exposure.buildings(), exposure.roads
    areas = dict(zip(release["source"], map(Origin, release["name"], release.geometry), strict=True))
    snowfall_m = exposure.plan.campaign.law.traits(sample.draws.scores).snowfall_m

    def course(event: int) -> Course:
        outline = outline_of(sample.footprints[event].cells, sample.footprints.grid)
        return Course(f"An avalanche after {snowfall_m[event]:.1f} m of new snow", outline)

    return Causes(
        noun="release area",
        buildings=buildings,
        roads=roads,
        road_intensities=roads.impacts,
        on_buildings=_examples(buildings.impacts, np.maximum(buildings.damage, 1e-9)),
        on_roads=_examples(roads.impacts, 1.0),
        most_shown=_MOST_SHOWN,
        origins=lambda sources: [areas[source] for source in sources.tolist()],
        courses=lambda events: [course(event) for event in events.tolist()],
        inputs=(areas, sample.footprints, snowfall_m),
    )


def _examples(impacts: Impacts, harm: np.ndarray | float) -> Examples:
    """Those first that add most to the risk."""
    return Examples(
        impacts.element, impacts.source, impacts.event, impacts.intensity, impacts.frequency * harm
    )
