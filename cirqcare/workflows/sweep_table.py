"""A sweep or a curve as CSV."""

import csv
import dataclasses
import io
from collections.abc import Iterable, Sequence

from cirqcare.workflows.curves import Curve, FramePoint
from cirqcare.workflows.sweep import Sweep, SweepPoint

FORMAT_VERSION = 1


def sweep_csv(result: Sweep) -> str:
    """One row for each point: `format_version`, then the fields of `SweepPoint`.

    A missing value is an empty cell. Text that a spreadsheet would run as a formula is given a
    leading apostrophe.
    """
    return _table(result.points, [field.name for field in dataclasses.fields(SweepPoint)])


def curve_csv(result: Curve[FramePoint]) -> str:
    """The same for the frames of a curve, with the long texts in the last columns."""
    texts = ["comment", "notes", "refusal"]
    names = [field.name for field in dataclasses.fields(result.frames[0])]
    return _table(result.frames, [name for name in names if name not in texts] + texts)


def _table(points: Iterable[object], names: Sequence[str]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["format_version", *names])
    for point in points:
        writer.writerow([FORMAT_VERSION, *(_inert(getattr(point, name)) for name in names)])
    return text.getvalue()


def _inert(cell: object) -> object:
    if isinstance(cell, tuple):
        cell = " ".join(cell)
    if not isinstance(cell, str):
        return cell
    # A file's name need not be valid Unicode.
    cell = cell.encode(errors="backslashreplace").decode()
    return "'" + cell if cell.lstrip().startswith(("=", "+", "-", "@")) else cell
