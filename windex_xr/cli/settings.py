"""Every option of `windex info` and `windex atlas`, declared once.

A field left at None is not passed on, so defaults and the lists of distributions, methods and
intervals are the library's own.
"""

import inspect
from collections.abc import Callable
from dataclasses import MISSING, dataclass, fields
from pathlib import Path
from typing import Annotated, Any, get_args

import typer

from windex_xr.errors import OptionError

OPEN, FIT, LEVELS, OUTPUT = "Reading", "Model", "Return levels", "Output"
DESIGN = "Conversion"
RUN = "Running"


@dataclass(frozen=True)
class Option:
    """How a field is asked for, and which step takes it."""

    step: str
    help: str
    metavar: str | None = None
    parse: Callable[[str], Any] | None = None  # for values that typer cannot read
    keyword: str | None = None  # the library's name, where it differs
    opposite: str | None = None  # the flag for False
    passed_on: bool = True  # False if the step reads it itself


def _items(text: str) -> list[str]:
    return [item.strip() for item in text.split(",") if item.strip()]


def _numbers(text: str) -> tuple[float, ...]:
    return tuple(float(item) for item in _items(text))


def _whole_numbers(text: str) -> tuple[int, ...]:
    return tuple(int(item) for item in _items(text))


def _number_or_name(text: str) -> int | str:
    return int(text) if text.isdecimal() else text


def _speed_or_auto(text: str) -> float | str:
    return text if text == "auto" else float(text)


def _weights(text: str) -> dict[str, float]:
    pairs = (item.partition("=") for item in _items(text))
    return {name.strip(): float(weight or 1) for name, _, weight in pairs}


def _covariates(text: str) -> dict[str, list[str]]:
    names: dict[str, list[str]] = {}
    for parameter, name in (item.split("=") for item in _items(text)):
        names.setdefault(parameter.strip(), []).append(name.strip())
    return names


def _values(text: str) -> dict[str, float]:
    pairs = [item.split("=") for item in _items(text)]
    values = {name.strip(): float(value) for name, value in pairs}
    if len(values) < len(pairs):
        raise ValueError(text)
    return values


def _chunks(text: str) -> dict[str, int] | str:
    if text == "auto":
        return text
    pairs = (item.split("=") for item in _items(text))
    return {dim.strip(): int(size) for dim, size in pairs}


@dataclass(frozen=True)
class Inputs:
    files: tuple[str, ...]
    var: Annotated[
        str | None, Option(OPEN, "The wind variable or column, if there are several.", "NAME")
    ] = None
    units: Annotated[
        str | None, Option(OPEN, "The files' unit: m/s, '0.1 m/s', knots, km/h or mph.", "UNIT")
    ] = None
    stations: Annotated[
        str | None, Option(OPEN, "A table of station, latitude and longitude.", "FILE")
    ] = None
    dayfirst: Annotated[
        bool | None, Option(OPEN, "How to read a date like 03/04/2001.", opposite="--monthfirst")
    ] = None
    sheet: Annotated[
        int | str | None,
        Option(OPEN, "A workbook's sheet, by name or number from 0.", "NAME", _number_or_name),
    ] = None
    wide: Annotated[
        bool | None, Option(OPEN, "Whether each column is a station.", opposite="--long")
    ] = None
    time_column: Annotated[str | None, Option(OPEN, "The column of dates.", "NAME")] = None
    station_column: Annotated[str | None, Option(OPEN, "The column of stations.", "NAME")] = None
    encoding: Annotated[str | None, Option(OPEN, "A code page, such as cp1250.", "NAME")] = None
    chunks: Annotated[
        dict[str, int] | str | None,
        Option(OPEN, "Dask chunks of a grid, such as time=8760,lat=50.", "lat=50", _chunks),
    ] = None

    def given(self, step: str) -> dict[str, Any]:
        """The library's keyword arguments for `step`, as far as they were set."""
        return {
            option.keyword or name: None if value == "none" and step != OPEN else value
            for name, option in options_of(type(self)).items()
            if option.step == step and option.passed_on
            if (value := getattr(self, name)) is not None
        }


@dataclass(frozen=True)
class Settings(Inputs):
    dist: Annotated[
        str | None,
        Option(
            FIT,
            "gpd for storm peaks, or gev, gumbel, glo, ... for block maxima. By default gpd for "
            "daily or finer series, else gev; best when pooling.",
            "NAME",
        ),
    ] = None
    method: Annotated[
        str | None,
        Option(FIT, "mle, lmoments, bayes, ... By default mle where there is one.", "NAME"),
    ] = None
    shape_prior: Annotated[
        tuple[float, ...] | None,
        Option(FIT, "gml: the Beta exponents of the prior on xi + 0.5 (9,6).", "A,B", _numbers),
    ] = None
    prior: Annotated[
        str | None,
        Option(
            FIT,
            "bayes: a stored fit such as an earlier atlas.nc, or a normal's mean and deviation.",
            "FILE|xi=-0.1:0.05",
        ),
    ] = None
    prior_station: Annotated[
        str | None, Option(FIT, "--prior FILE: the one station to use.", "NAME", passed_on=False)
    ] = None
    prior_scale: Annotated[
        float | None, Option(FIT, "--prior FILE: multiply its levels (1).", "N", passed_on=False)
    ] = None
    prior_widen: Annotated[
        float | None, Option(FIT, "--prior FILE: multiply its variances (1).", "N", passed_on=False)
    ] = None
    threshold_prior: Annotated[
        dict[str, float] | None,
        Option(FIT, "bayes: an uncertain threshold, in m/s.", "mean=20,sd=2", _values),
    ] = None
    draws: Annotated[int | None, Option(FIT, "bayes, hierarchical: in each chain (1000).", "N")] = (
        None
    )
    chains: Annotated[int | None, Option(FIT, "bayes, hierarchical: how many chains (4).", "N")] = (
        None
    )
    keep_draws: Annotated[
        bool | None, Option(FIT, "bayes: write the draws to atlas.nc, some 100 kB a cell.")
    ] = None
    months: Annotated[
        tuple[int, ...] | None, Option(FIT, "Use only these months.", "12,1,2", _whole_numbers)
    ] = None
    threshold: Annotated[
        float | str | None,
        Option(
            FIT,
            "Peaks: the threshold in m/s, whatever the files' unit, or auto.",
            "SPEED|auto",
            _speed_or_auto,
        ),
    ] = None
    rate: Annotated[
        float | None, Option(FIT, "Peaks: the threshold that gives this many storms a year.", "N")
    ] = None
    quantile: Annotated[
        float | None, Option(FIT, "Peaks: the threshold as a quantile (0.98).", "SHARE")
    ] = None
    separation: Annotated[
        str | None, Option(FIT, "Peaks: the lull between storms (48h), or none.", "TIME")
    ] = None
    years: Annotated[
        float | None, Option(FIT, "Peaks: the years observed, if only storms are listed.", "N")
    ] = None
    block: Annotated[
        str | None,
        Option(FIT, "Maxima: year, month, a time like 14D, or none for ready maxima.", "TIME"),
    ] = None
    year_start: Annotated[
        int | None, Option(FIT, "Maxima: the month in which a year starts (1).", "MONTH")
    ] = None
    min_coverage: Annotated[
        float | None, Option(FIT, "Maxima: leave out blocks observed less (0.8).", "SHARE")
    ] = None
    blocks_per_year: Annotated[
        float | None, Option(FIT, "Ready maxima: how many make a year (1).", "N")
    ] = None
    power: Annotated[float | None, Option(FIT, "Gumbel: fit this power of the speed (1).", "N")] = (
        None
    )
    covariates: Annotated[
        dict[str, list[str]] | None,
        Option(FIT, "GEV, Gumbel: trends; needs --at.", "mu=year,sigma=year", _covariates),
    ] = None
    hierarchical: Annotated[
        bool, Option(FIT, "Pool the peaks of all sites and months in one model.", passed_on=False)
    ] = False
    dependence: Annotated[
        str | None, Option(FIT, "Hierarchical: decluster or markov (decluster).", "NAME")
    ] = None
    month_effects: Annotated[
        str | None, Option(FIT, "Hierarchical: exchangeable or cyclic (exchangeable).", "NAME")
    ] = None
    threshold_free: Annotated[
        bool | None, Option(FIT, "Hierarchical: effects on the threshold-free scale.")
    ] = None
    regional: Annotated[
        bool, Option(FIT, "Pool the sites by the index-flood method.", passed_on=False)
    ] = False
    regions: Annotated[
        int | str | None,
        Option(
            FIT,
            "Pool by region: how many to form, auto, a coordinate, or a CSV file with columns of "
            "station and region.",
            "N|NAME|FILE",
            _number_or_name,
        ),
    ] = None
    features: Annotated[
        dict[str, float] | None,
        Option(
            FIT, "Forming regions: more to cluster on, with weights.", "l1,position=2", _weights
        ),
    ] = None
    max_regions: Annotated[int | None, Option(FIT, "--regions auto: at most (10).", "N")] = None
    max_h: Annotated[float | None, Option(FIT, "--regions auto: the H1 to beat (1).", "H")] = None
    exclude_discordant: Annotated[
        bool | None, Option(FIT, "Pooling: leave discordant sites out of the averages.")
    ] = None
    neighbours: Annotated[
        int | None, Option(FIT, "Pool each site with this many nearest sites.", "N")
    ] = None
    radius: Annotated[
        float | None, Option(FIT, "Pool each site with the sites within this distance.", "KM")
    ] = None
    diagnostics: Annotated[
        bool | None, Option(FIT, "Neighbours: simulate H and Z for every site, and give D.")
    ] = None
    index: Annotated[
        str | None, Option(FIT, "Pooling: scale a site by its mean or median (mean).", "NAME")
    ] = None
    nsim: Annotated[int | None, Option(FIT, "Pooling: simulations for H and Z (500).", "N")] = None
    correlation: Annotated[
        float | None, Option(FIT, "Pooling: between the sites, in place of the estimate.", "SHARE")
    ] = None
    measures: Annotated[
        str | None, Option(FIT, "Pooling: H and Z for independent or correlated sites.", "NAME")
    ] = None
    site_dims: Annotated[
        list[str] | None, Option(FIT, "Pooling: the dimensions of the sites.", "lat,lon", _items)
    ] = None
    dim: Annotated[str | None, Option(FIT, "The time dimension, if it is not found.", "NAME")] = (
        None
    )
    fit_resamples: Annotated[
        int | None,
        Option(FIT, "Bootstrap the parameters' standard errors.", "N", keyword="resamples"),
    ] = None
    sectors: Annotated[int | None, Option(FIT, "Fit by direction.", "N", passed_on=False)] = None
    seed: Annotated[int | None, Option(FIT, "The seed of every simulation (0).", "N")] = None

    periods: Annotated[
        tuple[float, ...], Option(LEVELS, "Return periods (10,50,100).", "10,50,100", _numbers)
    ] = (10.0, 50.0, 100.0)
    at: Annotated[
        dict[str, float] | None,
        Option(LEVELS, "With --covariates: one value of each.", "year=2030", _values),
    ] = None
    periods_in: Annotated[str | None, Option(LEVELS, "years or blocks (years).", "UNIT")] = None
    ci: Annotated[
        str | None,
        Option(LEVELS, "auto, profile, bootstrap, delta, ... or none (auto).", "NAME"),
    ] = None
    level: Annotated[float | None, Option(LEVELS, "The confidence level (0.95).", "SHARE")] = None
    resamples: Annotated[
        int | None, Option(LEVELS, "For an interval that needs simulation.", "N")
    ] = None

    height: Annotated[float | None, Option(DESIGN, "Give the levels at this height.", "M")] = None
    from_height: Annotated[float | None, Option(DESIGN, "The winds', if unknown.", "M")] = None
    alpha: Annotated[float | None, Option(DESIGN, "The power law's exponent.", "N")] = None
    z0: Annotated[float | None, Option(DESIGN, "Or the log profile's roughness.", "M")] = None
    averaging: Annotated[str | None, Option(DESIGN, "gust, 1min, 10min or 1h.", "TIME")] = None
    from_averaging: Annotated[str | None, Option(DESIGN, "The winds', if unknown.", "TIME")] = None
    exposure: Annotated[
        str | None, Option(DESIGN, "open, in-land, off-land, off-sea or at-sea.", "NAME")
    ] = None

    out: Annotated[Path, Option(OUTPUT, "The folder (windex-atlas).", "DIR")] = Path("windex-atlas")
    overwrite: Annotated[bool, Option(OUTPUT, "Replace an earlier atlas and its maps.")] = False
    maps: Annotated[bool, Option(OUTPUT, "Draw a map for each period.", opposite="--no-maps")] = (
        True
    )
    report: Annotated[bool, Option(OUTPUT, "Write report.html.", opposite="--no-report")] = False
    extremes: Annotated[
        bool | None,
        Option(
            OUTPUT,
            "Keep the peaks or maxima in atlas.nc. By default for stations, not grids.",
            opposite="--no-extremes",
        ),
    ] = None

    workers: Annotated[int | None, Option(RUN, "Start this many worker processes.", "N")] = None
    memory_limit: Annotated[str | None, Option(RUN, "For each worker, such as 4GB.", "SIZE")] = None
    scheduler: Annotated[str | None, Option(RUN, "Join a dask cluster.", "ADDRESS")] = None
    resume: Annotated[bool, Option(RUN, "Go on from the tiles of an unfinished run.")] = False


def options_of(declared: type[Inputs]) -> dict[str, Option]:
    return {
        field.name: get_args(field.type)[1]
        for field in fields(declared)
        if field.default is not MISSING
    }


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def command(run: Callable[[Any], None], declared: type[Inputs]) -> Callable[..., None]:
    """`run(settings)` as a typer command with an option for each field of `declared`."""
    options = options_of(declared)

    def parsed(files: list[str], **values: Any) -> None:
        read = {
            name: _parse(name, options[name], value)
            for name, value in values.items()
            if value is not None
        }
        run(declared(tuple(files), **read))

    files = typer.Argument(metavar="FILES", help="Files, folders or quoted patterns.")
    parameters = [_parameter("files", Annotated[list[str], files], inspect.Parameter.empty)]
    for field in fields(declared)[1:]:
        option, kind = options[field.name], get_args(field.type)[0]
        asked = typer.Option(
            "/".join(filter(None, [flag(field.name), option.opposite])),
            help=option.help,
            metavar=option.metavar,
            rich_help_panel=option.step,
            show_default=False,
        )
        kind, default = (str | None, None) if option.parse else (kind, field.default)
        parameters.append(_parameter(field.name, Annotated[kind, asked], default))
    parsed.__name__, parsed.__doc__ = run.__name__, run.__doc__
    parsed.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    parsed.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return parsed


def _parameter(name: str, annotation: Any, default: Any) -> inspect.Parameter:
    kind = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(name, kind, default=default, annotation=annotation)


def _parse(name: str, option: Option, value: Any) -> Any:
    try:
        return option.parse(value) if option.parse else value
    except ValueError:
        raise OptionError(
            f"{flag(name)} {value!r} is not understood. Write it as {flag(name)} {option.metavar}."
        ) from None
