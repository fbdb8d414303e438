import numpy as np
import pytest
import xarray as xr
from samples import daily_grid, gev_maxima, textbook_maxima
from scipy import stats

import windex_xr as wx


def test_likelihood_ratio_tests_equal_r(shared, reference):
    cases = reference("mle")["block_maxima"]
    for name, sample in textbook_maxima(shared).items():
        found, expected = sample.evt.compare(ci=None), cases[name]["lr_gumbel_vs_gev"]
        assert found.lr_statistic == pytest.approx(expected["statistic"], abs=1e-7)
        assert found.lr_p_value == pytest.approx(expected["p"], rel=1e-5)


def test_criteria_equal_scipy_and_the_test_ignores_the_estimator():
    sample = gev_maxima(1, 50).squeeze()
    gev = stats.genextreme.nnlf(stats.genextreme.fit(sample, 0.1, loc=25, scale=3), sample)
    gumbel = stats.gumbel_r.nnlf(stats.gumbel_r.fit(sample), sample)
    found = sample.evt.compare(ci=None)
    np.testing.assert_allclose(found.aic, [2 * gev + 6, 2 * gumbel + 4], atol=1e-4)
    np.testing.assert_allclose(found.bic - 2 * found.nll, np.log(50) * np.array([3, 2]))
    for method in ("lmoments", {"gev": "gml"}):
        p_value = sample.evt.compare(method=method, ci=None).lr_p_value
        assert p_value == pytest.approx(stats.chi2.sf(2 * (gumbel - gev), 1), abs=1e-4)


def test_a_lazy_grid_has_the_levels_of_each_fit_and_can_be_saved(no_compute, tmp_path):
    grid = daily_grid()
    grid[:, 0, 0] = np.nan
    with no_compute():
        found = grid.chunk(lon=2).evt.compare(dists=["gumbel", "glo"], periods=50, resamples=50)
    assert list(found.ci) == ["profile", "bootstrap"]
    assert "lr_p_value" not in found
    for dist in found.dist.values:
        alone = grid.evt.fit(dist=dist).evt.return_level(50, ci="auto", resamples=50)
        for name in alone:
            np.testing.assert_allclose(found[name].sel(dist=dist), alone[name])
    found.evt.to_netcdf(tmp_path / "comparison.nc")
    saved = xr.load_dataset(tmp_path / "comparison.nc")
    np.testing.assert_allclose(saved.bic, found.bic, rtol=1e-6)
    assert saved.upper.units == "m s-1"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dists": []}, "list of names"),
        ({"dists": ["gumble"]}, "Did you mean 'gumbel'"),
        ({"method": {"glo": "lmoments"}}, "dists= lacks"),
        ({"shape_prior": (6, 9)}, "gml"),
    ],
)
def test_bad_calls(options, message):
    with pytest.raises(wx.WindexError, match=message):
        gev_maxima(1, 30).evt.compare(**options)
