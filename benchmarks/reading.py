"""Time a million synthetic rows against pandas.read_csv with to_datetime. Target: twice at most."""

from timing import Report, timed, use_one_core

use_one_core()

import tempfile
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import windex_xr as wx

ROWS = 1_000_000
ISO = "%Y-%m-%d %H:%M:%S"
PARTS = ["year", "month", "day", "hour", "minute"]


class Form(NamedTuple):
    stations: int = 1
    time_format: str | None = ISO  # None for a column of each part
    separator: str = ","
    line_end: str = "\n"
    positions: bool = False

    @property
    def dialect(self) -> dict[str, str]:
        return {"sep": self.separator, "decimal": "," if self.separator == ";" else "."}


FORMS = {
    "one station": Form(),
    "Windows line ends": Form(line_end="\r\n"),
    "time in parts": Form(time_format=None),
    "50 stations, long form": Form(50),
    "50 stations with positions": Form(50, positions=True),
    "semicolons, decimal commas, day first": Form(1, "%d.%m.%Y %H:%M", ";"),
}


def write(path: Path, form: Form) -> None:
    times = pd.date_range("2000-01-01", periods=ROWS // form.stations, freq="10min")
    columns = {part: getattr(times, part) for part in PARTS}
    if form.time_format:
        columns = {"time": np.tile(times.strftime(form.time_format), form.stations)}
    columns["gust (m/s)"] = np.round(8 * np.random.default_rng(0).weibull(2, ROWS), 1)
    number = np.repeat(np.arange(form.stations), len(times))
    if form.stations > 1:
        columns["station"] = np.char.add("S", number.astype(str))
    if form.positions:
        columns |= {"lat": 50 + number / 8, "lon": 5 + number / 8}
    pd.DataFrame(columns).to_csv(path, index=False, lineterminator=form.line_end, **form.dialect)


def with_pandas(path: Path, form: Form) -> pd.DataFrame:
    frame = pd.read_csv(path, **form.dialect)
    when = frame["time"] if form.time_format else frame[PARTS]
    return frame.assign(time=pd.to_datetime(when, format=form.time_format))


def main() -> None:
    report = Report("table", "open_wind (s)", "pandas (s)", "ratio")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "winds.csv"
        for name, form in FORMS.items():
            write(path, form)
            ours, dataset = timed(partial(wx.open_wind, path))
            theirs, frame = timed(partial(with_pandas, path, form))
            assert np.isclose(dataset["wind_speed"].sum(), frame["gust (m/s)"].sum())
            cells = (f"{ours:.2f}", f"{theirs:.2f}", f"{ours / theirs:.2f}")
            report.row(name, *cells, met=ours <= 2 * theirs)
    report.finish()


if __name__ == "__main__":
    main()
