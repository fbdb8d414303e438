"""Runs declustering: from exceedances to the peaks of storms."""

import numpy as np

from windex_xr.kernels.candidates import Steps
from windex_xr.kernels.compiling import Floats, Ints, kernel


@kernel
def decluster(
    values: np.ndarray,
    steps: Steps,
    seconds: Ints,
    threshold: float,
    separation: int,
    peaks: np.ndarray,
    peak_steps: Steps,
) -> int:
    """Write the first largest value of each storm, and return the number of storms.

    Exceedances share a storm when they are at most `separation` seconds apart.
    """
    storms = 0
    previous = 0
    for i in range(values.size):
        if values[i] > threshold:
            now = seconds[steps[i]]
            starts_storm = storms == 0 or now - previous > separation
            storms += starts_storm
            if starts_storm or values[i] > peaks[storms - 1]:
                peaks[storms - 1] = values[i]
                peak_steps[storms - 1] = steps[i]
            previous = now
    return storms


@kernel
def decluster_cells(
    offsets: Ints,
    values: np.ndarray,
    steps: Steps,
    seconds: Ints,
    thresholds: Floats,
    separation: int,
    peaks: np.ndarray,
    peak_steps: Steps,
) -> Steps:
    storms = np.empty(thresholds.size, np.int32)
    for cell in range(thresholds.size):
        own = slice(offsets[cell], offsets[cell + 1])
        storms[cell] = decluster(
            values[own],
            steps[own],
            seconds,
            thresholds[cell],
            separation,
            peaks[cell],
            peak_steps[cell],
        )
    return storms


@kernel
def thin_storms(
    offsets: Ints,
    values: np.ndarray,
    steps: Steps,
    seconds: Ints,
    first_step: int,
    ceiling: np.ndarray,
    separation: int,
) -> None:
    """In place, drop the values that are neither a peak nor the link between two storms.

    `values` are all the candidates of a span of time, whose `seconds` begin at `first_step`. What
    remains gives the same storms at each threshold below `ceiling`, whatever precedes or follows.
    """
    top = start = 0
    for cell in range(offsets.size - 1):
        first, stop, sure = top, offsets[cell + 1], ceiling[cell]
        for i in range(start, stop + 1):
            # A last turn, just after the span, closes its last storm.
            value = values[i] if i < stop else -np.inf
            now = seconds[steps[i] - first_step] if i < stop else seconds[-1] + 1
            while top > first:
                middle, then = values[top - 1], seconds[steps[top - 1] - first_step]
                left = values[top - 2] if top - 1 > first else -np.inf
                before = seconds[steps[top - 2] - first_step] if top - 1 > first else seconds[0] - 1
                if then - before > separation:
                    needless = now - then <= separation and value > middle
                elif now - then > separation:
                    needless = left >= middle
                else:
                    lower = min(left, value)
                    both_exceed = lower > -np.inf and lower >= min(middle, sure)
                    bridged = both_exceed and now - before <= separation
                    needless = bridged and (left >= middle or value > middle)
                if not needless:
                    break
                top -= 1
            if i < stop:
                values[top], steps[top] = values[i], steps[i]
                top += 1
        offsets[cell + 1], start = top, stop
