"""The algorithms that need no terrain."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProject

from .. import choices
from ..common import tr
from ..study.jobs import Job
from .base import Algorithm, Values
from .parameters import (
    LINES,
    POINTS,
    POLYGONS,
    Setting,
    choice,
    features,
    field,
    file,
    folder,
    number,
    switch,
    text,
)


class RoadRisk(Algorithm):
    NAME, GROUP, COMMAND = "road_risk", "calculator", ("road-risk",)

    def displayName(self) -> str:
        return tr("Road risk from mapped avalanches")

    def shortHelpString(self) -> str:
        return tr(
            "<p>Finds the deaths a year on a road by Wilhelm's method, and ranks the avalanche paths.</p>"
            "<p>Give roads and mapped avalanche outlines with their return periods, or else a table of "
            "crossings with the columns name, length_m and return_period_years. Tunnels are left out. To "
            "use simulated frequencies instead, give roads to Rockfall risk or Avalanche risk.</p>"
        )

    def settings(self) -> list[Setting]:
        return [
            features("ROADS", "--roads", tr("Roads"), LINES),
            features("OUTLINES", "--outlines", tr("Avalanche outlines"), POLYGONS),
            field("PERIOD_FIELD", "--period-field", tr("Outlines: return period (years)"), "OUTLINES"),
            number(
                "RETURN_PERIOD", "--return-period", tr("Return period of outlines that have none (years)")
            ),
            file("CROSSINGS", "", tr("Or a table of crossings")),
            number("TRAFFIC", "--traffic", tr("Vehicles a winter day, in both directions")),
            number("SPEED", "--speed-kmh", tr("Speed (km/h)")),
            number("OCCUPANTS", "--occupants", tr("People in a vehicle"), 1.6),
            text("MIX", "--mix", tr("Or the vehicle mix, as PERCENT:PEOPLE (90:2,10:20)")).advanced(),
            field("NAME_FIELD", "--name-field", tr("Outlines: name"), "OUTLINES").advanced(),
            field("TRAFFIC_FIELD", "--traffic-field", tr("Roads: winter traffic"), "ROADS").advanced(),
            field("SPEED_FIELD", "--speed-field", tr("Roads: speed (km/h)"), "ROADS").advanced(),
            field(
                "TUNNEL_FIELD", "--tunnel-field", tr("Roads: field that marks tunnels"), "ROADS"
            ).advanced(),
            number(
                "LETHALITY", "--lethality", tr("Probability of death in a vehicle that is hit"), 0.18, (0, 1)
            ).advanced(),
            number("PASSES", "--passes", tr("One person's passes a day"), 2).advanced(),
        ]

    def figures(self) -> dict[str, tuple[str, str]]:
        return {
            "DEATHS_PER_YEAR": (tr("Deaths a year"), "deaths_per_year"),
            "INDIVIDUAL_RISK": (tr("Individual risk a year"), "individual_risk"),
        }

    def layers(self) -> dict[str, tuple[str, str]]:
        return {"RISK_CROSSINGS": (tr("Crossings with their risk"), "crossings")}

    def make_job(self, values: Values, folder: Path, project: QgsProject | None) -> Job:
        return super().make_job(
            {**values, "--occupants": None} if values["--mix"] else values, folder, project
        )


class RiskClass(Algorithm):
    NAME, GROUP, COMMAND = "risk_class", "calculator", ("risk-class",)

    def displayName(self) -> str:
        return tr("Risk classes from hazard zones")

    def shortHelpString(self) -> str:
        return tr(
            "<p>Gives each building and road a multi-criteria risk class (McRA) from 1, low, to 5, high, "
            "out of its hazard H, its vulnerability V and its exposure E, and ranks them.</p>"
            "<p>The zones may be those of a gisrisk run, or your own: then name the field with their colours "
            "and say what the colours mean, or name a field with classes. Your layers are not changed.</p>"
        )

    def settings(self) -> list[Setting]:
        zonings: dict[Any, str] = {
            None: tr("As the layer says (zones from gisrisk)"),
            **choices.avalanche_rules(),
        }
        hazards = {None: tr("All"), "rockfall": tr("Rockfall"), "avalanche": tr("Avalanches")}
        others = [
            field(
                "CLASS_FIELD", "--class-field", tr("Zones: class from 1 to 5, in place of colours"), "ZONES"
            ),
            choice("HAZARD", "--hazard", tr("Zones from gisrisk: hazard to use"), hazards),
            number(
                "VULNERABILITY",
                "--vulnerability",
                tr("Structural class where none is given"),
                None,
                (1, 5),
                0,
            ),
            number("EXPOSURE", "--exposure", tr("Class of losses where none is given"), None, (1, 5), 0),
            text("DEFENDED_FIELD", "--defended-field", tr("Name of a yes/no field: defended or monitored")),
            text("STRATEGIC_FIELD", "--strategic-field", tr("Name of a yes/no field: strategic")),
            field("NO_DETOUR_FIELD", "--no-detour-field", tr("Roads: there is no other route"), "ROADS"),
            field("TUNNEL_FIELD", "--tunnel-field", tr("Roads: field that marks tunnels"), "ROADS"),
            file("RULES", "--rules", tr("Table of your own rules")),
        ]
        return [
            features("ZONES", "", tr("Hazard zones"), POLYGONS, optional=False),
            field("ZONE_FIELD", "--zone-field", tr("Zones: colour"), "ZONES"),
            choice("ZONING", "--zoning", tr("Meaning of the colours"), zonings),
            switch("DEFENDED", "--defended", tr("All zones have defences or monitoring"), False),
            features("BUILDINGS", "--buildings", tr("Buildings"), POLYGONS, POINTS),
            features("ROADS", "--roads", tr("Roads"), LINES),
            field(
                "VULNERABILITY_FIELD", "--vulnerability-field", tr("Structural class (1 to 5)"), "BUILDINGS"
            ),
            field("EXPOSURE_FIELD", "--exposure-field", tr("Class of losses (1 to 5)"), "BUILDINGS"),
            *(setting.advanced() for setting in others),
        ]

    def layers(self) -> dict[str, tuple[str, str]]:
        return {
            "RISK_BUILDINGS": (tr("Buildings with their class"), "buildings"),
            "RISK_ROADS": (tr("Roads with their class"), "roads"),
        }


class Dam(Algorithm):
    NAME, GROUP, COMMAND = "dam", "calculator", ("dam",)

    def displayName(self) -> str:
        return tr("Best height of an avalanche dam")

    def shortHelpString(self) -> str:
        return tr(
            "<p>Finds the height at which a dam above one building pays best, from a record of runouts. The "
            "Bayesian height allows for the shortness of the record; the classical one does not.</p>"
            "<p>Give a table with the column runout_m, or else how many avalanches passed the dam's site and "
            "the sum of their distances past it. Distances run along the path, and heights start at the snow "
            "cover. Use one currency throughout.</p>"
        )

    def settings(self) -> list[Setting]:
        return [
            file("RUNOUTS", "--runouts", tr("Table of runouts")),
            number(
                "EXCEEDANCES",
                "--exceedances",
                tr("Or the avalanches that passed the dam's site"),
                None,
                (0, 1e6),
                0,
            ),
            number("EXCESS_SUM", "--excess-sum", tr("And the sum of their distances past it (m)")),
            number("YEARS", "--years", tr("Length of the record (years)"), optional=False),
            number("DAM_AT", "--dam-at", tr("Distance of the dam (m)"), optional=False),
            number("BUILDING_AT", "--building-at", tr("Distance of the building (m)")),
            number("BUILDING_PERIOD", "--building-period", tr("Or its return period with no dam (years)")),
            number(
                "BUILDING_VALUE", "--building-value", tr("Loss each time that it is reached"), optional=False
            ),
            number("COST_PER_M", "--cost-per-m", tr("Cost of one metre of height"), optional=False),
            number("FLOW_DEPTH", "--flow-depth", tr("Depth of the flow (m)"), 1).advanced(),
            number(
                "ALPHA",
                "--alpha",
                tr("Share of the overrun taken by a dam as high as the flow"),
                0.1376,
                (0, 1),
                4,
            ).advanced(),
            number(
                "HORIZON", "--horizon", tr("Years that count (if not set, all)"), None, (1, 10_000), 0
            ).advanced(),
            number(
                "DISCOUNT_RATE", "--discount-rate", tr("Discount rate (0.04 is 4 % a year)"), 0.04, (0, 1), 4
            ).advanced(),
        ]

    def figures(self) -> dict[str, tuple[str, str]]:
        return {
            "HEIGHT": (tr("Bayesian best height (m)"), "bayesian.height_m"),
            "BENEFIT": (tr("Its net benefit"), "bayesian.benefit"),
            "CLASSICAL_HEIGHT": (tr("Classical best height (m)"), "classical.height_m"),
        }


class Lifecycle(Algorithm):
    NAME, GROUP, COMMAND = "lifecycle", "calculator", ("lifecycle",)

    def displayName(self) -> str:
        return tr("Life cycle of a protection structure")

    def shortHelpString(self) -> str:
        return tr(
            "<p>Values a dam or a barrier as it ages from new to poor to failed, and names the policy of "
            "inspection and repair that pays best.</p>"
            "<p>Give the annual loss in each state, or the output folder of a study that has options, or, "
            "under Advanced, a table of debris flows (volume_m3, return_period_years) with its fan.</p>"
        )

    def settings(self) -> list[Setting]:
        others = [
            number("NEW_TO_POOR", "--new-to-poor", tr("Annual rate from new to poor"), 0.05, (0, 10), 4),
            number(
                "POOR_TO_FAILED", "--poor-to-failed", tr("Annual rate from poor to failed"), 0.02, (0, 10), 4
            ),
            number("INSPECTION_COST", "--inspection-cost", tr("Cost of an inspection (if not set, 0.5 %)")),
            number("REPAIR_COST", "--repair-cost", tr("Cost of a repair (if not set, 30 %)")),
            number("REBUILD_COST", "--rebuild-cost", tr("Cost of rebuilding (if not set, 100 %)")),
            number("ANNUAL_COST", "--annual-cost", tr("Upkeep a year (if not set, the option's, or 0)")),
            number("DELAY", "--delay-years", tr("Years before it protects (if not set, the option's, or 0)")),
            file("DEBRIS_FLOWS", "--debris-flows", tr("Table of debris flows")),
            number("SLOPE", "--slope", tr("Debris flows: slope of the channel (m/m)"), decimals=4),
            number("MAX_AREA", "--max-area-m2", tr("Debris flows: greatest area reached (m²)")),
            number(
                "BUILT_SHARE", "--built-share", tr("Debris flows: share of it that is built"), None, (0, 1), 3
            ),
            number("VALUE_PER_M2", "--value-per-m2", tr("Debris flows: value of a built m²")),
        ]
        return [
            number("LOSS_FAILED", "--loss-failed", tr("Annual loss with no structure, or a failed one")),
            number("LOSS_NEW", "--loss-new", tr("Annual loss with a new structure")),
            number("LOSS_POOR", "--loss-poor", tr("Annual loss with a structure in poor condition")),
            folder("STUDY_RESULTS", "--study-results", tr("Or the output folder of a study with options")),
            text("OPTION", "--option", tr("The option's name, if there are several")),
            number("COST", "--cost", tr("Cost of building (if not set, that of the option)")),
            number(
                "HORIZON",
                "--horizon",
                tr("Years that count (if not set, the study's, or 100)"),
                None,
                (1, 1000),
                0,
            ),
            number(
                "DISCOUNT_RATE",
                "--discount-rate",
                tr("Discount rate (if not set, the study's, or 0.04 for 4 %)"),
                None,
                (0, 1),
                4,
            ),
            *(setting.advanced() for setting in others),
        ]

    def figures(self) -> dict[str, tuple[str, str]]:
        return {"BENEFIT": (tr("Net benefit of the best policy"), "best.benefit")}
