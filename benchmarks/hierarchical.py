"""Effective draws per CPU second of the hierarchical Markov model, beside NumPyro's NUTS.

    pip install ".[bench]" && python benchmarks/hierarchical.py FOLDER [NUMPYRO_DRAWS]

FOLDER holds Ireland_daily_from1990.csv and thresholds_kmh_by_month_site.csv (Fabbrucci,
Pierdomenico and Randazzo 2021). Ours is timed warm through the public interface. NumPyro gets the
same merged terms and the model as published, and only its draws after warm-up and compilation are
timed.
"""

from timing import Report, timed, use_one_core

use_one_core()

import sys
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import pandas as pd
import xarray as xr
from numpyro import distributions as dist
from numpyro import handlers
from numpyro.infer import NUTS, init_to_value

from windex_xr.bayes.hierarchical.records import site_records
from windex_xr.bayes.hierarchical.terms import terms_of
from windex_xr.extremes.series import read_series
from windex_xr.kernels.convergence import rhat_and_ess
from windex_xr.kernels.hierarchical.likelihood import Terms, log_likelihood

numpyro.enable_x64()


def effects(name: str, sites: int) -> jax.Array:
    tau, zeta = numpyro.sample(f"{name}_precisions", dist.Gamma(0.01, 0.01).expand([2]))
    mean = numpyro.sample(f"{name}_mean", dist.Normal(0, 1000))
    by_month = numpyro.sample(f"{name}_month", dist.Normal(0, tau**-0.5).expand([12]))
    by_site = numpyro.sample(f"{name}_site", dist.Normal(mean, zeta**-0.5).expand([sites]))
    return numpyro.deterministic(name, (by_site[:, None] + by_month).ravel())


def model(terms: Terms) -> None:
    sites = terms.pair_edges.size - 1
    cell = np.repeat(np.arange(12 * sites), np.diff(terms.edges))
    site = np.repeat(np.arange(sites), np.diff(terms.pair_edges))
    start = terms.edges[12 * site]
    log_sigma, xi = effects("log_sigma", sites)[cell], effects("xi", sites)[cell]
    alpha = numpyro.sample("alpha", dist.Uniform(0, 1).expand([sites]))
    reduced = jnp.log1p(xi * terms.excess * jnp.exp(-log_sigma)) / xi
    tail = jnp.exp(-reduced / alpha[cell // 12])
    summed = jnp.log(tail[start + terms.first] + tail[start + terms.second])
    odds = 1 / alpha - 1
    pairs = (alpha[site] - terms.exceeding) * summed + (terms.exceeding - 1) * jnp.log(odds)[site]
    total = terms.repeats @ pairs - terms.densities @ (log_sigma + (1 + xi) * reduced)
    total -= terms.memberships @ (odds[cell // 12] * reduced)
    calm = terms.calm_pairs @ jnp.log1p(-(2 ** jnp.repeat(alpha, 12)) * terms.share)
    numpyro.factor("likelihood", total + calm)


def check_likelihood(terms: Terms) -> None:
    """Both samplers must have the same target."""
    rng = np.random.default_rng(0)
    point = {"alpha": rng.uniform(0.5, 0.8, 5)}
    for name, mean, spread in (("log_sigma", 2.6, 0.1), ("xi", 0.06, 0.02)):
        point[f"{name}_precisions"], point[f"{name}_mean"] = np.ones(2), np.zeros(())
        point[f"{name}_month"] = rng.normal(0, spread, 12)
        point[f"{name}_site"] = rng.normal(mean, spread, 5)

    def evaluate(point: dict[str, np.ndarray]) -> tuple[jax.Array, ...]:
        trace = handlers.trace(handlers.substitute(model, point)).get_trace(terms)
        sigma, xi = jnp.exp(trace["log_sigma"]["value"]), trace["xi"]["value"]
        return trace["likelihood"]["fn"].log_factor, sigma, xi

    theirs, sigma, xi = map(np.array, jax.jit(evaluate)(point))
    ours = log_likelihood(terms, sigma, xi, point["alpha"], np.empty((3, sigma.size)))
    np.testing.assert_allclose(theirs + terms.constant, ours, rtol=1e-10)


def by_numpyro(gust: xr.DataArray, threshold: xr.DataArray, draws: int) -> tuple[float, float]:
    places = site_records(read_series(gust, None, None, None), threshold, None)
    terms = terms_of([block.compute()[at] for block, at in places], True)
    check_likelihood(terms)
    start = {"log_sigma_site": jnp.full(5, 2.4), "xi_site": jnp.full(5, 0.05)}
    start |= {f"{name}_month": jnp.zeros(12) for name in ("log_sigma", "xi")}
    sampler = NUTS(lambda: model(terms), init_strategy=init_to_value(values=start))
    warm_up = min(draws, 500)
    state = sampler.init(jax.random.key(0), warm_up)
    # One compiled step serves the warm-up and the draws; `MCMC.run` would compile again.
    step = jax.jit(lambda state: sampler.sample(state, (), {}))

    def advance(state: Any, steps: int) -> list[Any]:
        return jax.block_until_ready([state := step(state) for _ in range(steps)])

    state = advance(state, warm_up)[-1]
    seconds, states = timed(lambda: advance(state, draws), 1)
    points = {name: np.stack([own.z[name] for own in states]) for name in state.z}
    drawn = jax.jit(jax.vmap(sampler.postprocess_fn((), {})))(points)
    found = np.hstack([drawn[name] for name in ("log_sigma", "xi", "alpha")])
    return seconds, min(rhat_and_ess(np.array(column[None]))[1] for column in found.T)


def main() -> None:
    folder, draws = Path(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 1000
    table = pd.read_csv(folder / "Ireland_daily_from1990.csv")
    table = table.assign(time=pd.to_datetime(table.date, format="%d-%b-%Y"), site=table.spot)
    gust = table.set_index(["time", "site"]).hg.to_xarray().drop_vars("site")
    limits = pd.read_csv(folder / "thresholds_kmh_by_month_site.csv", index_col=0).sort_index()
    threshold = xr.DataArray(limits.to_numpy(float), dims=["month", "site"])

    def ours(sites: int, repeats: int) -> tuple[float, xr.Dataset]:
        own = {"site": np.arange(sites) % 5}
        options = {"threshold": threshold[own], "dependence": "markov", "progress": False}
        return timed(lambda: gust[own].evt.fit_hierarchical(**options), repeats)

    report = Report("Run", "CPU seconds", "Least effective draws", "A second", "Check")

    def row(name: str, seconds: float, ess: float, check: str, met: bool) -> None:
        report.row(name, f"{seconds:.1f}", f"{ess:.0f}", f"{ess / seconds:.1f}", check, met=met)

    five, fit = ours(5, 2)
    ess, rhat = float(fit.ess.min()), float(fit.rhat.max())
    row("5 sites", five, ess, f"R-hat {rhat:.4f}", rhat < 1.01 and ess >= 1000)
    seconds, theirs = by_numpyro(gust, threshold, draws)
    ratio = ess / five / (theirs / seconds)
    row("5 sites, NumPyro", seconds, theirs, f"ours is {ratio:.0f} times as fast", ratio >= 10)
    seconds, fit = ours(50, 1)
    check = f"{seconds / five:.1f} times the time of 5, R-hat {float(fit.rhat.max()):.4f}"
    row("50 sites (copies)", seconds, float(fit.ess.min()), check, seconds < 15 * five)
    report.finish()


if __name__ == "__main__":
    main()
