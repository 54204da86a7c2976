"""The frame of the report: its headline figures, and its inputs."""

from gisrisk.core.outcome import Interval
from gisrisk.drawing import document as doc
from gisrisk.drawing.document import Block, Tile, number
from gisrisk.report.findings import Findings, StudyFindings
from gisrisk.report.life import life_tile
from gisrisk.zoning.rules import LOWEST_COLOUR, ZONES

_TOTAL = "Total risk to buildings"
_ASSUMED = "It rests on assumed frequencies."


def headlines(study: StudyFindings) -> list[Tile]:
    today = study.today
    tiles = [
        life_tile(today),
        _total_risk(today),
        _loss(today),
        _zoned(today),
        _roads(today),
        _forest(study),
        _best_option(study),
    ]
    return [tile for tile in tiles if tile]


def _total_risk(today: Findings) -> Tile:
    totals = today.totals
    if totals.risk_m2_per_year is None:
        return Tile(_TOTAL, "Not assessed", detail=_why_no_risk(today))
    details = ["Floor area destroyed."]
    if left_out := [name for name, found in today.hazards.items() if found.totals.risk_m2_per_year is None]:
        details.append(f"It leaves out the {' and '.join(left_out)} risk, which was not assessed.")
    details.append(_interval(totals.risk_interval))
    risk = doc.within(totals.risk_m2_per_year, totals.risk_interval)
    return Tile(_TOTAL, risk, "m² a year", " ".join(details), today.caveats)


def _interval(interval: Interval | None) -> str:
    return f"95 % interval {doc.span(interval)}." if interval and interval[0] != interval[1] else ""


def _why_no_risk(today: Findings) -> str:
    if today.buildings is None:
        return "The study has no buildings."
    if undated := [name for name, found in today.hazards.items() if not found.has_frequency]:
        return f"The simulated {' and '.join(undated)} events have no frequency."
    if today.buildings.assessed:
        return "No risk was found, but not every hazard was assessed at the buildings."
    return "No building lies on assessed ground."


def _loss(today: Findings) -> Tile | None:
    if today.totals.loss_per_year is None:
        return None
    loss, interval = today.totals.loss_per_year, today.totals.loss_interval
    return Tile(
        "Expected loss",
        doc.within(loss, interval),
        "a year",
        f"In the money of the inputs. {_interval(interval)}",
    )


def _zoned(today: Findings) -> Tile | None:
    layer = today.exhibits.layers.get("buildings")
    if layer is None or not today.zoning or (layer["zone"] == "not_assessed").all():
        return None
    tally = layer["zone"].value_counts()
    zoned = {zone: tally[zone] for zone in reversed(ZONES[LOWEST_COLOUR:]) if zone in tally}
    counts = [f"{amount:,} {zone}" for zone, amount in zoned.items()]
    if "residual" in tally:
        counts.append(f"{tally['residual']:,} more with residual hazard")
    if "not_assessed" in tally:
        counts.append(f"{tally['not_assessed']:,} others not fully assessed")
    details = [", ".join(counts) + "."] if counts else []
    details += [f"The {name} hazard has no zones." for name in today.hazards if name not in today.zoning]
    caveat = _ASSUMED if today.caveats else ""
    total = doc.count(sum(zoned.values()))
    return Tile("Buildings in a hazard zone", total, f"of {len(layer):,}", " ".join(details), caveat)


def _roads(today: Findings) -> Tile | None:
    roads = today.roads
    if roads is None or roads.totals.deaths_per_year is None:
        return None
    detail = f"{number(roads.totals.reached_m / 1000)} of {number(roads.length_m / 1000)} km are reached."
    caveat = roads.caveat or (_ASSUMED if today.caveats else "")
    deaths, interval = roads.totals.deaths_per_year, roads.totals.deaths_interval
    return Tile(
        "Risk on roads",
        doc.within(deaths, interval),
        "deaths a year",
        f"{detail} {_interval(interval)}",
        caveat,
    )


def _forest(study: StudyFindings) -> Tile | None:
    if study.forest_value is None or study.forest_value.total.risk_m2_per_year is None:
        return None
    removed = study.forest_value.total
    money, interval = removed.money_per_year, removed.risk_interval
    detail = (
        "Against the same site with no forest."
        if money is None
        else f"Worth {doc.within(money, interval)} a year."
    )
    risk = doc.within(removed.risk_m2_per_year, interval)
    return Tile("Risk that the forest removes", risk, "m² a year", f"{detail} {_interval(interval)}")


def _best_option(study: StudyFindings) -> Tile | None:
    worth = {
        each.name: each.net_present_value for each in study.options if each.net_present_value is not None
    }
    if not worth:
        return None
    unvalued = len(study.options) - len(worth)
    rest = f" {unvalued} more could not be valued." if unvalued else ""
    best = max(worth, key=worth.__getitem__)
    if worth[best] > 0:
        interval = next(each.net_present_value_interval for each in study.options if each.name == best)
        detail = f"Net present value {doc.within(worth[best], interval)}. {_interval(interval)}{rest}"
        return Tile("Best option", best, detail=detail)
    verdict = "Not known" if unvalued else "None pays"
    return Tile("Best option", verdict, detail=f"Each that was valued costs more than it avoids.{rest}")


def inputs(study: StudyFindings) -> list[Block]:
    grid = study.dem.grid
    west, south, east, north = map(doc.count, grid.bounds)
    facts = {
        "Coordinate system": grid.crs.name if grid.crs else "None: local coordinates, in metres",
        "DEM": f"{grid.cols:,} × {grid.rows:,} cells of {grid.cell_size:.5g} m",
        "Extent": f"{west} to {east} east, {south} to {north} north",
        "Seed": str(study.header.seed),
    }
    # The layers of one container share its checksum.
    files = {spec.partition("|")[0]: checksum for spec, checksum in study.header.inputs.items()}
    return [
        "The same inputs, study file and version give the same result on any number of cores. To repeat the "
        "run: gisrisk run study.toml --out DIR. Risk is the floor area destroyed in a mean year: the sum, "
        "over all impacts, of frequency times degree of loss times floor area.",
        doc.table("The site", {"Item": list(facts), "Value": list(facts.values())}, text=["Value"]),
        doc.table("Input files", {"File": list(files), "SHA-256": list(files.values())}, text=["SHA-256"]),
    ]
