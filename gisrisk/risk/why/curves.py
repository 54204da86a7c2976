"""Intensity against return period, for each building or segment of road."""

from collections.abc import Iterator

import numpy as np

from gisrisk.core.impacts import Impacts

_PERIODS = np.outer(10.0 ** np.arange(-3, 13), [1, 1.5, 2, 3, 5, 7]).ravel()
_LEAST_YEARS, _LEAST_SPAN = 10_000, 100  # a curve goes this far, or so many times its first period


def rows_by_element(element: np.ndarray, merit: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Each element with its rows, the highest merit first."""
    order = np.lexsort((-merit, element))
    elements, starts = np.unique(element[order], return_index=True)
    return zip(elements.tolist(), np.split(order, starts[1:]), strict=False)


def intensity_curves(impacts: Impacts) -> dict[int, list[tuple[float, float]]]:
    """Each begins at the return period of any hit, and ends no later than the sample does."""
    impacts, curves = impacts.select(impacts.frequency > 0), {}
    for element, rows in rows_by_element(impacts.element, impacts.intensity):
        exceeded = np.cumsum(impacts.frequency[rows])
        first = 1 / exceeded[-1]
        last = min(1 / exceeded[0], max(_LEAST_YEARS, _LEAST_SPAN * first))
        inside = _PERIODS[slice(*np.searchsorted(_PERIODS, [1.01 * first, last / 1.01]))]
        periods = np.array([first, *inside, last] if last > 1.01 * first else [first])
        intensity = impacts.intensity[rows[np.searchsorted(exceeded, (1 - 1e-9) / periods)]]
        curves[element] = list(
            zip(map(rounded, periods.tolist()), map(rounded, intensity.tolist()), strict=True)
        )
    return curves


def rounded(value: float) -> float:
    return float(f"{value:.4g}")
