"""From the sources and a study's settings, to all the blocks that can fall."""

from dataclasses import replace

import numpy as np

from gisrisk.errors import InputError
from gisrisk.rockfall.campaign.sampling import Mixture, Population, densities, populate, volume_quantiles
from gisrisk.rockfall.settings import FROM_FOLDER, RockfallSettings
from gisrisk.rockfall.sources.cells import OwnBlocks, Sources
from gisrisk.rockfall.volumes import VolumeLaw, class_edges, frequencies_within


def population_of(settings: RockfallSettings, sources: Sources, law: VolumeLaw) -> Population:
    edges = None if settings.volume_m3 == FROM_FOLDER else class_edges(settings.volume_m3)  # type: ignore[arg-type]
    if sources.own is not None and edges is not None:
        return _mixed(settings, sources, sources.own, _ranges(settings, sources.own, edges), law)
    population = populate(sources, edges, law, settings.physics.density_kg_m3)
    if settings.events_per_year and len(sources) and sources.without_surface != "some":
        by_surface = sources.surface_m2 / sources.surface_m2.sum()  # whatever a source's own block is
        return replace(population, events_per_year=settings.events_per_year, source_share=by_surface)
    return population


def follows_the_laws_rate(settings: RockfallSettings, sources: Sources) -> np.ndarray:
    """Which sources release as often as the volume law says, since nothing else gives their rate."""
    if settings.events_per_year:
        return np.zeros(len(sources), bool)
    return np.ones(len(sources), bool) if sources.own is None else ~sources.own.has_rate


def _ranges(settings: RockfallSettings, own: OwnBlocks, edges: np.ndarray) -> np.ndarray:
    """Each source's smallest and largest block. The study gives what its feature does not."""
    smallest = np.where(np.isnan(own.smallest_m3), edges[0], own.smallest_m3)
    largest = np.where(np.isnan(own.largest_m3), edges[-1], own.largest_m3)
    for source in np.flatnonzero(smallest > largest)[:1]:
        raise InputError(
            f"{settings.sources}: with the study's volume_m3, the blocks of feature {own.feature[source]} "
            f"would run from {smallest[source]:g} down to {largest[source]:g} m³. Give it both volume_min_m3 "
            "and volume_max_m3."
        )
    return np.column_stack([smallest, largest])


def _mixed(
    settings: RockfallSettings, sources: Sources, own: OwnBlocks, ranges: np.ndarray, law: VolumeLaw
) -> Population:
    """The classes span all the sources' volumes, and each source fills those of its own range."""
    ranges, kind = np.unique(ranges, axis=0, return_inverse=True)
    kind, edges = kind.ravel(), class_edges((ranges.min(), ranges.max()))
    by_kind = frequencies_within(law, edges, ranges)
    per_hm2 = by_kind.sum(axis=1)
    for source in np.flatnonzero(per_hm2[kind] <= 0)[:1]:
        raise InputError(
            f"{settings.sources}: the volume law allows no block as large as those of feature "
            f"{own.feature[source]}, {ranges[kind[source], 0]:g} m³. Give the law a larger shape."
        )
    mixture = Mixture(ranges, by_kind / per_hm2[:, None], kind)
    rate_factor = np.where(np.isnan(own.rate_per_hm2), 1.0, own.rate_per_hm2 / law.rate_per_hm2)
    by_source, is_known = _events(settings, sources, own, rate_factor * per_hm2[kind])
    source_share = by_source / by_source.sum()
    return Population(
        sources=sources,
        edges_m3=edges,
        volume_quantiles=np.concatenate([volume_quantiles(law, np.clip(edges, *ends)) for ends in ranges]),
        class_share=np.bincount(kind, source_share) @ mixture.class_share,
        source_share=source_share,
        density_kg_m3=densities(sources, settings.physics.density_kg_m3),
        volume_factor=np.broadcast_to(1.0, len(sources)),
        events_per_year=float(by_source.sum()) if is_known else None,
        mixture=mixture,
    )


def _events(
    settings: RockfallSettings, sources: Sources, own: OwnBlocks, per_hm2: np.ndarray
) -> tuple[np.ndarray, bool]:
    """Blocks a year from each source, and whether that is known for all of them."""
    is_counted = ~np.isnan(own.events_per_year)
    events = np.where(is_counted, own.events_per_year, per_hm2 * sources.surface_m2 / 1e4)
    is_known, rest = is_counted | own.has_surface, ~own.has_rate
    if settings.events_per_year and rest.any():
        events[rest] = settings.events_per_year * sources.surface_m2[rest] / sources.surface_m2[rest].sum()
        is_known[rest] |= not own.has_surface[rest].any()  # points may share a count, but not with polygons
    elif settings.events_per_year:
        raise InputError(
            f"{settings.sources}: every source has its own rate, so events_per_year under [rockfall] has "
            "none to apply to. Remove it."
        )
    return events, bool(is_known.all())
