"""Whether a fit to fallen blocks finds a known roughness, and what it gains at the Authume quarry."""

import tempfile
from pathlib import Path

import numpy as np

from gisrisk.core.work.runner import Runner
from gisrisk.rockfall.deposits.fit import Fit, scan_roughness
from tests.benchmarks.tables import benchmark_options, print_table
from tests.rockfall.deposits import surveys

FACTORS = (0.65, 1.1, 1.8)  # none of them is simulated by the fit
SIZES = (15, 100)
AREA = surveys.box(40, 135)  # the blocks above and below it are never seen


def recovery(folder, factor, size, repeats):
    """Surveys of `size` blocks. Each scan, with a seed of its own, serves 50 of them."""
    fits = []
    for seed in range(max(repeats // 50, 1)):
        blocks = surveys.fallen_blocks(factor, 5 * 50 * size, seed)
        blocks = blocks[blocks.intersects(AREA)][: min(repeats, 50) * size]
        content = {"seed": seed, **surveys.talus_study(folder, blocks[:size], AREA)}
        few = surveys.trial_of(content)
        scan = scan_roughness(few, [surveys.GIVEN], Runner())
        # A class of size that this survey lacks has no simulated blocks.
        blocks = blocks[blocks["volume_m3"].isin(few.survey.volume_m3)]
        x, y = blocks.get_coordinates().to_numpy().T
        runouts = few.cliffs.reach(x, y, few.landscape.dem.interpolate(x, y)).runout_m
        sizes = np.searchsorted(np.unique(few.survey.volume_m3), blocks["volume_m3"])
        for own in np.arange(len(blocks) // size * size).reshape(-1, size):
            fits.append(Fit.of(scan.misses(runouts[own], sizes[own]), seed))
    low, high = np.array([fit.interval for fit in fits]).T
    covered = (low <= factor) & (factor <= high)
    return (
        factor,
        size,
        f"{np.median([fit.factor for fit in fits]):.2f}",
        f"{np.median(low):.2f}–{np.median(high):.2f}",
        f"{covered.sum()} of {len(fits)}",
    )


def authume(data, folder):
    fit = surveys.calibrated(surveys.authume_study(data, folder))[0].summary

    def runouts(spread):
        return f"{spread.runout_5_m:.0f} / {spread.runout_50_m:.0f} / {spread.runout_95_m:.0f}"

    check, (low, high) = fit.left_out, fit.interval
    gain = f"{check.given_miss_m - check.fitted_miss_m:.2f} ± {check.gain_se_m:.2f}"
    factor, fitted_miss = f"{fit.roughness_factor:.2f} ({low:.2f}–{high:.2f})", f"{check.fitted_miss_m:.2f}"
    return [
        ("Real", "", runouts(fit.given.mapped), "", ""),
        ("Given ground", 1, runouts(fit.given.simulated), fit.given.past_95, f"{check.given_miss_m:.2f}"),
        (
            "Fitted",
            factor,
            runouts(fit.fitted.simulated),
            fit.fitted.past_95,
            f"{fitted_miss}, a gain of {gain}",
        ),
    ]


if __name__ == "__main__":
    quick, data = benchmark_options(__doc__)
    cases = [(FACTORS[0], SIZES[0])] if quick else [(factor, size) for factor in FACTORS for size in SIZES]
    with tempfile.TemporaryDirectory() as name:
        print_table(
            ["True factor", "Blocks", "Median fit", "Median interval", "Intervals that hold it"],
            (recovery(Path(name), factor, size, 5 if quick else 100) for factor, size in cases),
        )
        print_table(
            ["Authume", "Factor", "Runout, 5 / 50 / 95 %, m", "`past_95`", "Miss of a block left out, m"],
            authume(data, Path(name)),
        )
