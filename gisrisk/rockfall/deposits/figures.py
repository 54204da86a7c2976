"""Figures of the mapped blocks beside the simulated ones, and of the fit."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from gisrisk.drawing.style import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, RED, new_figure
from gisrisk.drawing.view import View, framed, strokes
from gisrisk.rockfall.deposits import scores
from gisrisk.rockfall.deposits.compare import Comparison
from gisrisk.rockfall.deposits.fit import Fit

_DOTS = 3000
_MARGIN_M = 20


def comparison_figure(cases: Mapping[str, Comparison]) -> Figure:
    """A map of the last case, and the runouts and reach angles of all."""
    figure, axes = new_figure(2, 2, size=(9.0, 7.4), height_ratios=[1.35, 1])
    for unused in axes[0]:
        unused.remove()
    _draw_map(figure.add_subplot(axes[1, 0].get_gridspec()[0, :]), *list(cases.items())[-1])
    _draw_curves(axes[1, 0], axes[1, 1], cases)
    return figure


def _draw_curves(by_runout: Axes, by_angle: Axes, cases: Mapping[str, Comparison]) -> None:
    for (label, case), colour in zip(cases.items(), (ORANGE, BLUE)[-len(cases) :], strict=True):
        if case.sample and case.weights is not None:
            _draw_shares(by_runout, case.sample.reach.runout_m, case.weights, True, colour, label)
            _draw_shares(by_angle, case.sample.reach.angle_deg, case.weights, False, colour, label)
    trial = next(iter(cases.values())).trial
    counted = trial.survey.inside.astype(float)
    label = f"Mapped, {counted.sum():,.0f} blocks"
    _draw_shares(by_runout, trial.observed.runout_m, counted, True, INK, label)
    _draw_shares(by_angle, trial.observed.angle_deg, counted, False, INK, label)
    where = "" if trial.survey.area is None else " in the surveyed area"
    by_runout.set(xlabel=f"Runout{where} (m)", ylabel="Blocks that run farther (%)", ylim=(0, 102))
    by_angle.set(xlabel=f"Reach angle{where} (°)", ylabel="Blocks with a flatter angle (%)", ylim=(0, 102))
    by_angle.invert_xaxis()  # farther is to the right in both
    by_runout.legend(frameon=False, fontsize=9)


def _draw_shares(
    axes: Axes, values: np.ndarray, weights: np.ndarray, rising: bool, colour: str, label: str
) -> None:
    known = ~np.isnan(values) & (weights > 0)
    if known.any():
        shares = np.linspace(0, 1, 501)
        curve = scores.quantiles(values[known], weights[known], shares)
        axes.plot(curve, 100 * (1 - shares if rising else shares), color=colour, label=label, lw=1.6)


def _draw_map(axes: Axes, label: str, case: Comparison) -> None:
    trial, survey, stops = case.trial, case.trial.survey, case.stops
    _draw_relief(axes, case)
    sources = np.flatnonzero(trial.feeds)
    sources = sources[:: len(sources) // (10 * _DOTS) + 1]
    dots: dict[str, Any] = {"linewidths": 0, "rasterized": True}
    side = 30 if len(sources) < 30 else 8
    axes.scatter(trial.cliffs.x[sources], trial.cliffs.y[sources], side, PURPLE, label="Sources", **dots)
    shown = np.random.default_rng(0).choice(len(stops.x), _DOTS, p=stops.weight / stops.weight.sum())
    axes.scatter(stops.x[shown], stops.y[shown], 5, BLUE, alpha=0.45, label=f"{label}: stops", **dots)
    for place, ring in enumerate([] if survey.area is None else strokes(np.array([survey.area]))):
        axes.plot(*ring.T, color=GREEN, lw=1.5, label=None if place else "Surveyed area")
    for chosen, colour, size, name in (
        (~case.beyond, INK, 20, "Mapped blocks"),
        (case.beyond, RED, 45, "Mapped, and beyond\nthe simulated ones"),
    ):
        if chosen.any():
            axes.scatter(
                survey.x[chosen], survey.y[chosen], size, colour, edgecolors="w", lw=0.5, label=name, zorder=3
            )
    axes.legend(frameon=False, fontsize=9, loc="upper left", bbox_to_anchor=(1.01, 1), markerscale=1.5)


def _draw_relief(axes: Axes, case: Comparison) -> None:
    """Around the mapped blocks and the sources above them."""
    trial, dem = case.trial, case.trial.landscape.dem
    above = trial.observed.steepest[trial.observed.steepest >= 0]
    x, y = np.append(trial.survey.x, trial.cliffs.x[above]), np.append(trial.survey.y, trial.cliffs.y[above])
    margin_m = max(_MARGIN_M, 0.2 * max(np.ptp(x), np.ptp(y)))
    view = View(dem, framed((x.min(), y.min(), x.max(), y.max()), dem.grid, margin_m, (1.3, 1.9)), 600)
    west, south, east, north = view.grid.bounds
    axes.imshow(
        view.relief, "gray", vmin=0, vmax=255, extent=(west, east, south, north), interpolation="bilinear"
    )
    axes.set(xlim=view.bounds[::2], ylim=view.bounds[1::2], xlabel="x (m)", ylabel="y (m)")
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.tick_params(labelsize=8)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(5))


def fit_figure(fit: Fit) -> Figure:
    figure, axes = new_figure(size=(7.0, 4.0))
    misses, (low, high) = fit.misses.by_block.mean(axis=0), fit.interval
    axes.axvspan(low, high, color=BLUE, alpha=0.15, lw=0, label=f"95 % interval, {low:.2f} to {high:.2f}")
    axes.axvline(1, color=GREY, ls="--", lw=1, label="Given ground")
    axes.plot(fit.factors, misses, color=BLUE)
    axes.plot(fit.factor, misses[fit.misses.best], "o", color=INK, label=f"Fitted, {fit.factor:.2f}")
    axes.set_xscale("log", base=2)
    axes.set(xlabel="Roughness factor (smoother ← → rougher)", ylabel="Mean miss of the runouts (m)")
    axes.set_ylim(bottom=0)
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.legend(frameon=False, fontsize=9)
    return figure
