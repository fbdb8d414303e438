"""Agencies' real files, and synthetic rows in the layouts that agencies document."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from windex_xr.errors import DataError
from windex_xr.io.tables import read_table

TENTHS = "0.1 m s-1"


@pytest.mark.parametrize(
    ("name", "var", "valid", "largest", "units"),
    [
        # Malin Head has 25337 entries, two of which are -25.
        ("ireland/dly1575.csv", "hg", 25335, 98, "knots"),
        ("ireland/dly532.csv", "hg", 29368, 80, "knots"),
        ("ireland/dly875.csv", "HG", 18601, 76, "knots"),
        ("ireland/Ireland_daily_from1990.csv", "hg", 54790, 162.976, None),
        ("knmi/etmgeg_277.txt", "FXX", 12830, 420, TENTHS),
        ("knmi/uurgeg_240_2011-2020.zip", "FX", 87672, 340, TENTHS),
        ("dwd/produkt*", "FX", 15925, 43.5, "m s-1"),
        ("nasa_power/POWER*", "WS10M_MAX", 9132, 12.42, "m s-1"),
        ("noaa/*.csv", "GUST", 340, 65.1, "knots"),
        ("textbook/lisbon.csv", None, 30, 132, "km h-1"),
        ("textbook/maxwind.csv", None, 330, 128, "mph"),
        ("textbook/wind_hartford_albany.csv", None, 80, 79, None),
    ],
)
def test_real_files(shared, name, var, valid, largest, units):
    (dataset,) = read_table(next((shared / "data").glob(name)), var=var)
    speed = dataset["wind_speed"]
    assert (speed.count(), speed.max()) == (valid, largest)
    assert speed.attrs.get("original_units") == units


def test_positions_in_notes(shared):
    (malin,) = read_table(shared / "data/ireland/dly1575.csv", var="hg")
    assert malin["station"].item() == "MALIN HEAD"
    assert [malin[name].item() for name in ("lat", "lon", "elevation")] == [55.372, -7.339, 20]
    assert "height" not in malin.coords
    (karachi,) = read_table(shared / "data/nasa_power/karachi_hourly.csv")
    assert [karachi[name].item() for name in ("lat", "height")] == [24.86, 50]


@pytest.fixture
def read(tmp_path):
    def only(text, var=None):
        (tmp_path / "agency.csv").write_text(text)
        return read_table(tmp_path / "agency.csv", var=var)[0].squeeze("station")

    return only


@pytest.mark.parametrize("old", [False, True])
def test_environment_canada(read, old):
    notes = '"Station Name","BAY A"\n"Latitude","44.88"\n"Longitude","-63.50"\n\n"M","Missing"\n\n'
    names, place = (
        '"Longitude (x)","Latitude (y)","Station Name","Climate ID",',
        '"-63.50","44.88","BAY A","1",',
    )
    if old:
        names = place = ""
    dataset = read(
        f'{notes * old}{names}"Date/Time","Year","Month","Day","Dir of Max Gust (10s deg)",'
        '"Spd of Max Gust (km/h)","Spd of Max Gust Flag"\n'
        f'{place}"2010-01-01","2010","01","01","","<31",""\n'
        f'{place}"2010-01-02","2010","01","02","27","85","E"\n'
        f'{place}"2010-01-03","2010","01","03","","","M"\n'
    )
    assert_array_equal(dataset["wind_speed"], [0, 85, np.nan])
    assert_array_equal(dataset["wind_from_direction"], [np.nan, 270, np.nan])
    assert (dataset["station"], dataset["lon"]) == ("BAY A", -63.5)


def test_ghcn_daily(read):
    table = (
        '"STATION","DATE","AWND","WSF2","WSF2_ATTRIBUTES"\n'
        '"USW00000001","2020-01-01","   40","  112",",,W"\n'
        '"USW00000001","2020-01-02","   40","  800",",X,W"\n'
    )
    with pytest.raises(DataError, match="fastest 2-minute"):
        read(table)
    speed = read(table, "wsf2")["wind_speed"]
    assert_array_equal(speed, [112, np.nan])
    assert (speed.attrs["original_units"], speed.attrs["averaging_period"]) == (TENTHS, 120)
    assert "original_units" not in read(table.replace("  112", "25.1"), "WSF2")["wind_speed"].attrs


def test_ghcn_daily_without_header(read):
    speed = read("USW00000001,20200101,TMAX,250,,,W,\nUSW00000001,20200101,WSFG,112,,,W,\n")
    assert speed["wind_speed"].item() == 112
    assert speed["wind_speed"].attrs["original_units"] == TENTHS


def test_isd(read):
    cells = ['"270,1,N,0051,1","0103,1"', '"999,9,9,9999,9",', '"090,1,N,0800,3","0900,7"']
    table = '"STATION","DATE","WND","OC1"\n' + "".join(
        f'"01","2020-01-01T0{hour}:00:00",{cell}\n' for hour, cell in enumerate(cells)
    )
    mean = read(table, "WND")
    assert_allclose(mean["wind_speed"], [51, np.nan, np.nan])
    assert_allclose(mean["wind_from_direction"], [270, np.nan, 90])
    assert_allclose(read(table, "OC1")["wind_speed"], [103, np.nan, np.nan])
    assert mean["wind_speed"].attrs["original_units"] == TENTHS
