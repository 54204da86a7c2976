"""The risk to life in buildings: Σ frequency · lethality · presence."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from gisrisk.core.outcome import BuildingHits
from gisrisk.errors import InputError, suggestion
from gisrisk.hazard import Hazard
from gisrisk.risk.buildings import annual_sum
from gisrisk.risk.curves import read_curves
from gisrisk.risk.settings import LifeSettings
from gisrisk.risk.vulnerability import Curve

_LETHALITY_AT_TOTAL_LOSS = 0.2  # for a hazard that has no curve of its own (our assumption)


@dataclass(frozen=True)
class Life:
    settings: LifeSettings = field(default_factory=LifeSettings)
    tables: Mapping[Hazard, Curve] = field(default_factory=dict)  # the user's own lethality

    @classmethod
    def prepare(cls, settings: LifeSettings, hazards: Iterable[Hazard]) -> "Life":
        known, tables = {hazard.name: hazard for hazard in hazards}, {}
        for name, path in settings.lethality.items():
            if name not in known:
                raise InputError(
                    f"[life] lethality names '{name}', which the study does not run. "
                    f"{suggestion(name, known)}"
                )
            curve, *others = read_curves(path, known[name].intensity.key, "lethality").values()
            if others:
                raise InputError(f"{path}: it holds several curves. Keep one, which serves every building.")
            tables[known[name]] = curve
        return cls(settings, tables)

    def risk(self, hazard: Hazard, hits: BuildingHits) -> np.ndarray:
        """For each building, the annual probability that the hazard kills one of its residents."""
        deadly_hits = annual_sum(hits.impacts, len(hits.assessed), self._lethality(hazard, hits))
        return np.minimum(self.settings.presence * deadly_hits, 1.0)

    def _lethality(self, hazard: Hazard, hits: BuildingHits) -> np.ndarray:
        if hazard in self.tables:
            return self.tables[hazard](hits.impacts.intensity)
        if hits.lethality:
            return hits.lethality(hits.impacts.element, hits.impacts.intensity)
        return _LETHALITY_AT_TOTAL_LOSS * hits.damage
