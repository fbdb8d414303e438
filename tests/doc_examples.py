"""The Python examples of the README and the manual, and the synthetic files that they read."""

import re
import textwrap
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import windex_xr as wx

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

_EXAMPLE = re.compile(
    r"^(?:<!-- not run: (?P<excuse>[^\n]+) -->\n+)?"
    r"(?P<indent> *)```(?:python|py)\b[^\n]*\n(?P<code>.*?)^(?P=indent)```\n"
    r"(?:\n```text\n(?P<printed>.*?)^```\n)?",
    re.MULTILINE | re.DOTALL,
)


@dataclass(frozen=True)
class Example:
    code: str  # Padded, so that a traceback gives the line of the page.
    printed: str | None
    excuse: str | None


def examples(text):
    return [
        Example(
            "\n" * text.count("\n", 0, found.start("code")) + textwrap.dedent(found["code"]),
            found["printed"],
            found["excuse"],
        )
        for found in _EXAMPLE.finditer(text)
    ]


def write_inputs(folder):
    """`era5/*.nc`, `masts/*.csv` and `positions.csv`."""
    grid = wx.datasets.synthetic_grid(4, years=24)
    angle = np.deg2rad(grid.wind_from_direction)
    components = {
        "u100": -grid.wind_speed * np.sin(angle),
        "v100": -grid.wind_speed * np.cos(angle),
    }
    era5 = xr.Dataset(
        {
            name: (values.dims, values.values, {"units": "m s**-1"})
            for name, values in components.items()
        },
        {"time": grid.time, "lat": grid.lat, "lon": grid.lon},
        {"source": "synthetic"},
    ).rename(time="valid_time", lat="latitude", lon="longitude")
    (folder / "era5").mkdir()
    era5.sel(valid_time=slice(None, "1992")).to_netcdf(folder / "era5" / "early.nc")
    era5.sel(valid_time=slice("1993", None)).to_netcdf(folder / "era5" / "late.nc")

    (folder / "masts").mkdir()
    positions = []
    for at, name in enumerate(["south", "north"]):
        cell = grid.wind_speed.isel(lat=at, lon=at)
        gusts = (3 * cell.to_series()).round().rename("gust")
        gusts.to_csv(folder / "masts" / f"{name}.csv")
        positions.append({"station": name, "lat": float(cell.lat), "lon": float(cell.lon)})
    pd.DataFrame(positions).to_csv(folder / "positions.csv", index=False)
