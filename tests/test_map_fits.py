"""Maps of real fits."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy.stats import genextreme

import windex_xr as wx


@pytest.fixture(scope="module")
def fit():
    yield wx.datasets.irish_stations().chunk(station=5).evt.fit_gev(method="lmoments")
    plt.close("all")


def drawn(ax):
    return ax.collections[-1]


def test_a_lazy_fit_is_mapped_at_a_return_period(fit):
    ax = fit.evt.plot.map(return_period=50)
    expected = genextreme.ppf(0.98, -fit.xi.values, fit.mu.values, fit.sigma.values)
    np.testing.assert_allclose(drawn(ax).get_array(), expected)
    assert "50-year" in ax.get_title()
    assert "synthetic" not in ax.get_title().lower()


def test_the_shape_is_centred_on_zero(fit):
    norm = drawn(fit.evt.plot.map("xi", names=False)).norm
    assert norm(0) == pytest.approx(0.5)


def test_a_fit_asks_what_to_show(fit):
    with pytest.raises(wx.OptionError, match=r"return_period=50.*'xi'"):
        fit.evt.plot.map()


def test_a_regional_fit_is_mapped_by_site():
    region = wx.datasets.irish_stations().evt.regional(nsim=100)
    ax = region.evt.plot.map(return_period=50, names=False)
    expected = region.evt.return_level(50).return_level.values.ravel()
    np.testing.assert_allclose(drawn(ax).get_array(), expected)
    ax = region.evt.plot.map("discordancy", names=False)
    assert drawn(ax).get_array().mean() == pytest.approx(1)
    with pytest.raises(wx.DataError, match="does not vary along 'station'"):
        region.evt.plot.map("H")


def test_the_synthetic_grid_says_so_in_every_map():
    fit = wx.datasets.synthetic_grid(4, years=20).evt.fit_gumbel()
    for ax in (fit.evt.plot.map("mu"), fit.evt.plot.map(return_period=50)):
        assert "synthetic" in ax.get_title().lower()
