"""Against R's lmomRFA."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from windex_xr import Status
from windex_xr.regional.pools import critical_discordancy

REGIONS = ["Maxwind", "Cascades", "Appalach"]
OUR_NAMES = {"gum": "gumbel", "kap": "kappa", "wak": "wakeby", "wei": "weibull"}


@pytest.fixture(scope="module")
def rfa(reference):
    return reference("rfa")


def table_of(case):
    return pd.DataFrame(case["sites"]).set_index("site").to_xarray()


def periods_of(rfa):
    return 1 / (1 - np.array(rfa["F"]))


def assert_measures(fit, expected, h=True):
    """Both sides have the noise of 20,000 simulations, and that of Z grows with it."""
    if h:
        assert_allclose(fit.H[0], expected["H"], atol=0.04, rtol=0.025)
    assert_allclose(
        fit.Z[0], [expected["Z"][key] for key in fit.dist.values], atol=0.04, rtol=0.025
    )


@pytest.mark.parametrize("name", REGIONS)
def test_d_v_h_and_z(rfa, name):
    case = rfa["regions"][name]
    fit = table_of(case).evt.regional(nsim=20_000)
    assert_allclose(fit.discordancy, case["D"], rtol=1e-9)
    assert_allclose(fit.discordancy_critical, case["Dcrit"][0], atol=1e-4)
    assert list(fit.discordant) == [d >= case["Dcrit"][0] for d in case["D"]]
    assert_allclose(fit.V[0], case["V_obs"], rtol=1e-12)
    averages = [fit[f"regional_{key}"].item() for key in ("t", "t3", "t4", "t5")]
    assert_allclose(averages, list(case["regional_average"].values())[1:], rtol=1e-12)
    z = case["nsim_20000"]["Z"]
    assert_measures(fit, case["nsim_20000"])
    assert fit.distribution.item() == min(z, key=lambda key: abs(z[key]))
    assert bool(fit.region_status & Status.HETEROGENEOUS) == (case["nsim_20000"]["H"][0] > 2)


@pytest.mark.parametrize("name", REGIONS)
@pytest.mark.parametrize("dist", ["glo", "gev", "gno", "pe3", "gpa", *OUR_NAMES])
def test_growth_curves(rfa, name, dist):
    case = rfa["regions"][name]
    fit = table_of(case).evt.regional(dist=OUR_NAMES.get(dist, dist), nsim=0)
    growth = fit.evt.growth_curve(periods_of(rfa)).growth_factor.isel(region=0)
    assert_allclose(growth, case["regfit"][dist]["growth_curve"], rtol=5e-5)


@pytest.mark.parametrize("name", REGIONS)
def test_site_quantiles(rfa, name):
    case = rfa["regions"][name]
    levels = table_of(case).evt.regional(dist="gev").evt.return_level(periods_of(rfa))
    found = levels.return_level.transpose("site", ...)
    assert_allclose(found, case["regfit"]["gev"]["sitequant"], rtol=5e-6)


def test_from_the_maxima_themselves(rfa, shared):
    case = rfa["regions"]["Maxwind"]
    rows = pd.read_csv(shared / "data/textbook/maxwind.csv").set_index(["site", "order"])
    speeds = xr.DataArray.from_series(rows["value"]).sel(site=case["sites"]["site"])
    fit = speeds.evt.regional(dim="order")
    assert_allclose(fit.discordancy, case["D"], rtol=1e-9)
    assert_allclose(fit.V[0], case["V_obs"], rtol=1e-9)
    found = fit.evt.return_level(periods_of(rfa)).return_level.transpose("site", ...)
    assert_allclose(found, case["regfit"]["gev"]["sitequant"], rtol=5e-6)


def test_critical_discordancy(rfa):
    table = rfa["Dcrit_table"]
    found = critical_discordancy(np.array(table["N"]))
    assert np.isnan(found[:4]).all()
    assert_allclose(found[4:], table["level_10pct"][4:], atol=1e-4)


@pytest.mark.parametrize("sites", [1, 2, 3, 4, 5])
def test_small_regions(rfa, sites):
    case = rfa["edge_cases"][f"first_{sites}_sites"]
    fit = table_of(case).evt.regional(nsim=20_000)
    assert_allclose(fit.V[0], case["V_obs"], atol=1e-14)
    assert_measures(fit, case, h=sites > 1)
    assert np.isnan(fit.H).all() == (sites == 1)
    assert_allclose(fit.discordancy, case["D"] if sites == 5 else np.nan, rtol=1e-9)
    assert ((fit.status & Status.SMALL_REGION != 0) == (sites < 5)).all()
    assert bool(fit.region_status & Status.NO_KAPPA) == (case["kappa"]["h"] == -1)
    assert not fit.discordant.any()
    assert np.isfinite(fit.evt.return_level(50).return_level).all()


@pytest.mark.parametrize("name", ["constant_t4", "collinear_6", "collinear_7"])
def test_singular_regions(rfa, name):
    fit = table_of(rfa["edge_cases"][f"singular_{name}"]).evt.regional()
    assert np.isnan(fit.discordancy).all()
    assert not fit.discordant.any()
    assert (fit.status & Status.COLLINEAR_SITES).all()
    assert np.isfinite(fit.evt.return_level(50).return_level).all()


def test_above_the_glo_line(rfa):
    case = rfa["edge_cases"]["above_glo"]
    fit = table_of(case).evt.regional(nsim=20_000)
    assert_measures(fit, case)
    assert fit.region_status.item() == Status.NO_KAPPA | Status.NO_ACCEPTABLE_DISTRIBUTION
    assert fit.distribution.item() == "glo"
    kappa = table_of(case).evt.regional(dist="kappa").evt.return_level(50)
    assert np.isnan(kappa.return_level).all()
    assert (kappa.status & Status.NO_SOLUTION).all()
