"""The report's section on a 2-D study."""

import geopandas as gpd
import numpy as np
import pandas as pd
from markupsafe import Markup

from gisrisk.avalanche import report
from gisrisk.avalanche.report import Found
from gisrisk.avalanche.summary import ValleySummary
from gisrisk.drawing import document as doc
from gisrisk.drawing.atlas import Atlas
from gisrisk.drawing.classes import COLD, HEAT, Classes
from gisrisk.drawing.document import Block, number
from gisrisk.drawing.style import GREY
from gisrisk.drawing.svg_map import Key

_AREAS_LISTED = 8
_SWISS_INTENSITIES_KPA = Classes.named("intensity_kPa")
_RISK_SHARES = {"0.1 to 1 %": (0.001, HEAT[2]), "1 to 5 %": (0.01, HEAT[3]), "over 5 %": (0.05, HEAT[5])}
_ASSUMPTIONS = {
    "per_km2_year": "Rate of slabs",
    "snowfall": "Snowfall",
    "area_exponent": "Exponent of the slabs' areas",
    "mu_factor": "Friction μ",
}


def section(found: Found, summary: ValleySummary, atlas: Atlas) -> list[Block]:
    if not summary.simulations:
        return ["No open release terrain was found on the DEM, so no avalanche was simulated."]
    paths, release = report.leading_paths(summary), atlas.placed(found.exhibits.layers.get("release"))
    listed, hatching = paths[: report.PATHS_LISTED], atlas.blank(found.exhibits.rasters["frequency"])
    return [
        _lead(summary),
        report.paths_map(found, atlas, [path.name for path in listed], hatching),
        *report.pressure_maps(found, atlas, hatching),
        _scenario_map(found, atlas, hatching),
        *([] if release is None else [_release_map(release, atlas), _release_table(release)]),
        report.path_table(listed) if listed else None,
        *report.path_charts(found, paths),
        _sensitivity_table(found.exhibits.tables.get("sensitivity"), found.totals.risk_m2_per_year),
        report.wall_table(found.exhibits.tables.get("risk_by_wall")),
    ]


def _lead(summary: ValleySummary) -> str:
    snow = summary.snow
    origin = f", as fitted to {snow.winters} winters" if snow.winters else ""
    return (
        f"Dense avalanches were simulated in two dimensions, on cells of {doc.exact(summary.cell_size_m)} m. "
        f"The {number(summary.release_km2, 2)} km² of release terrain shed about "
        f"{number(summary.events_per_year, 2)} slabs a year, most of them small, and {summary.simulations:,} "
        "weighted slabs stand for them. At "
        f"{snow.altitude_m:,.0f} m, three days bring {snow.snowfall_m[30]:.2f} m of snow once in 30 years, "
        f"and {snow.snowfall_m[300]:.2f} m once in 300{origin}. The powder cloud, which can reach much "
        "farther, was not assessed."
    )


def _scenario_map(found: Found, atlas: Atlas, hatching: Markup) -> Block:
    if "intensity" in atlas.exhibits.layers:  # the section on the zones has these maps
        return None
    caption = (
        "Scenarios, as offices zone by them: every release area breaks whole under the snowfall of that "
        "return period. Such an avalanche is rarer than its snowfall, so these maps are more cautious."
    )
    panels = {f"{t}-year scenario": found.exhibits.rasters.get(f"intensity_{t}") for t in (30, 300)}
    return atlas.raster_map(caption, "Pressure, kPa", panels, _SWISS_INTENSITIES_KPA, hatching=hatching)


def _risk_shares(release: gpd.GeoDataFrame) -> np.ndarray:
    risk = np.nan_to_num(doc.values_of(release, "av_risk"))
    return risk / risk.sum() if risk.any() else risk


def _release_map(release: gpd.GeoDataFrame, atlas: Atlas) -> Block:
    canvas, shares = atlas.site, _risk_shares(release)
    pieces, keys = (
        [canvas.areas(release.geometry, COLD[2], GREY, 0.6, 0.5)],
        [Key("area", COLD[2], "release terrain")],
    )
    for label, (least, colour) in _RISK_SHARES.items():
        if (shares >= least).any():
            pieces.append(canvas.areas(release.geometry[shares >= least], colour, GREY, 1, 0.5))
            keys.append(Key("area", colour, label))
    leading = release.iloc[_leading(shares)]
    middles = leading.geometry.representative_point().get_coordinates().to_numpy()
    pieces += [canvas.built(), canvas.labels(middles, [str(name)[:30] for name in leading["name"]])]
    caption = "Where the avalanches start, and the share of the risk that each area causes."
    return doc.Map(
        caption, {"": canvas.compose(pieces, caption)}, "Share of the risk" * bool(shares.any()), keys
    )


def _leading(shares: np.ndarray) -> np.ndarray:
    return np.argsort(-shares, kind="stable")[: min(_AREAS_LISTED, np.count_nonzero(shares))]


def _release_table(release: gpd.GeoDataFrame) -> Block:
    shares = _risk_shares(release)
    rows = release.iloc[_leading(shares)]
    columns = {
        "Release area": list(rows["name"]),
        "Path": [name or doc.MISSING for name in rows["path"]],
        "Area, ha": [number(area / 1e4, 2) for area in rows["area_m2"]],
        "Slabs a year": [number(rate, 2) for rate in rows["events_yr"]],
        "300-year slab, m": [number(depth, 2) for depth in rows["depth_300"]],
        "Share of the risk": [doc.percent(share) for share in shares[_leading(shares)]],
    }
    note = "Check these first, on an aerial photo or in the field. A slab counts where it begins."
    return doc.table("The release areas that cause most risk", columns, note, text=["Path"])


def _sensitivity_table(table: pd.DataFrame | None, risk: float | None) -> Block:
    if table is None or not risk:
        return None
    lower, higher = table.iloc[::2], table.iloc[1::2]

    def factors(values: pd.Series) -> list[str]:
        return [f"× {number(value, 2)}" for value in values]

    columns = {
        "Assumption": [_ASSUMPTIONS[name] for name in lower["assumption"]],
        "If lower": factors(lower["factor"]),
        "the risk is": factors(lower["risk_m2_per_year"] / risk),
        "If higher": factors(higher["factor"]),
        "it is": factors(higher["risk_m2_per_year"] / risk),
    }
    return doc.table("How the avalanche risk follows its assumptions", columns)
