"""Campaigns of sampled slabs, for tests and benchmarks."""

import numpy as np

from gisrisk.avalanche.flow.ground import Ground
from gisrisk.avalanche.settings import AvalancheSettings
from gisrisk.avalanche.valley.areas import DrawnArea, Prospect
from gisrisk.avalanche.valley.campaign import Campaign
from gisrisk.avalanche.valley.conditions import Conditions
from gisrisk.avalanche.valley.study.inputs import slab_law
from gisrisk.avalanche.valley.targets import Targets
from gisrisk.avalanche.valley.terrain import Slopes, TerrainRules


def campaign_on(ground: Ground, buildings=(), roads=(), release=(), slabs=None, **options):
    slopes = Slopes.of(ground.elevation.values, ground.grid)
    drawn = [DrawnArea(polygon, str(number)) for number, polygon in enumerate(release)]
    prospect = Prospect.of_polygons(slopes, drawn) if drawn else Prospect.found(slopes, TerrainRules())
    targets = (Targets.of(np.array(each, object), ground.grid) for each in (buildings, roads))
    return Campaign(
        prospect, slab_law(AvalancheSettings()), Conditions(ground), *targets, slabs=slabs, **options
    )
