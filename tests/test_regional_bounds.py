"""Correlation between sites, simulated bounds and accuracy."""

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import stats

from windex_xr import Status, WindexError
from windex_xr.regional.copula import Copula, regional_ratios, score_table

CURVE = stats.genextreme(0.05, 0.92, 0.15)
ERRORS = ["lower", "upper", "standard_error", "rmse"]


def maxima(correlation, sites=12, years=35, members=(), seed=0):
    rng = np.random.default_rng(seed)
    scores = np.sqrt(correlation) * rng.standard_normal((*members, 1, years))
    scores = scores + np.sqrt(1 - correlation) * rng.standard_normal((*members, sites, years))
    dims = ["member"] * len(members) + ["station", "year"]
    return xr.DataArray(25 * CURVE.ppf(stats.norm.cdf(scores)), {"station": range(sites)}, dims)


def pooled(data, **options):
    return data.evt.regional(**{"dim": "year", "block": None, "dist": "gev"} | options)


def ragged():
    data = maxima(0.5)
    return data.where(data["year"] < 12 + 2 * data["station"])


@pytest.mark.parametrize("name", ["Maxwind", "Cascades", "Appalach"])
@pytest.mark.parametrize("case", ["cor_0", "cor_0.5"])
def test_against_lmomrfa(reference, name, case):
    rfa = reference("rfa")
    periods, region = 1 / (1 - np.array(rfa["F"])), rfa["regions"][name]
    expected = region["regsimq"][case]
    table = pd.DataFrame(region["sites"]).set_index("site").to_xarray()
    fit = table.evt.regional(dist=expected["dist"], nsim=0, correlation=expected["cor"])
    fit = fit.squeeze("region")
    options = {"ci": "simulation", "level": 0.9, "resamples": 10_000}
    growth = fit.evt.growth_curve(periods, **options)

    def check(ours, theirs, key, error):
        # Both sides carry the Monte Carlo error, itself estimated from 20 batches.
        assert (abs(ours - np.array(theirs[key])) < 4 * np.sqrt(2) * np.array(error)).all(), key

    theirs, noise, factor = expected["relbounds_rgc"], expected["mc_se"], growth.growth_factor
    check(factor / growth.upper, theirs, "rel.bound.0.05", noise["rel_bound_0.05"])
    check(factor / growth.lower, theirs, "rel.bound.0.95", noise["rel_bound_0.95"])
    check(growth.rmse / factor, theirs, "rel.RMSE", noise["rel_RMSE"])
    accuracy = fit.evt.accuracy(periods, dists=expected["dist"], resamples=10_000)
    check(accuracy.relative_bias, expected, "rel_bias_derived", noise["rel_bias"])
    check(accuracy.relative_rmse, theirs, "rel.RMSE", noise["rel_RMSE"])

    for site, theirs in list(expected["relbounds_by_site"].items())[:5]:
        levels = fit.sel(site=site).evt.return_level(periods, **options)
        level, rmse = levels.return_level, np.array(theirs["rel.RMSE"])
        # The errors of a normal sample's 5% point and standard deviation; more for a long tail.
        check(level / levels.upper, theirs, "rel.bound.0.05", 0.021 * rmse)
        check(level / levels.lower, theirs, "rel.bound.0.95", 0.03 * rmse)
        # A GEV of shape above 1/4 has no fourth moment, so a site's RMSE has no standard error.
        if expected["true_para"]["k"] > -0.25:
            check(levels.rmse / level, theirs, "rel.RMSE", 0.015 * rmse)


def test_correlation_is_the_mean_over_pairs():
    data = maxima(0.6)
    scores = stats.norm.ppf((stats.rankdata(data, axis=1) - 0.375) / 35.25)
    pairs = np.corrcoef(scores)[np.triu_indices(12, 1)]
    assert_allclose(pooled(data).correlation, pairs.mean())
    assert pooled(data, correlation=0.25).correlation.item() == 0.25
    gappy = maxima(0.6, years=3000)
    gappy = gappy.where(np.random.default_rng(1).random(gappy.shape) < 0.6)
    assert_allclose(pooled(gappy, nsim=0).correlation, 0.6, atol=0.03)


def test_correlated_measures_and_flag_hold_their_size():
    data = maxima(0.8, sites=20, members=(150,))
    plain, allowing = pooled(data, nsim=100), pooled(data, nsim=100, measures="correlated")
    assert plain.H.sel(measure=1).mean() < -1.5
    assert abs(allowing.H.sel(measure=1).mean()) < 0.4
    assert 0.6 < allowing.Z.sel(dist="gev").std() < 1.4
    assert (abs(plain.Z.sel(dist="gev")) > 1.64).mean() > 0.35
    assert (plain.region_status & Status.NO_ACCEPTABLE_DISTRIBUTION > 0).mean() < 0.18
    wrong = pooled(maxima(0.5, sites=20, years=200), dist="gpa")
    assert wrong.region_status.item() & Status.NO_ACCEPTABLE_DISTRIBUTION


@pytest.mark.parametrize("index", ["mean", "median"])
def test_bounds_survive_selection_storage_and_dask(tmp_path, index):
    options = {"regions": ["a", "b"] * 6, "index": index}
    fit = pooled(ragged(), **options)
    whole = fit.evt.return_level([10, 50], ci="auto")
    assert whole.attrs["ci"] == "simulation"
    assert ((whole.lower < whole.return_level) & (whole.return_level < whole.upper)).all()
    fit.evt.to_netcdf(tmp_path / "fit.nc")
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed early")):
        lazy = pooled(ragged().chunk(station=5), **options).evt.return_level([10, 50], ci="auto")
    others = [
        lazy.sel(station=3),
        xr.load_dataset(tmp_path / "fit.nc").evt.return_level([10, 50], ci="auto").sel(station=3),
        fit.sel(station=3).evt.return_level([10, 50], ci="auto"),
        fit.sel(station=3, region="b").evt.return_level([10, 50], ci="auto"),
    ]
    for other in others:
        for name in ERRORS:
            assert_allclose(other[name], whole[name].sel(station=3), rtol=1e-5)


def test_standard_error_adds_those_of_index_and_curve():
    fit = pooled(ragged()).squeeze("region")
    growth, levels = fit.evt.growth_curve(50, ci="auto"), fit.evt.return_level(50, ci="auto")
    variance = (growth.growth_factor * fit.index_se) ** 2
    variance += (growth.standard_error * fit.index_value) ** 2
    assert_allclose(levels.standard_error, np.sqrt(variance))
    width = ((levels.upper - levels.lower) / levels.return_level).squeeze()
    assert width[0] > width[-1]


def test_neighbourhoods_have_the_bounds_of_the_same_region():
    data = ragged().assign_coords(lat=("station", np.arange(12.0)), lon=("station", np.zeros(12)))
    near = pooled(data, neighbours=11).evt.return_level(50, ci="auto", resamples=4000)
    region = pooled(data).evt.return_level(50, ci="auto", resamples=4000)
    assert_allclose(near.upper - near.lower, region.upper - region.lower, rtol=0.15)


@pytest.mark.parametrize("correlation", [0, 0.5])
def test_a_thinned_region_scatters_like_the_whole(correlation):
    copula = Copula.of(score_table("gev", np.array([0.92, 0.15, -0.05])), correlation, 20, 2000, 0)
    thinned, whole = (regional_ratios(copula, np.full(drawn, 20), 200) for drawn in (25, 200))
    assert_allclose(thinned[:2].std(axis=-1), whole[:2].std(axis=-1), rtol=0.08)


def test_a_table_must_be_told_its_correlation():
    table = maxima(0).evt.lmoments(dim="year", block=None)[["n", "l1", "t", "t3", "t4"]]
    table = table.drop_attrs()
    fit = table.evt.regional()
    assert fit.correlation.isnull().all()
    for call in (
        lambda: fit.evt.return_level(50, ci="auto"),
        lambda: fit.evt.accuracy(50),
        lambda: table.evt.regional(measures="correlated"),
    ):
        with pytest.raises(WindexError, match="correlation="):
            call()
    narrow, wide = (fit.evt.return_level(50, ci="auto", correlation=r) for r in (0, 0.9))
    assert (wide.rmse > 1.5 * narrow.rmse).all()


def test_accuracy_shows_the_cost_of_a_wrong_distribution():
    accuracy = pooled(maxima(0)).evt.accuracy(1000, truth="gev").squeeze()
    bias = accuracy.relative_bias
    assert bias.sel(dist="gpa") < -0.05 < bias.sel(dist="gev") < 0.05 < bias.sel(dist="glo")
    assert (abs(bias) <= accuracy.relative_absolute_bias + 1e-12).all()
    assert (accuracy.relative_absolute_bias < accuracy.relative_rmse).all()


@pytest.mark.parametrize("dist", ["gumbel", "pe3", "kappa", "wakeby"])
def test_bad_sites_never_raise(dist):
    data = maxima(0.3)
    data[0], data[1, 3:] = np.nan, np.nan
    fit = pooled(data, dist=dist, regions=[1] * 10 + [2, None])
    levels = fit.evt.return_level(50, ci="auto", resamples=200).squeeze()
    assert np.isfinite(levels.upper[1:10]).all()
    assert levels.upper[[0, 11]].isnull().all()
    assert (levels.status.values[levels.upper.isnull()] > 0).all()


@pytest.mark.parametrize(
    "options",
    [
        {"ci": "auto", "correlation": 1.5},
        {"ci": "auto", "resamples": 3},
        {"ci": "auto", "level": 0.9999},
        {"correlation": 0.5},
    ],
)
def test_bad_options(options):
    with pytest.raises(WindexError, match=list(options)[-1]):
        pooled(maxima(0)).evt.return_level(50, **options)
