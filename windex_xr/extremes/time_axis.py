"""A time axis of any calendar as plain numbers, and the time that each step stands for."""

import datetime
import re
from dataclasses import dataclass
from typing import Any

import cftime
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from windex_xr.errors import OptionError
from windex_xr.options import whole_number

Ints = NDArray[np.int64]

DAY = 86_400
_EPOCH = "seconds since 1970-01-01"
_FEBRUARY_DAYS = {"noleap": 28.0, "365_day": 28.0, "all_leap": 29.0, "366_day": 29.0}
# So many equal intervals in a row are the sampling step, not a string of gaps.
_STEADY_RUN = 12
_NEARBY_STEPS = 101


@dataclass(frozen=True)
class TimeAxis:
    """Strictly increasing times."""

    dates: np.ndarray  # datetime64 or cftime, as the data has them
    seconds: Ints
    calendar: str
    first_year: int
    month_edges: Ints  # the start of each month, from January of `first_year`
    month_number: Ints  # of each step, as an index into `month_edges`
    durations: Ints  # the observed time that each step stands for
    used: NDArray[np.bool_]  # False outside `months=`

    @classmethod
    def of(cls, dates: np.ndarray, seconds: Ints, months: tuple[int, ...] | None) -> "TimeAxis":
        calendar = "standard" if dates.dtype.kind == "M" else dates[0].calendar
        # A year to spare at each end, for blocks that start in another month than January.
        first_year, last_year = (years_of(dates[[0, -1]]) + np.array([-1, 1])).tolist()
        if dates.dtype.kind != "M" and first_year == 0 and not dates[0].has_year_zero:
            first_year = -1
        edges = _month_edges(dates, first_year, last_year)
        number = np.searchsorted(edges, seconds, side="right") - 1
        used = np.isin(number % 12 + 1, months or range(1, 13))
        if not used.any():
            raise OptionError(
                f"No time step falls in months={list(months or ())}. The series has months "
                f"{np.unique(number % 12 + 1).tolist()}."
            )
        durations = step_durations(seconds)
        return cls(dates, seconds, calendar, first_year, edges, number, durations, used)

    @property
    def typical_step(self) -> float:
        return float(np.median(self.durations))

    @property
    def mean_month_seconds(self) -> np.ndarray:
        if self.calendar == "360_day":
            return np.full(12, 30.0 * DAY)
        february = _FEBRUARY_DAYS.get(self.calendar, 28.25)
        return DAY * np.array([31, february, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])

    def to_dates(self, seconds: Ints) -> np.ndarray:
        if self.dates.dtype.kind == "M":
            return seconds.astype("datetime64[s]").astype(self.dates.dtype)
        has_year_zero = self.dates[0].has_year_zero
        return cftime.num2date(seconds, _EPOCH, self.calendar, has_year_zero=has_year_zero)


def to_seconds(dates: np.ndarray) -> Ints:
    """Whole seconds since 1970, rounded: times stored as floats decode a little off the hour."""
    if dates.dtype.kind == "M":
        return (dates.astype("datetime64[ms]").astype(np.int64) + 500) // 1000
    return np.rint(cftime.date2num(dates, _EPOCH, dates[0].calendar)).astype(np.int64)


def years_of(dates: np.ndarray) -> Ints:
    if dates.dtype.kind == "M":
        return dates.astype("datetime64[Y]").astype(np.int64) + 1970
    return np.array([date.year for date in dates])


def no_date(dates: np.ndarray) -> np.ndarray:
    """NaT, or NaN among cftime dates."""
    return np.array("NaT" if dates.dtype.kind == "M" else np.nan, dates.dtype)


def step_durations(seconds: Ints) -> Ints:
    """The interval to the next step or, before a gap, the sampling step of that stretch."""
    intervals = np.diff(seconds)
    if intervals.size == 0:
        return np.ones(1, np.int64)
    if (intervals == intervals[0]).all():
        return np.full(seconds.size, intervals[0])
    nearby = pd.Series(intervals).rolling(_NEARBY_STEPS, center=True, min_periods=1)
    step = nearby.quantile(0.25, interpolation="lower").to_numpy().astype(np.int64)
    usual = nearby.quantile(0.9, interpolation="lower").to_numpy()
    # Missing rows leave whole multiples of the step. Months and jittery clocks do not.
    uneven_clock = (intervals % step != 0) & (intervals <= 1.1 * usual)
    observed = (
        (intervals <= step)
        | uneven_clock
        | _in_steady_run(intervals)
        | ((intervals <= 2 * step) & _recurs_daily(seconds, intervals))
    )
    durations = np.where(observed, intervals, step)
    return np.append(durations, durations[-1])


def parse_duration(name: str, value: Any, examples: str) -> int:
    """A duration in seconds. A bare number is refused: pandas would take it for nanoseconds."""
    seconds = np.nan
    if isinstance(value, datetime.timedelta | np.timedelta64) or (
        isinstance(value, str) and re.search("[a-zA-Z]", value)
    ):
        # pandas has deprecated these spellings, and reads "1M" as a minute.
        spelt = value
        if isinstance(value, str):
            spelt = re.sub(r"(?<=[\d ])[Hdw]\b", lambda unit: unit[0].swapcase(), value)
        try:
            if not (isinstance(value, str) and re.search(r"\d ?M$", value)):
                seconds = pd.Timedelta(spelt).total_seconds()
        except (ValueError, AttributeError):
            pass
    if not seconds >= 0:
        raise OptionError(f"{name}={value!r} is not understood. Use {examples}.")
    return round(seconds)


def parse_months(months: Any) -> tuple[int, ...] | None:
    if months is None:
        return None
    listed = np.atleast_1d(list(months) if isinstance(months, set) else months).tolist()
    if not listed or isinstance(months, str):
        raise OptionError(f"months={months!r} cannot be used. List numbers, as in [12, 1, 2].")
    return tuple(sorted({whole_number("months", month, 1, 12) for month in listed}))


def _in_steady_run(intervals: Ints) -> NDArray[np.bool_]:
    run = np.cumsum(np.diff(intervals, prepend=intervals[0]) != 0)
    return np.bincount(run)[run] >= _STEADY_RUN


def _recurs_daily(seconds: Ints, intervals: Ints) -> NDArray[np.bool_]:
    """True for an interval of a daily schedule of readings, such as 18:00 to 06:00."""

    def recurs(days: int) -> NDArray[np.bool_]:
        then = seconds[:-1] + days * DAY
        at = np.minimum(np.searchsorted(seconds, then), intervals.size - 1)
        return (seconds[at] == then) & (intervals[at] == intervals)

    recurrences = np.sum([recurs(days) for days in (-4, -3, -2, -1, 1, 2, 3, 4)], axis=0)
    return (intervals < DAY) & (recurrences >= 4)


def _month_edges(dates: np.ndarray, first_year: int, last_year: int) -> Ints:
    if dates.dtype.kind == "M":
        months = np.arange(12 * (first_year - 1970), 12 * (last_year + 1 - 1970) + 1)
        return months.astype("datetime64[M]").astype("datetime64[s]").astype(np.int64)
    midnight = {"day": 1, "hour": 0, "minute": 0, "second": 0, "microsecond": 0}
    starts = [
        dates[0].replace(year=year, month=month, **midnight)
        for year in range(first_year, last_year + 2)
        if year != 0 or dates[0].has_year_zero
        for month in range(1, 13)
    ]
    return to_seconds(np.array(starts[:-11]))
