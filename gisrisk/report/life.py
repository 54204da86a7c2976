"""The report's section on the risk to life in buildings."""

from gisrisk.drawing import document as doc
from gisrisk.drawing.atlas import Atlas
from gisrisk.drawing.document import Section, Tile, names_of, number, values_of
from gisrisk.errors import counted
from gisrisk.report.buildings import LIFE_RISK, building_maps
from gisrisk.report.findings import Findings

_LISTED = 25


def life_tile(today: Findings) -> Tile | None:
    life = today.life
    if life is None or life.buildings_above is None:
        return None
    low, high = life.buildings_above_interval or (None, None)
    details = [f"A resident's risk of death is above {number(life.threshold, 1)} a year."]
    if low != high:
        details.append(f"95 % interval {low:,} to {high:,}.")
    if life.deaths_per_year is not None:
        details.append(
            f"{doc.within(life.deaths_per_year, life.deaths_interval)} deaths a year in all buildings."
        )
    total = f"of {today.buildings.count:,}" if today.buildings else ""
    return Tile(
        "Buildings above the accepted risk to life", doc.count(life.buildings_above), total, " ".join(details)
    )


def life_section(today: Findings, atlas: Atlas) -> Section | None:
    life, layer = today.life, today.exhibits.layers.get("buildings")
    if life is None or layer is None or life.buildings_above is None:
        return None
    caption = f"The risk to life in each building. The threshold is {number(life.threshold, 1)} a year."
    if not life.buildings_above:
        lead = "No building that was assessed is above the threshold."
        return Section(
            "Risk to life", [lead, *building_maps(today, atlas, LIFE_RISK, layer.index[:0], caption)]
        )
    above = layer[values_of(layer, "life_risk") > life.threshold].sort_values(
        "life_risk", ascending=False, kind="stable"
    )
    top = above.head(_LISTED)
    columns = {
        "Rank": [str(rank + 1) for rank in range(len(top))],
        "Building": names_of(top, "Building"),
        "Risk of death a year": [number(risk, 1) for risk in top["life_risk"]],
        "Times the threshold": [number(risk / life.threshold, 1) for risk in top["life_risk"]],
    }
    for hazard, _ in today.each_hazard() if len(today.hazards) > 1 else ():
        shares = (top[hazard.field("life")] / top["life_risk"]).round(3)
        columns[f"From {hazard.events}"] = list(map(doc.percent, shares))
    columns["Deaths a year"] = [number(deaths, 1) for deaths in values_of(top, "deaths")]
    columns["Zone"] = (
        [zone.replace("_", " ") for zone in top["zone"]] if "zone" in top else [doc.MISSING] * len(top)
    )
    lead = (
        f"In {counted(len(above), 'building')}, someone who lived there would die with a probability above "
        f"{number(life.threshold, 1)} a year. Every building counts as a home here, barns and sheds too."
    )
    rest = f"The other {len(above) - len(top):,} are in results.gpkg, by the field life_risk." * (
        len(above) > len(top)
    )
    table = doc.table("Buildings above the threshold", columns, rest, text=["Building", "Zone"])
    return Section("Risk to life", [lead, table, *building_maps(today, atlas, LIFE_RISK, top.index, caption)])
