"""The manual's examples run, and its API, tables and references are complete."""

import re
import shutil
import socket
import subprocess
import sys

import dask
import matplotlib.pyplot as plt
import pytest
import xarray as xr
from doc_examples import PAGES, ROOT, examples, write_inputs

import windex_xr as wx
from windex_xr.accessor import ExtremeValues
from windex_xr.cli import main
from windex_xr.plot import Figures

DOCS = ROOT / "docs"
# Examples that read the output of a command.
COMMANDS = {"command-line.md": "atlas era5 --dist gev --ci none --no-maps"}


def read(path):
    return path.read_text(encoding="utf-8")


def public(accessor):
    return [name for name in vars(accessor) if not name.startswith("_") and name != "plot"]


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    write_inputs(folder)
    return folder


@pytest.fixture
def workplace(inputs, tmp_path, monkeypatch):
    shutil.copytree(inputs, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    look_up = socket.getaddrinfo

    def loopback_only(host, *args, **kwargs):
        assert host in ("localhost", "127.0.0.1", "::1"), f"an example reaches for {host!r}"
        return look_up(host, *args, **kwargs)

    monkeypatch.setattr(socket, "getaddrinfo", loopback_only)
    with dask.config.set(scheduler="threads"):
        yield tmp_path
    plt.close("all")


@pytest.mark.parametrize(
    "page", [page for page in PAGES if examples(read(page))], ids=lambda page: page.name
)
def test_examples_run_and_print_what_the_page_shows(page, workplace, capsys):
    if command := COMMANDS.get(page.name):
        assert main(command.split()) == 0
        capsys.readouterr()
    names = {"__name__": "__main__", "wx": wx, "xr": xr}
    for example in examples(read(page)):
        code = compile(example.code, str(page), "exec")
        if example.excuse:
            continue
        exec(code, names)
        printed = capsys.readouterr().out
        if example.printed is not None:
            assert printed.split() == example.printed.split()
    for figure in re.findall(r"images/(tutorial-[\w-]+\.png)", read(page)):
        assert page.name != "tutorial.md" or (workplace / figure).is_file()


def test_examples_are_found_with_their_output_excuse_and_line():
    first, second = examples(
        "```python\na\n```\n\n```text\n1\n```\n\n```sh\nb\n```\n\n"
        "<!-- not run: needs SLURM -->\n  ```python\n  c\n  ```\n"
    )
    assert (first.code, first.printed, first.excuse) == ("\na\n", "1\n", None)
    assert (second.code, second.printed, second.excuse) == ("\n" * 14 + "c\n", None, "needs SLURM")


def test_a_distribution_can_be_added_as_the_manual_says(workplace):
    (module,) = examples(read(DOCS / "architecture.md"))
    drafts = shutil.ignore_patterns("*.tmp*")  # Another test may be writing the cache.
    package = shutil.copytree(ROOT / "windex_xr", workplace / "windex_xr", ignore=drafts)
    table = package / "kernels" / "distributions" / "__init__.py"
    table.with_name("logistic.py").write_text(module.code)
    entry = "from . import logistic\nFAMILIES['logistic'] = logistic.FAMILY\n"
    table.write_text(read(table) + entry)
    script = """
import numpy as np, windex_xr as wx
wind = wx.datasets.irish_stations()
sample = wind.evt.lmoments()
levels = wind.evt.fit(dist="logistic").evt.return_level(50, ci="auto", resamples=50).squeeze()
np.testing.assert_allclose(levels.return_level, sample.l1 + sample.l2 * np.log(49))
assert (levels.upper > levels.return_level).all()
assert wind.evt.regional(dist="logistic").evt.return_level(50).return_level.notnull().all()
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    build = [sys.executable, "-m", "mkdocs", "build", "--site-dir", str(folder)]
    subprocess.run(build, cwd=ROOT, check=True)
    return folder


def test_the_api_page_shows_every_public_name(site):
    wanted = {f"evt.{name}" for name in public(ExtremeValues)}
    wanted |= {f"evt.plot.{name}" for name in public(Figures)}
    wanted |= {*wx.__all__, *wx.priors.__all__, *wx.datasets.__all__}
    wanted -= {"__version__", "priors", "datasets"}
    headings = re.findall(r"<h3 id=[^>]*>(.*?)<a ", read(site / "api.html"), re.DOTALL)
    shown = {re.sub(r"<[^>]+>", " ", heading).split()[0] for heading in headings}
    assert shown == wanted


def test_the_site_loads_nothing_from_another_host(site):
    remote = re.compile(r"<(?:script|link|img|iframe)\b[^>]*(?:src|href)=\"(?:https?:)?//[^>]*")
    assert [tag for page in site.glob("*.html") for tag in remote.findall(read(page))] == []


def test_the_table_of_methods_names_every_method_and_recipe():
    text = read(DOCS / "papers.md")
    outputs = {"to_netcdf", "to_zarr"}
    assert {name for name in public(ExtremeValues) if f"`{name}" not in text} <= outputs
    named = {"common.py", *re.findall(r"`(\w+\.py)`", text)}
    assert named == {recipe.name for recipe in (ROOT / "recipes").glob("[a-z]*.py")}


def test_the_status_page_lists_every_bit():
    rows = re.findall(r"^\| (\d+) \| `(\w+)` \|", read(DOCS / "status.md"), re.MULTILINE)
    assert {name: int(value) for value, name in rows} == {bit.name: bit.value for bit in wx.Status}
