"""The Processing provider."""

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .. import bundle
from . import calculators, studies, terrain

ALGORITHMS = (
    terrain.Release,
    studies.Rockfall,
    terrain.Profile,
    terrain.AvalanchePaths,
    terrain.Calibrate,
    studies.Avalanche,
    studies.Zoning,
    studies.Scenario,
    studies.StudyFile,
    calculators.RoadRisk,
    calculators.RiskClass,
    calculators.Dam,
    calculators.Lifecycle,
)


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "gisrisk"

    def name(self) -> str:
        return "gisrisk"

    def icon(self) -> QIcon:
        return QIcon(bundle.ICON)

    def svgIconPath(self) -> str:
        return bundle.ICON

    def versionInfo(self) -> str:
        return bundle.version()

    def loadAlgorithms(self) -> None:
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())
