"""The report: one HTML page that holds all its figures and needs no network or script."""

from windex_xr.cli.report.page import write_report
from windex_xr.cli.report.subject import Subject

__all__ = ["Subject", "write_report"]
