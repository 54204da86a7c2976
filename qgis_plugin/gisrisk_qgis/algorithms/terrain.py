"""The algorithms that prepare a study: release areas, paths, a profile and a calibration."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsProject

from .. import choices
from ..common import tr
from ..study.jobs import Job
from . import study_settings as parts
from .base import Algorithm, Values
from .parameters import LINES, POLYGONS, RASTERS, Setting, any_layer, features, field, file, number, revised

_PROGRESS = ("--progress", "json")


class TerrainAlgorithm(Algorithm):
    """A command that takes a DEM and a land cover."""

    def make_job(self, values: Values, folder: Path, project: QgsProject | None) -> Job:
        legend = values.pop("legend_file") or values["--legend"]
        name, legend, notes = parts.settle_cover(values[""], values["--landcover"], values["--field"], legend)
        job = super().make_job({**values, "--field": name, "--legend": legend}, folder, project)
        job.warnings += notes
        return job


def _landcover() -> list[Setting]:
    return parts.landcover("--landcover", "--field", "--legend")


def _forest() -> list[Setting]:
    return parts.forest("--forest", "--canopy")


def _seed() -> Setting:
    return number("SEED", "--seed", tr("Seed of the random numbers"), 0, (0, 2**31 - 1), 0).advanced()


class Release(TerrainAlgorithm):
    NAME, GROUP, COMMAND = "release", "rockfall", ("release",)

    def displayName(self) -> str:
        return tr("Rockfall release areas")

    def shortHelpString(self) -> str:
        return tr(
            "<p>Finds the cliffs that release blocks. The histogram of the DEM's slopes is split into "
            "plains, foot slopes, steep slopes and cliffs (the SAFD method), which gives the angle above "
            "which a cell is a source. The report shows the fit.</p>"
            "<p>Check the polygons against an aerial image. You can save a copy, edit it, and give it to "
            "Rockfall risk as its sources.</p>"
        )

    def settings(self) -> list[Setting]:
        return [
            parts.dem(""),
            parts.height_unit("--height-unit"),
            number("ANGLE", "--angle", tr("Slope angle (°; if not set, it is fitted)"), None, (20, 89), 1),
            *_landcover(),
            any_layer(
                "GEOLOGY", "--geology", tr("Geological units, each with its own fit"), POLYGONS, RASTERS
            ).advanced(),
            field("GEOLOGY_FIELD", "--geology-field", tr("Field that names the unit"), "GEOLOGY").advanced(),
            _seed(),
        ]

    def figures(self) -> dict[str, tuple[str, str]]:
        return {"THRESHOLD": (tr("Threshold angle (°)"), "release.threshold_deg")}

    def layers(self) -> dict[str, tuple[str, str]]:
        return {"RELEASE_AREAS": (tr("Release areas"), "release")}


class Profile(TerrainAlgorithm):
    NAME, GROUP, COMMAND = "profile", "rockfall", ("profile", *_PROGRESS)

    def displayName(self) -> str:
        return tr("Rockfall profile")

    def shortHelpString(self) -> str:
        return tr(
            "<p>Drops blocks along one line, in 2-D, and draws their trajectories with the energy, the "
            "passing height and the share that gets that far. Use it to place and size a barrier.</p>"
            "<p>Draw the line from the source down the slope, to well past where blocks stop. Distances are "
            "horizontal, from its upper end. The output folder holds profile.png and profile.csv.</p>"
        )

    def settings(self) -> list[Setting]:
        return [
            parts.dem(""),
            parts.height_unit("--height-unit"),
            features("LINE", "--line", tr("Profile line"), LINES, optional=False),
            *_landcover(),
            *_forest(),
            number("VOLUME", "--volume-m3", tr("Volume of the block (m³)"), 1, (0.001, 1000), 3),
            number("BLOCKS", "--blocks", tr("Blocks to drop"), 10_000, (1, 1e7), 0),
            number("START", "--start-m", tr("Distance at which blocks start (m)")).advanced(),
            number("AT", "--at-m", tr("Distance at which to give energies and heights (m)")),
            features("BARRIERS", "--barriers", tr("Barriers (fields height_m and capacity_kj)"), LINES),
            parts.law("--physics", "law={0}"),
            _seed(),
        ]


class AvalanchePaths(TerrainAlgorithm):
    NAME, GROUP, COMMAND = "avalanche_paths", "avalanche", ("avalanche", "--paths-only", *_PROGRESS)

    def displayName(self) -> str:
        return tr("Avalanche paths")

    def shortHelpString(self) -> str:
        return tr(
            "<p>Finds the slopes that can release a slab (steep, smooth and without dense forest), and "
            "traces the thalweg below each one. With your own release areas, it only traces the paths.</p>"
            "<p>Check both against the ground. You can save copies, edit them, and give them to Avalanche "
            "risk.</p>"
        )

    def settings(self) -> list[Setting]:
        return [
            parts.dem(""),
            parts.height_unit("--height-unit"),
            features("RELEASE", "--release", tr("Release areas (if blank, found on the DEM)"), POLYGONS),
            revised("MODEL", "--model", tr("For the model"), choices.avalanche_models(), "2d", "thalweg"),
            *_landcover(),
            *_forest(),
        ]

    def layers(self) -> dict[str, tuple[str, str]]:
        return {"PATHS": (tr("Avalanche paths"), "paths"), "RELEASE_AREAS": (tr("Release areas"), "release")}


class Calibrate(TerrainAlgorithm):
    NAME, GROUP, COMMAND = "calibrate", "avalanche", ("calibrate", *_PROGRESS)

    def displayName(self) -> str:
        return tr("Calibrate an avalanche path")

    def shortHelpString(self) -> str:
        return tr(
            "<p>Fits a path's frequency, release depth and friction to its record of past avalanches, by "
            "Bayesian inference, and saves them as calibration.json, which Avalanche risk takes.</p>"
            "<p>The table has one avalanche a row, with the columns path, date, release_altitude_m, "
            "runout_distance_m and depth_m; cells may be blank. Give the years in which the paths were "
            "observed, with their quiet winters, and the land cover of those years.</p>"
        )

    def settings(self) -> list[Setting]:
        return [
            parts.dem(""),
            parts.height_unit("--height-unit"),
            features("PATHS", "--paths", tr("Avalanche paths"), LINES, optional=False),
            features("RELEASE", "--release", tr("Release areas (if blank, found on the DEM)"), POLYGONS),
            file("EVENTS", "--events", tr("Table of past avalanches"), optional=False),
            number("YEARS", "--years", tr("Years observed (if not set, the span of the dates)")),
            *_landcover(),
            *_forest(),
            _seed(),
        ]

    def files(self) -> dict[str, tuple[str, str]]:
        return {"CALIBRATION": (tr("Calibration"), "calibration.json")}
