"""The figure of block frequency against volume."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from gisrisk.drawing.style import BLUE, INK, new_figure
from gisrisk.rockfall.volumes import VolumeLaw


def volume_figure(
    law: VolumeLaw,
    surface_hm2: float,
    inventory: np.ndarray | None = None,
    years: float | None = None,
    inventory_surface_hm2: float | None = None,
) -> Figure:
    """The law for sources of `surface_hm2`, with its band, and the inventory scaled to the same surface."""
    figure, axes = new_figure(size=(7.0, 4.0))
    surface = surface_hm2 or 1.0
    blocks = np.sort([] if inventory is None else inventory[inventory >= law.threshold_m3])
    volumes = np.geomspace(law.threshold_m3, max(20, 20 * law.threshold_m3, *1.2 * blocks[-1:]), 200)
    frequency = surface * law.rate_per_hm2 * law.survival(volumes)
    label = f"Pareto law: σ = {law.scale:.3g} m³, ξ = {law.shape:.3g}"
    axes.plot(volumes, np.where(frequency > 0, frequency, np.nan), color=BLUE, label=label)
    if law.covariance is not None:
        low, high = (surface * limit for limit in law.band(volumes))
        axes.fill_between(volumes, low, high, color=BLUE, alpha=0.15, lw=0, label="95 % band")
    if len(blocks) and years and inventory_surface_hm2:
        observed = np.arange(len(blocks), 0, -1) / years * surface / inventory_surface_hm2
        axes.plot(
            blocks, observed, "o", color=INK, markersize=3.5, label=f"Inventory, {len(blocks):,} blocks"
        )
    axes.set(xscale="log", yscale="log", xlabel="Volume (m³)", xlim=volumes[[0, -1]])
    axes.set_ylim(max(frequency[-1] / 10, frequency[0] * 1e-5), 3 * frequency[0])
    axes.set_ylabel(
        f"Larger blocks a year, from {surface:,.4g} hm²" if surface < 1e4 else "Larger blocks a year"
    )
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axis.set_minor_formatter(NullFormatter())
    axes.legend(frameon=False, fontsize=9, loc="lower left")
    return figure
