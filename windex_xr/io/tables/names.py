"""What the name of a column says about its content."""

import re
import unicodedata
from functools import lru_cache

_BRACKETS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_ZONE = "(utc|gmt|z|lst|local|cet|mez|iso|iso8601)?"
_STATION = "(stations?|stn|sta|site|location|loc|mast|estacion|stazione|climate|wmo)"
_ROLES = {
    "date": (
        "(obs|observation|valid|local|utc|start|mess|measurement|report)?"
        "(date|datum|fecha|data|dato|datetime|dateandtime|timestamp|datumzeit|dateheure|dt|valid"
        f"|zeitstempel|yyyymm(dd(hh(mm)?)?)?){_ZONE}"
    ),
    "time": f"(obs|valid|local|utc)?(times?|zeit|uhrzeit|tijd|tid|hhmm|hrmn){_ZONE}",
    "year": "(water|calendar)?years?|yr|yyyy|yy|jahr|jaar|annee|ano|anno|season|winter",
    "month": "month|mo|mon|mm|monat|maand|mois|mes|mese",
    "day": "day|dy|dd|da|dayofmonth|tag|dag|jour|dia|giorno",
    "day_of_year": "doy|dayofyear|yday|jday|julianday|yearday|ddd",
    "hour": f"(hours?|hr|hh|stunde|uur|heure|hora|ora|hourending){_ZONE}",
    "minute": "minutes?|mi|mn|min|minuto",
    "second": "seconds?|sec|ss",
    "offset": "(utc|gmt|tz)offset|timezone|tz",
    "order": "order|rank",
    "name": f"{_STATION}?(name|naam|nom|nombre)|nomdelastation",
    "station": f"{_STATION}(id|code|no|nr|number)?|spot|place|city|town|airport|icao|standort|ort",
    "id": "id|code",
    "lat": f"{_STATION}?(lat|latitude|breite|geobreite|latitud)(deg|dd|n|north|s|south)?",
    "lon": f"{_STATION}?(lon|long|lng|longitude|geolaenge|longitud)(deg|dd|e|east|w|west)?",
    "elevation": (
        f"({_STATION}?(elev|elevation|alt|altitude)|{_STATION}(height|hoehe|hohe)|heighta(m)?sl)"
        "(m|ft|feet|masl)?"
    ),
    "height": "(measuring|measurement|sensor|anemometer|mast|hub)?height(agl)?(m|ft|feet)?",
    "units": "(wind|speed|gust|windspeed)?(units?|einheit|unite|uom)",
    "element": "element|variable|parameter|param|datatype|quantity",
    "value": "(data|obs)?values?|wert|waarde|valeur|valor",
    "index": "|index|unnamed[0-9]+|row|nr|record|eor",
}
_ROLE_PATTERNS = {role: re.compile(pattern) for role, pattern in _ROLES.items()}
TIME_ROLES = ("date", "time", "year", "day", "order")

_GUST = re.compile(
    r"(max|peak|wind)*(gusts?|gst)(speed|max)?|wsgs\w*|hg|fxx?|wsf[g5i]|(wind)?(bo|boe|boen|boeen)"
    r"|windspitze|windstoot|rafales?|rachas?|raffica|rajada|vindkast"
)
_SPEED = re.compile(
    r"(max|mean|avg|peak|sfc)?(winds?|windspeed|windspd|speed|spd|wspd|ws)(max|mean|avg)?"
    r"|wdsp|mxspd|hm|ff|fg|fh|fhx|fm|awnd|sknt|velocity|v(max|mean|avg)|vent|viento|vento|vind"
    r"|(wind)?(geschwindigkeit|snelheid)|vindhastighet|vitesse|velocidad|velocita"
)
_STATISTIC = re.compile(r"max|maxima|maximum|mean|avg|average|peak|min|minimum|highest|amax")
_DIRECTION = re.compile(
    r"(wind|gust)?(dir|direction|richtung|richting)|wd|wdir|drct|dd|ddhm|ddvec|direccion|bearing"
)
_ABOUT_A_VALUE = re.compile(
    r"flags?|quality|qc|qn|attributes|ind|indicator|code|status|time|date|count|sd|std|stdev|dev"
    r"|deviation|chill|run|factor|power|units?|source|notes?|comments?|remarks?|error"
)
_OTHER_QUANTITY = re.compile(
    r"(air|max|min|mean)?temp\w*|t|t(max|min|avg|mean|as|x|n|g|d|s)|m(ax|in)tp|rain\w*|precip\w*"
    r"|prcp|pr|rr|snow\w*|press\w*|m?slp|msl|ps|rh|rhum|humid\w*|dew\w*|dewpoint|sunshine|solar"
    r"|radiation|ghi|cloud\w*|vis|visibility|evap\w*|discharge|flow|level|depth|waves?|soi|price"
    r"|sales|amount|cost|niederschlag|neerslag|luftdruck|mm|hpa|kpa|mbar|degc|celsius|kw|mw"
)


def words(name: str) -> list[str]:
    """Lower-case words without accents; camelCase and digits split them too."""
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return re.findall(r"[a-z]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain).lower())


def without_brackets(name: str) -> str:
    return " ".join(_BRACKETS.sub(" ", name).split())


@lru_cache(maxsize=4096)
def role_of(name: str) -> str | None:
    """What a column is for, if it is one of the usual ones beside the wind."""
    bare = re.sub(r"(?i)(utc|gmt)\s*[+-][\d:]+", "", without_brackets(name[:200]))
    key = "".join(words(bare))
    if not key and name.strip("# "):
        return None  # Another script, or a unit alone.
    return next((role for role, pattern in _ROLE_PATTERNS.items() if pattern.fullmatch(key)), None)


def kind_of(name: str) -> str | None:
    """One of gust, speed, statistic, direction, other (surely no wind speed), or None."""
    bare = words(without_brackets(name))
    if _has(_ABOUT_A_VALUE, bare) or ("height" in bare and height_in(name) is None):
        return "other"
    in_degrees = "°" in name or {"deg", "degrees"} & set(words(name))
    if _has(_DIRECTION, bare) or (in_degrees and "wind" in bare):
        return "direction"
    if _has(_OTHER_QUANTITY, bare) and not (_has(_GUST, bare) or "wind" in bare):
        return "other"
    if _has(_GUST, words(name)):
        return "gust"
    if _has(_SPEED, words(name)):
        return "speed"
    if _has(_OTHER_QUANTITY, words(name)) or re.search(r"[°%]|\([CFK]\)", name):
        return "other"
    return "statistic" if _has(_STATISTIC, bare) else None


def could_be_a_place(name: str) -> bool:
    """As "Wind River" could, and "Wind Speed" could not."""
    vocabulary = (_GUST, _SPEED, _STATISTIC, re.compile(r"\d+|.|daily|hourly|annual|sustained"))
    return name.istitle() and any(
        not any(pattern.fullmatch(word) for pattern in vocabulary) for word in words(name)
    )


def height_in(text: str) -> float | None:
    """The metres in "WS50M" or "Wind Speed at 10 Meters"."""
    pattern = r"(?<![\d.])(\d{1,3}(?:\.\d+)?) ?(?:m|meters?|metres?)(?![a-z/]|[ _.*]?s(?![a-z]))"
    match = re.search(pattern, text, re.IGNORECASE)
    return float(match[1]) if match and float(match[1]) >= 1 else None


def _has(pattern: re.Pattern[str], parts: list[str]) -> bool:
    return any(map(pattern.fullmatch, parts))
