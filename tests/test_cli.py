import contextlib
import io
import shutil
import subprocess
import sys

import pytest
import xarray as xr
from PIL import Image

import windex_xr as wx
from windex_xr.cli import main


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo") / "[bold] :smile: $x^$"
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert main(["demo", "--out", str(folder)]) == 0
    return folder, printed.getvalue()


def test_demo_names_every_file_that_it_wrote(demo):
    folder, printed = demo
    assert (
        sorted(path.suffix for path in folder.iterdir()) == [".html"] + [".nc"] * 3 + [".png"] * 2
    )
    assert all(str(path) in printed for path in folder.iterdir())
    for path in folder.glob("*.png"):
        with Image.open(path) as picture:
            assert len(picture.getcolors(10**6)) > 200


def test_demo_prints_the_numbers_in_its_files(demo):
    folder, printed = demo
    levels = xr.load_dataset(folder / "ireland_levels.nc").sel(return_period=50)
    names = wx.datasets.irish_stations().station.values
    for name, level, lower, upper in zip(
        names, levels.return_level.values, levels.lower.values, levels.upper.values, strict=True
    ):
        row = next(line for line in printed.splitlines() if line.strip().startswith(name))
        assert f"{level:.1f} {lower:.1f} to {upper:.1f}" in " ".join(row.split())
        assert 10 < lower < level < upper < 30
    for words in ("daily mean", "H1 = ", "Z: ", "Synthetic", "Haslett"):
        assert words in printed


def test_demo_runs_again_on_its_own_output(demo, tmp_path, monkeypatch):
    shutil.copytree(demo[0], tmp_path / "windex-demo")
    monkeypatch.chdir(tmp_path)
    assert main(["demo"]) == 0
    assert len(list(tmp_path.rglob("*.*"))) == 6


@pytest.mark.parametrize("name", ["ireland_levels.nc", "synthetic_map.png", "report.html"])
def test_demo_keeps_a_file_that_is_not_its_own(name, tmp_path, capsys):
    (tmp_path / name).write_text("mine")
    assert main(["demo", "--out", str(tmp_path)]) == 1
    assert "--overwrite" in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_overwrite_replaces_it(tmp_path):
    (tmp_path / "ireland_levels.nc").write_text("mine")
    assert main(["demo", "--out", str(tmp_path), "--overwrite"]) == 0
    assert "return_level" in xr.load_dataset(tmp_path / "ireland_levels.nc")


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["dmeo"], 2, "dmeo"),
        (["demo", "--nope"], 2, "windex demo --help"),
        (["demo", "--out"], 2, "--out"),
        (["demo", "--out", __file__], 1, "it is a file"),
        (["demo", "--out", f"{__file__}/below"], 1, "Cannot write"),
    ],
)
def test_an_error_is_one_line(arguments, status, words, capsys):
    assert main(arguments) == status
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line


def test_an_unexpected_error_has_a_traceback_only_on_request(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(wx.datasets, "irish_stations", lambda: 1 / 0)
    monkeypatch.delenv("WINDEX_DEBUG", raising=False)
    assert main(["demo", "--out", str(tmp_path)]) == 1
    assert "ZeroDivisionError" in capsys.readouterr().err
    monkeypatch.setenv("WINDEX_DEBUG", "1")
    with pytest.raises(ZeroDivisionError):
        main(["demo", "--out", str(tmp_path)])


@pytest.mark.parametrize("arguments", [[], ["--help"]])
def test_help_lists_the_demo(arguments, capsys):
    assert main(arguments) == 0
    assert "synthetic" in capsys.readouterr().out


def test_version_through_python_dash_m():
    command = [sys.executable, "-m", "windex_xr", "--version"]
    assert subprocess.check_output(command, text=True).strip() == f"windex {wx.__version__}"
