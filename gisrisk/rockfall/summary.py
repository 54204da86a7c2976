"""What summary.json says of rockfall. A number that is not known is NaN or None."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from gisrisk.core.outcome import HazardSummary
from gisrisk.core.records import optional, unwritten
from gisrisk.rockfall.deposits.summary import DepositSummary
from gisrisk.rockfall.sources.summary import ReleaseSummary


@dataclass(frozen=True)
class VolumeClass:
    from_m3: float
    to_m3: float
    diameter_m: float
    events_per_year: float
    risk_m2_per_year: float
    risk_total_loss_m2_per_year: float  # if every impact destroyed its building


@dataclass(frozen=True)
class BarrierLoad:
    """Shares and percentiles are of the blocks that reach the barrier."""

    name: str
    height_m: float
    capacity_kj: float
    blocks_per_year: float
    stopped_share: float
    too_high_share: float
    too_strong_share: float
    energy_50_kj: float
    energy_95_kj: float
    energy_99_kj: float
    height_50_m: float
    height_95_m: float
    height_99_m: float


@dataclass(frozen=True)
class BuiltBarriers:
    """An option's own barriers."""

    barriers: Sequence[BarrierLoad]


@dataclass(frozen=True, kw_only=True)
class RockfallSummary(HazardSummary):
    release: ReleaseSummary = unwritten()
    trajectories: int
    events_per_year: float | None
    buildings_by_reach: Mapping[str, int] | None = optional()
    classes: Sequence[VolumeClass]
    worst_error: float | None = None  # relative, among the buildings that carry most of the risk
    barriers: Sequence[BarrierLoad] = optional(())
    deposits: DepositSummary | None = optional()

    def shared_entries(self) -> Mapping[str, object]:
        return {"release": self.release}

    def effort(self) -> str:
        return f"{self.trajectories:,} trajectories"

    def details(self) -> list[str]:
        return [self.deposits.on_beyond()] if self.deposits else []
