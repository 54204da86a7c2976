"""Measures both rockfall laws against four field experiments, 660 real stops, and made-up slopes.

It prints the table of docs/validation.md, and draws that page's plots anew.
"""

from pathlib import Path

import numpy as np

from gisrisk.drawing.style import BLUE, INK, ORANGE, new_figure
from tests.benchmarks.tables import benchmark_options, print_table
from tests.rockfall import field_sites as sites
from tests.rockfall.field_checks import CHECKS, Measured

PLOTS = Path(__file__).parents[2] / "docs" / "images" / "rockfall_validation.png"
_STYLES = {
    "Observed": {"color": INK, "lw": 2.2},
    "Field law": {"color": BLUE, "lw": 1.8},
    "Classic law": {"color": ORANGE, "lw": 1.2},
}


def _shares_beyond(axes, title, label, samples):
    for (name, style), values in zip(_STYLES.items(), samples, strict=True):
        axes.ecdf(values, complementary=True, label=name, **style)
    axes.set(xlabel=label, ylabel="Share of the blocks above")
    axes.set_title(title, fontsize=10)


def _bars(axes, title, label, groups, samples):
    for place, ((name, style), values) in enumerate(zip(_STYLES.items(), samples, strict=True)):
        axes.bar(np.arange(len(groups)) + 0.27 * (place - 1), values, 0.25, color=style["color"], label=name)
    axes.set_xticks(range(len(groups)), groups)
    axes.set_ylabel(label)
    axes.set_title(title, fontsize=10)


def draw(field, classic):
    figure, axes = new_figure(2, 4, size=(13, 6.2))
    for column, name in enumerate(("tschamut", "authume")):
        stops, title = (*getattr(field, name), getattr(classic, name)[1]), f"{name.title()} (fitted)"
        _shares_beyond(axes[0, column], title, "Runout, m", [each.runout for each in stops])
        _shares_beyond(
            axes[1, column], title, "Bearing from the mean, °", [each.bearings() for each in stops]
        )
    zones, laws = ("Above the cliff", "Below"), (field, classic)
    for row, (observed, simulated, label) in enumerate(
        [("mean_speed_ms", "speed", "Mean speed, m/s"), ("median_height_m", "height", "Median height, m")]
    ):
        values = [field.chant_sura[observed], *(law.chant_sura[simulated] for law in laws)]
        _bars(axes[row, 2], "Chant Sura (fitted)", label, zones, values)
    passing = [(95, 35), *([100 * share for share, _ in law.vaujany] for law in laws)]
    _bars(axes[0, 3], "Vaujany (fitted)", "Blocks that pass, %", ("Open", "Forest"), passing)
    angles = [sites.observed_reaches(field.data)["reach_angle_deg"], *(law.reach_angles for law in laws)]
    _shares_beyond(axes[1, 3], "Real stops; Ginzling (fitted)", "Reach angle, °", angles)
    axes[0, 0].legend(frameon=False, fontsize=9)
    figure.savefig(PLOTS, dpi=90)


def print_gaps(data, blocks):
    """What the class of the land cover's gaps does to the reach at Ginzling."""
    observed = sites.observed_reaches(data)

    def row(name, angles, reaches):
        steeper = np.percentile(sites.steeper_than_observed(reaches, observed), [5, 50])
        return [
            name,
            "{:.1f}°, {:.1f}°".format(*np.percentile(angles, [5, 50])),
            "{:+.1f}°, {:+.1f}°".format(*steeper),
        ]

    rows = [row("660 real stops", observed["reach_angle_deg"], observed)]
    for default in ("grassland", "terrain", "scree"):
        angles = sites.ginzling_reach_angles(data, "field", default, 4 * blocks)
        rows.append(row(f"`{default}`", angles, sites.ginzling_reaches(data, "field", default, blocks / 2)))
    print_table(["Gaps", "Reach angle: 5th, 50th", "Beside real stops below a like profile: 5th, 50th"], rows)


def print_findings(blocks_per_cell):
    today, treeless, grass = sites.sample_findings("field", blocks_per_cell)
    cuts = [100 * (1 - today[part].sum() / treeless[part].sum()) for part in np.s_[0:1, 4:9, 14:19]]
    rows = [
        [
            "Risk that the forest removes",
            "{:.0f} % at 1–2 m³, {:.0f} % at 5–10 m³, {:.0f} % at 15–20 m³".format(*cuts),
        ],
        ["Grassland in place of vineyard", f"Risk {100 * (grass.sum() / today.sum() - 1):+.0f} %"],
    ]
    print_table(["On the sample", "Field law"], rows)


def main():
    quick, data = benchmark_options(__doc__)
    field, classic = (Measured(data, law, 0.25 if quick else 0.4) for law in ("field", "classic"))
    rows = [
        [
            check.name,
            check.observed,
            check.text(classic),
            check.text(field),
            check.tolerance,
            check.verdict(field),
        ]
        for check in CHECKS
    ]
    print_table(["Check", "Observed", "Classic law", "Field law", "Tolerance", "Field law is"], rows)
    print_gaps(data, 0.1 if quick else 0.5)
    print_findings(19 if quick else 57)
    if not quick:
        draw(field, classic)


if __name__ == "__main__":
    main()
