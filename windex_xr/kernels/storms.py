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
