"""The algorithms that run a study."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProject

from .. import choices
from ..common import PluginError, tr
from ..results.loading import Results
from ..study import cover, models, tables
from ..study.jobs import Job, StudyJob
from . import study_settings as parts
from .base import Algorithm, Values
from .parameters import POLYGONS, RASTERS, Setting, any_layer, choice, features, field, file, number, text


class StudyAlgorithm(Algorithm):
    """A setting's key is a dotted key of the study file."""

    GROUP = "study"

    def figures(self) -> dict[str, tuple[str, str]]:
        return {
            f"{hazard.upper()}_RISK": (label, f"{hazard}.risk_m2_per_year")
            for hazard, label in (
                ("rockfall", tr("Rockfall risk (m² a year)")),
                ("avalanche", tr("Avalanche risk (m² a year)")),
            )
            if self.GROUP in ("study", hazard)
        }

    def layers(self) -> dict[str, tuple[str, str]]:
        return {
            "RISK_BUILDINGS": (tr("Buildings with their risk"), "buildings"),
            "RISK_ROADS": (tr("Road segments with their risk"), "roads"),
            "ZONES": (tr("Hazard zones"), "zones"),
        }

    def complete(self, study: tables.Table) -> None:
        """Add what is not a single key."""

    def make_job(self, values: Values, folder: Path, project: QgsProject | None) -> Job:
        hazards = values.pop("hazards", (self.GROUP,))
        write_back, workers = values.pop("write_back"), values.pop("workers")
        if "volume_min" in values:
            parts.settle_rockfall(values)
        if "release_raster" in values:
            parts.settle_design(values)
        values["roads.traffic_by_class"] = (
            models.usual_traffic() if values["roads.traffic_by_class"] else None
        )
        notes = _settle_cover(values)
        study: tables.Table = {hazard: {} for hazard in hazards}
        for key, value in values.items():
            if key.split(".")[0] not in {"rockfall", "avalanche"}.difference(hazards):
                tables.put(study, key, value)
        self.complete(study)
        notes += parts.settle_models(study)
        job = StudyJob(study, folder, project, write_back, workers)
        job.warnings += notes
        return job


def _settle_cover(values: Values) -> list[str]:
    dem, layer = values["layers.dem"], values["layers.landcover"]
    legend = values.pop("legend_file") or values["landcover.legend"]
    name, guessed, notes = parts.settle_cover(dem, layer, values["landcover.field"], legend)
    values["landcover.field"], values["landcover.legend"] = name, guessed
    if name and not legend and (classes := cover.classes_by_word(cover.values_of(layer, name), guessed)):
        values["landcover.classes"] = classes
        pairs = ", ".join(f"{value} = {name}" for value, name in classes.items())
        notes.append(tr("These land-cover classes were guessed from their names: {0}.").format(pairs))
    return notes


def _shared_help() -> str:
    return tr(
        "<p>Risk is the floor area destroyed in an average year, in m². A building that was not assessed "
        "gets NULL, never 0. The output folder also holds rasters, hazard zones and a report.</p>"
        "<p>Read the warnings: each names a value that had to be assumed. A cancelled run goes on where it "
        "stopped if you run it again, unchanged, into the same folder.</p>"
    )


class Rockfall(StudyAlgorithm):
    NAME = GROUP = "rockfall"

    def displayName(self) -> str:
        return tr("Rockfall risk")

    def shortHelpString(self) -> str:
        return (
            tr(
                "<p>Drops blocks from every cliff cell, follows them in 3-D over the ground and through the "
                "forest, and finds how often and how hard they hit each building and road.</p>"
                "<p>Only the DEM is needed. How often blocks fall is borrowed from another cliff unless you "
                "give an inventory or a rate, under Advanced.</p>"
            )
            + _shared_help()
        )

    def settings(self) -> list[Setting]:
        return [*parts.site(), *parts.rockfall(), *parts.rare_zoning(), *parts.rare()]


class Avalanche(StudyAlgorithm):
    NAME = GROUP = "avalanche"

    def displayName(self) -> str:
        return tr("Avalanche risk")

    def shortHelpString(self) -> str:
        return (
            tr(
                "<p>Simulates dense snow avalanches of all sizes, and finds the pressure on each building at "
                "30, 100 and 300 years, and its risk. There is no powder cloud.</p>"
                "<p>The 2-D model needs only the DEM and the land cover, and maps the whole valley. The "
                "thalweg model follows lines, calibrates on past avalanches, and assesses only their "
                "corridors. With borrowed rates, either gives a first estimate.</p>"
                "<p>Any value of a design avalanche, under Advanced, runs that one avalanche instead. It "
                "gives pressures, and no risk.</p>"
            )
            + _shared_help()
        )

    def settings(self) -> list[Setting]:
        return [
            *parts.site(),
            *parts.avalanche(),
            *parts.design_avalanche(),
            *parts.rare_zoning(),
            *parts.rare(),
        ]


class Zoning(StudyAlgorithm):
    NAME = "zoning"

    def displayName(self) -> str:
        return tr("Hazard zoning")

    def shortHelpString(self) -> str:
        return (
            tr(
                "<p>Simulates the hazards, and draws zones by intensity and return period under a rule set. "
                "Avalanches have no powder cloud. "
                "Each building and parcel gets the highest zone that it touches, and zoning.pdf is a map at "
                "a true scale. The map supports an expert's zoning, and is not a legal map.</p>"
            )
            + _shared_help()
        )

    def settings(self) -> list[Setting]:
        own = [
            features("PARCELS", "layers.parcels", tr("Parcels"), POLYGONS),
            parts.hazards(),
            *parts.zoning(),
            choice(
                "AVALANCHE_RULES", "zoning.avalanche", tr("Rules for avalanches"), choices.avalanche_rules()
            ),
            file(
                "ROCKFALL_RULE_FILE",
                "zoning.rockfall",
                tr("Rules for rockfall, in place of the Swiss"),
                "*.toml",
            ).advanced(),
            file(
                "AVALANCHE_RULE_FILE", "zoning.own", tr("Your own rules for avalanches"), "*.toml"
            ).advanced(),
            number(
                "MAP_SCALE", "zoning.map_scale", tr("Scale of the PDF map, 1:"), None, (100, 1e6), 0
            ).advanced(),
        ]
        return [*parts.site(), *own, *parts.rockfall(), *parts.avalanche(), *parts.rare()]

    def complete(self, study: tables.Table) -> None:
        study["zoning"]["avalanche"] = study["zoning"].pop("own", study["zoning"]["avalanche"])


class Scenario(StudyAlgorithm):
    NAME = "scenario"

    def displayName(self) -> str:
        return tr("Land-cover scenario")

    def shortHelpString(self) -> str:
        return (
            tr(
                "<p>Compares today's risk with that under another land cover: a second map, or one class "
                "replaced by another, everywhere or inside polygons such as a fire or a planned cut. Both "
                "use the same random numbers, so a difference is signal. The field d_risk holds each "
                "building's change, and the report values the forest. The dock compares several at once.</p>"
            )
            + _shared_help()
        )

    def settings(self) -> list[Setting]:
        replaced: dict[Any, str] = {
            None: tr("Nothing"),
            **choices.classes("forest"),
            "*": tr("All open or wooded ground"),
        }
        own = [
            parts.hazards(),
            text("SCENARIO_NAME", "scenario.name", tr("Name of the scenario"), tr("Scenario")),
            choice("REPLACE", "scenario.old", tr("Replace"), replaced),
            choice("REPLACE_BY", "scenario.new", tr("By"), choices.classes()),
            features("WITHIN", "scenario.within", tr("Only within"), POLYGONS),
            any_layer(
                "SCENARIO_LANDCOVER", "scenario.landcover", tr("Another land-cover map"), POLYGONS, RASTERS
            ),
            field(
                "SCENARIO_FIELD",
                "scenario.field",
                tr("That map's field, if it differs"),
                "SCENARIO_LANDCOVER",
            ).advanced(),
            any_layer("SCENARIO_FOREST", "scenario.forest", tr("Another forest layer"), POLYGONS, RASTERS),
            *parts.rare_zoning(),
        ]
        return [*parts.site(), *own, *parts.rockfall(), *parts.avalanche(), *parts.rare()]

    def complete(self, study: tables.Table) -> None:
        scenario = study["scenario"]
        old, new = scenario.pop("old", None), scenario.pop("new")
        if not (old or "landcover" in scenario or "forest" in scenario):
            raise PluginError(tr("The scenario changes nothing. Choose a class to replace, or another map."))
        study["scenario"] = [{**scenario, "replace": {old: new} if old else None}]


class StudyFile(StudyAlgorithm):
    NAME = "run_study"

    def displayName(self) -> str:
        return tr("Run a study file")

    def shortHelpString(self) -> str:
        return (
            tr(
                "<p>Runs a study file as <code>gisrisk run</code> does, on the files that it names, and "
                "leaves them unchanged. To have the risk written into a layer, open the file in the dock.</p>"
            )
            + _shared_help()
        )

    def settings(self) -> list[Setting]:
        return [
            file("STUDY", "", tr("Study file"), "*.toml", optional=False),
            number(
                "WORKERS", "--workers", tr("Cores to use (if not set, all)"), None, (1, 1024), 0
            ).advanced(),
        ]

    def make_job(self, values: Values, folder: Path, project: QgsProject | None) -> Job:
        workers = ["--workers", values["--workers"]] if values["--workers"] else []
        arguments = ["run", values[""], "--progress", "json", "--restart", *workers]
        return Job(arguments, Results(folder, tr("gisrisk: {0}").format(folder.name)), project)
