"""The hazards that a study can run, in the order in which they are run and reported."""

from gisrisk.avalanche.hazard import AVALANCHE
from gisrisk.hazard import Hazard
from gisrisk.rockfall.hazard import ROCKFALL

HAZARDS: list[Hazard] = [ROCKFALL, AVALANCHE]
