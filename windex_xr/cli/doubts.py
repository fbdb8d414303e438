"""What looks wrong in a wind series."""

from collections.abc import Callable, Iterator

import numpy as np
import xarray as xr

from windex_xr.cli.sites import at_stations, place
from windex_xr.cli.steps import median_step
from windex_xr.cli.survey import FULL_YEAR, Survey
from windex_xr.cli.wording import counted, span, unit_of
from windex_xr.extremes.time_axis import DAY

_RECORD_GUST = 113.3  # m/s, Barrow Island 1996
_RARE_SPEED = 70
_FEEBLE_SPEED = 4
_STUCK_STEPS, _STUCK_SECONDS = 10, 2 * DAY
_LONG_GAP = 30 * DAY
_FEW_YEARS = 10


def implausible(extreme: float, speed: xr.DataArray) -> str | None:
    """Why `extreme` is an unlikely extreme wind, if it is."""
    if speed.attrs.get("units") != "m s-1":
        return None
    mend = "Check the unit (--units) and look for a missing-value code."
    if extreme > _RECORD_GUST:
        return f"above the strongest gust ever measured, {_RECORD_GUST} m/s. {mend}"
    if extreme > _RARE_SPEED:
        return f"above {_RARE_SPEED} m/s, rare outside tropical cyclones and summits. {mend}"
    if extreme < _FEEBLE_SPEED:
        return f"below {_FEEBLE_SPEED} m/s, very low for an extreme. Check --var and --units."
    return None


def coarse_step(speed: xr.DataArray) -> str | None:
    """A caution for series such as monthly means, whose largest values are no extremes."""
    step = median_step(speed)
    if step is None or not DAY < step < 360 * DAY:
        return None
    return (
        f"The values are {span(step)} apart. They give extremes only if each is the maximum of its "
        "step, not a mean."
    )


def doubts(found: Survey) -> Iterator[str]:
    speed, records, axis = found.series.speed, found.records, found.series.axis
    has_data = records["valid"] > 0

    def worst(among: np.ndarray, size: np.ndarray, tell: Callable[[int], str]) -> Iterator[str]:
        """The worst case of a fault, and how many more there are."""
        if count := int(among.sum()):
            cell = int(np.argmax(np.where(among, size, -np.inf)))
            noun = "station" if at_stations(found.cells) else "cell"
            where = f"{place(found.cells, cell)}: " if records.size > 1 else ""
            more = f" Also at {counted(count - 1, f'other {noun}')}." if count > 1 else ""
            yield f"{where}{tell(cell)}{more}"

    def too_extreme(cell: int) -> str:
        return f"The largest value, {largest[cell]:.1f}, is {implausible(largest[cell], speed)}"

    def stuck(cell: int) -> str:
        steps, end = records["run_length"][cell], records["run_end"][cell]
        return (
            f"Stuck at {records['run'][cell]:.4g} {unit_of(speed)} for {steps:,} steps from "
            f"{moment(found, end - steps + 1)}."
        )

    def gap(cell: int) -> str:
        ends = [moment(found, records[name][cell]) for name in ("gap_from", "gap_to")]
        return f"A gap of {span(records['gap'][cell])} between {ends[0]} and {ends[1]}."

    def part_years(cell: int) -> str:
        return (
            f"{counted(found.part_years[cell], 'part year')} with under {FULL_YEAR:.0%} observed, "
            "which annual maxima leave out."
        )

    def short(cell: int) -> str:
        return f"A short record for return levels: {counted(found.full_years[cell], 'full year')}."

    largest = records["largest"]
    if "units" not in speed.attrs:
        yield "The unit is unknown, so the numbers are as in the file. Give --units."
    else:
        yield from worst(largest > _RARE_SPEED, largest, too_extreme)
        yield from worst(has_data & (largest < _FEEBLE_SPEED), -largest, too_extreme)
    if coarse := coarse_step(speed):
        yield coarse
    yield from worst(~has_data, ~has_data, lambda _: "Every value is missing.")
    is_stuck = has_data & (records["run_length"] >= _STUCK_STEPS)
    if axis is not None:
        is_stuck &= records["run_length"] * axis.durations[records["run_end"]] >= _STUCK_SECONDS
    if speed.attrs.get("n_censored"):
        is_stuck &= records["run"] > 0
    yield from worst(is_stuck, records["run_length"], stuck)
    if axis is not None:
        yield from worst(records["gap"] >= _LONG_GAP, records["gap"], gap)
        yield from worst(found.part_years > 0, found.part_years, part_years)
        if len(steps := usual_steps(axis.durations)) > 1:
            firsts = sorted(int(np.argmax(axis.durations == step)) for step in steps)
            changes = [f"{span(axis.durations[at])} from {moment(found, at)}" for at in firsts]
            yield f"The step changes: {', '.join(changes)}. Sparser readings miss more peaks."
    yield from worst(has_data & (found.full_years < _FEW_YEARS), -found.full_years, short)


def usual_steps(durations: np.ndarray) -> list[int]:
    """The steps that each cover 2% of the time or more, the commonest first."""
    steps, counts = np.unique(durations, return_counts=True)
    shares = steps * counts / durations.sum()
    usual: list[int] = []
    for position in np.argsort(-shares):
        # Months differ in length, and clocks jitter.
        is_new = all(abs(steps[position] / step - 1) > 0.15 for step in usual)
        if not usual or (is_new and shares[position] >= 0.02):
            usual.append(int(steps[position]))
    return usual


def moment(found: Survey, step: int) -> str:
    """The date of a step, with its time of day if the series is finer than daily."""
    series = found.series
    if series.axis is None:
        return str(series.speed[series.dim].values[step])
    day, _, clock = str(series.axis.dates[step]).replace("T", " ").partition(" ")
    return f"{day} {clock[:5]}" if series.axis.durations[step] < DAY else day
