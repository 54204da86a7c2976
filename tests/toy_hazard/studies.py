"""Studies of mud on the hamlet, whose every figure can be worked out by hand."""

import gisrisk
from tests import hamlet as site

RATE = 0.02  # under the hamlet's forest


def study(folder, level_m, **tables):
    roads = {"daily_traffic": 864, "speed_kmh": 36, **tables.pop("roads", {})}
    content = site.content(mud={"level_m": level_m}, roads=roads, **tables)
    if "rockfall" not in tables:
        del content["rockfall"]
    return gisrisk.Study.from_dict(content, folder)
