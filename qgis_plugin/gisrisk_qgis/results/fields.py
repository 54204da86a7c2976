"""The result fields of a building: their types, their readable names, and their names in a user's layer."""

from __future__ import annotations

from collections.abc import Mapping

from qgis.core import Qgis, QgsField, QgsVectorLayer
from qgis.PyQt.QtCore import QMetaType, QVariant

from ..common import tr

FEATURE_ID = "qgis_id"
PREFIXES = {"rockfall": "rf", "avalanche": "av"}
RESULT_FIELDS: dict[str, type] = {
    **dict.fromkeys(("risk", "loss", "life_risk", "deaths"), float),
    **dict.fromkeys(("zone", "assessed"), str),
    **dict.fromkeys(
        ("rf_preach", "rf_freq", "rf_emean", "rf_e95", "rf_damage", "rf_risk", "rf_risk_se", "rf_life"), float
    ),
    "rf_zone": str,
    **dict.fromkeys(("av_preach", "av_freq", "av_p30", "av_p100", "av_p300", "av_pdesign", "av_fail"), float),
    **dict.fromkeys(("av_risk", "av_risk_se", "av_life"), float),
    "av_zone": str,
}
# Users have fields with such names too. Writing all four at once settles for good whose each one is.
ALWAYS_WRITTEN = ("risk", "loss", "zone", "assessed")
# The same holds for these, which earlier releases did not write: they are ours only beside a hazard's.
LIFE_TOTALS, LIFE_BY_HAZARD = ("life_risk", "deaths"), ("rf_life", "av_life")
_TEXT_LENGTH = 24


def labels() -> dict[str, str]:
    return {
        "risk": tr("Risk (m² destroyed a year)"),
        "loss": tr("Loss (money a year)"),
        "life_risk": tr("Risk to life (annual probability of a resident's death)"),
        "zone": tr("Zone"),
        "assessed": tr("Hazards assessed"),
        "rf_preach": tr("Rockfall: probability that a block reaches it"),
        "rf_freq": tr("Rockfall: impacts a year"),
        "rf_emean": tr("Rockfall: mean energy (kJ)"),
        "rf_e95": tr("Rockfall: 95th percentile of energy (kJ)"),
        "rf_damage": tr("Rockfall: mean degree of loss (0 to 1)"),
        "rf_risk": tr("Rockfall: risk (m² a year)"),
        "rf_risk_se": tr("Rockfall: standard error of risk (m² a year)"),
        "rf_life": tr("Rockfall: risk to life (a year)"),
        "rf_zone": tr("Rockfall: zone"),
        "av_preach": tr("Avalanche: probability that one reaches it"),
        "av_freq": tr("Avalanche: impacts a year"),
        "av_p30": tr("Avalanche: 30-year pressure (kPa)"),
        "av_p100": tr("Avalanche: 100-year pressure (kPa)"),
        "av_p300": tr("Avalanche: 300-year pressure (kPa)"),
        "av_pdesign": tr("Avalanche: pressure of the design avalanche (kPa)"),
        "av_fail": tr("Avalanche: annual probability of failure"),
        "av_risk": tr("Avalanche: risk (m² a year)"),
        "av_risk_se": tr("Avalanche: standard error of risk (m² a year)"),
        "av_life": tr("Avalanche: risk to life (a year)"),
        "av_zone": tr("Avalanche: zone"),
        "d_risk": tr("Change of risk (m² a year)"),
        "d_risk_se": tr("Standard error of the change (m² a year)"),
        "rf_deaths": tr("Rockfall: deaths a year"),
        "av_deaths": tr("Avalanche: deaths a year"),
        "deaths": tr("Deaths a year"),
        "deaths_km": tr("Deaths a year per km"),
        "ind_risk": tr("Individual risk of death a year"),
        "h_class": tr("Hazard class H (1 to 5)"),
        "v_class": tr("Vulnerability class V (1 to 5)"),
        "e_class": tr("Exposure class E (1 to 5)"),
        "risk_class": tr("Risk class (1 to 5)"),
        "events_yr": tr("Avalanches a year"),
        **{f"depth_{years}": tr("Slab at {0} years (m)").format(years) for years in (30, 100, 300)},
        **{f"runout_{years}": tr("Runout at {0} years (m)").format(years) for years in (30, 100, 300)},
        "input_fid": tr("Feature id in the input layer"),
        FEATURE_ID: tr("Feature id in QGIS"),
    }


def new_field(name: str, kind: type) -> QgsField:
    if Qgis.QGIS_VERSION_INT >= 33800:
        types = {float: QMetaType.Type.Double, int: QMetaType.Type.LongLong, str: QMetaType.Type.QString}
    else:
        types = {float: QVariant.Double, int: QVariant.LongLong, str: QVariant.String}
    # With no length, a shapefile gives a number 15 decimals, which small risks need.
    return QgsField(name, types[kind], "", _TEXT_LENGTH if kind is str else 0)


def field_names(layer: QgsVectorLayer) -> dict[str, str]:
    """Where each result goes. Beside a user's own `risk` it goes to `risk_gr`, in this run and the next."""
    fields = {field.name().lower(): field for field in layer.fields()}
    totals = (*ALWAYS_WRITTEN, *LIFE_TOTALS)
    has_hazard_fields = any(name in fields for name in RESULT_FIELDS if name not in totals)
    was_written = has_hazard_fields and ("assessed" in fields or _spare("assessed") in fields)
    has_life = any(name in fields for name in LIFE_BY_HAZARD)

    def is_foreign(name: str) -> bool:
        if name not in fields:
            return False
        fits = fields[name].type() == new_field(name, RESULT_FIELDS[name]).type()
        return not (was_written and fits and (has_life or name not in LIFE_TOTALS))

    return {
        name: _spare(name) if _spare(name) in fields or is_foreign(name) else name for name in RESULT_FIELDS
    }


def namesakes(layer: QgsVectorLayer) -> list[str]:
    """The results of whose names the user has a field."""
    return [
        name
        for name, own in field_names(layer).items()
        if own != name and layer.fields().lookupField(name) >= 0
    ]


def _spare(name: str) -> str:
    return name.replace("_", "")[:7] + "_gr"  # a shapefile allows ten characters


def set_aliases(layer: QgsVectorLayer, aliases: Mapping[str, str]) -> None:
    """Only where a field has none: the user may have given it one."""
    for column, field in enumerate(layer.fields()):
        if field.name().lower() in aliases and not field.alias():
            layer.setFieldAlias(column, aliases[field.name().lower()])
