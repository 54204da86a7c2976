from gisrisk.avalanche.on_arrays import avalanche_profile as avalanche_profile
from gisrisk.core.grid import Grid as Grid
from gisrisk.core.raster import Raster as Raster
from gisrisk.errors import AssumptionWarning as AssumptionWarning
from gisrisk.errors import InputError as InputError
from gisrisk.protection.dam import RunoutRecord as RunoutRecord
from gisrisk.protection.dam import design_dam as design_dam
from gisrisk.protection.debris_flow import Torrent as Torrent
from gisrisk.protection.debris_flow import debris_flow_risk as debris_flow_risk
from gisrisk.protection.lifecycle import life_cycle as life_cycle
from gisrisk.risk.classes.layers import risk_classes as risk_classes
from gisrisk.risk.roads.traffic import Crossing as Crossing
from gisrisk.risk.roads.traffic import road_risk as road_risk
from gisrisk.rockfall.damage import rockfall_damage as rockfall_damage
from gisrisk.rockfall.profile.run import rockfall_profile as rockfall_profile
from gisrisk.rockfall.sources.on_arrays import rockfall_sources as rockfall_sources
from gisrisk.rockfall.volumes import fit_volume_law as fit_volume_law
from gisrisk.site.terrain.dem import read_dem as read_dem
from gisrisk.study.pipeline import run as run
from gisrisk.study.result import Result as Result
from gisrisk.study.schema import Study as Study

__version__: str
