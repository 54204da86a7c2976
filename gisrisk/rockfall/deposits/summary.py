"""What summary.json says of the mapped blocks, and of a fit to them."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum

from gisrisk.errors import counted


class Agreement(Enum):
    """How the real runouts stand to the simulated ones."""

    LONGER = "longer"
    SHORTER = "shorter"
    DIFFER = "differ"
    AGREE = "agree"


_IN_WORDS = {
    Agreement.LONGER: "the real blocks ran farther than the simulated ones",
    Agreement.SHORTER: "the real blocks stopped sooner than the simulated ones",
    Agreement.DIFFER: "the real blocks are spread otherwise than the simulated ones",
    Agreement.AGREE: "the real and the simulated runouts differ by no more than chance explains",
}


@dataclass(frozen=True)
class Spread:
    """Percentiles of a set of blocks. The flattest angles are those of the longest runs."""

    runout_5_m: float
    runout_50_m: float
    runout_95_m: float
    runout_max_m: float
    reach_angle_50_deg: float
    reach_angle_5_deg: float
    reach_angle_min_deg: float


@dataclass(frozen=True, kw_only=True)
class DepositSummary:
    blocks: int  # on the DEM
    surveyed_blocks: int | None  # of them, in the surveyed area; None if there is none
    beyond: int  # blocks, in the area or not, that lie where no simulated one came
    mapped: Spread
    simulated: Spread | None  # None, as are the next three, if hardly any stopped in the surveyed area
    past_95: int | None  # compared blocks that outran 95 % of the simulated ones of their size
    miss_m: float | None
    agreement: Agreement | None  # needs a surveyed area

    def on_beyond(self) -> str:
        if not self.beyond:
            return f"No mapped block, of {self.blocks:,}, lies beyond the simulated ones."
        verb = "lies" if self.beyond == 1 else "lie"
        return f"{self.beyond:,} of {counted(self.blocks, 'mapped block')} {verb} beyond the simulated ones."

    def on_agreement(self) -> str:
        if self.surveyed_blocks is None:
            return (
                "With no surveyed area, the blocks may be a biased sample, and their spread was not judged."
            )
        if self.agreement is None:
            return "Hardly any simulated block stopped in the surveyed area, where real ones lie."
        return f"In the surveyed area, {_IN_WORDS[self.agreement]}."


@dataclass(frozen=True)
class FittedClass:
    """The obstacle heights rg70, rg20 and rg10 of a class."""

    name: str
    given_m: Sequence[float]
    fitted_m: Sequence[float]


@dataclass(frozen=True)
class LeftOut:
    """The mean miss of the blocks, each by a fit that did not see it."""

    given_miss_m: float
    fitted_miss_m: float
    gain_se_m: float  # the standard error of their difference

    @property
    def is_clear_gain(self) -> bool:
        return self.given_miss_m - self.fitted_miss_m > 2 * self.gain_se_m


@dataclass(frozen=True, kw_only=True)
class RoughnessFit:
    roughness_factor: float
    interval: tuple[float, float]  # 95 %
    classes: Sequence[FittedClass]
    left_out: LeftOut
    runout_95_change_m: float  # of all blocks from the sources above, wherever they stop
    given: DepositSummary
    fitted: DepositSummary
