"""The 2-D solver on the ISeeSnow cases, and on two real avalanches."""

from tests.avalanche.flow.sites import ISEESNOW, Case, arzl_overshoot_m, popeletzbach_iou
from tests.benchmarks.tables import benchmark_options, print_table


def iseesnow_row(data, name):
    case = Case(data, name)
    score, codes = case.score(), case.codes
    return [
        f"`{name}`",
        f"{score.iou:.2f} ({codes['iou'].median():.2f})",
        f"{score.runout_m:.0f} ({codes['runout_m'].median():.0f})",
        f"{score.peak_speed:.1f} ({codes['peak_speed_m_s'].median():.1f})",
        f"{score.peak_depth:.1f} ({codes['peak_thickness_m'].min()} to {codes['peak_thickness_m'].max()})",
        f"{case.score(cell_size=10, degrees=45).iou:.2f}",
    ]


def event_row(data, cell_size, entrainment):
    options = {"cell_size": cell_size, "entrainment": entrainment}
    overshoots = [f"{arzl_overshoot_m(data, period=period, **options):+.0f}" for period in (100, 300)]
    return [cell_size, entrainment, f"{popeletzbach_iou(data, **options):.2f}", *overshoots]


def main():
    quick, data = benchmark_options(__doc__)
    print_table(
        ["Case", "IoU", "Runout, m", "Peak speed, m/s", "Peak depth, m", "IoU at 10 m, turned by 45°"],
        [iseesnow_row(data, name) for name in list(ISEESNOW)[: 1 if quick else None]],
    )
    print_table(
        ["Cells, m", "Erodible snow, m", "Pöpeletzbach, IoU", "Arzl at 100 years, m", "At 300 years, m"],
        [event_row(data, size, snow) for size in ((10,) if quick else (5, 10)) for snow in (0, 0.3)],
    )


if __name__ == "__main__":
    main()
