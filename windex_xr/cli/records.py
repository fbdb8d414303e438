"""What a run says about itself: its settings file and, on request, the report."""

from pathlib import Path

import xarray as xr

from windex_xr.cli.config import as_flags, write_config
from windex_xr.cli.output import REPORT, SETTINGS
from windex_xr.cli.report import Subject, write_report
from windex_xr.cli.settings import Settings


def write_records(
    folder: Path, atlas: xr.Dataset, winds: xr.Dataset, settings: Settings, command: str
) -> dict[str, str]:
    """Returns what each file holds, by its name."""
    write_config(folder / SETTINGS, settings, command)
    written = {SETTINGS: "the options, for --config"}
    if settings.report:
        repeats = {
            "In the folder of this page:": f"{command} --config {SETTINGS} --out again",
            "Or in the folder where it was run:": f"{command} {as_flags(settings)} --out again",
            f"This is {SETTINGS}:": (folder / SETTINGS).read_text("utf-8"),
        }
        subject = Subject(atlas, settings, winds["wind_speed"])
        write_report(folder / REPORT, [subject], command, repeats)
        written[REPORT] = "the report"
    return written
