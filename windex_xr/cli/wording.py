"""The library's messages and numbers, as they read in a terminal."""

import re
import shlex
import sys
from typing import Any

import xarray as xr

from windex_xr.cli.settings import Settings, flag, options_of
from windex_xr.status import Status

_OPTIONS = options_of(Settings)
_VALUE = r"""'[^']*'|"[^"]*"|\[[^\]]*\]|\([^)]*\)|True|False|None|-?\d+(?:\.\d+)?(?:e[-+]?\d+)?"""
# Only a word of its own: a path such as data/var=u10/ is left as it is.
_KEYWORD = re.compile(rf"(?<![^\s(`])({'|'.join(_OPTIONS)})=(?:({_VALUE})(?![\w/])|(?![\w/]))")
_CALL = re.compile(r"(?:call )?fit_(gev|gpd|gumbel)\(\)")
_SPANS = {"year": 365 * 86_400, "day": 86_400, "hour": 3600, "minute": 60, "second": 1}


def with_flags(message: str) -> str:
    """`var='hg'` becomes `--var hg`."""
    return _CALL.sub(r"--dist \1", _KEYWORD.sub(_as_flag, message))


def _as_flag(match: re.Match[str]) -> str:
    name, value = match.groups()
    if value in (None, "True"):
        return flag(name)
    if value == "False":
        return _OPTIONS[name].opposite or f"no {flag(name)}"
    if value[0] in "[(":
        value = re.sub(r"[\s'\"]", "", value[1:-1]).rstrip(",")
    elif value[0] in "'\"":
        value = value[1:-1]
    elif value == "None":
        value = "none"
    return f"{flag(name)} {shlex.quote(value)}"


def printable(text: object) -> str:
    """One line, with nothing that a terminal would take for a command."""
    line = " ".join(str(text).splitlines())
    return "".join(letter if letter.isprintable() else " " for letter in line)


def complain(severity: str, message: object) -> None:
    print(f"windex: {severity}:", printable(with_flags(str(message))), file=sys.stderr)


def counted(count: float, noun: str) -> str:
    return f"{count:,.10g} {noun}{'' if count == 1 else 's'}"


def span(seconds: float) -> str:
    """A duration in its largest unit."""
    if 28 <= seconds / _SPANS["day"] <= 31:
        return "1 month"
    noun = next((noun for noun, length in _SPANS.items() if seconds >= length), "second")
    return counted(round(seconds / _SPANS[noun], 1), noun)


def unit_of(variable: xr.DataArray) -> str:
    units = str(variable.attrs.get("units", "(unit unknown)"))
    return "m/s" if units == "m s-1" else units


def causes(status: Any) -> list[str]:
    """A line for each bit that occurs, with the number of cells that carry it."""
    return [
        f"{cells:,} {bit.name}: {with_flags(bit.description)}"
        for bit, cells in Status.count(status).items()
    ]
