"""The avalanche paths of a road, ranked."""

import pandas as pd
from matplotlib.figure import Figure

from gisrisk.drawing.style import BLUE, INK, new_figure, plain
from gisrisk.risk.roads.traffic import RoadRisk

_SHOWN = 20
_COLUMNS = ["name", "length_m", "return_period_years", "deaths_per_year", "individual_risk", "share"]


def path_table(risk: RoadRisk) -> pd.DataFrame:
    rows = [
        (*(getattr(path, name) for name in _COLUMNS), *(path.deaths_range or (None, None)))
        for path in risk.paths
    ]
    return pd.DataFrame(rows, columns=[*_COLUMNS, "deaths_low", "deaths_high"])


def ranking_figure(risk: RoadRisk) -> Figure:
    paths = risk.paths[:_SHOWN]
    figure, axes = new_figure(size=(8.0, 1.5 + 0.35 * len(paths)))
    places = range(len(paths))
    axes.barh(places, [path.deaths_per_year for path in paths], 0.6, color=BLUE)
    for place, path in enumerate(paths):
        if path.deaths_range:
            axes.plot(path.deaths_range, [place, place], "|-", color=INK, linewidth=1)
    axes.set_yticks(places, [plain(path.name[:40]) for path in paths])
    axes.invert_yaxis()
    axes.grid(axis="y", visible=False)
    shown = f" (the first {_SHOWN} of {len(risk.paths)} paths)" if len(risk.paths) > _SHOWN else ""
    ranges = "; lines show the range of the return period" if risk.deaths_range else ""
    axes.set(title=f"{risk.deaths_per_year:.2g} deaths a year{shown}", xlabel=f"Deaths a year{ranges}")
    return figure
