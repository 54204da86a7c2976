"""What is reported of a calibration."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.special import gammaincinv

from gisrisk.avalanche.calibration.fit import Calibration, replicated_runouts
from gisrisk.avalanche.thalweg.model import Parameters
from gisrisk.avalanche.thalweg.solver import Bed
from gisrisk.avalanche.thalweg.study.models import PathCover, PathModel
from gisrisk.core.exhibits import Drawing, Exhibits
from gisrisk.io.saving.output import safe_name

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLUMNS = ["path", "parameter", "mean", "sd", "low_95", "high_95", "r_hat", "effective_size"]


def calibration_exhibits(models: Sequence[PathModel], covers: Sequence[PathCover]) -> Exhibits:
    """The table of posteriors and diagnostics, and a predictive figure for each calibrated path."""
    rows = []
    figures: dict[str, Drawing] = {}
    for model, cover in zip(models, covers, strict=True):
        if model.fit is not None:
            rows += [(model.path.name, *row) for row in _posterior_rows(model.fit.calibration)]
            name = f"calibration_{safe_name(model.path.name)}"
            while name.casefold() in map(str.casefold, figures):
                name += "_"
            figures[name] = partial(_figure, model.path.name, model.fit.calibration, cover.bed)
    tables = {"calibration": pd.DataFrame(rows, columns=_COLUMNS)} if rows else {}
    return Exhibits(tables=tables, figures=figures)


def _posterior_rows(fit: Calibration) -> list[tuple]:
    shape, rate = fit.rate_posterior
    rows: list[tuple] = [
        (
            "events_per_year",
            shape / rate,
            shape**0.5 / rate,
            *gammaincinv(shape, [0.025, 0.975]) / rate,
            None,
            None,
        )
    ]
    for name, draws, r_hat, size in zip(
        Parameters._fields, fit.draws.T, fit.r_hat, fit.effective_size, strict=True
    ):
        rows.append(
            (name, draws.mean(), draws.std(), *np.quantile(draws, [0.025, 0.975]), r_hat, round(size))
        )
    return rows


def _figure(name: str, fit: Calibration, bed: Bed) -> "Figure":
    from gisrisk.avalanche.figures.calibration import calibration_figure

    return calibration_figure(name, fit, replicated_runouts(fit, bed))
