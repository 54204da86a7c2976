"""The frame of the report: its headline figures, and its inputs."""

from gisrisk.core.outcome import Totals
from gisrisk.drawing import document as doc
from gisrisk.drawing.document import MISSING, Block, Tile, number
from gisrisk.report.findings import Findings, StudyFindings
from gisrisk.zoning.rules import LOWEST_COLOUR, ZONES

_TOTAL = "Total risk to buildings"
_ASSUMED = "It rests on assumed frequencies."


def headlines(study: StudyFindings) -> list[Tile]:
    today = study.today
    tiles = [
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
    if totals.risk_se and not today.caveats:  # beside a guessed frequency, it would feign precision
        details.append(f"Monte Carlo error ±\u00a0{number(totals.risk_se, 2)}.")
    if assumed := without_interval(today):
        details.append(
            f"The {' and '.join(assumed)} frequencies were not fitted, so the true error is larger."
        )
    elif totals.risk_interval and totals.risk_m2_per_year:
        details.append(f"95 % interval {interval(totals)}{', from the fits alone' * bool(today.caveats)}.")
    return Tile(_TOTAL, number(totals.risk_m2_per_year), "m² a year", " ".join(details), today.caveats)


def _why_no_risk(today: Findings) -> str:
    if today.buildings is None:
        return "The study has no buildings."
    if undated := [name for name in today.hazards if name not in today.zoning]:
        return f"The simulated {' and '.join(undated)} events have no frequency."
    if today.buildings.assessed:
        return "No risk was found, but not every hazard was assessed at the buildings."
    return "No building lies on assessed ground."


def without_interval(today: Findings) -> list[str]:
    """The hazards that carry a tenth of the risk with no interval. They make that of the total too narrow."""
    tenth = (today.totals.risk_m2_per_year or 0) / 10
    return [
        name
        for name, found in today.hazards.items()
        if (found.totals.risk_m2_per_year or 0) > tenth and not found.totals.risk_interval
    ]


def interval(totals: Totals) -> str:
    return " to ".join(map(number, totals.risk_interval)) if totals.risk_interval else MISSING


def _loss(today: Findings) -> Tile | None:
    if today.totals.loss_per_year is None:
        return None
    return Tile("Expected loss", number(today.totals.loss_per_year), "a year", "In the money of the inputs.")


def _zoned(today: Findings) -> Tile | None:
    layer = today.exhibits.layers.get("buildings")
    if layer is None or not today.zoning or (layer["zone"] == "not_assessed").all():
        return None
    tally = layer["zone"].value_counts()
    zoned = {zone: tally[zone] for zone in reversed(ZONES[LOWEST_COLOUR:]) if zone in tally}
    counts = [f"{amount:,} {zone}" for zone, amount in zoned.items()]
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
    return Tile("Risk on roads", number(roads.totals.deaths_per_year, 2), "deaths a year", detail, caveat)


def _forest(study: StudyFindings) -> Tile | None:
    if study.forest_value is None or study.forest_value.total.risk_m2_per_year is None:
        return None
    removed = study.forest_value.total
    money = removed.money_per_year
    detail = "Against the same site with no forest." if money is None else f"Worth {number(money)} a year."
    return Tile("Risk that the forest removes", number(removed.risk_m2_per_year), "m² a year", detail)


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
        return Tile("Best option", best, detail=f"Net present value {number(worth[best])}.{rest}")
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
