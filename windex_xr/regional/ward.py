"""Ward's (1963) tree of sites, on plain arrays."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from windex_xr.kernels.compiling import Floats, Ints
from windex_xr.regional.contiguity import grid_graph, nearest_graph

# Up to here the table of all distances takes 100 MB.
MOST_UNLINKED_SITES = 5000


@dataclass(frozen=True)
class Tree:
    """Nodes below `sites` are sites, and node `sites + i` joins `children[i]` at `heights[i]`."""

    children: Ints
    heights: Floats

    @property
    def sites(self) -> int:
        return len(self.children) + 1

    @property
    def root(self) -> int:
        return 2 * len(self.children)

    def split(self, nodes: list[int], node: int) -> list[int]:
        return [other for other in nodes if other != node] + self.halves(node)

    def halves(self, node: int) -> list[int]:
        return [int(child) for child in self.children[node - self.sites]]

    def cut(self, nodes: list[int], count: int) -> list[int]:
        """Undo the last joins within `nodes` until there are `count`, or only single sites."""
        while len(nodes) < min(count, self.sites):
            nodes = self.split(nodes, max(nodes))
        return nodes

    def members(self, node: int) -> Ints:
        found, level = [], np.array([node])
        while level.size:
            found.append(level[level < self.sites])
            level = self.children[level[level >= self.sites] - self.sites].ravel()
        return np.sort(np.concatenate(found))

    def codes(self, nodes: list[int]) -> tuple[Ints, list[int]]:
        """Each site's position among `nodes`, and the nodes, in the order of their first site."""
        members = {node: self.members(node) for node in nodes}
        ordered = sorted(nodes, key=lambda node: members[node][0])
        codes = np.empty(self.sites, np.int64)
        for code, node in enumerate(ordered):
            codes[members[node]] = code
        return codes, ordered

    def joins_above(self, nodes: list[int]) -> Floats:
        """Rows of left, right and height, numbered as in scipy with `nodes` for leaves."""
        joins, pending = [], [self.root]
        while pending:
            if (node := pending.pop()) not in nodes:
                joins.append(node)
                pending += self.halves(node)
        joins.sort()
        number = {node: position for position, node in enumerate(nodes + joins)}
        rows = [
            [*(number[half] for half in self.halves(node)), self.heights[node - self.sites]]
            for node in joins
        ]
        return np.array(rows, float).reshape(-1, 3)


def ward_tree(points: Floats, places: Floats, valid: NDArray[np.bool_]) -> Tree:
    """The tree of the valid sites, which have `points`. On a grid only adjacent groups join."""
    from sklearn import cluster

    if len(points) == 1:
        return Tree(np.empty((0, 2), np.int64), np.empty(0))
    graph = None
    if valid.ndim > 1:
        graph = grid_graph(places, valid)
    elif len(points) > MOST_UNLINKED_SITES:
        graph = nearest_graph(points)
    children, *_, heights = cluster.ward_tree(points, connectivity=graph, return_distance=True)
    return Tree(children, heights)


def on_sphere(latitude: Floats, longitude: Floats) -> Floats:
    north, east = np.radians(latitude), np.radians(longitude)
    return np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], -1)


def standardised(columns: Floats) -> Floats:
    """Each column in its own standard deviations; 0 if it is constant but for rounding."""
    spread = columns.std(axis=0, ddof=min(1, len(columns) - 1))
    varies = spread > 1e-7 * np.abs(columns).max(axis=0)
    return (columns - columns.mean(axis=0)) / np.where(varies, spread, np.inf)


def standardised_position(latitude: Floats, longitude: Floats) -> Floats:
    """Standardised latitude and longitude, with no seam among the sites."""
    meridians = np.unique(longitude % 360)
    gaps = np.diff(meridians, prepend=meridians[-1] - 360)
    if gaps.max() >= 180:
        east = (longitude % 360 - meridians[gaps.argmax()]) % 360
        return standardised(np.column_stack([latitude, east]))
    # Around the globe or a pole, longitude is no axis: use vectors with the same total variance.
    vectors = on_sphere(latitude, longitude)
    return vectors * np.sqrt(2 / vectors.var(axis=0, ddof=1).sum())
