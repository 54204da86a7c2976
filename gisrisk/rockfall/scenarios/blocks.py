"""The design block of each source for each return period."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gisrisk.core.grid import Grid
from gisrisk.errors import InputError
from gisrisk.io.fields import numbers, optional_column
from gisrisk.io.rasters import is_raster
from gisrisk.io.vectors import place_on, read_layer
from gisrisk.rockfall.campaign.sampling import Population
from gisrisk.rockfall.scenarios.groups import cliffs
from gisrisk.rockfall.settings import FROM_FOLDER, RockfallSettings
from gisrisk.rockfall.sources.own_blocks import feature_of_cells
from gisrisk.rockfall.volumes import VolumeLaw, frequencies_within
from gisrisk.site.site import Site

GIVEN_YEARS = (30, 100, 300)
LARGEST_CLIFF_HM2 = 1.0  # a longer cliff's blocks fall on other ground
VOLUME_LIMITS_M3 = (0.001, 1000.0)


@dataclass(frozen=True)
class DesignBlocks:
    population: Population
    law: VolumeLaw
    grid: Grid
    given_m3: np.ndarray  # (source, GIVEN_YEARS); NaN where no geologist has spoken

    @cached_property
    def cliff_hm2(self) -> np.ndarray:
        """For each source, the surface that counts of its cliff."""
        sources = self.population.sources
        cliff = cliffs(sources, self.grid)
        return np.minimum(np.bincount(cliff, sources.surface_m2)[cliff] / 1e4, LARGEST_CLIFF_HM2)

    def volumes_m3(self, years: float) -> np.ndarray | None:
        """For each source. None if some has neither a frequency nor given volumes."""
        volumes = _interpolated(self.given_m3, years)
        if np.isnan(volumes).any():
            if self.population.events_per_year is None:
                return None
            volumes = np.where(
                np.isnan(volumes), self._shed_once_in(years, self.population.events_per_year), volumes
            )
        return np.clip(volumes, *VOLUME_LIMITS_M3)

    def _shed_once_in(self, years: float, events_per_year: float) -> np.ndarray:
        """The volume v with λ·S·G(v) = 1/T, within any volumes that the source's feature allows."""
        population, sources = self.population, self.population.sources
        simulated_per_hm2 = events_per_year * population.source_share / (sources.surface_m2 / 1e4)
        rate_per_hm2 = self.law.rate_per_hm2 * simulated_per_hm2 / self._laws_blocks_per_hm2()
        volumes = self.law.volume_exceeded(1 / (years * rate_per_hm2 * self.cliff_hm2))
        own = sources.own
        return volumes if own is None else np.fmin(np.fmax(volumes, own.smallest_m3), own.largest_m3)

    def _laws_blocks_per_hm2(self) -> np.ndarray:
        """Of each source's simulated volumes. A rate that was given or observed is a multiple of this."""
        edges, mixture = self.population.edges_m3, self.population.mixture
        ranges = mixture.ranges_m3 if mixture else edges[None, [0, -1]]
        return frequencies_within(self.law, edges, ranges).sum(axis=1)[mixture.kind if mixture else 0]


def _interpolated(given_m3: np.ndarray, years: float) -> np.ndarray:
    """In a straight line between the logarithms, which goes on beyond both ends."""
    first = int(years > GIVEN_YEARS[1])
    share = np.log(years / GIVEN_YEARS[first]) / np.log(GIVEN_YEARS[first + 1] / GIVEN_YEARS[first])
    return given_m3[:, first] ** (1 - share) * given_m3[:, first + 1] ** share


def given_volumes(settings: RockfallSettings, population: Population, site: Site) -> np.ndarray:
    """As `DesignBlocks.given_m3`: a source's own fields, or else the study's."""
    given = np.where(
        np.isnan(own := _from_fields(settings, population, site)), settings.design_volumes_m3 or np.nan, own
    )
    if settings.volume_m3 == FROM_FOLDER:  # its blocks are design blocks already
        return np.where(np.isnan(given), population.volume_factor[:, None], given)
    return given


def _from_fields(settings: RockfallSettings, population: Population, site: Site) -> np.ndarray:
    spec, names = settings.sources, [f"volume_{years}" for years in GIVEN_YEARS]
    unknown = np.full((len(population.sources), len(names)), np.nan)
    if not isinstance(spec, str) or spec not in settings.files() or is_raster(spec):
        return unknown
    layer = read_layer(spec, site.assumed_crs)
    if all(optional_column(layer, name) is None for name in names):
        return unknown
    volumes = np.column_stack([numbers(layer, name, unit="m3") for name in names])
    is_usable = (volumes[:, 0] >= VOLUME_LIMITS_M3[0]) & (volumes[:, -1] <= VOLUME_LIMITS_M3[1])
    is_usable &= (np.diff(volumes) >= 0).all(axis=1)
    for row in np.flatnonzero(~is_usable & ~np.isnan(volumes).all(axis=1))[:1]:
        raise InputError(
            f"{spec}: feature {layer.index[row]} needs all of {', '.join(names)} or none. "
            "Give volumes in m³, "
            f"from {VOLUME_LIMITS_M3[0]:g} to {VOLUME_LIMITS_M3[1]:g}, that do not fall as the period rises."
        )
    grid = site.dem.grid
    return volumes[feature_of_cells(population.sources, place_on(layer, grid), grid)]
