import json
import os
from pathlib import Path

import dask
import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("MPLBACKEND", "Agg")

settings.register_profile(
    "quick",
    derandomize=True,
    deadline=None,
    max_examples=25,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of reference numbers and real files that lies beside the checkout."""
    if not SHARED.is_dir():
        reason = "needs the reference numbers and real data in ../shared"
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)
    return SHARED


@pytest.fixture(scope="session")
def reference(shared):
    """`reference("lmom")` is the content of that reference file."""
    return lambda name: json.loads((shared / "reference" / f"{name}.json").read_text())


@pytest.fixture
def no_compute():
    """`with no_compute():` fails on any dask compute."""

    def refuse(*args, **kwargs):
        raise AssertionError("computed while it should only build a graph")

    return lambda: dask.config.set(scheduler=refuse)


@pytest.fixture
def close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")
