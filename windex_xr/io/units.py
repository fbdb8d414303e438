"""Units of wind speed in the spellings that files use."""

import re
import unicodedata
from typing import NamedTuple

from windex_xr.errors import OptionError

SI = "m s-1"


class Unit(NamedTuple):
    """A unit of speed. `parse_unit(unit.name)` gives it back."""

    name: str
    to_ms: float


def _per(length: str, time: str) -> str:
    divided = rf"(?:{length})\s*(?:/|per|pro|par|[_ ]per[_ ])\s*(?:{time})"
    return rf"{divided}|(?:{length})[\s.*·_]*(?:{time})\s*(?:\*\*|\^)?\s*[({{]?-\s?1[)}}]?"


_METRE = r"m|met(?:er|re|ro)s?|mètres?"
_SECOND = r"s|secs?|seconds?|sek|sekunde|seconde|seg|segundo"
_HOUR = r"h|hrs?|hours?|u|uur|t|std|stunde|heure|hora"
# Knots and miles are the international ones: 1852 m and 1609.344 m.
_SPELLINGS = {
    Unit("km h-1", 1 / 3.6): _per(r"km|kilomet(?:er|re)s?", _HOUR) + r"|kmh|kph|kmph|km_hr?",
    Unit("cm s-1", 0.01): _per(r"cm|centimet(?:er|re)s?", _SECOND),
    Unit("dm s-1", 0.1): _per(r"dm|decimet(?:er|re)s?", _SECOND),
    Unit("ft s-1", 0.3048): _per(r"ft|feet|foot", _SECOND) + r"|fps",
    Unit("knots", 1852 / 3600): _per(r"nmi|nautical[ _]miles?", _HOUR)
    + r"|knots?|kts?|kn|knts?|knoten|knopen|noeuds?|nœuds?|nudos?",
    Unit("mph", 0.44704): _per(r"mi|miles?", _HOUR) + r"|mph|m\.p\.h\.?",
    Unit(SI, 1.0): _per(_METRE, _SECOND) + r"|mps|m_s|ms",
}
_UNITS = list(_SPELLINGS)
_SCALE = (
    r"(?:(?P<tenth>0?[.,]1|1/10|1e-0?1|10\^?-1|tenths?)|(?P<hundredth>0?[.,]01|1/100|hundredths?))"
    r"(?:\s+of)?(?:\s+an?)?[\s*x_]*"
)
_SCALE_AFTER = (
    r"(?P<after>\s*[*x]\s*10(?!\d)|[\s,(]*(?:in\s+)?tenths\)?|\s*[*x]\s*0[.,]1(?!\d)|/10(?!\d))"
)
_ANY = "|".join(f"(?P<unit{index}>{text})" for index, text in enumerate(_SPELLINGS.values()))
_PATTERN = re.compile(rf"(?<![^\W\d_])(?:(?<![\d.,]){_SCALE})?(?:{_ANY}){_SCALE_AFTER}?(?![^\W_])")
_LONGEST_TEXT = 1000


def parse_unit(text: object) -> Unit | None:
    """The unit that the whole of `text` spells, such as "m s**-1" or "[0.1 m/s]"."""
    plain = _plain(text)
    match = _PATTERN.fullmatch(plain) or _PATTERN.fullmatch(plain.strip("()[]{}. "))
    return _unit_of(match) if match else None


def unit_in_text(text: object) -> Unit | None:
    """The one unit of speed named in a header or legend. None if it names none or several."""
    plain = _plain(text)
    found = {_unit_of(match) for match in _PATTERN.finditer(plain) if _is_meant(match)}
    return found.pop() if len(found) == 1 else None


def require_unit(text: object) -> Unit:
    """The unit that the user gave as `units=`."""
    unit = parse_unit(text)
    if unit is None:
        raise OptionError(
            f"units={text!r} is not a unit of speed that is known. "
            "Use 'm/s', '0.1 m/s', 'knots', 'km/h', 'mph', 'cm/s' or 'ft/s'."
        )
    return unit


def _plain(text: object) -> str:
    # NFKC turns a superscript minus one into a minus sign and a digit.
    plain = unicodedata.normalize("NFKC", str(text)[:_LONGEST_TEXT]).lower()
    return " ".join(plain.replace("\u2212", "-").replace("\u2013", "-").split())


def _is_meant(match: re.Match[str]) -> bool:
    """Alone, "ms" or "kn" can be a name; and "m/s/s" or "m s-1 h-1" is no speed."""
    before, after = match.string[: match.start()], match.string[match.end() :]
    if re.match(r"/s\b|\s?[a-z]{1,2}-\d|\^|\*\*", after):
        return False
    return bool(before.strip()) or match[0] not in ("ms", "kn")


def _unit_of(match: re.Match[str]) -> Unit:
    unit = next(unit for index, unit in enumerate(_UNITS) if match[f"unit{index}"])
    scale = 0.01 if match["hundredth"] else 0.1 if match["tenth"] or match["after"] else 1.0
    return unit if scale == 1 else Unit(f"{scale:g} {unit.name}", scale * unit.to_ms)
