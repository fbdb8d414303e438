"""What a report is about."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from windex_xr.cli.settings import Settings
from windex_xr.cli.sites import at_stations
from windex_xr.cli.wording import unit_of


@dataclass(frozen=True)
class Subject:
    """An atlas with its settings. Of `speed`, the input, only the dates are read."""

    atlas: xr.Dataset
    settings: Settings
    speed: xr.DataArray
    heading: str = ""
    mapped_periods: tuple[float, ...] | None = None  # None is all

    @cached_property
    def status(self) -> xr.DataArray:
        return self.atlas["status"].compute()

    @property
    def noun(self) -> str:
        return "station" if at_stations(self.status) else "cell"

    @property
    def is_converted(self) -> bool:
        """Such an atlas has levels and some statistics, but no parameters or extremes."""
        return "conversions" in self.atlas.attrs

    @property
    def unit(self) -> str:
        return unit_of(self.atlas["return_level"])

    @property
    def period_unit(self) -> str:
        return "year" if self.atlas["return_period"].attrs["units"] == "year" else "block"

    @property
    def period_names(self) -> list[str]:
        return [f"{period:g}-{self.period_unit}" for period in self.atlas["return_period"].values]

    def by_cell(self, variable: xr.DataArray) -> np.ndarray:
        """A row for each cell, in the order of `status`, and a column for each period."""
        ordered = variable.transpose(*self.status.dims, "return_period")
        return ordered.values.reshape(self.status.size, -1)

    @cached_property
    def record_years(self) -> xr.DataArray | None:
        """The observed time behind each cell's fit."""
        if "years" in self.atlas:
            years = self.atlas["years"]
            return years.mean("month") if "month" in years.dims else years
        if "n" in self.atlas and "blocks_per_year" in self.atlas:
            return self.atlas["n"] / self.atlas["blocks_per_year"]
        return None
