"""A sweep as CSV."""

import csv
import dataclasses
import io
from typing import Any

from cirqcare.workflows.sweep import Sweep, SweepPoint

FORMAT_VERSION = 1


def sweep_csv(result: Sweep) -> str:
    """One row for each point: `format_version`, then the fields of `SweepPoint`.

    A missing value is an empty cell. Text that a spreadsheet would run as a formula is given a
    leading apostrophe.
    """
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["format_version", *(field.name for field in dataclasses.fields(SweepPoint))])
    for point in result.points:
        writer.writerow([FORMAT_VERSION, *map(_inert, dataclasses.astuple(point))])
    return text.getvalue()


def _inert(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    # A file's name need not be valid Unicode.
    cell = cell.encode(errors="backslashreplace").decode()
    return "'" + cell if cell.lstrip().startswith(("=", "+", "-", "@")) else cell
