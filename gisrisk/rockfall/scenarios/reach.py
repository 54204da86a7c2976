"""Which blocks come to lines or polygons, from a campaign that draws no maps."""

import numpy as np
import shapely

from gisrisk.core.sums import Sums
from gisrisk.core.work.runner import Runner
from gisrisk.drawing.outlines import polygons_of
from gisrisk.rockfall.campaign.run import Campaign, Totals
from gisrisk.rockfall.campaign.sampling import ALL_EVENTS, Allocation
from gisrisk.rockfall.kernel.state import ROAD
from gisrisk.rockfall.plan import Watched

_ANY_HEIGHT_M = 1e4


def watching(shape: shapely.Geometry) -> Watched:
    """The shape's lines, as roads that count every block."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    lines = np.append(parts[shapely.get_dimensions(parts) == 1], shapely.get_rings(polygons_of(parts)))
    return Watched(lines, _ANY_HEIGHT_M)


def share_reaching(
    campaign: Campaign, allocation: Allocation, shape: shapely.Geometry, runner: Runner, stage: str
) -> np.ndarray:
    """For each source, its blocks that start in the shape or cross its lines, as a share of all blocks.

    The campaign must be `watching` the shape.
    """
    population, grid = campaign.population, campaign.landscape.dem.grid
    totals, shares = Totals(), np.zeros(len(population.sources))
    campaign.run(allocation, _sum_crossings, totals, runner, stage, maps=False)
    crossed = totals.ledgers["crossings"].between()
    shares[crossed.keys] = crossed.values / ALL_EVENTS
    starts_inside = shapely.intersects_xy(
        shape, *grid.centres(*np.divmod(population.sources.cells, grid.cols))
    )
    return np.where(starts_inside, population.source_share, shares)


def _sum_crossings(log: np.ndarray, strata: np.ndarray, source: np.ndarray) -> dict[str, Sums]:
    """A block counts once, however many lines it crosses."""
    crossings = log[log["kind"] == ROAD]
    stratum = np.unique(crossings["stratum"].astype(np.int64) << 32 | crossings["draw"]) >> 32
    return {"crossings": Sums.of(source[stratum], strata["weight"][stratum])}
