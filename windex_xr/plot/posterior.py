"""`plot.traces` and `plot.prior_and_posterior`: the draws of one cell."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from windex_xr.bayes.draws import map_draws
from windex_xr.bayes.level_steps import steps_of
from windex_xr.bayes.posterior import KIND
from windex_xr.bayes.sampling import Sampler
from windex_xr.errors import DataError
from windex_xr.fitting.fitted import FittedCells
from windex_xr.kernels.compiling import Floats
from windex_xr.kernels.convergence import rhat_and_ess
from windex_xr.kernels.samples import FEWEST_EXTREMES
from windex_xr.plot import cell as cells
from windex_xr.plot import style
from windex_xr.plot.sample import model_name
from windex_xr.results import kind_of, require_variables, speed_attrs

_MOST_POINTS = 2000  # of one chain
_DRAWS_FOR_QUANTILES = 1000
_BINS = 50


@dataclass(frozen=True)
class _Posterior:
    """One cell with its draws, in rows that run through each chain in turn."""

    cell: xr.Dataset
    sampler: Sampler
    draws: FittedCells
    chains: int

    @classmethod
    def chosen(cls, posterior: xr.Dataset, selection: Mapping[str, Any]) -> "_Posterior":
        if kind_of(posterior) != KIND:
            raise DataError("This figure needs a posterior. Fit with method='bayes' first.")
        return cls.of(cells.one_cell(posterior, selection))

    @classmethod
    def of(cls, cell: xr.Dataset) -> "_Posterior":
        sampler = Sampler.of_posterior(cell.attrs)
        chains, length = sampler.chains, sampler.draws
        if "sigma" in cell:
            cell = cell.transpose("chain", ..., missing_dims="ignore")
            chains = cell.sizes.get("chain", 1)
            length = cell["sigma"].size // chains
        names = sampler.names + sampler.constants
        found = map_draws(cell, _columns, names, {"row": chains * length}, names=names)
        if found["sigma"].isnull().any():
            raise cells.nothing_to_draw(cell, cells.status_of(cell), "posterior")
        rows = {str(name): column.values for name, column in found.items()}
        return cls(cell, sampler, FittedCells(sampler.model, rows), chains)

    def label(self, name: str) -> str:
        return style.label_of(self.cell.get(f"{name}_mean", xr.DataArray(0)), name)

    def finish(self, panels: np.ndarray, heading: str, title: str | None, own: bool) -> np.ndarray:
        heading = f"{heading}: {model_name(self.cell)}"
        cells.title_panels(panels[0], *cells.heading_of(self.cell, heading, title), own)
        return panels


@dataclass(frozen=True)
class _Belief:
    """A quantity that the prior is stated on."""

    label: str
    draws: Floats
    density: Callable[[Floats], Floats]
    bulk: tuple[float, ...]  # of the prior; none if it is vague


def traces(
    posterior: xr.Dataset, *, ax: Any = None, title: str | None = None, **selection: Any
) -> np.ndarray:
    """Each parameter's draws in the order of their chains, for one cell.

    Chains that have converged overlap and show no drift. Each panel gives its parameter's R-hat
    and effective sample size. Draws that were not kept are drawn again.

    Parameters
    ----------
    ax
        One axes for each parameter.
    title, **selection
        As in `plot.return_levels`.

    Returns
    -------
    numpy.ndarray
        The axes.

    Raises
    ------
    WindexError
        If this is not a posterior, the cell has none, or several cells are left to choose from.
    """
    one = _Posterior.chosen(posterior, selection)
    names = one.sampler.names
    panels = style.several_axes(ax, (len(names), 1), (7.5, 0.9 + 1.7 * len(names)))
    for panel, name in zip(panels, names, strict=True):
        chains = np.ascontiguousarray(one.draws.variables[name].reshape(one.chains, -1))
        shown = np.arange(0, chains.shape[1], -(-chains.shape[1] // _MOST_POINTS))
        for number, chain in enumerate(chains):
            colour = style.COLOURS[number % len(style.COLOURS)]
            panel.plot(shown, chain[shown], color=colour, lw=0.5, alpha=0.7, gid="chain")
        rhat, ess = rhat_and_ess(chains)
        checks = f"R-hat {rhat:.3f}, {ess:,.0f} effective draws"
        panel.set_title(checks, loc="right", fontsize=style.SMALL_SIZE, color=style.INK)
        panel.margins(x=0)
        cells.label_axes(panel, None, one.label(name))
    panels[-1].set_xlabel("draw, with a colour for each chain", fontsize=style.LABEL_SIZE)
    cells.note_flags(panels[-1], cells.status_of(one.cell))
    return one.finish(panels, "Traces", title, ax is None)


def prior_and_posterior(
    posterior: xr.Dataset, *, ax: Any = None, title: str | None = None, **selection: Any
) -> np.ndarray:
    """The prior's density over a histogram of the posterior, for one cell.

    The panels show what the prior is stated on: the parameters, or the first return level and the
    steps to the next. A posterior that repeats its prior has learnt little from the data; one that
    lies in the prior's tail conflicts with it.

    Parameters
    ----------
    ax
        One axes for each of the distribution's parameters, and one for an uncertain threshold.

    The other options, the result and the errors are those of `plot.traces`.
    """
    one = _Posterior.chosen(posterior, selection)
    require_variables(one.cell, one.sampler.hyperparameters, "This figure")
    beliefs = _on_levels(one) if one.sampler.periods else _on_parameters(one)
    beliefs += [_on_threshold(one)] if one.sampler.weight else []
    panels = style.several_axes(ax, (1, len(beliefs)), (0.6 + 3 * len(beliefs), 3.8))
    for panel, belief in zip(panels, beliefs, strict=True):
        span = np.quantile(belief.draws, [0.001, 0.999])
        heights, edges = np.histogram(belief.draws, _BINS, tuple(span))
        heights = heights / (belief.draws.size * np.diff(edges))
        look = {"fill": True, "color": style.COLOURS[0], "alpha": 0.55, "gid": "posterior"}
        panel.stairs(heights, edges, label="posterior", **look)
        # A far wider prior would squeeze the posterior to a line.
        reach = np.clip(belief.bulk, span[0] - 2 * np.ptp(span), span[1] + 2 * np.ptp(span))
        x = np.linspace(min([*span, *reach]), max([*span, *reach]), 400)
        density, name = belief.density(x), "prior" if belief.bulk else "vague prior"
        panel.plot(x, density, color=style.COLOURS[1], label=name, gid="prior", zorder=3)
        panel.set_ylim(0, 1.3 * np.clip(density.max(), heights.max(), 3 * heights.max()))
        cells.label_axes(panel, belief.label, "density" if panel is panels[0] else "")
        cells.add_legend(panel, 2, "upper center")
    cells.note_flags(panels[0], cells.status_of(one.cell), width=50)
    return one.finish(panels, "Prior and posterior", title, ax is None)


def mean_quantiles(cell: xr.Dataset, probabilities: Floats) -> Floats:
    """The posterior mean of each quantile of one extreme. Medians would give a jagged density."""
    one = _Posterior.of(cell)
    every = max(one.draws.status.size // _DRAWS_FOR_QUANTILES, 1)
    rows = {name: values[::every] for name, values in one.draws.variables.items()}
    draws, weight = FittedCells(one.sampler.model, rows), one.sampler.weight
    above = np.tile((probabilities - weight).clip(0) / (1 - weight), (draws.status.size, 1))
    quantiles = np.mean(draws.to_speed(draws.evaluate("quantile", above)), axis=0)
    if weight:
        lowest = float(cell["lowest_threshold"])
        return lowest + (quantiles - lowest) * np.minimum(probabilities / weight, 1)
    return quantiles


def _columns(draws: FittedCells, cell: Mapping[str, Any], *, names: list[str]) -> list[Any]:
    return [*(draws.variables[name] for name in names), 0]


def _on_parameters(one: _Posterior) -> list[_Belief]:
    from scipy import stats

    beliefs = []
    for name in one.sampler.model.family.names:
        stated = "log_sigma" if name == "sigma" else name
        mean, sd = (float(one.cell[f"prior_{stated}_{part}"]) for part in ("mean", "sd"))
        if name == "sigma":
            prior = stats.lognorm(sd, scale=np.exp(mean))
        else:
            bound = 1 if name == "xi" else np.inf
            prior = stats.truncnorm((-bound - mean) / sd, (bound - mean) / sd, mean, sd)
        bulk = prior.interval(0.99) if stated in one.cell.attrs.get("prior_on", "").split() else ()
        beliefs.append(_Belief(one.label(name), one.draws.variables[name], prior.pdf, bulk))
    return beliefs


def _on_levels(one: _Posterior) -> list[_Belief]:
    from scipy import stats

    periods, beliefs = one.sampler.periods, []
    for at, steps in enumerate(steps_of(one.draws, np.array(periods)).T):
        shape, rate = (float(one.cell[f"prior_{part}_{at + 1}"]) for part in ("shape", "rate"))
        prior = stats.gamma(shape, scale=1 / rate)
        name = f"rise from {periods[at - 1]:g} to {periods[at]:g} years"
        attrs = speed_attrs(one.cell.attrs, name if at else f"{periods[0]:g}-year level")
        label = style.label_of(xr.DataArray(0, attrs=attrs))
        beliefs.append(_Belief(label, steps, prior.pdf, prior.interval(0.99)))
    return beliefs


def _on_threshold(one: _Posterior) -> _Belief:
    from scipy import stats

    cell = one.cell
    require_variables(cell, ["peak"], "This figure")
    mean, sd = float(cell["prior_threshold_mean"]), float(cell["prior_threshold_sd"])
    highest = np.sort(cell["peak"].dropna("event"))[-FEWEST_EXTREMES]
    ends = float(cell["lowest_threshold"]), min(highest, cell.get("prior_threshold_upper", np.inf))
    prior = stats.truncnorm(*((float(end) - mean) / sd for end in ends), mean, sd)
    return _Belief(one.label("threshold"), one.draws.threshold, prior.pdf, prior.interval(0.99))
