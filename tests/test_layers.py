"""Imports point down only, and a few libraries are confined to one place."""

import ast
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "windex_xr"

# From the top down. A part may import those of later rows; parts of one row stand side by side.
LAYERS = [
    {"__main__"},
    {"cli"},
    {"__init__"},
    {"accessor"},
    {"plot"},
    {"engineering"},
    {"comparison"},
    {"fits", "levels", "priors"},
    {"bayes"},
    {"regional"},
    {"fitting"},
    {"extremes"},
    {"datasets"},
    {"kernels", "io"},
    {"cells", "delegation", "positions", "results", "variables"},
    {"options"},
    {"errors", "status", "version"},
]
DEPTH = {part: depth for depth, parts in enumerate(LAYERS) for part in parts}


def imports():
    """(file, its part of the package, the dotted name that it imports)."""
    for file in sorted(PACKAGE.rglob("*.py")):
        part = file.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((file, part, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{file} has a relative import"
                yield from ((file, part, f"{node.module}.{alias.name}") for alias in node.names)


IMPORTS = list(imports())


def test_imports_point_down():
    upward = set()
    for file, part, name in IMPORTS:
        package, imported, *_ = [*name.split("."), "__init__"]
        imported = imported if imported in DEPTH else "__init__"
        if package == "windex_xr" and imported != part and DEPTH[imported] <= DEPTH[part]:
            upward.add(f"{file.relative_to(PACKAGE)} imports {name}")
    assert not upward


@pytest.mark.parametrize(
    ("libraries", "home"),
    [
        ({"numba", "llvmlite"}, "kernels/"),
        ({"lmoments3"}, "kernels/distributions/borrowed.py"),
        ({"cartopy"}, "plot/"),
        ({"typer"}, "cli/"),
    ],
)
def test_a_library_stays_in_its_place(libraries, home):
    users = {file for file, _, name in IMPORTS if name.split(".")[0] in libraries}
    assert {
        file for file in users if not file.relative_to(PACKAGE).as_posix().startswith(home)
    } == set()
    assert users


def test_kernels_know_nothing_of_xarray_or_dask():
    found = {name.split(".")[0] for _, part, name in IMPORTS if part == "kernels"}
    assert not found & {"xarray", "dask", "pandas"}
