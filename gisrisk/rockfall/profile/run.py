"""Rockfall on a profile: from a table, or from a line on the DEM, to envelopes and design values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike

from gisrisk.core.bounds import require
from gisrisk.core.notices import Rank, warn
from gisrisk.core.raster import Raster
from gisrisk.core.records import plain
from gisrisk.core.work.runner import Progress, Runner, available_cores
from gisrisk.errors import InputError, listing
from gisrisk.io.toml import validated
from gisrisk.io.vectors import place_on, read_layer
from gisrisk.rockfall.barriers import NamedBarriers
from gisrisk.rockfall.campaign.chunk import Physics
from gisrisk.rockfall.campaign.physics import warn_of_idle_constants
from gisrisk.rockfall.profile.falls import Fence, ProfileFalls, fall_on_profile
from gisrisk.rockfall.settings import BlockPhysics
from gisrisk.rockfall.volumes import CROLLES, class_edges
from gisrisk.site.cover.legend import builtin_classes, class_row, range_fault
from gisrisk.site.cover.model import ROCKFALL_PARAMETERS, Cover
from gisrisk.site.terrain.profile import Profile, along_line
from gisrisk.site.terrain.profile_table import MAX_LENGTH_M, checked_profile, profile_of, profile_table

MAX_BLOCKS = 100_000_000
_ROW_NUMBERS = ("id", "fid", "objectid")


@dataclass(frozen=True)
class ProfileResult:
    """`summary` is the content of summary.json, and `envelopes` has a row for each place on the profile."""

    summary: dict[str, Any]
    envelopes: pd.DataFrame
    _falls: ProfileFalls
    _fences: Sequence[Fence]

    def figure(self) -> Any:
        """A matplotlib figure of trajectories, energy, height and runout."""
        from gisrisk.rockfall.figures.profile import profile_figure

        return profile_figure(self.envelopes, self._falls.trajectories, self._fences)


def rockfall_profile(
    distance_m: ArrayLike,
    altitude_m: ArrayLike,
    ground: str | Sequence[str] | pd.DataFrame = "grassland",
    *,
    volume_m3: float | tuple[float, float] = 1.0,
    blocks: int = 10_000,
    start_m: float | None = None,
    at_m: Sequence[float] = (),
    barriers: Sequence[tuple[float, float, float]] = (),
    physics: Mapping[str, float | str] | None = None,
    seed: int = 0,
    workers: int | None = None,
    progress: Progress | None = None,
) -> ProfileResult:
    """Drop blocks on a profile that runs from its upper end. Distances are horizontal, from its first point.

    `ground` is a land-cover class, a class for each point, or a table with a row for each point and the
    columns of the class table; a point's ground holds up to the next point. `at_m` are the places that get
    design values. Each barrier is (distance, height in m, capacity in kJ). `physics` takes the keys of
    `[rockfall.physics]`.

    >>> distance, altitude = [0, 36, 364, 700], [400, 300, 71, 45]
    >>> falls = gisrisk.rockfall_profile(distance, altitude, start_m=15, at_m=[100], blocks=500)
    >>> falls.summary["design"][0]["energy_95_kj"] > 100
    True
    """
    profile = checked_profile(distance_m, altitude_m)
    start = min(1.0, profile.length / 100) if start_m is None else start_m
    fences = [*(Fence(place) for place in at_m), *(Fence(*barrier) for barrier in barriers)]
    require("The number of blocks", blocks, 1, MAX_BLOCKS)
    require("The seed", seed, 0, 2**63 - 1)
    require("The start, in m along the profile", start, 0, profile.length)
    _check_fences(fences, profile)
    motion, edges = _motion(physics or {}), _volume_edges(volume_m3)
    runner = Runner(workers or available_cores(), progress)
    table = _ground_table(ground, len(profile.distance))
    falls = fall_on_profile(profile, table, start, edges, CROLLES, motion, blocks, seed, runner, fences)
    _warn_of_runouts(falls, profile, start)
    return ProfileResult(
        _summary(falls, profile, start, blocks, fences, len(at_m)), falls.envelopes, falls, fences
    )


def _check_fences(fences: Sequence[Fence], profile: Profile) -> None:
    for fence in fences:
        require(
            "A barrier or a place for design values, in m along the profile",
            fence.distance_m,
            0,
            profile.length,
        )
        require("A barrier's height", fence.height_m)
        require("A barrier's capacity", fence.capacity_kj)


def _motion(physics: Mapping[str, float | str]) -> Physics:
    constants = validated(BlockPhysics, dict(physics), "physics")
    warn_of_idle_constants(constants)
    return Physics(**constants.model_dump())


def _volume_edges(volume_m3: float | tuple[float, float]) -> np.ndarray:
    edges = class_edges(volume_m3)
    require("The blocks' volume in m³", edges[0], 0.001, 1000)
    require("The blocks' volume in m³", edges[-1], 0.001, 1000)
    if edges[0] < edges[-1]:
        warn(
            "volumes-borrowed",
            Rank.CHECK,
            "The shares of the block volumes are borrowed from the cliff of Crolles.",
        )
    return edges


def _warn_of_runouts(falls: ProfileFalls, profile: Profile, start: float) -> None:
    if falls.share_off_the_end:
        warn(
            "blocks-run-off",
            Rank.CHECK,
            f"{100 * falls.share_off_the_end:.2g} % of the blocks ran off the profile. "
            "Lengthen it to see where they stop.",
        )
    if falls.runout_m(0.95) - start < 0.01 * profile.length:
        warn(
            "blocks-hardly-move",
            Rank.ALARM,
            f"Blocks that start at {start:g} m hardly move. Start them on the cliff (--start-m).",
        )


def _ground_table(ground: str | Sequence[str] | pd.DataFrame, points: int) -> pd.DataFrame:
    if not isinstance(ground, pd.DataFrame):
        classes, names = builtin_classes(), [ground] * points if isinstance(ground, str) else list(ground)
        rows = {name: class_row(classes, name, "The profile's ground") for name in set(names)}
        ground = classes.iloc[[rows[name] for name in names]]
    if len(ground) != points or not set(ROCKFALL_PARAMETERS) <= set(ground.columns):
        raise InputError(
            f"The ground needs a row for each of the {points} points, with {ROCKFALL_PARAMETERS}."
        )
    for name in ROCKFALL_PARAMETERS:
        values = ground[name].to_numpy(float)
        if fault := range_fault(name, np.nan_to_num(values, nan=-1.0)):
            raise InputError(f"The profile's ground at point {fault[0] + 1}: {fault[1]}")
    return ground.reset_index(drop=True)


def _summary(
    falls: ProfileFalls, profile: Profile, start: float, blocks: int, fences: Sequence[Fence], places: int
) -> dict[str, Any]:
    shares = {str(percent): percent / 100 for percent in (5, 50, 95, 99)}
    ends = {name: falls.runout_m(share) for name, share in shares.items()}
    seen = {name for name, share in shares.items() if share <= 1 - falls.share_off_the_end}
    top = np.interp(start, profile.distance, profile.altitude)
    angles = {
        name: np.degrees(
            np.arctan2(top - np.interp(end, profile.distance, profile.altitude), abs(end - start))
        )
        for name, end in ends.items()
    }
    loads = falls.loads.rename(columns={"frequency": "reaching_share"})
    lines = pd.concat([pd.DataFrame(fences, columns=Fence._fields), loads], axis=1)
    measured = lines.drop(
        columns=["height_m", "capacity_kj", "stopped_share", "too_high_share", "too_strong_share"]
    )
    return plain({
        "blocks": blocks,
        "start_m": start,
        "runout_by_percentile_m": {name: ends[name] if name in seen else None for name in shares},
        "reach_angle_by_percentile_deg": {name: angles[name] if name in seen else None for name in shares},
        "off_the_end_share": falls.share_off_the_end,
        "design": measured[:places].to_dict("records"),
        "barriers": lines[places:].to_dict("records"),
    })  # fmt: skip


def section_from_table(path: str | Path, default: str) -> tuple[Profile, pd.DataFrame]:
    """A profile's columns, and optionally `class` and any parameter, which hold from a row to the next."""
    table = profile_table(path, ["class", *ROCKFALL_PARAMETERS])
    profile, classes = profile_of(table), builtin_classes()
    if unused := [name for name in table.unasked if name.lower() not in _ROW_NUMBERS]:
        warn(
            "column-unused",
            Rank.CHECK,
            f"{path}: these columns were not used: {listing(unused)}. The ground's column is `class`.",
            layer=path,
        )
    names = [name or default for name in table.text("class")] if "class" in table else [default] * len(table)
    ground = classes.iloc[[class_row(classes, name, str(path)) for name in names]].reset_index(drop=True)
    for name in filter(table.__contains__, ROCKFALL_PARAMETERS):
        if fault := range_fault(name, values := table.numbers(name, blank_ok=True)):
            raise table.error(*fault)
        ground[name] = np.where(np.isnan(values), ground[name], values)
    if profile.altitude[0] < profile.altitude[-1]:
        ground = ground.iloc[np.maximum(np.arange(len(ground))[::-1] - 1, 0)]
    return profile.downhill(), ground


def section_on_dem(dem: Raster, cover: Cover, spec: str, crs: Any) -> tuple[Profile, pd.DataFrame]:
    """Along the layer's one line, from its upper end, as far as the DEM has data."""
    drawn = place_on(read_layer(spec, crs), dem.grid, "line")
    lines = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(shapely.get_parts(drawn))))
    if len(lines) != 1:
        raise InputError(
            f"{spec}: it holds {len(lines)} lines. Select one, as in FILE|layername=NAME|subset=fid=1."
        )
    require(f"{spec}: the line's length in m", lines[0].length, 1, MAX_LENGTH_M)
    whole = along_line(dem, lines[0], min(dem.grid.cell_size / 2, 2.0))
    known = np.flatnonzero(~np.isnan(whole.altitude))
    kept = max(np.split(known, np.flatnonzero(np.diff(known) > 1) + 1), key=len)
    if len(kept) < 2:
        raise InputError(f"{spec}: the line lies on no data of the DEM. Redraw it.")
    profile = Profile(*(np.asarray(axis)[kept] for axis in vars(whole).values())).downhill()
    if len(kept) < len(whole.distance):
        warn(
            "profile-leaves-dem",
            Rank.CHECK,
            f"{spec}: the line leaves the DEM. Its longest part on it was used, {profile.length:.0f} m long.",
            layer=spec,
        )
    x, y = np.asarray(profile.x), np.asarray(profile.y)
    return profile, pd.DataFrame({name: cover.parameter(name).at(x, y) for name in ROCKFALL_PARAMETERS})


def barriers_on(profile: Profile, barriers: NamedBarriers, spec: str) -> list[tuple[float, float, float]]:
    line = shapely.linestrings(profile.x, profile.y)
    points, rows = shapely.get_coordinates(shapely.intersection(barriers.lines, line), return_index=True)
    if not len(rows):
        raise InputError(f"{spec}: no barrier crosses the profile. Draw one across its line.")
    distances = shapely.line_locate_point(line, shapely.points(points), normalized=True) * profile.length
    return list(zip(distances, barriers.height_m[rows], barriers.capacity_kj[rows], strict=True))
