"""The benefit of a dam against its height, and what the best height rests on."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from gisrisk.drawing.style import BLUE, GREY, INK, ORANGE, new_figure
from gisrisk.protection.dam import DamDesign


def benefit_curves(design: DamDesign) -> pd.DataFrame:
    problem = design.problem
    heights = np.linspace(0, problem.stopping_height_m, 201)
    return pd.DataFrame(
        {
            "height_m": heights,
            "classical_benefit": problem.classical(heights),
            "bayesian_benefit": problem.bayesian(heights),
            "averaged_alpha_benefit": problem.averaged_over_alpha(heights),
        }
    )


def dam_figure(design: DamDesign) -> Figure:
    figure, (benefit, cases) = new_figure(1, 2, (10.0, 4.0), width_ratios=(3, 2))
    curves = benefit_curves(design)
    for name, optimum, colour in (
        ("Bayesian", design.bayesian, BLUE),
        ("Classical", design.classical, ORANGE),
    ):
        label = f"{name}: best at {optimum.height_m:.2f} m"
        benefit.plot(curves["height_m"], curves[f"{name.lower()}_benefit"], color=colour, label=label)
        benefit.plot(optimum.height_m, optimum.benefit, "o", color=colour)
    benefit.axhline(0, color=INK, linewidth=0.8)
    benefit.set(title="Losses avoided, less the dam's cost", xlabel="Height above the snow cover, m")
    benefit.set_ylabel("Net benefit")
    benefit.yaxis.set_major_formatter(EngFormatter())
    figure.legend(loc="outside lower left", ncols=2, frameon=False)
    names = [name.replace("_", " ").capitalize() for name in design.sensitivity]
    heights = [case.height_m for case in design.sensitivity.values()]
    cases.hlines(names, design.bayesian.height_m, heights, color=BLUE, linewidth=1)
    cases.plot(heights, names, "o", color=BLUE)
    cases.axvline(design.bayesian.height_m, color=GREY, linewidth=1)
    cases.invert_yaxis()
    cases.set(title="With one input changed", xlabel="Best Bayesian height, m")
    return figure
