import os
import shutil
import subprocess
import sys
from pathlib import Path

import windex_xr as wx

PROBE = """
import gc, sys, windex_xr
from numba.core.dispatcher import Dispatcher
import windex_xr.cli
heavy = "matplotlib cartopy lmoments3 sklearn scipy.optimize scipy.stats scipy.spatial distributed"
print([name for name in heavy.split() if name in sys.modules])
kernels = [found for found in gc.get_objects() if type(found).__mro__.count(Dispatcher)]
print([k.__name__ for k in kernels if k.signatures and k.__module__.startswith("windex")])
"""
CACHED = """
import numpy as np
from windex_xr.kernels.distributions.gev import quantile
quantile(0.5, np.ones(3))
print(sum(quantile.stats.cache_hits.values()))
"""


def test_importing_loads_no_heavy_library_and_compiles_nothing():
    run = subprocess.run([sys.executable, "-c", PROBE], capture_output=True, text=True, check=True)
    assert run.stdout.split() == ["[]", "[]"]


def test_status_in_words():
    assert [bit.value for bit in wx.Status] == [1 << at for at in range(len(wx.Status.__members__))]
    assert wx.Status.explain(0) == "clean"
    both = wx.Status.explain(wx.Status.OUTLIER | wx.Status.SHORT_RECORD)
    assert [line.split(":")[0] for line in both.splitlines()] == ["SHORT_RECORD", "OUTLIER"]
    assert wx.Status.explain([0, 1, 1]).startswith("NO_DATA (2 of 3)")


def test_the_manual_lists_every_status_bit():
    page = (Path(__file__).parents[1] / "docs" / "status.md").read_text(encoding="utf-8")
    assert [bit.name for bit in wx.Status if f"| {bit.value} | `{bit.name}` |" not in page] == []


def test_kernels_are_cached_for_a_read_only_install(tmp_path):
    package = tmp_path / "site" / "windex_xr"
    shutil.copytree(Path(wx.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    # A file in the way of each cache folder stops even root from writing there.
    for folder in [package, *filter(Path.is_dir, package.rglob("*"))]:
        (folder / "__pycache__").touch()
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    environment |= {"HOME": str(tmp_path), "XDG_CACHE_HOME": str(tmp_path / "cache")}

    def cache_hits():
        command = [sys.executable, "-c", CACHED]
        return int(subprocess.check_output(command, cwd=package.parent, env=environment))

    assert [cache_hits(), cache_hits()] == [0, 1]
    # The kernel's own file is unchanged, but one that it calls is not.
    with (package / "kernels" / "shape.py").open("a") as source:
        source.write("\n")
    assert cache_hits() == 0
