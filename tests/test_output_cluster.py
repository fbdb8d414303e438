import distributed
import xarray as xr

import windex_xr as wx


def test_worker_processes_write_the_same_numbers(tmp_path):
    grid = wx.datasets.synthetic_grid((3, 4), years=8).convert_calendar("noleap")
    fit = grid.chunk(lon=1).evt.fit_gev(method="lmoments")
    expected = fit.compute()
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    with distributed.Client(host="127.0.0.1", processes=True, **options):
        paths = [fit.evt.to_netcdf(tmp_path / "fit.nc"), fit.evt.to_zarr(tmp_path / "fit.zarr")]
    for path in paths:
        opened = xr.load_dataset(path).drop_vars("crs")
        xr.testing.assert_equal(opened, expected.transpose("block", ...))
