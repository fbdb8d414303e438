import subprocess
import sys

import windex_xr as wx

PROBE = """
import gc, sys, windex_xr
from numba.core.dispatcher import Dispatcher
print([name for name in ("matplotlib", "cartopy", "lmoments3", "sklearn") if name in sys.modules])
kernels = [found for found in gc.get_objects() if type(found).__mro__.count(Dispatcher)]
print([k.__name__ for k in kernels if k.signatures and k.__module__.startswith("windex")])
"""


def test_importing_loads_no_heavy_library_and_compiles_nothing():
    run = subprocess.run([sys.executable, "-c", PROBE], capture_output=True, text=True, check=True)
    assert run.stdout.split() == ["[]", "[]"]


def test_status_in_words():
    assert wx.Status.explain(0) == "clean"
    both = wx.Status.explain(wx.Status.OUTLIER | wx.Status.SHORT_RECORD)
    assert [line.split(":")[0] for line in both.splitlines()] == ["SHORT_RECORD", "OUTLIER"]
    assert wx.Status.explain([0, 1, 1]).startswith("NO_DATA (2 of 3)")
