"""Times the 2-D model beside pyrockfall, on the reference slope.

Install the peer first: pip install --no-deps pyrockfall && pip install plyfile scikit-learn
"""

import time

import numpy as np

import gisrisk
from tests.benchmarks.tables import benchmark_options, print_table
from tests.slopes import START_M, reference_profile


def theirs(profile, blocks):
    """With no scatter of the slope, for its blocks then fall through the ground."""
    import pyrockfall as peer

    scatter = peer.stats.Normal
    material = peer.Material("grass", scatter(0.3, 0.03), scatter(0.85, 0.03), 17.0, 0.0)
    top = np.interp(START_M, profile.distance, profile.altitude) + 1
    seeder = peer.Seeder(np.array([START_M, top]), [peer.Rock("block", 2600.0, 2600.0)])
    seeder.numberOfRocks, seeder.translationalVelocity = blocks, [0.5, -0.5]
    analysis = peer.Analysis()
    analysis.slope = peer.Slope(
        peer.Geometry(np.column_stack([profile.distance, profile.altitude])), material
    )
    analysis.seeders, analysis.considerRotationalVelocity = [seeder], True
    analysis.run()
    return np.median(analysis.trajectories.endpoints[0])


def ours(profile, blocks):
    ground = ["cliff", *["grassland"] * 4]
    result = gisrisk.rockfall_profile(
        profile.distance, profile.altitude, ground, start_m=START_M, blocks=blocks, workers=1
    )
    return result.summary["runout_by_percentile_m"]["50"]


def main():
    quick, _ = benchmark_options(__doc__)
    profile, rates, rows = reference_profile(), {}, []
    ours(profile, 10)  # loads the kernels
    for name, model, blocks in (("pyrockfall", theirs, 2000), ("gisrisk", ours, 200_000)):
        blocks, started = blocks // 20 if quick else blocks, time.process_time()
        runout = model(profile, blocks)
        rates[name] = blocks / (time.process_time() - started)
        rows.append(
            [
                name,
                f"{blocks:,}",
                f"{runout:.0f}",
                f"{rates[name]:,.0f}",
                f"{rates[name] / rates['pyrockfall']:.0f}",
            ]
        )
    print_table(["Model", "Blocks", "Median stop, m", "Blocks a CPU-second", "Ratio"], rows)


if __name__ == "__main__":
    main()
