"""Lets slabs of snow flow down a profile."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gisrisk.avalanche.thalweg.scheme import FILM_M, GRAVITY, LANES, Ground, State, _flow_each
from gisrisk.errors import InputError

STOP_SHARE = 0.02  # of the peak momentum
LONGEST_FLOW_S = 1800.0
MOST_CELLS = 20_000
DEEPEST_SLAB_M = 20.0


@dataclass(frozen=True)
class Bed:
    """A profile in cells of equal length along the slope. Distances are horizontal, from the upper end."""

    cell_size: float
    edges: np.ndarray  # distances of the cells' bounds
    edge_altitude: np.ndarray
    mu_add: np.ndarray  # what the land cover adds to μ in each cell
    xi_max: np.ndarray  # and its cap on ξ
    capped_share: np.ndarray  # of the flow's width, in which that cap holds

    @classmethod
    def from_profile(cls, distance: ArrayLike, altitude: ArrayLike, cell_size: float = 5.0) -> "Bed":
        """Open ground. The cells are stretched a little, to fill the profile exactly."""
        x, z = np.asarray(distance, float), np.asarray(altitude, float)
        if x.ndim != 1 or x.shape != z.shape or len(x) < 2 or not np.isfinite([x, z]).all():
            raise InputError("A profile needs two or more distances, each with a finite altitude.")
        if (np.diff(x) < 0).any() or x[-1] == x[0]:
            raise InputError("The distances of a profile must rise from its upper end. Sort them.")
        along = np.r_[0.0, np.cumsum(np.hypot(np.diff(x), np.diff(z)))]
        if not cell_size > 0 or not 4 <= along[-1] / cell_size <= MOST_CELLS:
            raise InputError(
                f"A profile of {along[-1]:,.0f} m cannot be cut into 4 to {MOST_CELLS:,} cells of "
                f"{cell_size:g} m. Check that it is in metres, or change cell_size_m."
            )
        cells = round(along[-1] / cell_size)
        bounds = np.linspace(0.0, along[-1], cells + 1)
        edges, heights = np.interp(bounds, along, x - x[0]), np.interp(bounds, along, z)
        return cls(
            along[-1] / cells, edges, heights, np.zeros(cells), np.full(cells, np.inf), np.zeros(cells)
        )

    def __len__(self) -> int:
        return len(self.edges) - 1

    @property
    def distance(self) -> np.ndarray:
        """Of the cells' centres."""
        return (self.edges[:-1] + self.edges[1:]) / 2

    @property
    def altitude(self) -> np.ndarray:
        return (self.edge_altitude[:-1] + self.edge_altitude[1:]) / 2

    @property
    def length(self) -> float:
        return float(self.edges[-1])

    def covered(self, mu_add: np.ndarray, xi_max: np.ndarray, share: np.ndarray | float = 1.0) -> "Bed":
        """The same bed under a land cover. NaN leaves the path's own friction."""
        capped = np.isfinite(xi_max) & (xi_max > 0)
        cap = np.where(capped, xi_max, np.inf)
        return replace(
            self, mu_add=np.nan_to_num(mu_add), xi_max=cap, capped_share=capped * np.asarray(share, float)
        )


class Slabs(NamedTuple):
    """Avalanches to simulate, one an element."""

    top: np.ndarray  # distance of the crown, m
    foot: np.ndarray  # distance of the lower edge, m
    depth: np.ndarray  # at right angles to the slope, m
    mu: np.ndarray
    xi: np.ndarray  # m/s²

    @classmethod
    def of(cls, top: ArrayLike, foot: ArrayLike, depth: ArrayLike, mu: ArrayLike, xi: ArrayLike) -> "Slabs":
        """From numbers or arrays, which are broadcast."""
        columns = np.broadcast_arrays(top, foot, depth, mu, xi)
        return cls(*(np.array(column, float).ravel() for column in columns))


class Flows(NamedTuple):
    """Simulated avalanches, one a row. Each reaches the cells from `first` to before `last`."""

    first: np.ndarray
    last: np.ndarray
    runout: np.ndarray  # m; the bed's length for a flow that ran off its end
    speed: np.ndarray  # peak in each cell, m/s
    depth: np.ndarray  # peak in each cell, m

    def reach(self, cells: np.ndarray) -> np.ndarray:
        """Whether each flow reaches each of these cells."""
        return (self.first[:, None] <= cells) & (cells < self.last[:, None])


def impact_pressure(speed: ArrayLike, density: float = 300.0, drag_coefficient: float = 2.0) -> np.ndarray:
    """Cx·ρ·v²/2 in kPa, from m/s and kg/m³ (Eq. 15 of Zgheib et al. 2022)."""
    return drag_coefficient * density / 2000 * np.square(speed)


def simulate(bed: Bed, slabs: Slabs, stop_share: float = STOP_SHARE) -> Flows:
    """Release each slab from rest, and follow it until it stops or leaves the bed."""
    if not (np.isfinite(slabs[:4]).all() and (slabs.mu >= 0).all() and (slabs.xi > 0).all()):
        raise InputError("A slab needs a finite place and depth, a μ of 0 or more, and a ξ above 0.")
    if ((slabs.depth <= 0) | (slabs.depth > DEEPEST_SLAB_M)).any():
        raise InputError(
            f"A slab's depth must lie above 0 and up to {DEEPEST_SLAB_M:g} m. Give it in metres."
        )
    if ((slabs.top < 0) | (slabs.top >= np.minimum(slabs.foot, bed.length))).any():
        raise InputError(f"A slab must start on the path (0 to {bed.length:.0f} m), and end below its start.")
    # A cell that the slab covers in part gets that part, so that results vary smoothly with its place.
    cells = np.arange(len(bed))
    top, foot = (np.interp(end, bed.edges, np.arange(len(bed) + 1))[:, None] for end in slabs[:2])
    share = np.clip(np.minimum(foot, cells + 1) - np.maximum(top, cells), 0, 1)
    initial = (share * slabs.depth[:, None]).astype(np.float32)
    speed, depth = _flow_each(*_workspace(bed), initial, slabs.mu, slabs.xi, LONGEST_FLOW_S, stop_share)
    runout = np.maximum(_front(bed, depth), np.minimum(slabs.foot, bed.length))
    first = np.minimum(top[:, 0].astype(np.int64), len(bed) - 1)
    return Flows(first, np.searchsorted(bed.distance, runout, "right"), runout, speed, depth)


def flow_for(
    bed: Bed, depth: ArrayLike, mu: float, xi: float, seconds: float
) -> tuple[np.ndarray, np.ndarray]:
    """The depth and speed in each cell, some time after any pile of snow was let go."""
    initial = np.array(depth, np.float32, ndmin=2)
    if initial.shape != (1, len(bed)) or not ((initial >= 0) & (initial <= DEEPEST_SLAB_M)).all():
        raise InputError(f"Give a depth from 0 to {DEEPEST_SLAB_M:g} m for each of the {len(bed)} cells.")
    if not (0 <= mu < np.inf and xi > 0 and seconds > 0):
        raise InputError("Give a μ of 0 or more, and a ξ and a time above 0.")
    ground, state = _workspace(bed)
    _flow_each(ground, state, initial, np.array([mu], float), np.array([xi], float), float(seconds), 0.0)
    return state.depth[: len(bed)], (state.speed[: len(bed)] + state.speed[1 : len(bed) + 1]) / 2


def _front(bed: Bed, peak_depth: np.ndarray) -> np.ndarray:
    """The last distance at which each flow was thicker than a film; 0 if it never was."""
    thick = peak_depth >= FILM_M
    last = len(bed) - 1 - np.argmax(thick[:, ::-1], axis=1)
    following, rows = np.minimum(last + 1, len(bed) - 1), np.arange(len(last))
    here, there = peak_depth[rows, last], peak_depth[rows, following]
    part = (here - FILM_M) / np.maximum(here - there, 1e-9)
    front = bed.distance[last] + part * (bed.distance[following] - bed.distance[last])
    return np.where(thick[:, -1], bed.length, np.where(thick.any(axis=1), front, 0.0))


def _workspace(bed: Bed) -> tuple[Ground, State]:
    def padded(values: np.ndarray) -> np.ndarray:
        return np.r_[values, np.full(len(bed) + LANES + 2 - len(values), values[-1])].astype(np.float32)

    def on_faces(values: np.ndarray) -> np.ndarray:
        return np.r_[values[0], (values[:-1] + values[1:]) / 2]

    sine = np.clip(-np.diff(bed.edge_altitude) / bed.cell_size, -1, 1)
    cosine = np.diff(bed.edges) / bed.cell_size
    ground = Ground(
        len(bed),
        float(bed.cell_size),
        padded(GRAVITY * on_faces(sine)),
        padded(GRAVITY * on_faces(cosine)),
        padded(GRAVITY * cosine),
        padded(on_faces(bed.mu_add)),
        padded(on_faces(bed.capped_share)),
        padded(on_faces(GRAVITY * bed.capped_share / bed.xi_max)),
    )
    return ground, State(*np.zeros((len(State._fields), len(ground.pull)), np.float32))
