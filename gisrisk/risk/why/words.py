"""The sentences of an answer."""

import math
from collections.abc import Sequence

from gisrisk.drawing.document import number, percent
from gisrisk.hazard import Hazard
from gisrisk.risk.why.records import HazardAnswer, Kind, Status

_POINTS = ("east", "north-east", "north", "north-west", "west", "south-west", "south", "south-east")
ZONED_BY_SCENARIOS = "The zone is drawn from design events, and not from these simulated hits."
JOINED = "It is one part of a larger building. A block that hits any part counts for them all."
_QUOTED_YEARS = (100, 300)
_NEGLIGIBLE = 1e-8  # a year. The tail of a fragility curve would give figures that mean nothing.


def bearing(east_m: float, north_m: float) -> str:
    point = _POINTS[round(math.atan2(north_m, east_m) / (math.pi / 4)) % len(_POINTS)]
    return f"{round(math.hypot(east_m, north_m), -1):,.0f} m {point}"


def altitudes(low: float, high: float) -> str:
    if math.isnan(low):
        return ""
    ends = dict.fromkeys(f"{round(end, -1):,.0f}" for end in (low, high))
    return f", at {'–'.join(ends)} m"


def how_often(frequency: float) -> str:
    if frequency < _NEGLIGIBLE:
        return "less than once in 100 million years"
    if frequency > 1.05:
        return f"{number(frequency, 2)} times a year"
    return "once a year" if frequency > 0.95 else f"once in {_many(1 / frequency)} years"


def _many(count: float) -> str:
    return number(count, 2) if count < 995_000 else f"{number(count / 1e6, 2).removesuffix('.0')} million"


def chance(probability: float) -> str:
    if probability < _NEGLIGIBLE:
        return "less than 1 in 100 million a year"
    return f"1 in {_many(1 / probability)} a year"


def part_of_all(share: float) -> str:
    return "< 0.1 %" if share < 0.001 else "> 99 %" if 0.995 <= share < 1 else percent(share)


def of_hazard(
    hazard: Hazard, status: Status, frequency: float, curve: Sequence[tuple[float, float]], greatest: float
) -> str:
    """`greatest` is the highest intensity of any hit."""
    events, unit = hazard.events, hazard.intensity.unit
    if status == "not_assessed":
        return f"Not assessed. Nothing is known of {events} here, which does not mean that none come."
    if status == "sheltered":
        return "It lies in a tunnel or a gallery, and is taken to be sheltered."
    if status == "not_reached":
        return f"None of the simulated {events} reached it. Rarer or larger ones still may."
    if status == "reached":
        return (
            f"Simulated {events} reach it with up to {number(greatest, 2)} {unit}. "
            "They have no frequency, so no risk was assessed."
        )
    text = f"{events.capitalize()} reach it {how_often(frequency)}."
    quoted = [
        f"{number(intensity, 2)}\u00a0{unit} {how_often(1 / years)}" for years, intensity in _quoted(curve)
    ]
    text += f" They exceed {' and '.join(quoted)}." if quoted else ""
    return text + (" The simulated ones did next to no harm." if status == "harmless" else "")


def _quoted(curve: Sequence[tuple[float, float]]) -> list[tuple[float, float]]:
    """The usual return periods; or, where hits are rarer than those, the next power of ten."""
    usual = [point for point in curve[1:] if point[0] in _QUOTED_YEARS]
    rare = [point for point in curve[1:] if point[0] >= 2 * curve[0][0] and math.log10(point[0]) % 1 == 0]
    return usual or rare[:1]


def of_sources(noun: str, count: int, of_risk: bool) -> str:
    what = "its whole risk" if of_risk else "the hits"
    return f"Share of {what}, from {count:,} {noun}{'' if count == 1 else 's'}"


def headline(kind: Kind, status: Status, risk: float, parts: Sequence[tuple[Hazard, HazardAnswer]]) -> str:
    if status == "at_risk":
        hazard, leading = max(parts, key=lambda part: part[1].risk or 0.0)
        share = (leading.risk or 0.0) / risk
        if share < 2 / 3:
            return "At risk from " + " and ".join(each.title.lower() for each, part in parts if part.risk)
        return f"At risk{'' if share >= 0.995 else ', mostly'} from {hazard.title.lower()}"
    return {
        "harmless": "Reached, with next to no " + ("damage" if kind == "building" else "risk to traffic"),
        "reached": "Reached, but its risk was not assessed",
        "not_reached": "Not reached in the simulations",
        "sheltered": "Sheltered",
        "not_assessed": "Not assessed"
        if all(part.status == "not_assessed" for _, part in parts)
        else "Not fully assessed",
    }[status]


def gaps(parts: Sequence[tuple[Hazard, HazardAnswer]]) -> list[str]:
    missing = [
        hazard.title.lower() for hazard, part in parts if part.risk is None and part.status != "sheltered"
    ]
    if not missing:
        return []
    return [f"Its risk from {' and '.join(missing)} is not known. Do not take that for safety."]


def of_floor(risk: float, floor_m2: float, loss: float, rank: int, assessed: int) -> list[str]:
    money = "" if math.isnan(loss) else f", worth {number(loss, 2)}"
    return [
        f"On average it loses {number(risk, 2)} m² of floor a year{money}. "
        f"It is like losing the whole building {how_often(risk / floor_m2)}.",
        f"That ranks it no. {rank:,} of the {assessed:,} buildings that were assessed.",
    ]


def of_life(risk: float, threshold: float) -> list[str]:
    if not risk > 0:
        return []
    side = "above" if risk > threshold else "within"
    limit = f", {side} the limit of {chance(threshold).removesuffix(' a year')}" if threshold > 0 else ""
    return [f"A resident's chance of being killed is {chance(risk)}{limit}."]


def of_road(deaths: float, individual: float, length_m: float) -> list[str]:
    lines = [f"On these {length_m:,.0f} m, someone is killed {how_often(deaths)}."] if deaths > 0 else []
    if individual > 0:
        lines.append(
            f"For a person who passes every day, the chance of being killed here is {chance(individual)}."
        )
    return lines
