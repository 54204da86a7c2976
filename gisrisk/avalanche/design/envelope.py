"""Runs each slab by itself, and keeps the worst that any does at each place."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gisrisk.avalanche.design.releases import DesignSlab
from gisrisk.avalanche.flow.friction import Friction
from gisrisk.avalanche.flow.ground import Ground
from gisrisk.avalanche.flow.run import Flow, Rules, simulate
from gisrisk.avalanche.flow.slab import Slab
from gisrisk.avalanche.summary import DesignFlow
from gisrisk.avalanche.valley.footprints import Footprints, Pack
from gisrisk.core.work.runner import Arrays, Runner, Shared, ready


@dataclass(frozen=True)
class Envelope:
    """The maps are on the flow's grid, and hold 0 where nothing came."""

    velocity: np.ndarray
    depth: np.ndarray
    footprints: Footprints  # an event for each slab
    flows: list[DesignFlow]


class _Task(NamedTuple):
    ground: Shared[Ground]
    slab: Slab
    friction: Friction
    rules: Rules


def run_slabs(
    ground: Ground, slabs: Sequence[DesignSlab], friction: Friction, rules: Rules, runner: Runner
) -> Envelope:
    shared, (velocity, depth) = Shared(ground), np.zeros((2, *ground.grid.shape), np.float32)
    tasks = [_Task(shared, each.slab, friction, rules) for each in slabs]
    packs, flows = [], []
    named = (ready(task, (ground.fingerprint, task[1:])) for task in tasks)
    simulated = runner.map_remembered("Design avalanches", _simulate, named, len(tasks))
    for each, arrays in zip(slabs, simulated, strict=True):
        values: dict[str, Any] = {name: part if part.ndim else part.item() for name, part in arrays.items()}
        flow = Flow(ground.grid, **values)
        cells = flow.rows, flow.cols
        velocity[cells], depth[cells] = (
            np.maximum(velocity[cells], flow.velocity),
            np.maximum(depth[cells], flow.depth),
        )
        packs.append(Pack.of([flow], ground.grid))
        flows.append(_described(each.name, flow))
    footprints = Footprints(ground.grid, tuple(packs), np.arange(len(packs)), np.zeros(len(packs), int))
    return Envelope(velocity, depth, footprints, flows)


def _simulate(task: _Task) -> Arrays:
    flow = simulate(task.ground.value, task.slab, task.friction, task.rules)
    return {name: np.asarray(value) for name, value in vars(flow).items() if name != "grid"}


def _described(name: str, flow: Flow) -> DesignFlow:
    return DesignFlow(
        name=name,
        release_m3=round(flow.release_m3),
        entrained_m3=round(flow.entrained_m3),
        reached_m2=round(len(flow.rows) * flow.grid.cell_size**2),
        peak_velocity_ms=round(float(flow.velocity.max(initial=0)), 1),
        peak_depth_m=round(float(flow.depth.max(initial=0)), 1),
        peak_pressure_kpa=round(float(flow.pressure.max(initial=0)), 1),
        duration_s=round(flow.duration_s),
        left_dem=flow.left_dem,
        timed_out=flow.timed_out,
    )
