"""The variables of a regional fit: their dimensions, types and descriptions."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from windex_xr.cells import Output
from windex_xr.errors import DataError
from windex_xr.kernels.distributions import FAMILIES
from windex_xr.regional.curves import CANDIDATES, families_for
from windex_xr.regional.dependence import KEPT_LENGTHS
from windex_xr.regional.sites import RATIO_NAMES
from windex_xr.results import ratio_attrs, speed_attrs
from windex_xr.status import STATUS_DTYPE, status_attrs

Layout = dict[str, tuple[Output, dict[str, Any]]]

OWN_DIMS = ("region", "measure", "dist", "length_rank")
MEASURES = (1, 2, 3)


def site_layout(sizes: Mapping[Any, int], described: Mapping[Any, Any], index: str) -> Layout:
    number, flag = Output(sizes), Output(sizes, np.bool_)
    return {
        "index_value": (number, speed_attrs(described, f"site index: {index} of the maxima")),
        "discordancy": (number, ratio_attrs("discordancy D")),
        "discordant": (flag, ratio_attrs("whether D reaches its critical value")),
        "pooled": (flag, ratio_attrs("whether the site counts in its region's averages")),
        "status": (Output(sizes, STATUS_DTYPE), status_attrs()),
    }


def pool_layout(sizes: Mapping[Any, int], dist: str) -> Layout:
    """The variables of pools that lie along the dimensions in `sizes`."""
    number, by_measure = Output(sizes), Output({**sizes, "measure": len(MEASURES)})
    numbers = {
        **{f"regional_{name}": f"regional average {text}" for name, text in RATIO_NAMES.items()},
        "regional_blocks_per_year": "regional average of the blocks in a year",
        "correlation": "mean correlation between the normal scores of the sites",
        "discordancy_critical": "critical value of D at the 10% level",
        **_parameter_descriptions(dist),
    }
    return {
        "n_sites": (Output(sizes, np.int32), ratio_attrs("number of sites pooled")),
        "record_lengths": (
            Output({**sizes, "length_rank": KEPT_LENGTHS}, np.float32),
            ratio_attrs("sorted record lengths of the pooled sites, thinned evenly if many"),
        ),
        "V": (by_measure, ratio_attrs("dispersion V of the sites' L-moment ratios")),
        "H": (by_measure, ratio_attrs("heterogeneity measure H")),
        "Z": (Output({**sizes, "dist": len(CANDIDATES)}), ratio_attrs("goodness-of-fit measure Z")),
        "distribution": (
            Output(sizes, f"U{max(map(len, families_for(dist)))}"),
            {"long_name": "distribution of the growth curve"},
        ),
        **{name: (number, ratio_attrs(text)) for name, text in numbers.items()},
        "region_status": (Output(sizes, STATUS_DTYPE), status_attrs()),
    }


def own_coordinates(names: np.ndarray) -> dict[str, xr.Variable]:
    measures = np.array(MEASURES, np.int32)
    return {
        "region": xr.Variable("region", names, {"long_name": "region"}),
        "measure": xr.Variable("measure", measures, ratio_attrs("number of the measure V or H")),
        "dist": xr.Variable("dist", list(CANDIDATES), {"long_name": "candidate distribution"}),
    }


def make_room(table: xr.Dataset, taken: list[Hashable]) -> xr.Dataset:
    """Rename coordinates of the user's, such as `region`, whose names the result needs."""
    for dim in OWN_DIMS:
        if dim in table.dims:
            raise DataError(
                f"The data has a dimension {dim!r}, a name that a regional fit needs for itself. "
                f"Rename it, as in rename({dim}='site_{dim}')."
            )
    clashes = [name for name in (*OWN_DIMS, *taken) if name in table.coords]
    return table.rename({name: f"site_{name}" for name in clashes})


def _parameter_descriptions(dist: str) -> dict[str, str]:
    meanings: dict[str, dict[str, list[str]]] = {}
    for key in families_for(dist):
        for parameter in FAMILIES[key].parameters:
            meanings.setdefault(parameter.name, {}).setdefault(parameter.long_name, []).append(key)
    return {
        name: "growth curve: "
        + "; ".join(f"{text} ({', '.join(keys)})" for text, keys in texts.items())
        for name, texts in meanings.items()
    }
