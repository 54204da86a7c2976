"""The figure of a calibration: the record against what the model predicts, and each posterior."""

import numpy as np
from matplotlib.figure import Figure

from gisrisk.avalanche.calibration.fit import Calibration
from gisrisk.avalanche.figures.paths import PLAIN_NUMBERS
from gisrisk.drawing.style import BLUE, GREY, INK, new_figure, plain

_LABELS = (
    "Mean depth b1 (m)",
    "Depth trend b2 (m)",
    "Depth SD σh (m)",
    "Mean friction c",
    "Friction trend d",
    "Friction by depth e (1/m)",
    "Friction SD σ",
    "ξ (m/s²)",
)


def calibration_figure(name: str, fit: Calibration, replicas: np.ndarray) -> Figure:
    """`replicas` holds simulated records of runouts, one a row."""
    figure, axes = new_figure(3, 4, (8.0, 6.8), height_ratios=[2.4, 1, 1])
    for panel in axes[0, 1:]:
        panel.remove()
    check = axes[0, 0]
    check.set_subplotspec(check.get_gridspec()[0, :])
    observed = np.sort(fit.record.runout[fit.record.documented])
    rate = len(fit.record.release) / fit.record.years
    periods = (len(observed) + 1) / np.arange(len(observed), 0, -1) / rate
    low, median, high = np.quantile(np.sort(replicas), [0.025, 0.5, 0.975], axis=0)
    check.fill_between(
        periods, low, high, color=BLUE, alpha=0.2, linewidth=0, label="95 % of simulated records"
    )
    check.plot(periods, median, color=BLUE, label="Their median")
    check.plot(periods, observed, "o", color=INK, markersize=4, label=f"The record: {len(observed)} events")
    check.set(xscale="log", xlabel="Return period (years)", ylabel="Runout (m)")
    check.set_xticks([t for t in (0.2, 0.5, 1, 2, 5, 10, 20, 50, 100, 200) if periods[0] <= t <= periods[-1]])
    check.xaxis.set_major_formatter(PLAIN_NUMBERS)
    check.tick_params(which="minor", labelbottom=False)
    check.set_title(f"Calibration of {plain(name)}", loc="left", fontweight="bold")
    check.legend(frameon=False, fontsize=9, loc="lower right")
    for k, (panel, mean, sd) in enumerate(zip(axes[1:].ravel(), *fit.priors.moments(), strict=True)):
        draws, is_xi, is_spread = fit.draws[:, k], k == len(_LABELS) - 1, "SD" in _LABELS[k]
        values = np.linspace(mean if is_spread else mean - 2.5 * sd, mean + 2.5 * sd, 100)
        prior = np.exp(-0.5 * ((values - mean) / sd) ** 2) / (sd * np.sqrt(2 * np.pi)) * (1 + is_spread)
        values, prior = (np.exp(values), prior / np.exp(values)) if is_xi else (values, prior)
        panel.hist(draws, 25, density=True, color=BLUE, alpha=0.6, label="Posterior")
        panel.plot(values, prior, color=GREY, linewidth=1.2, label="Prior")
        panel.set_yticks([])
        panel.spines["left"].set_visible(False)
        panel.set_xlabel(_LABELS[k], fontsize=9)
        panel.set_title(f"R-hat {fit.r_hat[k]:.2f}", fontsize=8, color=GREY, loc="right", pad=2)
    figure.legend(
        *panel.get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False, fontsize=9
    )
    return figure
