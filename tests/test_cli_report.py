import html
import json
import os
import re
import shutil
import subprocess

import numpy as np
import pytest
import xarray as xr

import windex_xr as wx
from windex_xr.cli import main
from windex_xr.cli.report.chart import BOTTOM, LEFT, RIGHT, TOP, chart

NAMES = ["<b id=bold>A & B</b>", '"><img src=x>', "{{ 7 * 7 }} $x^$", "Málainn" * 12, "Empty"]
SOURCE = "</title></dd><script>document.title = 1</script>"

# The page runs no script, so an outer page measures it in a frame of the wanted width.
PROBE = """<!DOCTYPE html><meta charset="utf-8"><pre></pre><script>
function measure(frame) {
  const page = frame.contentDocument, all = (query) => [...page.querySelectorAll(query)];
  document.querySelector("pre").textContent = JSON.stringify({
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    images: all("img").map((image) => image.naturalWidth),
    curves: all(".curve").map((curve) => curve.getBoundingClientRect().width),
    rows: all(".stations tbody tr").map((row) => [...row.cells].map((cell) => cell.textContent)),
    names: all(".stations a").map((link) => link.textContent),
    foreign: all("script, link, iframe, #bold, [src]:not([src^='data:'])").length,
    broken: all("a").filter((link) => !page.getElementById(link.hash.slice(1))).length,
    text: page.body.textContent,
  });
}
</script><iframe style="width: WIDTHpx" onload="measure(this)" srcdoc="PAGE"></iframe>"""


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    winds = wx.datasets.irish_stations().isel(station=slice(5)).assign_coords(station=NAMES)
    winds = winds.where(winds.station != "Empty")
    winds.wind_speed.attrs["long_name"] = SOURCE
    winds.to_netcdf(folder / "winds.nc")
    options = ["--regional", "--nsim", "50", "--periods", "50", "--report"]
    assert main(["atlas", str(folder / "winds.nc"), "--out", str(folder / "out"), *options]) == 0
    return folder / "out"


@pytest.fixture(scope="module")
def browser():
    found = next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
    )
    if found is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs Chromium on the PATH")
    as_root = ["--no-sandbox"] if os.geteuid() == 0 else []
    quiet = ["--disable-background-networking", "--disable-component-update", "--no-first-run"]
    return [found, "--headless", "--disable-gpu", "--disable-dev-shm-usage", *quiet, *as_root]


@pytest.mark.parametrize("width", [360, 1280])
def test_a_browser_shows_the_page_and_names_stay_text(browser, out, width, tmp_path):
    page = html.escape((out / "report.html").read_text("utf-8"))
    probe = tmp_path / "probe.html"
    probe.write_text(PROBE.replace("WIDTH", str(width)).replace("PAGE", page), "utf-8")
    command = [*browser, f"--user-data-dir={tmp_path / 'profile'}", "--dump-dom", probe.as_uri()]
    dumped = subprocess.run(command, capture_output=True, check=True, timeout=120).stdout.decode()
    seen = json.loads(html.unescape(re.search("<pre>(.*?)</pre>", dumped)[1]))
    assert (seen["overflow"], seen["foreign"], seen["broken"]) == (0, 0, 0)
    assert [pixels > 500 for pixels in seen["images"]] == [True] * 3
    assert [pixels > 200 for pixels in seen["curves"]] == [True] * 4
    assert seen["names"] == NAMES
    assert SOURCE in seen["text"]
    atlas = xr.load_dataset(out / "atlas.nc").sel(return_period=50)
    for row, site in zip(seen["rows"][:4], NAMES, strict=False):
        level, lower, upper = (
            atlas[name].sel(station=site).item() for name in ("return_level", "lower", "upper")
        )
        assert row[1] == f"{level:.1f} {lower:.1f} to {upper:.1f}"
    assert "no data" in seen["rows"][4][-1]


def test_the_page_states_flags_statistics_coverage_and_limits(out):
    page = html.unescape((out / "report.html").read_text("utf-8"))
    heterogeneity = xr.load_dataset(out / "atlas.nc").H.values.ravel()
    assert "".join(f"<td>{value:.2f}</td>" for value in heterogeneity) in page
    for words in (
        "NO_DATA</b>, 1 of 5: every value is missing",
        "from 1961-01-01 to 1978-12-31",
        "means over 1 day",
        "2.8 times the median record of 18.0 years",
        "--regional --nsim 50 --periods 50 --report",
    ):
        assert words in page


def test_a_later_run_leaves_no_stale_report(out, tmp_path):
    copy = shutil.copytree(out, tmp_path / "out")
    options = ["--overwrite", "--no-report", "--no-maps"]
    assert main(["atlas", "--config", str(copy / "settings.toml"), *options]) == 0
    assert sorted(os.listdir(copy)) == ["atlas.nc", "levels.csv", "settings.toml"]


def test_a_chart_puts_values_at_their_ticks_and_owns_up_to_an_endless_interval():
    periods, level = np.array([1.0, 10, 100]), np.array([10.0, 20, 30])
    drawn = chart(periods, level, np.array([level, [12, 25, np.inf]]), np.array([[10.0], [20]]))
    across = {label: at for at, label in drawn.x_ticks}
    heights, speeds = np.array(drawn.y_ticks, dtype=float).T
    assert (across["1"], across["10"], across["100"]) == (LEFT, (LEFT + RIGHT) / 2, RIGHT)
    assert (heights[0], heights[-1]) == (BOTTOM, TOP)
    curve = np.array(re.findall(r"([\d.]+),([\d.]+)", drawn.curve), dtype=float)
    expected = np.c_[[LEFT, across["10"], RIGHT], np.interp(level, speeds, heights)]
    np.testing.assert_allclose(curve, expected, atol=0.1)
    assert drawn.points == "M{:g},{:g}h0".format(*curve[1])
    assert min(map(float, re.findall(rf"{RIGHT},([-\d.]+)", drawn.band))) < TOP
    assert drawn.remarks == ["The interval has no limit on one side."]
