"""An atlas from a compressed archive, beside the time that it takes just to read it.

    python benchmarks/archive.py [FOLDER]

Writes 2.7 GB of synthetic 3-hourly speeds, a NetCDF file a year and chunked by time, into FOLDER
(a temporary one by default; an earlier archive there is used again). Each job then runs in a
process of its own on two threads, warm, so that its peak memory is its own. Unix only.
"""

from timing import Report, use_one_core

use_one_core()

import multiprocessing
import resource
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import dask
import numpy as np
import pandas as pd
import psutil
import xarray as xr

import windex_xr as wx

YEARS, ROWS, COLUMNS = range(1971, 2021), 60, 77
PERIODS = [10, 50, 100]
CROP = 10
PASSES = {"gpd once": 1, "gpd twice": 2}


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def write_year(folder: Path, year: int, rows: int) -> None:
    path = folder / f"wind_{year}.nc"
    if path.exists():
        return
    times = pd.date_range(f"{year}", f"{year + 1}", freq="3h", inclusive="left")
    rng = np.random.default_rng(year)
    # Weather that lasts about two days and is shared by the map, plus a little noise in each cell.
    weather = rng.normal(size=(2, times.size + 15))
    u, v = (np.convolve(row, np.full(16, 1.5), "valid").astype(np.float32) for row in weather)
    speed = np.hypot(u, v)[:, None, None] * np.linspace(0.8, 1.2, COLUMNS, dtype=np.float32)
    speed = np.abs(speed + rng.standard_normal((times.size, rows, COLUMNS), np.float32))
    coords = {"time": times, "lat": 45 + np.arange(rows) / 4, "lon": np.arange(COLUMNS) / 4}
    attrs = {"units": "m s-1", "standard_name": "wind_speed", "long_name": "synthetic wind speed"}
    wind = xr.DataArray(np.round(speed * 256) / 256, coords, name="wind_speed", attrs=attrs)
    encoding = {"zlib": True, "complevel": 1, "shuffle": True, "chunksizes": (248, rows, COLUMNS)}
    wind.to_netcdf(path.with_suffix(".part"), encoding={"wind_speed": encoding})
    path.with_suffix(".part").rename(path)


def write_archive(folder: Path, rows: int) -> list[Path]:
    folder.mkdir(parents=True, exist_ok=True)
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        list(pool.map(write_year, [folder] * len(YEARS), YEARS, [rows] * len(YEARS)))
    return sorted(folder.glob("*.nc"))


def run_job(job: str, files: list[Path], out: Path) -> None:
    if job == "max":
        with xr.open_mfdataset(files, chunks={"time": 1488}) as archive:
            archive["wind_speed"].max("time").compute()
        return
    wind = wx.open_wind(files)
    if job == "xclim":
        from xclim.indices import stats

        maxima = wind["wind_speed"][:, :CROP, :CROP].resample(time="YS").max().chunk(time=-1)
        stats.parametric_quantile(stats.fit(maxima, "genextreme", method="ML"), 0.98).compute()
        return
    with dask.config.set({"windex_xr.quantile_passes": PASSES.get(job, "auto")}):
        fit = wind.evt.fit_gpd(quantile=0.98) if job.startswith("gpd") else wind.evt.fit_gev()
    # Enough resamples for the fits to dominate.
    resamples = 6000 if len(files) == len(YEARS) else 20
    interval = (
        {"ci": "bootstrap", "resamples": resamples} if job == "bootstrap" else {"ci": "delta"}
    )
    fit.evt.return_level(PERIODS, **interval).evt.to_netcdf(out / "atlas.nc")


def measure(job: str, files: list[Path], warm_up: list[Path], threads: int, repeats: int) -> Cost:
    warnings.simplefilter("ignore")
    seconds = []
    with tempfile.TemporaryDirectory() as out, dask.config.set(num_workers=threads):
        run_job(job, warm_up, Path(out))
        for _ in range(repeats):
            start = time.perf_counter()
            run_job(job, files, Path(out))
            seconds.append(time.perf_counter() - start)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return Cost(min(seconds), peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024))


def in_a_process(*arguments: object, cap: float = np.inf) -> Cost:
    """`measure` in a new process, which is killed if it holds more than `cap` megabytes."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        worker = psutil.Process(pool.apply(_own_id))
        result = pool.apply_async(measure, arguments)
        while not result.ready():
            if worker.memory_info().rss > cap * 1e6:
                return Cost(np.nan, worker.memory_info().rss / 1e6)
            result.wait(0.05)
        return result.get()


def _own_id() -> int:
    return psutil.Process().pid


def main(folder: Path) -> None:
    whole, small = (
        write_archive(folder / "whole", ROWS),
        write_archive(folder / "small", ROWS // 10),
    )
    values = wx.open_wind(whole)["wind_speed"]
    stored = sum(path.stat().st_size for path in whole)
    print(f"{values.nbytes / 1e9:.2f} GB of values in {stored / 1e9:.2f} GB of files")
    for job in ("gev", "gpd", "gpd twice", "bootstrap"):  # Compiling would count as memory.
        in_a_process(job, small[:5], small[:5], 2, 1)

    def cost(job: str, files: list[Path], threads: int = 2, repeats: int = 2) -> Cost:
        return in_a_process(job, files, small[:5], threads, repeats)

    report = Report("", "measured", "against", "ratio", "at most")

    def row(what: str, ours: float, against: str, theirs: float, unit: str, most: float) -> None:
        ratio, texts = ours / theirs, (f"{ours:.3g} {unit}", f"{against}, {theirs:.3g} {unit}")
        report.row(what, *texts, f"{ratio:.2f}", f"{most:g}", met=ratio <= most)

    reading = cost("max", whole)
    for job, name, most in (("gev", "GEV", 1.3), ("gpd", "GPD", 3)):
        long, short, few = cost(job, whole), cost(job, whole[:5]), cost(job, small)
        row(f"{name} atlas, files to NetCDF", long.seconds, "max", reading.seconds, "s", most)
        row(f"{name}: memory, 50 years", long.megabytes, "5 years", short.megabytes, "MB", 1.5)
        row(f"{name}: 10 times the cells", long.seconds, "small grid", few.seconds, "s", 11)
    two, one = cost("bootstrap", small, 2, 1), cost("bootstrap", small, 1, 1)
    row("bootstrap intervals on two cores", two.seconds, "one core", one.seconds, "s", 0.6)
    cap = values.nbytes / 4e6
    capped = in_a_process("gpd", whole, small[:5], 2, 1, cap=cap)
    row("GPD under a memory cap", capped.megabytes, "a quarter of the archive", cap, "MB", 1)
    once, alone, peer = cost("gpd once", whole), cost("gev", whole, 1), cost("xclim", whole, 2, 1)
    print(f"\nmax: {reading.megabytes:.0f} MB")
    print(f"GPD forced into one pass: {once.seconds:.1f} s, {once.megabytes:.0f} MB")
    print(f"GEV atlas on one core: {alone.seconds:.1f} s")
    print(f"xclim, GEV levels without intervals on {CROP**2} cells: {peer.seconds:.1f} s")
    report.finish()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if len(sys.argv) > 1 else scratch))
