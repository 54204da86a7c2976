"""The report's section on design avalanches in two dimensions."""

from collections.abc import Sequence

from gisrisk.avalanche import report
from gisrisk.avalanche.summary import DesignFlow, DesignSummary
from gisrisk.drawing import document as doc
from gisrisk.drawing.atlas import Atlas
from gisrisk.drawing.document import Block, number
from gisrisk.errors import counted


def section(found: report.Found, summary: DesignSummary, atlas: Atlas) -> list[Block]:
    if not summary.avalanches:
        return ["No open release terrain was found on the DEM, so no avalanche was simulated."]
    paths, hatching = report.leading_paths(summary), atlas.blank(found.exhibits.rasters["pressure"])
    lead = (
        f"This study holds {counted(len(summary.avalanches), 'design avalanche')}, simulated in two "
        f"dimensions on cells of {doc.exact(summary.cell_size_m)} m. The maps show the worst at each place. "
        "A design avalanche has no frequency, so it gives no risk. The powder cloud was not assessed."
    )
    return [
        lead,
        *report.pressure_maps(found, atlas, hatching),
        _flow_table(summary.avalanches),
        report.path_table(paths[: report.PATHS_LISTED]) if paths else None,
        *report.path_charts(found, paths),
    ]


def _flow_table(flows: Sequence[DesignFlow]) -> Block:
    largest = sorted(flows, key=lambda flow: -flow.release_m3)[: report.PATHS_LISTED]
    columns = {
        "Release area": [flow.name for flow in largest],
        "Released, m³": [doc.count(flow.release_m3) for flow in largest],
        "Entrained, m³": [doc.count(flow.entrained_m3) for flow in largest],
        "Reached, ha": [number(flow.reached_m2 / 1e4, 2) for flow in largest],
        "Peak velocity, m/s": [number(flow.peak_velocity_ms) for flow in largest],
        "Peak depth, m": [number(flow.peak_depth_m) for flow in largest],
    }
    title = "The largest design avalanches" if len(largest) < len(flows) else "Design avalanches"
    return doc.table(title, columns)
