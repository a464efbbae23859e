"""A sweep or a curve as CSV, and a sweep from its CSV."""

import csv
import dataclasses
import io
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from cirqcare import limits
from cirqcare.errors import InputError
from cirqcare.formats.text import FilePath, excerpt, reading
from cirqcare.workflows.curves import Curve, FramePoint
from cirqcare.workflows.sweep_points import QUANTITIES, Sweep, SweepPoint

FORMAT_VERSION = 1

_FORMULA_STARTS = ("=", "+", "-", "@")
_PLACE = ("molecule", "orbitals", "rank", "dimension")
_FIRST_COLUMNS = ("format_version", *_PLACE, "cutoff", *QUANTITIES, "assumed", "refusal")


def sweep_csv(result: Sweep) -> str:
    """Writes a sweep as CSV, which `read_sweep` opens again.

    A missing value is an empty cell. Text that a spreadsheet would run as a formula is given a
    leading apostrophe.

    Args:
        result: What `sweep` returned.

    Returns:
        One row for each point: `format_version`, then the fields of `SweepPoint`.

    >>> import cirqcare
    >>> sweep_csv(cirqcare.sweep([2])).splitlines()[1].split(",")[:4]
    ['1', 'H2', '2', '1']
    """
    return _table(result.points, [field.name for field in dataclasses.fields(SweepPoint)])


def curve_csv(result: Curve[FramePoint]) -> str:
    """Writes a curve as CSV, with missing values and text as in `sweep_csv`.

    Args:
        result: What `energy_curve` or `cost_curve` returned.

    Returns:
        One row for each frame: `format_version`, then its fields, with the long texts last.

    >>> import cirqcare
    >>> curve = cirqcare.cost_curve([cirqcare.hydrogen_chain(2)])
    >>> curve_csv(curve).splitlines()[0].split(",")[:4]
    ['format_version', 'frame', 'distance', 'formula']
    """
    texts = ["comment", "notes", "refusal"]
    names = [field.name for field in dataclasses.fields(result.frames[0])]
    return _table(result.frames, [name for name in names if name not in texts] + texts)


def read_sweep(path: FilePath) -> Sweep:
    """Opens the CSV of a sweep, from this release or an earlier one.

    Args:
        path: A file that `cirqcare sweep --out` or `sweep_csv` wrote.

    Returns:
        The sweep, to print, fit or draw.

    >>> import cirqcare, pathlib, tempfile
    >>> result = cirqcare.sweep([2])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "cost.csv")
    ...     _ = path.write_text(sweep_csv(result), newline="")
    ...     read_sweep(path) == result
    True
    """
    with (
        reading(path, limits.INPUT_DECK_BYTES) as file,
        open(file, encoding="utf-8-sig", newline="") as stream,
    ):
        try:
            rows = csv.DictReader(stream)
            for name in _FIRST_COLUMNS:
                if name not in (rows.fieldnames or ()):
                    raise InputError(f"This is not the CSV of a sweep: it has no column {name}.")
            return Sweep(tuple(_point(row, rows.line_num) for row in rows))
        except (csv.Error, UnicodeDecodeError) as error:
            raise InputError(f"This is not a CSV file in UTF-8: {error}.") from None


def _point(row: Mapping[str, Any], line: int) -> SweepPoint:
    if row["format_version"] != str(FORMAT_VERSION):
        raise InputError(
            f"Line {line} has the format_version {excerpt(row['format_version'] or '')}, and this "
            f"release reads {FORMAT_VERSION}. If a later one wrote it, upgrade cirqcare."
        )
    if None in row or None in row.values():
        raise InputError(f"Line {line} does not have one cell for each column.")
    needed = _PLACE[1:] if row["refusal"] else (*_PLACE[1:], *QUANTITIES)
    values: dict[str, Any] = {"molecule": "", "cutoff": None}
    for name in (field.name for field in dataclasses.fields(SweepPoint)):
        try:
            if row.get(name) or name in needed:
                values[name] = _PARSERS.get(name, _count)(row[name])
        except ValueError:
            raise InputError(f"Line {line} has {excerpt(row[name])} as its {name}.") from None
    return SweepPoint(**values)


def _count(cell: str) -> int:
    if not cell.isdecimal():
        raise ValueError(cell)
    return int(cell)


def _size(cell: str) -> float:
    if not 0 <= float(cell) <= math.inf:
        raise ValueError(cell)
    return float(cell)


def _text(cell: str) -> str:
    """Undoes `_inert`."""
    marked = cell.startswith("'") and cell[1:].lstrip().startswith(_FORMULA_STARTS)
    return cell[1:] if marked else cell


_PARSERS: dict[str, Callable[[str], object]] = {
    **dict.fromkeys(("molecule", "refusal", "method", "encoding", "fingerprint"), _text),
    "cutoff": _size,
    "alpha_hamiltonian": _size,
    "assumed": lambda cell: bool(["false", "true"].index(cell.lower())),
}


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
    return "'" + cell if cell.lstrip().startswith(_FORMULA_STARTS) else cell
