"""Reads a station's daily snow depths, and finds each winter's greatest rise in three days."""

from pathlib import Path

import numpy as np
import pandas as pd

from gisrisk.core.notices import Rank, warn
from gisrisk.errors import InputError, counted, listing
from gisrisk.io.tables import Table, read_table

_METRES_BY_COLUMN = {"snow_depth_cm": 0.01, "snow_depth_m": 1.0}
FEWEST_WINTERS, SHORT_RECORD_WINTERS = 10, 25
_DEEPEST_SNOW_M, _GREATEST_RISE_M, _LEAST_USUAL_RISE_M = 15.0, 3.5, 0.05
_SENSOR_NOISE_M = 0.1  # by which bare ground may read below zero
_SNOWIEST_DAYS, _LEAST_COVERAGE = 120, 0.8  # a winter counts if it has this share of those days
_SPIKE_M = 0.6  # snow does not settle by this much on the day after it rose by as much


def read_winter_maxima(path: str | Path) -> pd.Series:
    """ΔHS3 in m, by the year in which each winter begins. Winters with long gaps are left out."""
    depth = _without_spikes(_daily_depths(path), path)
    rise = depth - depth.shift(3)
    winter, is_snowiest = _seasons(depth)
    days_known = rise[is_snowiest].groupby(winter[is_snowiest]).count()
    complete = days_known.index[days_known >= _LEAST_COVERAGE * _SNOWIEST_DAYS]
    maxima = rise.groupby(winter).max().loc[complete]
    _check_maxima(maxima, path)
    if patchy := [year for year, days in days_known.items() if days and year not in complete]:
        text = f"{path}: the winters that begin in {listing(patchy)} have long gaps, and were left out."
        warn("station-gaps", Rank.NOTE, text, layer=path)
    if len(maxima) < SHORT_RECORD_WINTERS:
        text = f"{path}: {len(maxima)} winters say little about 300 years. Compare a longer record."
        warn("station-short", Rank.CHECK, text, layer=path)
    return maxima


def _daily_depths(path: str | Path) -> pd.Series:
    """In m, for every day from the first to the last, with NaN in the gaps."""
    table = read_table(path, ["date"], list(_METRES_BY_COLUMN))
    name = next((name for name in _METRES_BY_COLUMN if name in table), None)
    if name is None:
        raise InputError(
            f"{path} has no column snow_depth_cm or snow_depth_m. It has: {listing(table.columns, 12)}. "
            "Give that name to the column of the snow's total depth."
        )
    metres = table.numbers(name, odd_ok=True) * _METRES_BY_COLUMN[name]
    _check_depths(table, name, metres)
    dates = pd.DatetimeIndex(np.array(table.dates("date"), "datetime64[s]"))
    for row in np.flatnonzero(dates.isna() & np.isfinite(metres))[:1]:
        raise table.error(row, "it has a depth but no date. Fill it in, or remove the row.")
    for row in np.flatnonzero(dates.duplicated() & dates.notna())[:1]:
        raise table.error(
            row, f"{dates[row]:%Y-%m-%d} comes twice. Give one station, and one row for each day."
        )
    depth = pd.Series(np.maximum(metres, 0.0), dates).dropna()
    if depth.empty:
        raise InputError(f"{path}: it holds no snow depth. Give one row for each day.")
    return depth.sort_index().asfreq("D")


def _check_depths(table: Table, name: str, metres: np.ndarray) -> None:
    for row in np.flatnonzero((metres < -_SENSOR_NOISE_M) | (metres > _DEEPEST_SNOW_M))[:1]:
        raise table.error(
            row,
            f"{name} is {table.text(name)[row]}, which is no depth of snow. Check the unit, and leave "
            "a day that was not measured blank.",
        )


def _without_spikes(depth: pd.Series, path: str | Path) -> pd.Series:
    """A lone false reading, high or low, would become its winter's greatest rise."""
    since_yesterday, over_tomorrow = depth.diff(), depth.diff(-1)
    peak = (since_yesterday > _SPIKE_M) & (over_tomorrow > _SPIKE_M)
    dropout = (since_yesterday < -_SPIKE_M) & (over_tomorrow < -_SPIKE_M)
    if (false := peak | dropout).any():
        days = listing(f"{day:%Y-%m-%d}" for day in depth.index[false])
        text = f"{path}: the depth jumps and returns within a day, so these readings were left out: {days}."
        warn("station-spikes", Rank.CHECK, text, layer=path)
    return depth.mask(false)


def _seasons(depth: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """Each day's winter, and whether it lies in the snowiest months. Either hemisphere will do."""
    months = depth.index.month
    is_southern = depth[months.isin([7, 8, 9])].sum() > depth[months.isin([1, 2, 3])].sum()
    shifted = depth.index - pd.DateOffset(months=1 if is_southern else 7)  # so that a winter is one year
    return shifted.year.to_numpy(), shifted.month.isin([5, 6, 7, 8])


def _check_maxima(maxima: pd.Series, path: str | Path) -> None:
    if len(maxima) < FEWEST_WINTERS:
        raise InputError(
            f"{path}: it has {counted(len(maxima), 'winter')} measured nearly daily, and a law needs "
            f"{FEWEST_WINTERS}. Give a longer daily series, or snowfall_30_m and snowfall_300_m in its place."
        )
    if maxima.max() > _GREATEST_RISE_M:
        raise InputError(
            f"{path}: the snow rises by {maxima.max():.1f} m in three days in the winter that begins in "
            f"{maxima.idxmax()}. Correct that reading, or the unit in the column's name."
        )
    if maxima.median() < _LEAST_USUAL_RISE_M or maxima.nunique() == 1:
        raise InputError(
            f"{path}: its greatest rises are {maxima.min():.3f} to {maxima.max():.3f} m, which gives "
            "no law. Check the unit in the column's name, or choose a station near the release areas."
        )
