import numpy as np
import pytest
import xarray as xr
from samples import daily_grid, gev_maxima, maxima, series, textbook_maxima
from scipy import stats

import windex_xr as wx

STATISTICS = {
    "turning_point": "z",
    "wald_wolfowitz": "z",
    "mann_whitney": "U1",
    "spearman": "rho",
    "mann_kendall": "z",
    "pettitt": "U",
}


def test_every_test_equals_r(shared, reference):
    samples = textbook_maxima(shared)
    for name, expected in reference("tests")["series"].items():
        found = samples[name].evt.assumptions()
        for test, statistic in STATISTICS.items():
            one = found.sel(test=test)
            assert one.statistic == pytest.approx(expected[test][statistic], abs=1e-8), test
            assert one.p_value == pytest.approx(expected[test]["p"], rel=1e-7), test
        assert found.change_point == expected["pettitt"]["K"][0]
        slopes = [found.sen_slope, found.sen_slope_lower, found.sen_slope_upper]
        np.testing.assert_allclose(slopes, list(expected["sen"].values()), atol=1e-12)


def test_a_rounded_record_with_gaps_equals_scipy_in_any_stored_order():
    years = np.delete(np.arange(1960, 2005), [3, 4, 5, 20])
    record = gev_maxima(1, years.size).squeeze().round().assign_coords(year=years)
    record[7] = np.nan
    found = record[::-1].evt.assumptions()
    kept = record.dropna("year")
    assert found.sen_slope == pytest.approx(stats.theilslopes(kept, kept.year).slope)
    expected = [
        stats.spearmanr(kept, kept.year).pvalue,
        stats.mannwhitneyu(kept[:20], kept[20:], method="asymptotic").pvalue,
    ]
    np.testing.assert_allclose(found.p_value.sel(test=["spearman", "mann_whitney"]), expected)


def test_a_moved_anemometer_is_dated():
    record = daily_grid(30, (1, 1)).squeeze()
    found = record.where(record.time.dt.year <= 2004, record + 12).evt.assumptions()
    assert found.change_point == 2004
    assert found.change_size == pytest.approx(12, abs=2)
    assert found.p_value.sel(test="pettitt") < 0.001
    assert found.sen_slope.units == "m s-1 year-1"


@pytest.mark.parametrize("calendar", ["standard", "360_day"])
def test_slopes_of_peaks_and_monthly_maxima_are_per_year(calendar):
    times = xr.date_range("2000", "2012", calendar=calendar, inclusive="left")
    years = np.arange(times.size) * 12 / times.size
    record = series(np.where(np.arange(times.size) % 10, 1, 20 + 0.5 * years), times=times)
    peaks = record.chunk(time=1000).evt.peaks(threshold=10)
    for found in (peaks.evt.assumptions(), record.evt.assumptions(block="month")):
        assert found.sen_slope.values == pytest.approx(0.5, rel=0.01)
        assert found.change_point.values == pytest.approx(2006, abs=0.2)


def test_false_discoveries_are_controlled_over_all_chunks(no_compute, tmp_path):
    grid = daily_grid()
    grid[:, 0, 0], grid[:, 0, 1] = np.nan, 5
    with no_compute():
        found = grid.chunk(lon=1).evt.assumptions(fdr=0.1, resamples=50)
    whole = grid.evt.fit_gumbel().evt.assumptions(fdr=0.1, resamples=50)
    xr.testing.assert_allclose(found, whole)
    assert whole.p_value[:, 0, :2].isnull().all()
    assert whole.status[0, 1] & wx.Status.CONSTANT
    p_values, adjusted = (
        whole[name].values.reshape(6, 6)[:, 2:] for name in ("p_value", "p_adjusted")
    )
    np.testing.assert_allclose(adjusted, stats.false_discovery_control(p_values, axis=1))
    found.evt.to_netcdf(tmp_path / "tests.nc")
    np.testing.assert_array_equal(xr.load_dataset(tmp_path / "tests.nc").rejected, whole.rejected)
    alone = grid[:, 1, 1].evt.assumptions(fdr=0.1)
    np.testing.assert_array_equal(alone.p_adjusted, alone.p_value)


def test_true_assumptions_are_rejected_at_about_the_nominal_rate():
    rates = (gev_maxima(3000, 40).evt.assumptions(resamples=99).p_value <= 0.05).mean("site")
    np.testing.assert_allclose(rates, 0.05, atol=0.02)


def test_a_record_too_short_to_bound_its_slope_is_flagged():
    found = maxima([20, 24, 21, 26, 23]).evt.assumptions(level=0.999)
    assert found.sen_slope_upper == np.inf
    assert found.status & wx.Status.NO_LIMIT


def test_bad_calls():
    with pytest.raises(wx.WindexError, match="fdr=True"):
        gev_maxima(1, 30).evt.assumptions(fdr=True)
    with pytest.raises(wx.WindexError, match="taken already"):
        daily_grid().evt.peaks().evt.assumptions(block="month")
