"""The arguments and the output folder that the recipes share. Keep this file beside them."""

import argparse
import sys
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr

import windex_xr as wx


class Recipe:
    """One run of a recipe. `extra` maps each further option to its `add_argument` keywords.

    In a notebook, give the arguments as a list: `argv=["gusts.csv", "--units", "knots"]`.
    """

    def __init__(self, name: str, argv: list[str] | None = None, **extra: dict[str, Any]) -> None:
        parser = argparse.ArgumentParser(f"{name}.py", allow_abbrev=False)
        parser.add_argument("files", nargs="*", help="your files; by default, embedded data")
        parser.add_argument("--var", help="the wind's variable or column")
        parser.add_argument("--units", help="its unit, if the files do not say")
        parser.add_argument("--stations", help="a table of the stations' positions")
        parser.add_argument("--out", type=Path, default=Path("recipe-output", name), help="folder")
        for option, keywords in extra.items():
            parser.add_argument(f"--{option}", **keywords)
        # A kernel's own arguments name its connection file.
        self.in_notebook = "ipykernel" in sys.modules and any(".json" in a for a in sys.argv)
        self.args = parser.parse_args([] if argv is None and self.in_notebook else argv)
        if not self.args.files and (self.args.var or self.args.units or self.args.stations):
            parser.error("--var, --units and --stations describe your files; name the files too")
        self.out: Path = self.args.out
        self.out.mkdir(parents=True, exist_ok=True)
        self.caveat = ""

    def open(self) -> xr.Dataset:
        """The user's files."""
        args = self.args
        return wx.open_wind(args.files, args.var, args.units, stations=args.stations)

    def stand_in(self, data: xr.Dataset, caveat: str) -> xr.Dataset:
        """`data`, with a caveat that is printed now and written on each figure."""
        print(caveat)
        self.caveat = caveat
        return data

    def figure(self, name: str, axes: Any) -> None:
        """Save the figure of these axes as NAME.png. A notebook shows it too."""
        figure = np.ravel(axes)[0].figure
        figure.text(0.5, -0.01, self.caveat, ha="center", va="top", size=8, color="0.35")
        figure.savefig(self.out / f"{name}.png", dpi=110, bbox_inches="tight")
        if not self.in_notebook:
            plt.close(figure)

    def table(self, name: str, data: xr.Dataset) -> None:
        """Print the variables and save them as NAME.csv, with each `status` in words."""
        frame = data.reset_coords(drop=True).to_dataframe()
        if "status" in frame:
            frame["status"] = [
                " ".join(flag.name or "" for flag in wx.Status(int(bits))) for bits in frame.status
            ]
        print(f"\n{name}\n{frame.to_string(float_format='{:.3f}'.format, max_rows=40)}")
        # A spreadsheet would run a station name that starts like a formula.
        cells = frame.reset_index().replace(r"^([=+\-@])", r"'\1", regex=True)
        cells.to_csv(self.out / f"{name}.csv", index=False)


def choose_station(wind: xr.Dataset, name: str | None) -> xr.Dataset:
    """The record of the named station, or else of the first, in memory."""
    if "station" not in wind.dims:
        if name is not None or wind.wind_speed.squeeze().ndim > 1:
            raise wx.DataError("This recipe needs station records, or a single series.")
        return wind.squeeze().load()
    names = [str(label) for label in wind.station.values]
    if name is not None and name not in names:
        raise wx.OptionError(f"There is no station {name!r}. Choose from {', '.join(names)}.")
    return wind.isel(station=0 if name is None else names.index(name)).load()


def labelled(dim: str, results: dict[str, xr.Dataset]) -> xr.Dataset:
    """Results side by side along `dim`, with NaN for what one of them lacks."""
    plain = [result.reset_coords(drop=True) for result in results.values()]
    joined = xr.concat(plain, dim, data_vars="all", join="outer")
    return joined.assign_coords({dim: list(results)})
