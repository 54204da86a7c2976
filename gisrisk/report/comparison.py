"""Figures that compare scenarios and options."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from gisrisk.drawing.style import BLUE, GREEN, INK, RED, new_figure, wrapped
from gisrisk.report.findings import Findings, OptionFindings


def totals_figure(cases: Mapping[str, Findings]) -> Figure | None:
    """The risk under each land cover, by hazard."""
    shown = {name: case for name, case in cases.items() if case.totals.risk_m2_per_year is not None}
    if len(shown) < 2:
        return None
    figure, axes = new_figure(size=(8.0, 1.1 + 0.36 * len(shown)))
    places, start = np.arange(len(shown)), np.zeros(len(shown))
    for name, found in next(iter(shown.values())).hazards.items():
        risk = np.array([case.hazards[name].totals.risk_m2_per_year for case in shown.values()], float)
        if not np.isnan(risk).all():
            axes.barh(places, risk, 0.62, start, color=found.hazard.colour, label=name.capitalize())
            start += np.nan_to_num(risk)
    errors = [2 * (case.totals.risk_se or 0) for case in shown.values()]
    axes.errorbar(start, places, xerr=errors, fmt="none", ecolor=INK, capsize=2, label="± 2 standard errors")
    axes.set_yticks(places, [wrapped(name) for name in shown])
    axes.set(xlabel="Risk, m² a year", xlim=(0, None), ylim=(len(shown) - 0.5, -0.5))
    axes.grid(False, axis="y")
    figure.legend(loc="outside upper right", ncols=3, frameon=False, fontsize=9)
    return figure


def options_figure(options: Sequence[OptionFindings], risk_today: float | None) -> Figure | None:
    """Each option's net present value, beside the risk that it leaves."""
    worth = np.array([option.net_present_value for option in options], float)
    left = np.array([option.risk_m2_per_year for option in options], float)
    if np.isnan(worth).all() or risk_today is None:
        return None
    figure, (money, risk) = new_figure(1, 2, (9.0, 1.0 + 0.4 * len(options)), sharey=True)
    places = np.arange(len(options))
    money.barh(places, worth, 0.62, color=np.where(worth > 0, GREEN, RED))
    money.axvline(0, color=INK, linewidth=0.8)
    money.xaxis.set_major_locator(MaxNLocator(5))
    money.xaxis.set_major_formatter(EngFormatter())
    money.set_yticks(places, [wrapped(option.name) for option in options])
    money.set(xlabel="Net present value", ylim=(len(options) - 0.5, -0.5))
    risk.barh(places, left, 0.62, color=BLUE)
    risk.axvline(risk_today, color=INK, linewidth=0.8, linestyle="--")
    risk.annotate(
        "Today", (risk_today, 1), xycoords=("data", "axes fraction"), ha="center", va="bottom", size=9
    )
    risk.set(xlabel="Risk that is left, m² a year", xlim=(0, None))
    for panel in (money, risk):
        panel.grid(False, axis="y")
    return figure
