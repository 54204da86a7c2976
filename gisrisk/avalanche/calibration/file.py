"""The calibration file: JSON that a study can use in place of a record."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from gisrisk import __version__
from gisrisk.avalanche.calibration.fit import Calibration, Priors, Record
from gisrisk.avalanche.thalweg.model import Parameters, Zone
from gisrisk.errors import InputError
from gisrisk.io.saving.output import write_json
from gisrisk.io.text import read_text

FORMAT_VERSION = 1
_Positive = Annotated[float, Field(gt=0, le=1e6)]
_Share = Annotated[float, Field(ge=0, le=1)]
_CURE = "Write it again with `gisrisk calibrate`."


class CalibratedPath(NamedTuple):
    """A calibration, with the path and the land cover that it was made on."""

    calibration: Calibration
    shape: tuple[float, float, float]  # the path's length, and the altitudes of its ends
    open_shares: tuple[float, ...]  # of each zone
    forest_fraction: float
    open_ground: bool  # whether the cells' own friction was in place, so that the fit holds no forest
    forest_across: bool = True  # whether that friction was the corridor's mean, or that of the line alone


class _Strict(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)


class _Zone(_Strict):
    start_m: float
    end_m: _Positive
    events_per_year: _Positive
    position_beta: tuple[float, float]
    open_share: _Share


class _Event(_Strict):
    release_m: float | None
    runout_m: float | None
    depth_m: float | None


class _Parameter(_Strict):
    r_hat: float
    effective_size: float
    draws: list[float] = Field(min_length=1)


class _Path(_Strict):
    length_m: _Positive
    top_altitude_m: float
    end_altitude_m: float
    forest_fraction: _Share
    open_ground: bool
    forest_across: bool = False
    years: _Positive
    events: list[_Event] = Field(min_length=1)
    zones: list[_Zone] = Field(min_length=1)
    slab_length_m: tuple[_Positive, Annotated[float, Field(ge=0)]]
    priors: dict[str, float | tuple[float, float]]
    table_error_m: float
    worst_miss_m: float
    posterior: dict[str, _Parameter]


class _Version(_Strict):
    format_version: int = Field(ge=1)


class _File(_Version):
    paths: dict[str, _Path] = Field(min_length=1)


def write_calibration(paths: Mapping[str, CalibratedPath], path: Path) -> None:
    stored = {name: _stored(each) for name, each in paths.items()}
    write_json({"format_version": FORMAT_VERSION, "version": __version__, "paths": stored}, path)


def read_calibration(path: str | Path) -> dict[str, CalibratedPath]:
    text = read_text(path)
    try:
        if (version := _Version.model_validate_json(text).format_version) > FORMAT_VERSION:
            raise InputError(
                f"{path}: its format is version {version}, and this gisrisk reads up to version "
                f"{FORMAT_VERSION}. Upgrade gisrisk."
            )
        stored = _File.model_validate_json(text)
    except ValidationError as error:
        fault = error.errors()[0]
        place = ".".join(map(str, fault["loc"])) or "the text"
        raise InputError(f"{path} is not a calibration file ({place}: {fault['msg']}). {_CURE}") from None
    return {name: _restored(each, f"{path}, path '{name}'") for name, each in stored.paths.items()}


def _stored(path: CalibratedPath) -> dict[str, Any]:
    fit = path.calibration
    events = [
        [None if np.isnan(value) else value for value in event] for event in np.transpose(fit.record[:3])
    ]
    return _Path(
        length_m=path.shape[0],
        top_altitude_m=path.shape[1],
        end_altitude_m=path.shape[2],
        forest_fraction=path.forest_fraction,
        open_ground=path.open_ground,
        forest_across=path.forest_across,
        years=fit.record.years,
        events=[_Event(release_m=top, runout_m=end, depth_m=depth) for top, end, depth in events],
        zones=[
            _Zone(
                start_m=start, end_m=end, events_per_year=rate, position_beta=law or (1, 1), open_share=share
            )
            for (start, end, rate, law), share in zip(fit.zones, path.open_shares, strict=True)
        ],
        slab_length_m=fit.slab_length,
        priors=fit.priors._asdict(),
        table_error_m=fit.table_error_m,
        worst_miss_m=fit.worst_miss_m,
        posterior={
            name: _Parameter(
                r_hat=fit.r_hat[k], effective_size=fit.effective_size[k], draws=list(fit.draws[:, k])
            )
            for k, name in enumerate(Parameters._fields)
        },
    ).model_dump(mode="json")


def _restored(stored: _Path, source: str) -> CalibratedPath:
    parameters = [stored.posterior[name] for name in Parameters._fields if name in stored.posterior]
    if len(parameters) < len(Parameters._fields) or len({len(each.draws) for each in parameters}) > 1:
        raise InputError(f"{source}: its posterior is not whole. {_CURE}")
    draws = np.array([each.draws for each in parameters]).T
    law = Parameters(*draws.T)
    positive = np.r_[law.depth_m, law.depth_m + law.depth_trend_m, law.depth_sd_m, law.mu_sd, law.xi]
    sound_zones = all(0 <= z.start_m < z.end_m and min(z.position_beta) > 0 for z in stored.zones)
    usual = Priors()._asdict()
    sound_priors = all(type(usual.get(name)) is type(prior) for name, prior in stored.priors.items())
    if (positive <= 0).any() or not sound_zones or not sound_priors:
        raise InputError(f"{source}: it holds values that no calibration gives. {_CURE}")
    release, runout, depth = np.array([(e.release_m, e.runout_m, e.depth_m) for e in stored.events], float).T
    fit = Calibration(
        Record(release, runout, depth, stored.years),
        tuple(Zone(z.start_m, z.end_m, z.events_per_year, z.position_beta) for z in stored.zones),
        np.ascontiguousarray(draws),
        np.array([each.r_hat for each in parameters]),
        np.array([each.effective_size for each in parameters]),
        stored.table_error_m,
        stored.worst_miss_m,
        Priors._make((usual | stored.priors).values()),
        stored.slab_length_m,
    )
    shape = (stored.length_m, stored.top_altitude_m, stored.end_altitude_m)
    shares = tuple(zone.open_share for zone in stored.zones)
    return CalibratedPath(
        fit, shape, shares, stored.forest_fraction, stored.open_ground, stored.forest_across
    )
