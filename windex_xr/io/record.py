"""The attributes that say which unit a file had and how it was converted."""

from collections.abc import Sequence
from typing import Any

from windex_xr.errors import DataError
from windex_xr.io.units import SI, Unit

DIRECTION_ATTRS = {
    "standard_name": "wind_from_direction",
    "long_name": "direction from which the wind blows, clockwise from north",
    "units": "degree",
}


def unit_record(units: Sequence[tuple[str, Unit | None]]) -> dict[str, Any]:
    """From the unit of each file, by its name. Numbers without a unit join only their like."""
    known = {unit: name for name, unit in units if unit}
    unknown = [name for name, unit in units if unit is None]
    if not known:
        return {"conversion": "none: the unit is not known"}
    if unknown:
        unit, name = next(iter(known.items()))
        raise DataError(
            f"{name} is in {unit.name}, but no unit is known for {unknown[0]}, so they cannot be "
            "joined. If all are in one unit, give it with units=; else state it in that file."
        )
    steps = [f"{unit.name} times {unit.to_ms:.6g}" if unit.to_ms != 1 else "none" for unit in known]
    return {
        "units": SI,
        "original_units": ", ".join(unit.name for unit in known),
        "conversion": "; ".join(steps),
    }
