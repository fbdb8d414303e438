"""The families as a generic driver meets them: by pointer, in threads, and from the cache."""

import signal
import subprocess
import sys

import dask
import numpy as np
import pytest
import xarray as xr
from test_distributions import LMOMENTS, every_family, solve

from windex_xr.kernels.compiling import kernel
from windex_xr.kernels.distributions import FAMILIES

USE_EVERY_FAMILY = """
import sys
import numpy as np
from windex_xr.kernels.distributions import FAMILIES

assert "lmoments3" not in sys.modules
for family in FAMILIES.values():
    parameters = np.empty(len(family.parameters))
    assert family.from_lmoments(np.array([25.0, 2.5, 0.12, 0.14, 0.04]), parameters)
    assert abs(family.cdf(family.quantile(0.9, parameters), parameters) - 0.9) < 1e-9
    for name in "from_lmoments", "cdf", "quantile":
        family.pointer(name)
        if getattr(family, name).stats.cache_misses:
            print("compiled", family.name, name)
"""


@kernel
def solve_rows(from_lmoments, lmoments, parameters):
    for row in range(lmoments.shape[0]):
        if not from_lmoments(lmoments[row], parameters[row]):
            parameters[row] = np.nan


@every_family
def test_a_kernel_fits_by_pointer_in_threads(family, recwarn):
    rows = np.array([*LMOMENTS.values(), (25, 0, 0, 0, 0), (25, 2.5, -0.5, 0.9, 0)] * 10)

    def task():
        parameters = np.empty((len(rows), len(family.parameters)))
        solve_rows(family.pointer("from_lmoments"), rows, parameters)
        return parameters

    tasks = [dask.delayed(task)() for _ in range(8)]
    results = dask.compute(*tasks, scheduler="threads", num_workers=4)
    refused = np.full(len(family.parameters), np.nan)
    expected = [refused if (fit := solve(family, row)) is None else fit for row in rows]
    for parameters in results:
        np.testing.assert_array_equal(parameters, expected)
    assert not recwarn.list


def test_another_process_compiles_nothing():
    for family in FAMILIES.values():
        for name in "from_lmoments", "cdf", "quantile":
            family.pointer(name)
    # -P: the installed package that this process uses, not a checkout in the working folder.
    command = [sys.executable, "-P", "-c", USE_EVERY_FAMILY]
    run = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (run.returncode, run.stdout, run.stderr) == (0, "", "")


def test_ctrl_c_inside_a_borrowed_fit_stops_the_call(monkeypatch):
    from lmoments3 import distr

    calls, fit = [], distr.gam.lmom_fit

    def interrupted_once(**options):
        calls.append(options)
        if len(calls) == 3:
            signal.raise_signal(signal.SIGINT)
        return fit(**options)

    monkeypatch.setattr(distr.gam, "lmom_fit", interrupted_once)
    maxima = xr.DataArray(np.random.default_rng(0).gamma(20, 1, (50, 40)), dims=("cell", "year"))
    # A test run in the background of a shell starts with Ctrl-C ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            maxima.evt.fit(dist="gamma", method="lmoments", block=None)
    finally:
        signal.signal(signal.SIGINT, before)
    assert len(calls) == 3
