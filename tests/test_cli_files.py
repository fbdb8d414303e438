"""Atlases of every kind: other programs read them rightly, and each has its report."""

import re

import numpy as np
import pytest
import rasterio
import xarray as xr
from conventions import cf_complaints

import windex_xr as wx
from windex_xr.cli import main


def stations():
    return wx.datasets.irish_stations().isel(station=slice(5))


def grid():
    return wx.datasets.synthetic_grid((3, 4), years=22)


KINDS = {
    "peaks": (stations, ""),
    "one series": (lambda: stations().isel(station=0, drop=True), "--dist gumbel --ci none"),
    "blocks": (stations, "--block month --periods-in blocks --ci delta"),
    "no extremes": (stations, "--no-extremes"),
    "trend": (stations, "--covariates mu=year --at year=1975 --ci delta"),
    "grid": (grid, "--dist gev"),
    "members": (lambda: grid().expand_dims(member=["a", "b"]), "--regional --ci none --nsim 50"),
    "regional": (stations, "--regional --nsim 50"),
    "neighbours": (grid, "--neighbours 5 --diagnostics --nsim 50 --ci none"),
    "bayes": (stations, "--method bayes --draws 200"),
    "hierarchical": (stations, "--hierarchical --quantile 0.95 --draws 100 --chains 2"),
}


def run(winds, folder, *options):
    winds.to_netcdf(folder / "winds.nc")
    out = folder / "out"
    assert main(["atlas", str(folder / "winds.nc"), "--out", str(out), "--no-maps", *options]) == 0
    return out / "atlas.nc"


@pytest.mark.parametrize("kind", KINDS)
def test_an_atlas_is_cf_and_has_a_report(kind, tmp_path):
    winds, options = KINDS[kind]
    path = run(winds(), tmp_path, "--report", *options.split())
    page, atlas = path.with_name("report.html").read_text(), xr.load_dataset(path)
    assert f"<td>{atlas.return_level.sel(return_period=50).max().item():.1f}</td>" in page
    assert page.count('class="curve"') == (0 if atlas.status.ndim > 1 else atlas.status.size)
    assert ("stored levels only" in page) == (kind == "no extremes")
    assert ('class="points" d="M' in page) == (atlas.status.ndim < 2 and kind != "no extremes")
    assert not re.search(r"\b(nan|inf)\b", page)
    assert cf_complaints(path) == []


@pytest.mark.parametrize("lat", [[52.0, 52.5, 53.0], [53.0, 52.5, 52.0]], ids=["up", "down"])
@pytest.mark.parametrize("west", [-10.0, 170.0, 340.0])
def test_gdal_places_each_cell(lat, west, tmp_path):
    winds = grid().assign_coords(lat=lat, lon=west + 5 * np.arange(4))
    path = run(winds, tmp_path, "--dist", "gumbel", "--ci", "none")
    expected = winds.evt.fit_gumbel().evt.return_level([10, 50, 100]).return_level.compute()
    with rasterio.open(f'NETCDF:"{path}":return_level') as raster:
        assert raster.crs.is_geographic
        # GDAL moves a grid that lies wholly beyond 180 degrees to the western hemisphere.
        left = raster.bounds.left
        assert left % 360 == pytest.approx((west - 2.5) % 360)
        assert raster.bounds == pytest.approx((left, 51.75, left + 20, 53.25))
        for north in lat:
            for east in winds.lon.values:
                (found,) = raster.sample([(left + (east - left) % 360, north)])
                np.testing.assert_allclose(found, expected.sel(lat=north, lon=east), rtol=1e-5)
