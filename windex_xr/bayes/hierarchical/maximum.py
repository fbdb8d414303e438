"""A site's annual or seasonal maximum, draw by draw, from a hierarchical posterior."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from windex_xr.cells import Output, map_cells
from windex_xr.errors import DataError, OptionError, listing
from windex_xr.extremes.time_axis import parse_months
from windex_xr.kernels import seasonal_maximum
from windex_xr.results import require_variables
from windex_xr.status import STATUS_DTYPE, Status

_BY_MONTH = ("threshold", "rate", "n", "steps", "month_status")


@dataclass(frozen=True)
class Maximum:
    """The distribution of one site's maximum in each draw. It is known from `floor` upward."""

    tails: np.ndarray
    theta: np.ndarray
    floor: float

    @classmethod
    def of(cls, site: Mapping[str, np.ndarray], months: np.ndarray, seed: int) -> "Maximum":
        """`sigma` and `xi` are (draw, month), `theta` is by draw, and the rest is by month."""
        draws = len(site["sigma"])
        theta = site.get("theta", np.full(draws, np.nan))
        # A rate is as uncertain as a Poisson count of its clusters.
        clusters = np.maximum(site["n"] * (theta.mean() if "theta" in site else 1), 1)
        factors = [
            np.random.default_rng([seed, month]).gamma(count, 1 / count, draws)
            for month, count in zip(months.tolist(), clusters, strict=True)
        ]
        rate = site["rate"] * np.transpose(factors)
        columns = site["threshold"], site["sigma"], site["xi"], rate, site["steps"]
        tails = np.ascontiguousarray(np.stack(np.broadcast_arrays(*columns), axis=-1))
        return cls(tails, theta, float(site["threshold"].max()))

    def probabilities(self, speed: float) -> np.ndarray:
        """The chance that the maximum exceeds `speed`."""
        return -np.expm1(-seasonal_maximum.hazards(float(speed), self.tails, self.theta))

    def mean_probability(self, speed: float) -> float:
        return float(self.probabilities(speed).mean())

    def levels(self, period: float) -> np.ndarray:
        hazard = -float(np.log1p(-1 / period))
        return seasonal_maximum.speeds(hazard, self.floor, self.tails, self.theta)


def in_months(fit: xr.Dataset, months: Any) -> xr.Dataset:
    """The fit with a dimension of the months asked for, or of those that it still has."""
    require_variables(fit, ["sigma", "xi", "month", "status", *_BY_MONTH], "This step")
    if "month" not in fit.dims:
        fit = fit.assign({name: fit[name].expand_dims("month") for name in ("sigma", "xi")})
        fit = fit.assign({name: fit[name].expand_dims("month") for name in _BY_MONTH})
    held = fit["month"].values.tolist()
    asked = parse_months(months) or sorted(set(held))
    if not asked or not set(asked) <= set(held):
        raise OptionError(
            f"months={list(asked)} cannot be used: this fit holds the months "
            f"{listing(held, 12) or 'of no season'}. Use the whole fit."
        )
    fit = fit.isel(month=[held.index(month) for month in asked])
    # Always set, since an atlas carries the months of its own levels.
    return fit.assign_attrs(months="none" if len(asked) == 12 else " ".join(map(str, asked)))


def map_maxima(
    fit: xr.Dataset,
    function: Callable[..., Sequence[Any]],
    outputs: Sequence[str],
    sizes: Mapping[Any, int],
    more_inputs: Sequence[tuple[xr.DataArray, Sequence[Hashable]]] = (),
    seed: int = 0,
    **settings: Any,
) -> xr.Dataset:
    """Call `function(maximum, *more_arrays, **settings)` for each site that has a posterior.

    `fit` comes from `in_months`. The function returns each of `outputs` and then status bits, all
    of shape `sizes`.
    """
    # One chain may have been selected, or the two dimensions stacked into one.
    along = [dim for dim in fit["sigma"].dims if dim not in ("month", *fit["status"].dims)]
    if not along:
        raise DataError("This step needs the draws, and only one is left. Select sites only.")
    core: dict[str, list[Hashable]] = {"status": []}
    core |= {name: ["month"] for name in _BY_MONTH}
    core |= {name: [*along, "month"] for name in ("sigma", "xi")}
    if fit.attrs["dependence"] == "markov":
        require_variables(fit, ["theta"], "This step")
        core["theta"] = along
    result = map_cells(
        _on_each_site,
        [*((fit[name], dims) for name, dims in core.items()), *more_inputs],
        dict.fromkeys(outputs, Output(sizes)) | {"status": Output(sizes, STATUS_DTYPE)},
        call=function,
        names=list(core),
        shape=(len(outputs), *sizes.values()),
        months=fit["month"].values.astype(int),
        seed=seed,
        options=settings,
    )
    return result.drop_vars(["chain", "draw"], errors="ignore")


def _on_each_site(
    *arrays: np.ndarray,
    call: Callable[..., Sequence[Any]],
    names: list[str],
    shape: tuple[int, ...],
    months: np.ndarray,
    seed: int,
    options: dict[str, Any],
) -> list[np.ndarray]:
    results = np.full((shape[0], len(arrays[0]), *shape[1:]), np.nan)
    status = np.zeros(results.shape[1:], STATUS_DTYPE)
    for at in range(len(status)):
        site = {name: array[at] for name, array in zip(names, arrays, strict=False)}
        # `.where()` on a fit turns its status into floats with NaN.
        bits = np.append(site["month_status"], site.pop("status"))
        bits = np.nan_to_num(bits, nan=Status.NO_DATA).astype(STATUS_DTYPE)
        observed = np.isfinite(site["threshold"] + site["rate"] + site["steps"])
        status[at] = np.bitwise_or.reduce(bits[np.append(observed, True)])
        if not observed.any():
            status[at] |= Status.NO_DATA.value
            continue
        status[at] |= (not observed.all()) * Status.SEASONAL_RECORD.value
        site |= {name: site[name][observed] for name in _BY_MONTH}
        site |= {name: site[name].reshape(-1, months.size)[:, observed] for name in ("sigma", "xi")}
        if "theta" in site:
            site["theta"] = site["theta"].ravel()
        if all(np.isfinite(values).all() for values in site.values()):
            more = (array[at] for array in arrays[len(names) :])
            *values, own = call(Maximum.of(site, months[observed], seed), *more, **options)
            results[:, at] = values
            status[at] |= own
        elif not status[at].any():
            status[at] = Status.NO_DATA.value
    return [*results, status]
