"""The nearest sites on the globe, found the same way whichever sites are asked about together."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from windex_xr.kernels.compiling import Floats, Ints

EARTH_RADIUS_KM = 6371.0088
# Distances that agree to this share of the earth's radius, 6 mm, are a tie.
TIE = 1e-9
# On a regular grid up to 8 cells are equally far from another.
SPARE_FOR_TIES = 8
PAIRS_AT_ONCE = 200_000


def unit_vectors(latitude: Floats, longitude: Floats) -> Floats:
    """Chords between these rank as great circles do, and know no antimeridian or pole."""
    north, east = np.radians(latitude), np.radians(longitude)
    ring = np.cos(north)
    return np.stack([ring * np.cos(east), ring * np.sin(east), np.sin(north)], axis=-1)


class NearestSites:
    """For any site, the `count` nearest other usable sites that lie within `radius` km."""

    def __init__(
        self,
        latitude: Floats,
        longitude: Floats,
        usable: NDArray[np.bool_],
        count: int | None,
        radius: float | None,
    ) -> None:
        from scipy.spatial import KDTree

        self.points = unit_vectors(latitude, longitude)
        found = np.flatnonzero(usable)
        # A tie goes to the first in this order, which does not depend on how the grid is stored.
        self.usable = found[np.lexsort((longitude[found] % 360, latitude[found]))]
        self.tree = KDTree(self.points[self.usable], balanced_tree=False)
        self.count = found.size if count is None else min(count, found.size)
        angle = np.pi if radius is None else min(radius / EARTH_RADIUS_KM, np.pi)
        self.reach = 2 * np.sin(angle / 2) + TIE
        self.by_radius = radius is not None

    def batches(self, sites: Ints) -> Iterator[tuple[Ints, Ints, Ints]]:
        """Positions in `sites`, and pairs of a position among those and one of its neighbours.

        A site's neighbours come nearest first, all in one batch of bounded size.
        """
        widths = np.full(sites.size, self.count + 1 + SPARE_FOR_TIES)
        if self.by_radius and self.count > 100 and sites.size:
            within = self.tree.query_ball_point(self.points[sites], self.reach, return_length=True)
            # Rounded up, so that there are few different widths.
            widths = np.minimum(widths, (1.25 ** np.ceil(np.log(within + 2) / np.log(1.25))) + 1)
        waiting = np.ones(sites.size, bool)
        while waiting.any():
            width = int(widths[waiting].min())
            alike = np.flatnonzero(waiting & (widths < width + 1))
            step = max(PAIRS_AT_ONCE // width, 1)
            for start in range(0, alike.size, step):
                at = alike[start : start + step]
                settled, row, neighbour = self._query(sites[at], width)
                waiting[at[settled]] = False
                widths[at[~settled]] *= 4
                if settled.any():
                    yield at[settled], row, neighbour

    def kilometres(self, sites: Ints, others: Ints) -> Floats:
        chord = np.linalg.norm(self.points[sites] - self.points[others], axis=-1)
        return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chord / 2, 1))

    def _query(self, sites: Ints, width: int) -> tuple[NDArray[np.bool_], Ints, Ints]:
        """Which sites are settled by their `width` nearest, and the pairs of those."""
        width = min(width, self.usable.size + 2)
        chord, rank = self.tree.query(self.points[sites], width, distance_upper_bound=self.reach)
        steps = np.round(chord / TIE)
        farthest = steps[:, -1].copy()
        # The tree pads with an infinite distance and the rank after the last.
        found = self.usable.take(rank, mode="clip") if self.usable.size else rank
        steps[found == sites[:, None]] = np.inf
        # Complex numbers sort by real part, then imaginary.
        nearest = np.sort(steps + 1j * rank, axis=-1, kind="stable")[:, : max(self.count, 1)]
        settled = np.isinf(farthest) | (nearest.real[:, -1] < farthest)
        nearest = nearest[settled]
        row, column = np.nonzero(np.isfinite(nearest.real))
        return settled, row, self.usable[nearest.imag[row, column].astype(np.int64)]
