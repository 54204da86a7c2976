"""The hazards together: each building's risk, and the totals. What was not assessed never counts as 0."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from gisrisk.core.impacts import standard_error
from gisrisk.core.outcome import Totals
from gisrisk.risk.assessment import Assessment
from gisrisk.site.buildings import Buildings

_INTERVAL_PERCENT = (2.5, 97.5)


def known_sum(terms: Sequence[np.ndarray]) -> np.ndarray:
    """The sum of the terms that are known, for each element.

    With a term missing it is only a part of the truth. A part that is 0 would pass for safe, so it is NaN.
    """
    known = np.nansum(terms, axis=0)
    return np.where((known == 0) & np.isnan(terms).any(axis=0), np.nan, known)


def total(values: np.ndarray | None) -> float | None:
    """The sum over the elements that are known, if any is."""
    return None if values is None or np.isnan(values).all() else float(np.nansum(values))


def assessed_for(terms: Mapping[str, np.ndarray]) -> list[str | None]:
    """For each element, the names of the hazards whose term is known."""
    names, known = np.array(list(terms)), ~np.isnan(list(terms.values()))
    return [",".join(names[flags]) or None for flags in known.T]


def in_money(risk: np.ndarray, buildings: Buildings | None) -> np.ndarray | None:
    """From floor area destroyed to money, for each building."""
    if buildings is None or buildings.value is None:
        return None
    return risk * buildings.value / buildings.floor_area


def building_fields(assessments: Sequence[Assessment], buildings: Buildings) -> pd.DataFrame:
    """Each hazard's fields, and those of all together."""
    fields = pd.concat([each.fields() for each in assessments], axis=1)
    risks = {each.hazard.name: each.risk for each in assessments}
    fields["risk"] = risk = known_sum(list(risks.values()))
    if (loss := in_money(risk, buildings)) is not None:
        fields["loss"] = loss
    fields["assessed"] = pd.array(assessed_for(risks), "string")
    return fields


def totals_of(assessments: Sequence[Assessment]) -> Totals:
    """The hazards are independent, both in their simulations and in their uncertain parameters."""
    risks = np.array([each.risk for each in assessments]).T  # (buildings, hazards)
    risk = total(risks)
    lacks_a_hazard = np.isnan(risks).all(axis=0).any()
    if risk is None or (risk == 0 and lacks_a_hazard):
        return Totals()
    errors, draws = [], []
    for each in assessments:
        if each.by_batch is not None:
            by_batch = each.by_batch[each.assessed].sum(axis=0)
            errors.append(standard_error(by_batch))
            draws.append(by_batch.sum() if each.outcome.risk_draws is None else each.outcome.risk_draws)
    return Totals(
        risk, float(np.linalg.norm(errors)), _interval(draws), _loss(risks, assessments[0].buildings)
    )


def _interval(draws: Sequence[np.ndarray | float]) -> tuple[float, float] | None:
    """A hazard with no draws adds a constant."""
    spread = np.asarray(sum(draws))
    if not spread.ndim:
        return None
    low, high = np.percentile(spread, _INTERVAL_PERCENT)
    return float(low), float(high)


def _loss(risks: np.ndarray, buildings: Buildings | None) -> float | None:
    by_building = np.where(np.isnan(risks).all(axis=1), np.nan, np.nansum(risks, axis=1))
    return total(in_money(by_building, buildings))
