"""Whether files make one record: none missing, none repeated, none of another run."""

import itertools

import numpy as np

from windex_xr.errors import DataError, listing
from windex_xr.io.grids.catalogue import Field
from windex_xr.io.grids.times import YEARS, date_text

_MODEL_ATTRS = (
    *("source_id", "model_id", "driving_model_id", "driving_source_id"),
    *("variant_label", "driving_variant_label", "driving_model_ensemble_member", "realization"),
)
_PROBED_CELLS = 64


def check_record(name: str, fields: list[Field], role: str) -> list[str]:
    """Warnings about the files of one variable, given in time order. Raises if they clash."""
    for key in _MODEL_ATTRS:
        found = {str(field.file_attrs[key]) for field in fields if key in field.file_attrs}
        if len(found) > 1:
            raise DataError(
                f"The files are of different model runs: their {key} is {listing(sorted(found))}. "
                "Open each run by itself, and join them with xr.concat along a new dimension."
            )
    # The two experiment versions of an ERA5 file have the same times.
    runs = [field for field in fields if not field.reader.fixed.get("expver")]
    kept = "the larger value" if role == "speed" else "the earlier value"
    notes = []
    if repeats := _repeats(name, runs, role):
        notes.append(f"Times are repeated, and {kept} of each was kept: {_few(repeats)}.")
    if gaps := _gaps(runs):
        notes.append(f"A file seems to be missing: there is no data {_few(gaps)}.")
    steps = {step: field for field in runs if (step := step_of(field.seconds))}
    if steps and max(steps) > 1.5 * min(steps):
        fine, coarse = (steps[pick(steps)].reader.path for pick in (min, max))
        notes.append(
            f"The time step changes: {min(steps)} s in {fine}, {max(steps)} s in {coarse}. "
            "A coarser step has lower maxima."
        )
    return notes


def step_of(seconds: np.ndarray) -> int | None:
    """The usual interval."""
    intervals = np.abs(np.diff(seconds))
    intervals = np.sort(intervals[intervals > 0])
    return int(intervals[(intervals.size - 1) // 2]) if intervals.size else None


def _repeats(name: str, runs: list[Field], role: str) -> list[str]:
    found = []
    latest = runs[0]
    for field in runs:
        if count := np.count_nonzero(np.diff(np.sort(field.seconds)) == 0):
            found.append(f"{count} within {field.reader.path}")
        if field is not latest and field.seconds.min() <= latest.seconds.max():
            shared = np.intersect1d(field.seconds, latest.seconds)
            if shared.size:
                _refuse_other_data(name, latest, field, shared, role)
                found.append(f"{shared.size} in {latest.reader.path} and {field.reader.path}")
        latest = _later(latest, field)
    return list(dict.fromkeys(found))


def _refuse_other_data(
    name: str, first: Field, second: Field, shared: np.ndarray, role: str
) -> None:
    """Spin-up makes neighbouring files overlap a little. Other data overlaps all along."""
    shortest = min(first.seconds.size, second.seconds.size)
    if first.reader.path == second.reader.path or shared.size <= shortest / 2:
        return
    middle = {dim: size // 2 for dim, size in first.cells.sizes.items()}
    cells = {
        dim: slice(max(at - _PROBED_CELLS // 2, 0), at + _PROBED_CELLS // 2)
        for dim, at in middle.items()
    }
    for second_of_probe in np.unique(shared[[0, shared.size // 2, -1]]):
        steps = [
            int(run.steps[np.argmax(run.seconds == second_of_probe)]) for run in (first, second)
        ]
        one, other = (
            run.reader.values(slice(step, step + 1), cells, role)
            for run, step in zip((first, second), steps, strict=True)
        )
        # Two downloads are packed differently, which moves a value by less than this.
        if (np.abs(one - other) > 0.06).any():
            raise DataError(
                f"{first.reader.path} and {second.reader.path} hold different values of {name!r} "
                "for the same times and place, as two members, scenarios or versions do. "
                "Open them separately."
            )


def _gaps(runs: list[Field]) -> list[str]:
    if len(runs) < 2:
        return []
    axis = np.unique(np.concatenate([field.seconds for field in runs]))
    usual = step_of(axis) or 0
    found = []
    for before, after in zip(itertools.accumulate(runs, _later), runs[1:], strict=False):
        end, start = before.seconds.max(), after.seconds.min()
        step = max(step_of(run.seconds) or usual for run in (before, after))
        if start - end > 1.5 * step and before.calendar != YEARS:
            dates = (date_text(second, before.calendar) for second in (end, start))
            paths = f"{before.reader.path.name} and {after.reader.path.name}"
            found.append(f"between {' and '.join(dates)} ({paths})")
    return found


def _later(first: Field, second: Field) -> Field:
    return first if first.seconds.max() >= second.seconds.max() else second


def _few(items: list[str]) -> str:
    return "; ".join(items[:3]) + (f"; and {len(items) - 3} more" if len(items) > 3 else "")
