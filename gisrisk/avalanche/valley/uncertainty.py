"""What a total would be under other sizes, snow and friction. It reweights the slabs, and runs no flow."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gisrisk.avalanche.snow import Gumbel, Snow
from gisrisk.avalanche.valley.law import SlabLaw, Traits

# Standard deviations of logarithms, all our assumptions. A station knows its own snow, but not the slopes'.
SNOW_DOUBT, STATION_DOUBT = 0.15, 0.08
AREA_EXPONENT_DOUBT, MU_DOUBT = 0.12, 0.05
CORRELATION_DOUBT = 0.15  # half the width of a uniform law
_MOST_CORRELATION = 0.9


def reweighted(contribution: np.ndarray, traits: Traits, law: SlabLaw, other: SlabLaw) -> float:
    """The sum of the slabs' contributions, had they followed the `other` law."""
    ratio = np.exp(other.log_density(traits) - law.log_density(traits))
    return float(np.sum(contribution * ratio)) * other.per_km2_year / law.per_km2_year


def plausible_totals(
    contribution: np.ndarray, traits: Traits, law: SlabLaw, count: int, random: np.random.Generator
) -> np.ndarray:
    """The sum under each of `count` plausible laws. The rate is not varied, since a total just follows it."""
    counted = np.flatnonzero(contribution)
    contribution, traits = contribution[counted], traits.select(counted)
    as_simulated = law.log_density(traits)
    ratios = (
        np.exp(other.log_density(traits) - as_simulated) for other in plausible_laws(law, count, random)
    )
    return np.array([np.sum(contribution * ratio) for ratio in ratios])


def plausible_laws(law: SlabLaw, count: int, random: np.random.Generator) -> Iterator[SlabLaw]:
    for _ in range(count):
        correlation = law.snow_correlation + random.uniform(-CORRELATION_DOUBT, CORRELATION_DOUBT)
        yield replace(
            law,
            snow=_plausible_snow(law.snow, random),
            area_exponent=law.area_exponent * random.lognormal(0, AREA_EXPONENT_DOUBT),
            mu_factor=law.mu_factor * random.lognormal(0, MU_DOUBT),
            snow_correlation=min(correlation, _MOST_CORRELATION),
        )


def other_laws(law: SlabLaw) -> Iterator[tuple[str, float, SlabLaw]]:
    """Each assumption by itself, lower and higher: its name, the factor, and the law."""
    for factor in (0.5, 2.0):
        yield "per_km2_year", factor, replace(law, per_km2_year=factor * law.per_km2_year)
    for factor in (0.8, 1.2):
        yield "snowfall", factor, replace(law, snow=with_snow_scaled(law.snow, factor))
    for factor in (0.8, 1.2):
        yield "area_exponent", factor, replace(law, area_exponent=factor * law.area_exponent)
    for factor in (0.9, 1.1):
        yield "mu_factor", factor, replace(law, mu_factor=factor * law.mu_factor)


def with_snow_scaled(snow: Snow, factor: float) -> Snow:
    return replace(snow, law=Gumbel(factor * snow.law.location_m, factor * snow.law.scale_m))


def _plausible_snow(snow: Snow, random: np.random.Generator) -> Snow:
    """A fitted law is fitted again, to another record of the same length."""
    if snow.winters is None:
        return with_snow_scaled(snow, random.lognormal(0, SNOW_DOUBT))
    refitted = Gumbel.fitted(random.gumbel(snow.law.location_m, snow.law.scale_m, snow.winters))
    return with_snow_scaled(replace(snow, law=refitted), random.lognormal(0, STATION_DOUBT))
