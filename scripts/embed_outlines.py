"""Rebuild windex_xr/plot/land_50m.npz from land-50m.json of the npm package world-atlas 2.0.2.

Usage: python scripts/embed_outlines.py land-50m.json
"""

import json
import sys
from pathlib import Path

import numpy as np
import shapely
from shapely.affinity import translate

TARGET = Path(__file__).parents[1] / "windex_xr" / "plot" / "land_50m.npz"
STEPS_PER_DEGREE = 500


def ring_of(arcs: list[np.ndarray], indices: list[int]) -> np.ndarray:
    """A ring with continuous longitudes, closed over the South Pole if it circles the globe."""
    ring = np.concatenate([arcs[i] if i >= 0 else arcs[~i][::-1] for i in indices])
    ring[:, 0] = np.unwrap(ring[:, 0], period=360)
    if abs(ring[0, 0] - ring[-1, 0]) > 180:
        ring = np.vstack([ring, [ring[-1, 0], -90], [ring[0, 0], -90]])
    return ring


def within_one_turn(ring: np.ndarray) -> shapely.Geometry:
    area = shapely.make_valid(shapely.Polygon(ring), method="structure", keep_collapsed=False)
    turns = shapely.union_all([translate(area, shift) for shift in (-360, 0, 360)])
    return turns & shapely.box(-180, -90, 180, 90)


def main(source: str) -> None:
    topology = json.loads(Path(source).read_text())
    scale, origin = topology["transform"]["scale"], topology["transform"]["translate"]
    arcs = [(np.cumsum(arc, axis=0) * scale + origin).round(6) for arc in topology["arcs"]]
    land = []
    for polygon in topology["objects"]["land"]["geometries"][0]["arcs"]:
        rings = [ring_of(arcs, indices) for indices in polygon]
        # On the sphere Antarctica lies between its coast and a tiny ring around the pole.
        shore, *lakes = [within_one_turn(ring) for ring in rings if ring[:, 1].max() > -89]
        area = shapely.set_precision(shore - shapely.union_all(lakes), 1 / STEPS_PER_DEGREE)
        land += [part for part in shapely.get_parts(area) if part.area > 0]
    _, points, (rings, polygons) = shapely.to_ragged_array(land)
    steps = np.diff(np.rint(points * STEPS_PER_DEGREE).astype(np.int32), axis=0, prepend=0)
    np.savez_compressed(
        TARGET,
        steps=steps.T.astype(np.int32, order="C"),
        steps_per_degree=STEPS_PER_DEGREE,
        rings=rings,
        polygons=polygons,
    )


if __name__ == "__main__":
    main(sys.argv[1])
