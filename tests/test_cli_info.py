import itertools

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from windex_xr.cli import main
from windex_xr.cli.survey import survey


@pytest.fixture
def gusts():
    days = pd.date_range("2001", "2012-12-31", name="date")
    return pd.Series(np.random.default_rng(3).gumbel(10, 2, days.size).round(1), days, name="gust")


@pytest.fixture
def info(tmp_path, capsys):
    def run(series, *arguments):
        series.to_csv(tmp_path / "mast.csv")
        assert main(["info", str(tmp_path / "mast.csv"), *arguments]) == 0
        return capsys.readouterr().out

    return run


def test_a_clean_file(gusts, info):
    gusts["2005-01-08"] = 72
    printed = info(gusts, "--units", "km/h")
    for words in ("2001-01-01 to 2012-12-31", "1 day", "0.0%", "4,383"):
        assert words in printed
    assert "20 m/s (72 in km h-1) on 2005-01-08" in printed
    assert "Nothing looks wrong" in printed


@pytest.mark.parametrize(
    ("dates", "value", "words"),
    [
        (("2003-02-01", "2003-02-20"), 7.77, "Stuck at 7.77 m/s for 20 steps from 2003-02-01"),
        (("2003-02-01", "2003-05-31"), np.nan, "gap of 120 days between 2003-01-31 and 2003-06-01"),
        (("2003-02-01", "2003-05-31"), np.nan, "1 part year"),
        (("2003-02-01", "2003-02-01"), 80, "above 70 m/s"),
        (("2003-02-01", "2003-02-03"), -999, "3 missing-value codes"),
        (("2003-01-01", "2012-12-31"), np.nan, "2 full years"),
    ],
)
def test_what_looks_wrong(gusts, info, dates, value, words):
    gusts[slice(*dates)] = value
    assert words in info(gusts, "--units", "m/s")


def test_an_unknown_or_unlikely_unit(gusts, info):
    assert "unit is unknown" in info(gusts)
    assert "below 4 m/s" in info(gusts, "--units", "0.1 m/s")


def test_a_changing_step_is_no_gap(gusts, info):
    times = pd.date_range("2001", "2002", freq="6h").union(pd.date_range("2002", "2003", freq="3h"))
    printed = info(gusts[: times.size].set_axis(times.rename("time")), "--units", "m/s")
    assert "6 hours from 2001-01-01 00:00, 3 hours from 2002-01-01 00:00" in printed
    assert "0.0%" in printed


def test_monthly_values_may_be_means(gusts, info):
    assert "1 month apart" in info(gusts.resample("MS").mean(), "--units", "m/s")


def test_annual_maxima(gusts, info):
    maxima = gusts.groupby(gusts.index.year.rename("year")).max()
    assert f"{maxima.max():g} m/s in year {maxima.idxmax()}" in info(maxima, "--units", "m/s")


@given(st.lists(st.sampled_from([1, 2, 2, np.nan]), min_size=2, max_size=40), st.integers(1, 9))
def test_the_survey_agrees_with_a_plain_count_in_any_chunks(values, chunk):
    speed = xr.DataArray(np.array(values, float), {"year": np.arange(len(values))})
    (record,) = survey(speed.chunk(year=chunk).to_dataset(name="wind_speed")).records
    valid = np.flatnonzero(np.isfinite(values))
    assert record["valid"] == record["observed"] == valid.size
    if valid.size:
        assert (record["first"], record["last"]) == (valid[0], valid[-1])
        assert record["largest_at"] == np.nanargmax(values)
        assert record["gap"] == np.diff(valid).max(initial=1) - 1
        runs = [len(list(run)) for _, run in itertools.groupby(speed.values)]
        assert record["run_length"] == max(runs)
        assert record["run_end"] == np.cumsum(runs)[np.argmax(runs)] - 1


@pytest.mark.parametrize(
    ("path", "var", "facts"),
    [
        ("ireland/dly1575.csv", "hg", ["25,335 values", "2 negative", "(98 in knots)"]),
        ("era5_hornsrev", "u100", ["105,192 steps", "37.556 m/s on 2005-01-08", "1 hour"]),
    ],
)
def test_real_files(shared, path, var, facts, capsys):
    assert main(["info", str(shared / "data" / path), "--var", var]) == 0
    printed = capsys.readouterr().out
    assert [fact for fact in facts if fact not in printed] == []
