"""What the report says of rockfall."""

from collections.abc import Mapping, Sequence

from gisrisk.drawing import document as doc
from gisrisk.drawing.atlas import Atlas
from gisrisk.drawing.classes import Classes
from gisrisk.drawing.document import Block, number
from gisrisk.errors import counted
from gisrisk.hazard import HazardFindings
from gisrisk.rockfall.deposits.report import deposit_blocks
from gisrisk.rockfall.figures.classes import MOST_PANELS, volume_class_figure
from gisrisk.rockfall.summary import BarrierLoad, RockfallSummary

Found = HazardFindings[RockfallSummary]
_ENERGIES_KJ, _REACH = Classes.named("energy"), Classes.named("probability")
_FIT = "The slope-angle frequency distribution, from which the threshold for sources is found."


def section(found: Found, atlas: Atlas, has_scenarios: bool) -> list[Block]:
    figures = found.exhibits.figures
    fit = doc.chart(_FIT, figures.get("release_fit"))
    if not found.summary.trajectories:
        return ["No source of rockfall was found, so no block was simulated.", fit]
    blocks = [
        _lead(found),
        *_maps(found, atlas),
        *deposit_blocks(found.summary.deposits, figures.get("mapped_blocks")),
        _barrier_table("Barriers that stand today", found.summary.barriers),
        fit,
        doc.chart("How often blocks of each size fall.", figures.get("volume_frequency")),
    ]
    if not has_scenarios:  # with them, today is the first of their panels
        caption = "Risk by block volume, and what it would be if every impact destroyed the building."
        blocks += [_volume_chart(caption, {"Today": found}), _reach_table({"Today": found})]
    return blocks


def scenario_blocks(cases: Mapping[str, Found]) -> list[Block]:
    caption = "Rockfall risk by block volume, as in Figure 7 of Farvacque et al. (2019)."
    if len(cases) > MOST_PANELS:
        caption += " Only the first scenarios are shown."
    return [_reach_table(cases), _volume_chart(caption, cases)]


def option_blocks(cases: Mapping[str, Found]) -> list[Block]:
    return [
        _barrier_table(f"Barriers of “{name}”", case.built.barriers)
        for name, case in cases.items()
        if case.built
    ]


def _lead(found: Found) -> str:
    summary, release = found.summary, found.summary.release
    text = f"{doc.count(summary.trajectories)} blocks were simulated"
    if release.surface_hm2 is not None:
        text += f" from {number(release.surface_hm2)} hm² of rock face"
    if release.threshold_deg is not None:
        text += f" steeper than {release.threshold_deg:.1f}°"
    if summary.events_per_year is not None:
        text += f", which sheds {number(summary.events_per_year)} blocks of these sizes a year"
    if found.buildings_reached is not None:
        text += f". They reach {counted(found.buildings_reached, 'building')}"
    return text + "."


def _maps(found: Found, atlas: Atlas) -> list[Block]:
    def mapped(name: str, caption: str, unit: str, classes: Classes) -> Block:
        raster = found.exhibits.rasters.get(name)
        return atlas.raster_map(
            caption, unit, {"": raster}, classes, hatching=atlas.unzoned(found.hazard.name)
        )

    periods = Classes.return_periods()
    return [
        mapped("frequency", "How often blocks pass.", "Years between blocks, on 10 m of slope width", periods)
        or mapped("passages", "Where the blocks pass.", "Simulated blocks", Classes.named("count")),
        mapped(
            "reach_probability",
            "The chance that a block passes, as seen from the sources whose blocks do.",
            "Reach probability, on 10 m of slope width",
            _REACH,
        ),
        mapped(
            "energy_95", "The energy that 95 % of the passing blocks stay below.", "Energy, kJ", _ENERGIES_KJ
        ),
        mapped(
            "source_risk",
            "Where the risk to buildings comes from.",
            "Risk from each source cell, m² a year",
            Classes.named("source_risk"),
        ),
    ]


def _volume_chart(caption: str, cases: Mapping[str, Found]) -> Block:
    classes = {name: case.summary.classes for name, case in cases.items()}
    return doc.chart(caption, lambda: volume_class_figure(classes))


def _reach_table(cases: Mapping[str, Found]) -> Block:
    """Table 3 of Farvacque et al. (2019)."""
    counts = {name: rows for name, case in cases.items() if (rows := case.summary.buildings_by_reach)}
    if not counts:
        return None
    columns = {"Land cover": list(counts)}
    for label in next(iter(counts.values())):
        columns[label] = [doc.count(rows[label]) for rows in counts.values()]
    return doc.table("Buildings, by the probability that a falling block reaches them", columns)


def _barrier_table(caption: str, barriers: Sequence[BarrierLoad]) -> Block:
    columns = {
        "Barrier": [barrier.name for barrier in barriers],
        "Height, m": [doc.exact(barrier.height_m) for barrier in barriers],
        "Capacity, kJ": [doc.exact(barrier.capacity_kj) for barrier in barriers],
        "Blocks a year": [number(barrier.blocks_per_year) for barrier in barriers],
        "Energy, 95 %, kJ": [number(barrier.energy_95_kj) for barrier in barriers],
        "Height, 95 %, m": [number(barrier.height_95_m) for barrier in barriers],
        "Stopped": [doc.percent(barrier.stopped_share) for barrier in barriers],
        "Fly over": [doc.percent(barrier.too_high_share) for barrier in barriers],
        "Break through": [doc.percent(barrier.too_strong_share) for barrier in barriers],
    }
    return doc.table(caption, columns)
