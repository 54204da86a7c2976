"""What the report says of the mapped blocks."""

from gisrisk.core.exhibits import Drawing
from gisrisk.drawing import document as doc
from gisrisk.drawing.document import Block
from gisrisk.rockfall.deposits.summary import DepositSummary

_HEADINGS = {
    "runout_5_m": "Runout, 5 %, m",
    "runout_50_m": "Median, m",
    "runout_95_m": "95 %, m",
    "runout_max_m": "Longest, m",
    "reach_angle_50_deg": "Reach angle, median, °",
    "reach_angle_5_deg": "5 %, °",
    "reach_angle_min_deg": "Flattest, °",
}
_MEASURES = (
    "A runout counts from the nearest source above the block, and a reach angle is that of the steepest line "
    "up to a source. The simulated blocks have the sizes of the mapped ones"
)


def deposit_blocks(summary: DepositSummary | None, figure: Drawing | None) -> list[Block]:
    if summary is None:
        return []
    caption = "Fallen blocks that were mapped in the field, beside the simulated ones."
    return [_verdict(summary), _table(summary), doc.chart(caption, figure)]


def _verdict(summary: DepositSummary) -> str:
    if summary.beyond:
        meaning = "If they fell there, the hazard reaches farther than these maps show."
    else:
        meaning = "That does not prove the maps long enough: people clear the farthest blocks from fields."
    return f"{summary.on_beyond()} {meaning} {summary.on_agreement()}"


def _table(summary: DepositSummary) -> Block:
    rows = {f"Mapped ({doc.count(summary.surveyed_blocks or summary.blocks)})": summary.mapped}
    rows |= {"Simulated": summary.simulated} if summary.simulated else {}
    columns = {"Blocks": list(rows)}
    for name, heading in _HEADINGS.items():
        columns[heading] = [doc.number(getattr(spread, name)) for spread in rows.values()]
    if summary.surveyed_blocks is None:
        return doc.table("Mapped and simulated blocks", columns, f"{_MEASURES}, and start above them.")
    return doc.table("Mapped and simulated blocks in the surveyed area", columns, f"{_MEASURES}.")
