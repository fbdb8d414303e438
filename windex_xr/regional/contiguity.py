"""Which sites may join: a sparse, connected graph, so that no N x N matrix is ever needed."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from windex_xr.kernels.compiling import Floats, Ints

NEAREST_LINKED = 15
# A step this many times longer than both steps beside it is a gap in the grid.
GAP = 1.5


def grid_graph(places: Floats, valid: NDArray[np.bool_]) -> Any:
    """Link the valid cells that share a side. `places` is shaped (*grid, coordinate)."""
    number = np.where(valid, np.cumsum(valid).reshape(valid.shape) - 1, -1)
    links = []
    for axis in range(valid.ndim):
        # Rolling also offers the link from last to first, which closes a global grid.
        following = np.roll(number, -1, axis)
        step = np.linalg.norm(np.roll(places, -1, axis) - places, axis=-1)
        beside = np.fmax(np.roll(step, 1, axis), np.roll(step, -1, axis))
        linked = valid & (following >= 0) & ~(step > GAP * beside + 1e-12)
        links.append(np.stack([number[linked], following[linked]]))
    pairs = np.concatenate(links, axis=1)
    coast = np.bincount(pairs.ravel(), minlength=valid.sum()) < 2 * valid.ndim
    return _connected(pairs, places[valid], coast)


def nearest_graph(points: Floats) -> Any:
    """Link each point to those nearest to it."""
    from scipy.spatial import KDTree

    _, nearest = KDTree(points).query(points, NEAREST_LINKED + 1)
    own = np.repeat(np.arange(len(points)), NEAREST_LINKED + 1)
    return _connected(np.stack([own, np.ravel(nearest)]), points, np.ones(len(points), bool))


def _connected(pairs: Ints, places: Floats, coast: NDArray[np.bool_]) -> Any:
    """Bridge each island to the nearest other until all hang together (Boruvka's algorithm)."""
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components

    while True:
        pairs = pairs[:, pairs[0] != pairs[1]]
        graph = coo_matrix((np.ones(pairs.shape[1]), tuple(pairs)), (len(places),) * 2).tocsr()
        count, island = connected_components(graph, directed=False)
        if count == 1:
            return graph
        coastless = np.bincount(island, coast) == 0
        shore = np.flatnonzero(coast | coastless[island])
        pairs = np.hstack([pairs, shore[_shortest_crossings(places[shore], island[shore])]])


def _shortest_crossings(places: Floats, island: Ints) -> Ints:
    """For each island, its point and the foreign point that lie closest together."""
    from scipy.spatial import KDTree

    shortest, across = np.full(len(places), np.inf), np.zeros(len(places), np.int64)
    # Two islands differ in some bit of their numbers, so a search per bit sees every pair.
    for bit in range(int(island.max()).bit_length()):
        side = (island >> bit) & 1
        halves = np.flatnonzero(side), np.flatnonzero(1 - side)
        for here, there in (halves, halves[::-1]):
            distance, nearest = KDTree(places[there]).query(places[here])
            closer = distance < shortest[here]
            shortest[here[closer]] = np.asarray(distance)[closer]
            across[here[closer]] = there[nearest][closer]
    order = np.argsort(shortest, kind="stable")
    best = order[np.unique(island[order], return_index=True)[1]]
    return np.stack([best, across[best]])
