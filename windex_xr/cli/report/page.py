"""Put the page together. The template escapes every value."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from windex_xr.cli.output import REPORT, signature
from windex_xr.cli.report import chart, figures, prose, tables
from windex_xr.cli.report.stations import stations
from windex_xr.cli.report.subject import Subject
from windex_xr.io.atomic import write_whole
from windex_xr.version import __version__


def write_report(
    path: Path, subjects: Sequence[Subject], command: str, repeats: Mapping[str, str]
) -> None:
    """`repeats` holds the ways to repeat the run, as text to copy under its explanation."""
    import jinja2

    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = templates.get_template(REPORT).render(
        parts=[_part(subject) for subject in subjects],
        repeats=repeats,
        signature=signature(command),
        version=__version__,
        frame=chart,
    )
    write_whole(path, page.encode(errors="replace"))


def _part(subject: Subject) -> dict[str, Any]:
    maps, maps_note = figures.maps(subject)
    overview = prose.overview(subject)
    return {
        "subject": subject,
        "heading": subject.heading or f"Return levels of {overview.get('Wind', 'wind speed')}",
        "overview": overview,
        "warnings": list(prose.warnings(subject)),
        "levels": tables.level_spread(subject),
        "maps": maps,
        "maps_note": maps_note,
        "flags": tables.flags(subject),
        "stations": stations(subject),
        "regions": tables.regions(subject),
        "regional_figures": figures.regional_figures(subject),
        "record": prose.record(subject),
        "coverage": tables.coverage(subject),
        "method": list(prose.method(subject)),
        "diagnostics": tables.diagnostics(subject),
        "settings": prose.recorded_settings(subject),
        "limits": list(prose.limits(subject)),
    }
