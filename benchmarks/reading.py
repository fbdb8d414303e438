"""Time a million synthetic rows against pandas.read_csv with to_datetime. Target: twice at most."""

from timing import Report, timed, use_one_core

use_one_core()

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import windex_xr as wx

ROWS = 1_000_000
ISO = "%Y-%m-%d %H:%M:%S"
# Stations, the format of times, and the options of to_csv and read_csv.
FORMS: dict[str, tuple[int, str, dict[str, str]]] = {
    "one station": (1, ISO, {}),
    "50 stations, long form": (50, ISO, {}),
    "semicolons, decimal commas, day first": (1, "%d.%m.%Y %H:%M", {"sep": ";", "decimal": ","}),
}


def write(path: Path, stations: int, time_format: str, options: dict[str, str]) -> None:
    times = pd.date_range("2000-01-01", periods=ROWS // stations, freq="10min")
    speeds = np.round(8 * np.random.default_rng(0).weibull(2, ROWS), 1)
    columns = {"time": np.tile(times.strftime(time_format), stations), "gust (m/s)": speeds}
    if stations > 1:
        columns["station"] = np.repeat([f"S{i}" for i in range(stations)], len(times))
    pd.DataFrame(columns).to_csv(path, index=False, **options)


def with_pandas(path: Path, time_format: str, options: dict[str, str]) -> pd.DataFrame:
    frame = pd.read_csv(path, **options)
    return frame.assign(time=pd.to_datetime(frame["time"], format=time_format))


def main() -> None:
    report = Report("table", "open_wind (s)", "pandas (s)", "ratio")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "winds.csv"
        for name, (stations, time_format, options) in FORMS.items():
            write(path, stations, time_format, options)
            ours, dataset = timed(partial(wx.open_wind, path))
            theirs, frame = timed(partial(with_pandas, path, time_format, options))
            assert np.isclose(dataset["wind_speed"].sum(), frame["gust (m/s)"].sum())
            cells = (f"{ours:.2f}", f"{theirs:.2f}", f"{ours / theirs:.2f}")
            report.row(name, *cells, met=ours <= 2 * theirs)
    report.finish()


if __name__ == "__main__":
    main()
