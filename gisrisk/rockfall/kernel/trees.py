"""A block that meets a stem, after Dorren and Berger (2005). Diameters (DBH) are in cm here."""

import math

import numpy as np
from scipy.special import gammaincinv

from gisrisk.core.jit import float32, single
from gisrisk.rockfall.kernel.elementary import exp, exp2, lanes_with, log2, next_bits, next_lane, uniform
from gisrisk.rockfall.kernel.state import (
    LANES,
    STOPPED,
    Blocks,
    Laws,
    Terrain,
    all_lanes,
    energy,
    on_blocks,
    random_bits,
    scale_speed,
)

_QUANTILE_BITS = 8


def dbh_quantiles(variation: np.ndarray) -> np.ndarray:
    """Gamma quantiles over the mean, for each SD/mean: of all stems, and of stems weighted by their width."""
    shape = 1 / np.maximum(variation, 1e-3)[:, None, None] ** 2
    shares = (np.arange(2**_QUANTILE_BITS) + 0.5) / 2**_QUANTILE_BITS
    return np.maximum(gammaincinv(shape + np.array([[0], [1]]), shares) / shape, 1e-6).astype(np.float32)


@single
def tree_height(dbh: float) -> float:
    """In metres."""
    return 1.22 * exp2(0.8 * log2(dbh))


@single
def stem_capacity(dbh: float, strength: float, offset: float, relative_height: float) -> float:
    """The most energy that a stem takes, in J. `offset` runs from 0, head on, to 1, a graze."""
    most = strength * 38.7 * exp2(2.31 * log2(dbh))
    by_offset = max(0.0, -0.046 + 1.026 / (1.0 + exp(2.302585 * 8.007 * (offset - 0.58))))
    by_height = 1.62 / (1.0 + exp(18.04 * relative_height + 0.02 * dbh - 2.35))
    return most * by_offset * by_height


@single
def stems_to_next(bits: int) -> float:
    """Stems stand at random, so the count to be expected before the next is exponential."""
    return max(-0.69314718 * log2(uniform(bits, 9, 23)), 1e-6)


@on_blocks
def draw_next_tree(b: Blocks, i: int) -> None:
    b.to_next_tree[i] = stems_to_next(random_bits(b, i))


@single
def deflected(vx: float, vy: float, offset: float, kept: float) -> tuple[float, float]:
    """The course of a block that keeps this share of its energy. The stem pushes from axis to axis.

    `offset` is the sine of that line's angle to the course, and has a sign.
    """
    head_on = math.sqrt(1.0 - offset**2)
    pushed = head_on - math.sqrt(max(kept - offset**2, 0.0))
    ahead, aside = 1.0 - pushed * head_on, pushed * offset
    scale = 1.0 / math.sqrt(ahead**2 + aside**2)
    return scale * (ahead * vx - aside * vy), scale * (ahead * vy + aside * vx)


@single
def draw_strength(bits: int, conifer_share: float, laws: Laws) -> float:
    conifer, broadleaf = laws.conifer_strength, laws.broadleaf_strength
    return conifer if uniform(bits, 8, 16) < conifer_share else broadleaf


@on_blocks
def draw_stems(b: Blocks, terrain: Terrain, laws: Laws) -> None:
    """The stem that each block `at_tree` meets, and the way to its next."""
    for i in all_lanes():
        meets, low, high, to_next = b.at_tree[i] != 0, b.random_low[i], b.random_high[i], b.to_next_tree[i]
        for_way, next_low, next_high = next_bits(low, high)
        bits, next_low, next_high = next_bits(next_low, next_high)
        for_species, next_low, next_high = next_bits(next_low, next_high)
        b.random_low[i], b.random_high[i] = (next_low if meets else low), (next_high if meets else high)
        b.to_next_tree[i] = stems_to_next(for_way) if meets else to_next
        # A stem is met in proportion to its own width plus the block's.
        diameter = 2.0 * b.radius[i]
        by_own_width = uniform(bits, 0, 12) * (diameter + b.mean_dbh_m[i]) > diameter
        b.quantile[i] = ((2 * b.dbh_law[i] + by_own_width) << _QUANTILE_BITS) + (
            bits >> (32 - _QUANTILE_BITS)
        )
        b.offset[i] = 2.0 * uniform(bits, 12, 12) - 1.0
        b.strength[i] = draw_strength(for_species, b.conifer_share[i], laws)
    lanes = lanes_with(b.at_tree)
    while lanes:
        i, lanes = next_lane(lanes)
        b.dbh[i] = 100.0 * b.mean_dbh_m[i] * terrain.dbh_quantiles[np.uint32(b.quantile[i])]


@on_blocks
def _push_aside(b: Blocks) -> None:
    for i in range(LANES):
        strikes, vx, vy, kept = b.at_tree[i] != 0, b.vx[i], b.vy[i], b.kept[i]
        new_vx, new_vy = deflected(vx, vy, b.offset[i], max(kept, 0.0))
        b.vx[i], b.vy[i] = (new_vx if strikes else vx), (new_vy if strikes else vy)
        scale_speed(b, i, math.sqrt(max(kept, 1e-8)) if strikes else 1.0)


@on_blocks
def strike(b: Blocks, laws: Laws) -> None:
    """The stem of each block that is `at_tree` takes what energy it can, and pushes the block aside.

    The loops are short so that the processor can overlap the divisions of neighbouring lanes.
    """
    for i in all_lanes():
        b.up_stem[i] = (b.height[i] + b.radius[i]) / tree_height(b.dbh[i])
    for i in all_lanes():
        most = stem_capacity(b.dbh[i], b.strength[i], abs(b.offset[i]), b.up_stem[i])
        b.kept[i] = 1.0 - most * float32(b.up_stem[i] < 1.0) / max(energy(b, i), 1e-9)
    _push_aside(b)
    for i in all_lanes():
        # A halted block stays only if its centre is behind the stem. If not, steep ground restarts it.
        halted, dbh_m = (b.at_tree[i] != 0) & (b.kept[i] <= 0.0), 0.01 * b.dbh[i]
        behind = abs(b.offset[i]) * (2.0 * b.radius[i] + dbh_m) < laws.behind_stem * dbh_m
        mode, drop_at_restart = b.mode[i], b.drop_at_restart[i]
        b.mode[i] = STOPPED if halted & behind else mode
        b.drop_at_restart[i] = -1e9 if halted else drop_at_restart


@on_blocks
def _reach_mapped_stems(b: Blocks, terrain: Terrain, laws: Laws) -> None:
    """A block has reached the stem that it was heading for, unless something else ended its step."""
    for i in all_lanes():
        if b.stem[i] >= 0 and b.duration[i] >= b.to_stem[i] and b.mode[i] < STOPPED:
            stem, b.last_stem[i], b.at_tree[i] = terrain.stems[b.stem[i]], b.stem[i], 1
            b.dbh[i], b.offset[i] = stem.dbh_cm, b.stem_offset[i]
            b.strength[i] = draw_strength(random_bits(b, i), stem.conifer_share, laws)


@on_blocks
def meet_trees(b: Blocks, terrain: Terrain, laws: Laws) -> None:
    for lane in all_lanes():
        b.at_tree[lane] = (b.to_next_tree[lane] <= 0.0) & (b.mode[lane] < STOPPED)
    if lanes_with(b.at_tree):
        draw_stems(b, terrain, laws)
    if len(terrain.stems):
        _reach_mapped_stems(b, terrain, laws)
    if lanes_with(b.at_tree):
        strike(b, laws)
