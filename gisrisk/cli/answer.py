"""What the terminal says when a study has run."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gisrisk.cli.calculator import money, table


def answer(summary: dict[str, Any], folder: Path) -> str:
    caveats = [text for part in ("rockfall", "avalanche") if (text := summary.get(part, {}).get("caveat"))]
    return "\n".join([*_totals(summary), *_variants(summary), "", *caveats, f"Open {folder / 'report.html'}"])


def _risk(totals: dict[str, Any]) -> str:
    if totals.get("risk_m2_per_year") is None:
        return "no risk assessed"
    return f"{float(format(totals['risk_m2_per_year'], '.3g')):,g} ± {totals['risk_se']:.2g} m² a year"


def _totals(summary: dict[str, Any]) -> Iterator[str]:
    if rockfall := summary.get("rockfall"):
        reached = (
            ""
            if rockfall["buildings_reached"] is None
            else f", {rockfall['buildings_reached']} buildings reached"
        )
        yield f"Rockfall    {_risk(rockfall)} ({rockfall['trajectories']:,} trajectories{reached})"
    if avalanche := summary.get("avalanche"):
        yield f"Avalanches  {_risk(avalanche)} (paths: {len(avalanche['paths'])})"
        for path in avalanche["paths"]:
            if path.get("runout_m") is not None:
                runout, peak = path["runout_m"], path["peak_velocity_ms"]
                yield f"  {path['name']}: runout {runout:.0f} m, peak {peak:.1f} m/s"
    if summary["loss_per_year"] is not None:
        yield f"Loss        {money(summary['loss_per_year'])} a year"
    if (deaths := summary.get("roads", {}).get("deaths_per_year")) is not None:
        yield f"Roads       {deaths:.2g} deaths a year"
    if (forest := summary.get("forest_value")) and forest["risk_m2_per_year"] is not None:
        yield f"Forest      removes {_risk(forest)}"


def _variants(summary: dict[str, Any]) -> Iterator[str]:
    def cell(value: float | None, style: str = ".3g") -> str:
        return "-" if value is None else format(value, style)

    if scenarios := summary.get("scenarios"):
        rows = [
            (s["name"], cell(s["risk_m2_per_year"]), cell(s["change_m2_per_year"], "+.3g")) for s in scenarios
        ]
        yield "\n" + table(["Scenario", "Risk, m² a year", "Change"], rows)
    if options := summary.get("options"):
        rows = [
            (o["name"], cell(o["risk_m2_per_year"]), cell(o["net_present_value"], ",.0f")) for o in options
        ]
        yield "\n" + table(["Option, best first", "Risk left", "Net present value"], rows)
