"""What agencies document about their files, beyond what the files say themselves."""

import re
from dataclasses import dataclass

from windex_xr.io.tables.table import Table


@dataclass(frozen=True)
class Wind:
    long_name: str
    direction: str | None = None
    gust: bool = False
    seconds: float | None = None  # The averaging period.
    codes: tuple[float, ...] = ()  # For missing values, where they could be speeds.
    # Where a cell is a list with commas: the places of the speed and of the direction.
    packed: tuple[int, int | None] | None = None


@dataclass(frozen=True)
class Agency:
    name: str
    columns: tuple[str, ...]  # All of these mark its files, together with a wind and `notes`.
    units: str | None
    winds: dict[str, Wind]
    notes: str = ""
    zero_is_north: bool = False
    # The column of a wind's flags, and the flags that reject a value.
    rejected: tuple[str, str] | None = None

    def wind(self, name: str) -> Wind | None:
        return next((wind for own, wind in self.winds.items() if own.lower() == name.lower()), None)


_GHCN = {
    "AWND": Wind("daily mean wind speed", "AWDR", seconds=86400),
    "WSF1": Wind("fastest 1-minute wind speed", "WDF1", seconds=60),
    "WSF2": Wind("fastest 2-minute wind speed", "WDF2", seconds=120),
    "WSF5": Wind("fastest 5-second wind speed", "WDF5", gust=True, seconds=5),
    "WSFG": Wind("peak gust", "WDFG", gust=True),
    "WSFI": Wind("highest instantaneous wind speed", "WDFI", gust=True),
    "WSFM": Wind("fastest-mile wind speed", "WDFM"),
}
# Quality codes 3 and 7 mean erroneous. "Suspect" values stay: true extremes are among them.
ISD_ERRONEOUS = ("3", "7")

AGENCIES = (
    Agency(
        "Met Éireann",
        ("date", "ind"),
        "knots",
        {
            "hg": Wind("highest gust", "ddhm", gust=True),
            "hm": Wind("highest 10-minute mean wind speed", "ddhm", seconds=600),
            "wdsp": Wind("mean wind speed", "wddir"),
        },
        notes="Station Name",
    ),
    Agency(
        "KNMI",
        ("STN", "YYYYMMDD"),
        "0.1 m/s",
        {
            "FXX": Wind("highest gust of the day", "DDVEC", gust=True),
            "FHX": Wind("highest hourly mean wind speed", "DDVEC", seconds=3600),
            "FHN": Wind("lowest hourly mean wind speed", "DDVEC", seconds=3600),
            "FG": Wind("daily mean wind speed", "DDVEC", seconds=86400),
            "FHVEC": Wind("vector mean wind speed", "DDVEC", seconds=86400),
            "FX": Wind("highest gust of the hour", "DD", gust=True),
            "FH": Wind("hourly mean wind speed", "DD", seconds=3600),
            "FF": Wind("mean wind speed of the hour's last 10 minutes", "DD", seconds=600),
        },
    ),
    Agency(
        "Deutscher Wetterdienst",
        ("STATIONS_ID", "MESS_DATUM"),
        "m/s",
        {
            "FX": Wind("highest gust of the day", gust=True),
            "FM": Wind("daily mean wind speed", seconds=86400),
            "F": Wind("mean wind speed", "D"),
            "FF": Wind("wind speed", "DD"),
            "FX_911": Wind("highest gust of the hour", gust=True),
            "FF_10": Wind("10-minute mean wind speed", "DD_10", seconds=600),
            "FX_10": Wind("highest gust of 10 minutes", "DX_10", gust=True),
        },
    ),
    Agency(
        "NASA POWER",
        ("YEAR",),
        "m/s",
        {
            f"WS{height}M{suffix}": Wind(f"{what}wind speed at {height} m", f"WD{height}M")
            for height in (2, 10, 50)
            for suffix, what in (("", ""), ("_MAX", "highest "), ("_MIN", "lowest "))
        }
        | {"WSC": Wind("wind speed corrected for elevation")},
        notes="NASA/POWER",
        zero_is_north=True,
    ),
    Agency(
        "NOAA GSOD",
        ("STATION", "DATE", "FRSHTT"),
        "knots",
        {
            "GUST": Wind("highest gust of the day", gust=True),
            "MXSPD": Wind("highest sustained wind speed of the day"),
            "WDSP": Wind("daily mean wind speed", seconds=86400),
        },
    ),
    Agency(
        "NOAA ISD",
        ("STATION", "DATE"),
        "0.1 m/s",
        {
            "WND": Wind("wind speed", "WND", packed=(3, 0)),
            "OC1": Wind("gust", "WND", gust=True, packed=(0, None)),
        },
    ),
    Agency(
        "NOAA GHCN-Daily",
        ("STATION", "DATE"),
        "0.1 m/s",
        _GHCN,
        rejected=("{}_ATTRIBUTES", r"^[^,]*,[A-Z]"),
    ),
    Agency(
        "NOAA GHCN-Daily",
        ("ID", "ELEMENT", "DATA_VALUE"),
        "0.1 m/s",
        _GHCN,
        rejected=("Q_FLAG", "[A-Z]"),
    ),
    Agency(
        "NOAA NDBC",
        ("WDIR", "WSPD", "GST", "WVHT"),
        "m/s",
        {
            "WSPD": Wind("wind speed", "WDIR", codes=(99,)),
            "GST": Wind("gust", "WDIR", gust=True, codes=(99,)),
        },
        zero_is_north=True,
    ),
    Agency(
        "Environment and Climate Change Canada",
        (),
        "km/h",
        {
            "Spd of Max Gust (km/h)": Wind("highest gust", "Dir of Max Gust (10s deg)", gust=True),
            "Wind Spd (km/h)": Wind("wind speed", "Wind Dir (10s deg)"),
        },
    ),
    Agency(
        "Environment and Climate Change Canada",
        ("CLIMATE_IDENTIFIER",),
        "km/h",
        {"SPEED_MAX_GUST": Wind("highest gust", gust=True), "WIND_SPEED": Wind("wind speed")},
    ),
)


def find_agency(table: Table) -> Agency | None:
    names = {name.lower() for name in table.names}
    for agency in AGENCIES:
        if (
            names >= {column.lower() for column in agency.columns}
            and ("ELEMENT" in agency.columns or any(map(agency.wind, names)))
            and (not agency.notes or any(re.search(agency.notes, note) for note in table.notes))
        ):
            return agency
    return None
