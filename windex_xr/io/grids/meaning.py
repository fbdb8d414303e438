"""What a file's names and attributes say of a wind: which it is, how high, and from where."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from windex_xr.errors import DataError, listing, suggestion
from windex_xr.variables import (
    Attrs,
    is_declared_component,
    is_speed,
    label_of,
    lone_component_error,
    may_be_component,
    pairs_among,
)

_DIRECTION_NAME = re.compile(
    r"wind.*dir|dir.*wind|gust.*dir|^wdir|^wd(\d+m?)?$|^dd$|^dir(ection)?$", re.IGNORECASE
)
_HEIGHT_IN_LABEL = re.compile(
    r"(?<![\d.])(\d+(?:\.\d+)?)[ -]?(?:m|met(?:er|re)s?)\b"
    r"(?![ .]?s\b|/| per| (?:above )?(?:msl|sea))",
    re.IGNORECASE,
)
# A bare number is a height only if it is no usual pressure level: u850, ua100 and u200 can be.
_HEIGHT_IN_NAME = re.compile(
    r"(\d+)m(?:$|_|above|ax)|^(?:[uv]_?|si|ws|wspd|fg|wind)(10|100)(?:n|max)?$|^i?(10)(?:fg|[uv]$)",
    re.IGNORECASE,
)
_ECMWF_GUSTS = ("i10fg", "fg10", "10fg")


@dataclass(frozen=True)
class Choice:
    """Variables by name: one for a quantity that is stored, two for one made from u and v."""

    speed: tuple[str, ...]
    direction: tuple[str, ...]


def is_direction(name: str, attrs: Attrs) -> bool:
    standard_name = str(attrs.get("standard_name", ""))
    if standard_name.startswith("wind") and standard_name.endswith("_direction"):
        return True
    doubt = re.search(r"flag|quality|qc|std|deviation|err|wave", f"{name} {label_of(attrs)}", re.I)
    return bool(_DIRECTION_NAME.search(name)) and not doubt


def is_gust(name: str, attrs: Attrs) -> bool:
    text = f"{name} {label_of(attrs)} {attrs.get('standard_name', '')}".lower()
    return "gust" in text or name.lower().startswith(("wsgs", "vmax_", *_ECMWF_GUSTS))


def height_of(name: str, attrs: Attrs) -> float | None:
    """Metres above the surface, where the attributes or the name tell."""
    for key in ("height", "sensor_height", "measurement_height"):
        if match := re.fullmatch(r"(\d+\.?\d*) ?(m|met(er|re)s?)?", str(attrs.get(key, ""))):
            return float(match[1])
    label = label_of(attrs)
    if match := _HEIGHT_IN_LABEL.search(label):
        return float(match[1])
    if re.search(r"hpa|mbar|\bmb\b|pressure", label, re.IGNORECASE):
        return None
    match = _HEIGHT_IN_NAME.search(name)
    return float(match[match.lastindex or 0]) if match else None


def choose_wind(winds: Mapping[str, Attrs], names: list[str], var: Any, where: str) -> Choice:
    """`winds` holds the variables that may matter; `names` are all that the files have."""
    pairs = pairs_among(winds)
    paired = {name for pair in pairs for name in pair}
    if var is None:
        speed = _only_wind(winds, pairs, paired, names, where)
    else:
        matches = [name for name in winds if name.lower() == str(var).lower()]
        if var not in matches and len(matches) != 1:
            raise DataError(
                f"There is no variable {var!r} in {where}.{suggestion(var, names)} "
                f"Give var= one of {listing(dict.fromkeys([*winds, *names]))}."
            )
        name = var if var in matches else matches[0]
        speed = next((pair for pair in pairs if name in pair), (name,))
    if len(speed) == 2:
        return Choice(speed, speed)
    name, attrs = speed[0], winds[speed[0]]
    # A bare U or V is also the engineer's symbol for speed.
    named_so = may_be_component(name, attrs) and len(name) > 1 and not is_speed(name, attrs)
    if named_so or is_declared_component(attrs):
        raise lone_component_error(name)
    if is_direction(name, attrs):
        raise DataError(f"{name!r} is a direction. Give var= the speed; its direction comes along.")
    return Choice(speed, _direction_for(name, winds, pairs))


def source_of(attrs: Attrs) -> str | None:
    """The model or reanalysis, as far as the global attributes say."""
    title = str(attrs.get("TITLE", ""))
    if "WRF" in title:
        return title.strip().removeprefix("OUTPUT FROM ").removesuffix(" MODEL")
    if model := attrs.get("source_id") or attrs.get("model_id"):
        project = attrs.get("mip_era") or attrs.get("project_id") or ""
        return f"{project} {model}".strip()
    text = " ".join(str(attrs.get(key, "")) for key in ("source", "title", "history", "comment"))
    if match := re.search(r"(?<![a-z])era-?5([-_ ]land)?(?!\d)", text, re.IGNORECASE):
        return "ERA5-Land" if match[1] else "ERA5"
    if attrs.get("GRIB_marsClass") == "ea":
        return "ERA5"
    if attrs.get("source"):
        return str(attrs["source"])
    # Downloads from the Climate Data Store do not name their data set.
    if attrs.get("GRIB_centre") != "ecmf" and "ecmwf" not in text.lower():
        return None
    return "ECMWF, probably ERA5" if re.search(r"adaptor\.mars|data\.grib", text) else "ECMWF"


def averaging_period(name: str, attrs: Attrs, file_attrs: Attrs, step: int | None) -> float | None:
    """Seconds over which each speed is a mean."""
    stated = attrs.get("averaging_period")
    if stated is not None and re.fullmatch(r"\d+\.?\d*", str(stated)):
        return float(stated)
    if name in _ECMWF_GUSTS:
        return 3  # ECMWF's parameter database: the gust is that of a 3 s mean.
    methods = str(attrs.get("cell_methods", ""))
    if not re.search(r"time: (\w+: )*mean", methods) or "max" in methods or is_gust(name, attrs):
        return None
    if "mean within days" in methods and step == 86_400:
        return step
    # Elsewhere an hourly value can be the mean of ten minutes.
    is_whole_step = str(file_attrs.get("frequency", "")) in ("1hr", "3hr", "6hr", "day")
    return step if is_whole_step else None


def _only_wind(
    winds: Mapping[str, Attrs],
    pairs: list[tuple[str, str]],
    paired: set[str],
    names: list[str],
    where: str,
) -> tuple[str, ...]:
    speeds = [name for name in winds if name not in paired and is_speed(name, winds[name])]
    # A mean speed stands for the components at its height. A gust does not.
    covered = {height_of(name, winds[name]) for name in speeds if not is_gust(name, winds[name])}
    options: list[tuple[str, ...]] = [(name,) for name in speeds]
    for pair in pairs:
        height = height_of(pair[0], winds[pair[0]])
        if height not in covered and not (
            covered and len(pairs) == 1 and None in {height, *covered}
        ):
            options.append(pair)
    if len(options) == 1:
        return options[0]
    if options:
        described = ", ".join(_describe(option, winds[option[0]]) for option in options[:12])
        raise DataError(
            f"Several winds could be meant in {where}: {described}. "
            f"Name one, as in var={options[0][0]!r}."
        )
    if lone := [name for name in winds if is_declared_component(winds[name])]:
        raise lone_component_error(lone[0])
    if not names:
        raise DataError(
            f"There is no wind in {where}: there are no variables but coordinates. Groups are not "
            "searched. Open one with xarray.open_dataset(path, group=...)."
        )
    raise DataError(
        f"There is no wind in {where}: no variable is known to be a speed or a u/v pair. "
        f"If one of {listing(names)} is, name it with var=."
    )


def _describe(option: tuple[str, ...], attrs: Attrs) -> str:
    name = option[0]
    kind = "gust" if is_gust(name, attrs) else "mean wind"
    if "max" in f"{name} {attrs.get('cell_methods', '')}".lower() and kind != "gust":
        kind = "largest mean wind"
    height = height_of(name, attrs)
    details = [f" at {height:g} m" if height else "", f", with {option[-1]}" * (len(option) - 1)]
    return f"{name!r} ({kind}{''.join(details)})"


def _direction_for(
    speed: str, winds: Mapping[str, Attrs], pairs: list[tuple[str, str]]
) -> tuple[str, ...]:
    height, gust = height_of(speed, winds[speed]), is_gust(speed, winds[speed])
    stored: list[tuple[str, ...]] = [(name,) for name in winds if is_direction(name, winds[name])]
    for options in (stored, list(pairs)):
        heights = {option: height_of(option[0], winds[option[0]]) for option in options}
        level = [option for option in options if heights[option] == height]
        level = level or [option for option in options if None in (heights[option], height)]
        alike = [option for option in level if is_gust(option[0], winds[option[0]]) == gust]
        found = alike or (level if gust else [])
        # Components of an unknown level may be those of the upper air.
        if len(found) == 1 and (len(found[0]) == 1 or heights[found[0]] == height):
            return found[0]
    return ()
