"""The geometry of a small return-level chart.

It is drawn as SVG by the template, since a matplotlib figure for each of hundreds of sites would
take minutes and tens of megabytes.
"""

from dataclasses import dataclass

import numpy as np

from windex_xr.kernels.compiling import Floats

LEFT, RIGHT, TOP, BOTTOM = 38, 308, 18, 176
MOST_POINTS = 100


@dataclass(frozen=True)
class Chart:
    """Pixels; the paths are SVG path data."""

    curve: str
    band: str
    points: str
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]
    remarks: list[str]


def chart(periods: Floats, level: Floats, limits: Floats, observed: Floats) -> Chart | None:
    """`limits` has no rows or two; `observed` has the rows period and speed, both rising."""
    from matplotlib.ticker import MaxNLocator

    known = np.isfinite(level)
    if not known.any():
        return None
    shortest = min(1.0, periods[0])
    observed = observed[:, observed[0] >= shortest][:, -MOST_POINTS:]
    longest = max(periods[-1], 2.0, *observed[0, -1:])
    core = np.concatenate([level[known], observed[1]])
    room = 2 * np.ptp(core) or 1.0
    outer = np.clip(limits[~np.isnan(limits)], max(core.min() - room, 0), core.max() + room)
    shown = np.concatenate([core, outer])
    ticks = np.asarray(
        MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(shown.min(), shown.max() + room / 100)
    )

    def across(period: Floats) -> Floats:
        return np.interp(np.log(period), np.log([shortest, longest]), [LEFT, RIGHT]).round(1)

    def down(speed: Floats) -> Floats:
        # Cut far beyond the edge, so that the visible part of a band keeps its slope.
        share = np.clip((speed - ticks[0]) / np.ptp(ticks), -100, 100)
        return (BOTTOM + share * (TOP - BOTTOM)).round(1)

    def pairs(period: Floats, speed: Floats) -> list[str]:
        return [f"{x:g},{y:g}" for x, y in zip(across(period), down(speed), strict=True)]

    band, remarks = "", []
    if limits.size:
        bounded = ~np.asarray(np.isnan(limits).any(axis=0))
        for run in np.split(np.arange(periods.size), np.flatnonzero(np.diff(bounded)) + 1):
            if bounded[run[0]]:
                lower, upper = (pairs(periods[run], limit[run]) for limit in limits)
                band += f"M{' '.join(lower + upper[::-1])}Z"
        if (known & ~bounded).any():
            remarks.append("Where there is no band, the interval is unknown.")
        if np.isinf(limits).any():
            remarks.append("The interval has no limit on one side.")
        elif ((limits > ticks[-1]) | (limits < ticks[0])).any():
            remarks.append("The interval goes on beyond the chart.")
    steps = (1, 2, 5) if longest / shortest <= 2000 else (1,)
    marks = np.outer(10.0 ** np.arange(-2, 10), steps).ravel()
    marks = marks[(marks >= shortest) & (marks <= longest)]
    return Chart(
        curve=f"M{' '.join(pairs(periods[known], level[known]))}h0",
        band=band,
        points="".join(f"M{point}h0" for point in pairs(*observed)),
        x_ticks=[(x, f"{mark:g}") for x, mark in zip(across(marks), marks, strict=True)],
        y_ticks=[(y, f"{tick:g}") for y, tick in zip(down(ticks), ticks, strict=True)],
        remarks=remarks,
    )
