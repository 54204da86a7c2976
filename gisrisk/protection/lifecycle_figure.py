"""A structure's benefit and condition over the years."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from gisrisk.drawing.style import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, RED, SKY, new_figure
from gisrisk.protection.debris_flow import DebrisFlowRisk
from gisrisk.protection.lifecycle import ByState, LifeCycle

_STATE_COLOURS = (GREEN, ORANGE, RED)
_ACTION_COLOURS = {"none": GREY, "repair": SKY, "rebuild": PURPLE, "repair_and_rebuild": BLUE}


def yearly_table(cycle: LifeCycle) -> pd.DataFrame:
    """For each policy and year: the share of it spent in each state, and the net benefit by its end."""
    lives = {life.policy.action: life for life in cycle.policies} | {
        "mean_transitions": cycle.mean_transitions
    }
    return pd.concat(
        pd.DataFrame(
            {
                "policy": name,
                "year": np.arange(1, len(life.states) + 1),
                **dict(zip(ByState._fields, life.states.T, strict=True)),
                "loss": life.loss_by_year,
                "benefit": life.benefit_by_year[1:],
            }
        )
        for name, life in lives.items()
    )


def lifecycle_figure(cycle: LifeCycle) -> Figure:
    figure, (benefit, timing, states) = new_figure(1, 3, (12.0, 4.0))
    for life in cycle.policies:
        action = life.policy.action
        label = "No maintenance" if action == "none" else action.replace("_", " ").capitalize()
        benefit.plot(life.benefit_by_year, color=_ACTION_COLOURS[action], label=label)
    benefit.plot(cycle.mean_transitions.benefit_by_year, ":", color=GREY, label="None, mean transition times")
    benefit.axhline(0, color=INK, linewidth=0.8)
    benefit.set(title="Net benefit so far", xlabel="Year")
    figure.legend(loc="outside lower center", ncols=5, frameon=False)
    for action, benefits in cycle.benefit_by_interval.items():
        timing.plot(np.arange(1, len(benefits) + 1), benefits, color=_ACTION_COLOURS[action])
    timing.axhline(cycle.random_transitions.benefit, color=GREY)
    if interval := cycle.best.policy.interval_years:
        timing.plot(interval, cycle.best.benefit, "o", color=_ACTION_COLOURS[cycle.best.policy.action])
    timing.set(title="Net benefit over the horizon", xlabel="Years between inspections")
    for panel in (benefit, timing):
        panel.yaxis.set_major_formatter(EngFormatter())
    shares = cycle.random_transitions.states
    states.stackplot(
        np.arange(len(shares) + 1),
        np.vstack([shares, shares[-1:]]).T,
        step="post",
        colors=_STATE_COLOURS,
        labels=[state.capitalize() for state in ByState._fields],
    )
    states.set(title="Condition with no maintenance", xlabel="Year", ylabel="Probability")
    states.margins(0)
    states.legend(reverse=True)
    return figure


def debris_flow_figure(risk: DebrisFlowRisk) -> Figure:
    figure, axes = new_figure(size=(7.0, 4.0))
    amount = EngFormatter(places=1)
    for state, loss, curve, colour in zip(
        ByState._fields, risk.losses, risk.curves, _STATE_COLOURS, strict=True
    ):
        axes.plot(risk.probability, curve, color=colour, label=f"{state.capitalize()}: {amount(loss)} a year")
    axes.set(title="Loss from a debris flow", xlabel="Annual probability", ylabel="Loss")
    axes.yaxis.set_major_formatter(EngFormatter())
    axes.legend(frameon=False)
    return figure
