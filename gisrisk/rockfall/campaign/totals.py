"""What the rounds of a campaign add up to."""

from collections import defaultdict
from dataclasses import dataclass, field

from gisrisk.core.sums import NO_LIMIT, Ledger, Sums


class _Balance(Ledger):
    """Has no row that sums to 0, so that blocks which were added and taken off again leave no trace."""

    def between(self, low: int = 0, high: int = NO_LIMIT) -> Sums:
        sums = super().between(low, high)
        if sums.values.all():
            return sums
        stands = sums.values != 0
        return Sums(sums.keys[stands], sums.values[stands])


@dataclass
class Totals:
    """`cells` holds the maps' tallies."""

    ledgers: defaultdict[str, Ledger] = field(default_factory=lambda: defaultdict(_Balance))
    trajectories: int = 0
    cpu_seconds: float = 0.0
    common_weight: float = 1.0  # of the allocation, which all rounds share

    def add(self, sums: dict[str, Sums], trajectories: int, cpu_seconds: float) -> None:
        for name, part in sums.items():
            self.ledgers[name].add(part)
        self.trajectories += trajectories
        self.cpu_seconds += cpu_seconds

    def sums(self) -> dict[str, Sums]:
        return {name: ledger.between() for name, ledger in self.ledgers.items()}
