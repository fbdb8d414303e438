import numpy as np
import pytest
import xarray as xr

import windex_xr as wx
from windex_xr.io.missing import mask_codes
from windex_xr.io.units import parse_unit, unit_in_text
from windex_xr.variables import choose_speed, component_pairs

KNOT = 0.514444444


@pytest.mark.parametrize(
    ("factor", "spellings"),
    [
        (1, "m/s|m s**-1|m s-1|m.s-1|ms-1|m s^-1|M/S|meters per second|m s⁻¹|[m/s]|m/sec"),
        (0.1, "0.1 m/s|0,1 m/s|tenths of meters per second|dm/s|m/s*10|1/10 m/s"),
        (KNOT, "kt|kts|knots|kn|Knot"),
        (1 / 3.6, "km/h|kph|km h-1|kmh|km/hr|kilometres per hour"),
        (0.44704, "mph|miles per hour|mi/h"),
    ],
)
def test_spellings(factor, spellings):
    for text in spellings.split("|"):
        unit = parse_unit(text)
        assert unit.to_ms == pytest.approx(factor), text
        assert parse_unit(unit.name) == unit == unit_in_text(f"Gust ({text})")


@pytest.mark.parametrize("text", ["K", "m", "m s-2", "m/s/s", "", "kg m-2 s-1", "0.5 m/s", None])
def test_other_units_are_not_speeds(text):
    assert parse_unit(text) is None


@pytest.mark.parametrize("text", ["items", "10 m", "Knottingley", "m/s or knots", "kg m s-1 h-1"])
def test_text_without_one_unit(text):
    assert unit_in_text(text) is None


@pytest.mark.parametrize(
    ("unit", "kept"),
    [("m/s", [20]), ("knots", [20, 99, 99.9]), ("0.1 m/s", [20, 99, 99.9]), (None, [20, 99, 99.9])],
)
def test_a_code_counts_only_where_it_cannot_be_a_wind(unit, kept):
    values = [20, 99, 99.9, 999, 999.9, 9999, 1e20, -999, -9999, -2]
    masked = mask_codes(values, parse_unit(unit))
    assert masked.values[~np.isnan(masked.values)].tolist() == kept
    assert (masked.n_missing_codes, masked.n_negative) == (9 - len(kept), 1)


def test_99_knots_is_a_code_only_when_it_piles_up():
    knots, calm = parse_unit("kt"), list(range(5, 60))
    assert mask_codes([*calm, 99], knots).n_missing_codes == 0
    assert mask_codes([*calm, *[99] * 5], knots).n_missing_codes == 5
    assert mask_codes([*range(130), *[99] * 5], knots).n_missing_codes == 0


@pytest.mark.parametrize(
    "pair",
    [
        ("U10M", "V10M"),
        ("ua100m", "va100m"),
        ("10m_u_component_of_wind", "10m_v_component_of_wind"),
        ("x_wind_10m", "y_wind_10m"),
        ("UGRD_10maboveground", "VGRD_10maboveground"),
        ("eastward_wind", "northward_wind"),
    ],
)
def test_components_pair_by_name(pair):
    assert component_pairs(xr.Dataset(dict.fromkeys(pair, 1.0))) == [pair]


def test_a_component_is_no_speed_and_pairs_only_at_its_level():
    data = xr.Dataset(
        {
            "u100": ((), 1.0, {"standard_name": "eastward_wind"}),
            "v10": ((), 1.0, {"standard_name": "northward_wind"}),
        }
    )
    with pytest.raises(wx.DataError, match="one component"):
        choose_speed(data, "u100")
