"""What the report says about the data, the method and their limits."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from windex_xr.cli.doubts import coarse_step, implausible
from windex_xr.cli.report.subject import Subject
from windex_xr.cli.steps import median_step
from windex_xr.cli.summary import model_in_words, variable_in_words
from windex_xr.cli.wording import counted, span
from windex_xr.extremes.series import dates_along
from windex_xr.fitting.trend_reach import extrapolations
from windex_xr.plot import style

_INTERNAL = ("windex_", "Conventions", "title")


def overview(subject: Subject) -> dict[str, str]:
    atlas, status = subject.atlas, subject.status
    attrs = atlas.attrs
    empty = int(np.isnan(subject.by_cell(atlas["return_level"])).all(axis=1).sum())
    interval = f"{100 * attrs['level']:g}% {attrs['ci']}" if "lower" in atlas else "none"
    facts = {
        "Wind": attrs.get("source_long_name", attrs.get("source_variable")),
        "Source": attrs.get("source"),
        "Places": counted(status.size, subject.noun),
        "Model": model_in_words(atlas),
        "Converted": attrs.get("conversions"),
        "Interval": interval,
        "Flagged": f"{np.count_nonzero(status):,}" + f", {empty:,} without a level" * (empty > 0),
    }
    return {name: str(fact) for name, fact in facts.items() if fact}


def record(subject: Subject) -> str:
    speed = subject.speed
    read = f"Read: {variable_in_words(speed)}. " if "original_variable" in speed.attrs else ""
    dates, step = dates_along(speed, "time"), median_step(speed)
    if dates is None or step is None:
        return f"{read}The input has no series of dates."
    return (
        f"{read}The input runs from {str(dates[0])[:10]} to {str(dates[-1])[:10]}, "
        f"with a usual step of {span(step)}."
    )


def recorded_settings(subject: Subject) -> dict[str, str]:
    """Every setting that the library used, its defaults too."""
    attrs = subject.atlas.attrs
    return {
        name.replace("_", " "): str(value)
        for name, value in attrs.items()
        if not name.startswith(_INTERNAL)
    }


def method(subject: Subject) -> Iterator[str]:
    atlas = subject.atlas
    yield f"{str(atlas.attrs['title']).removeprefix('Wind atlas. ').rstrip('.')}."
    if subject.period_unit == "block":
        yield "The T-block level is exceeded in one block with probability 1/T."
    elif atlas.attrs.get("extremes") == "peaks" and not subject.settings.hierarchical:
        yield "The T-year level is exceeded by one storm in T years on average."
    else:
        yield "The T-year level is exceeded about once in T years on average."
    if "predictive" in atlas:
        yield (
            "Levels and limits summarise the posterior. The predictive level, which takes in the "
            "uncertainty of the parameters, is in the atlas file."
        )


def warnings(subject: Subject) -> Iterator[str]:
    """What a reader must see before any number."""
    atlas = subject.atlas
    if style.is_synthetic(atlas):
        yield "The data is synthetic. These levels describe no real place and are not for design."
    if "units" not in atlas["return_level"].attrs:
        yield "The unit is unknown, so the numbers are as in the input."
    shortest = subject.by_cell(atlas["return_level"])[:, np.argmin(atlas["return_period"].values)]
    known = shortest[np.isfinite(shortest)]
    if known.size and (doubt := implausible(float(np.median(known)), atlas["return_level"])):
        yield f"The levels are {doubt}"
    if atlas.attrs.get("block") != "none" and (doubt := coarse_step(subject.speed)):
        yield doubt
    at = subject.settings.at or {}
    yield from extrapolations(atlas, {name: xr.Variable((), value) for name, value in at.items()})


def limits(subject: Subject) -> Iterator[str]:
    atlas = subject.atlas
    averaging = atlas.attrs.get("source_averaging_period")
    if subject.settings.averaging is not None:
        yield "One factor converts the averaging period, whatever the storm and its direction."
    elif isinstance(averaging, int | float | np.number):
        yield (
            f"The speeds are means over {span(float(averaging))}, and so are the levels. A shorter "
            "averaging period gives higher speeds."
        )
    else:
        yield "The input does not state its averaging period. Establish it before design."
    if "height_profile" in atlas.attrs:
        yield (
            f"The levels are moved to a height of {atlas['height'].item():g} m by "
            f"{atlas.attrs['height_profile']}. They hold for the input's terrain."
        )
    elif "height" in atlas.coords and atlas["height"].size == 1:
        height = f"{atlas['height'].item()} {atlas['height'].attrs.get('units', '')}".strip()
        yield f"The levels hold at the input's height, {height}, and for its terrain."
    else:
        yield "The levels hold at the input's own height and terrain, uncorrected."
    if subject.record_years is not None and subject.period_unit == "year":
        years, longest = subject.record_years.values, atlas["return_period"].values.max()
        if (years > 0).any() and longest > (usual := np.median(years[years > 0])):
            yield (
                f"The {longest:g}-year level is an extrapolation to {longest / usual:.1f} times "
                f"the median record of {usual:.1f} years."
            )
    if "lower" not in atlas:
        yield "No interval was computed, so the sampling error of the levels is not shown."
    else:
        yield (
            "The interval covers sampling error if the model is right. It leaves out errors of "
            "measurement and of the choice of model."
        )
        if subject.is_converted:
            yield "The interval is scaled with the levels, so it leaves out errors of conversion."
        if atlas.attrs["ci"] == "delta":
            yield "A delta interval is symmetric, and its upper limit tends to be too low."
    if "at" in atlas.attrs:
        yield f"The levels hold at {atlas.attrs['at']}, if the fitted trend holds there."
    else:
        yield "The climate, the instruments and their surroundings are taken as unchanging."
    if atlas.attrs.get("months", "none") != "none":
        yield f"The levels hold for these months only: {atlas.attrs['months']}."
    if "n_sites" in atlas:
        yield "Pooled sites are taken to share one distribution apart from a scale factor."
    if subject.noun == "cell":
        yield "A grid smooths peaks in space and time. Compare it with nearby stations."
    yield "Kinds of storm that the record lacks or barely samples are not represented."
