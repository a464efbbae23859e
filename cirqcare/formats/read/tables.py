"""One matrix as text: CSV and its relatives, and Matrix Market."""

import itertools
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from cirqcare import limits
from cirqcare._arrays import Array
from cirqcare.errors import InputError
from cirqcare.formats.text import (
    excerpt,
    parse_integer,
    parse_number,
    parse_real,
    split_cells,
    split_fields,
    text_lines,
)
from cirqcare.riccati.coefficients import check_size

_Row = tuple[int, list[str]]

_HEADING_ROWS = 20
_GROUPED_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_SPACED_DECIMAL_COMMAS = re.compile(r"(?=.*,)(?:[+-]?\d+(?:,\d+)?(?:[eE][+-]?\d+)?(?: +|$)){2,}+")
_MISSING = re.compile(r"#[A-Z/0]+[!?]|(#?N/?A|None|null)\b")
_MIRRORS = {"symmetric": np.positive, "skew-symmetric": np.negative, "hermitian": np.conjugate}


def read_table(file: Path) -> Array:
    """Rows of numbers apart by semicolons, tabs, commas or spaces. Labels are passed over."""
    lines = (line for line in text_lines(file, strip=" ") if _holds_data(line[1]))
    kept = list(itertools.islice(lines, limits.RICCATI_DIMENSION + _HEADING_ROWS))
    if not kept:
        raise InputError("The file holds no numbers.")
    delimiter = _delimiter([line for _, line in kept[-_HEADING_ROWS:]])

    def split(some: list[tuple[int, str]]) -> Iterator[_Row]:
        for number, line in some:
            yield number, split_cells(line, delimiter) if delimiter else line.split()

    # The first rows tell the headings and the width, before the rest takes any memory.
    if head := _without_labels(list(split(kept[: _HEADING_ROWS + 1]))):
        height = len(head) + len(kept[_HEADING_ROWS + 1 :]) + sum(1 for _ in lines)
        check_size("The table", (height, len(head[-1][1])))
    elif next(lines, None):
        raise InputError(f"The table has more than {_HEADING_ROWS} rows of headings. Remove them.")
    rows = []
    for number, cells in split(kept):
        if len(cells) > limits.RICCATI_DIMENSION + 1:
            check_size(f"Line {number}", (1, len(cells)))
        rows.append((number, cells))
    if not (rows := _without_labels(rows)):
        raise InputError("The file holds no numbers.")
    _check_decimal_marks(rows, delimiter)
    for number, cells in rows:
        if len(cells) != len(rows[0][1]):
            raise InputError(
                f"Line {number} has {len(cells)} entries, but line {rows[0][0]} has "
                f"{len(rows[0][1])}. Every row must be as long, with its zeros written out."
            )
    return np.array([[_entry(cell, number) for cell in cells] for number, cells in rows])


def _holds_data(line: str) -> bool:
    comment = line.lower().startswith(("#", "%", "sep=", "```")) and not _MISSING.match(line)
    return bool(line.strip('\t;," ')) and not comment


def _delimiter(lines: list[str]) -> str | None:
    """Judged by the last rows, which are no titles. None stands for any run of spaces."""
    last = lines[-1]
    for delimiter in ";|":
        if delimiter in last:
            return delimiter
    if "\t" in last.strip() and ",\t" not in last:
        return "\t"
    if any(_SPACED_DECIMAL_COMMAS.fullmatch(line) for line in lines):
        return None
    return "," if "," in last or last.startswith('"') or parse_number(last) is not None else None


def _is_label(cell: str) -> bool:
    numeric = re.match(r"[(+-]*[.,]?\d", cell) or _MISSING.match(cell)
    return not numeric and parse_number(cell) is None


def _without_labels(rows: list[_Row]) -> list[_Row]:
    indexed = False
    for start, (_, cells) in enumerate(rows):
        # pandas and R leave the corner empty above a column of row labels.
        corner = not cells[0] and len(cells) == len(rows[-1][1])
        if corner and (all(map(_is_label, cells)) or cells[1:] == _counting(len(cells) - 1)):
            indexed = True
        elif not _is_heading(cells):
            rows = rows[start:]
            break
    else:
        return []
    if indexed or all(_is_label(cells[0]) and cells[1:] for _, cells in rows):
        return [(number, cells[1:]) for number, cells in rows]
    return rows


def _is_heading(cells: list[str]) -> bool:
    return all(map(_is_label, cells)) or all(map(_is_label, cells[:2])) and all(cells[:2])


def _counting(length: int) -> list[str]:
    return [str(column) for column in range(length)]


def _check_decimal_marks(rows: list[_Row], delimiter: str | None) -> None:
    commas = [(number, cell) for number, cells in rows for cell in cells if "," in cell]
    if not commas:
        return
    points = any("." in cell for _, cells in rows for cell in cells)
    if points or (delimiter != ";" and all(_GROUPED_THOUSANDS.fullmatch(x) for _, x in commas)):
        raise InputError(
            f"Line {commas[0][0]}: the comma in {excerpt(commas[0][1])} may mark decimals or "
            "thousands. Save the numbers with decimal points and no grouping."
        )


def _entry(cell: str, number: int) -> complex:
    value = parse_number(cell)
    if value is None:
        found = f"{excerpt(cell)} is not a number" if cell else "a cell is empty; write 0 for zero"
        raise InputError(f"Line {number}: {found}.")
    return value


def read_matrix_market(file: Path) -> Array:
    """A matrix in coordinate or array layout, with any of the format's symmetries.

    SciPy's reader stops at the first character that it does not know, and so takes 1,5 for 1.
    """
    lines = (line for line in text_lines(file) if line[1])
    banner = re.fullmatch(
        r"%%?matrixmarket\s+matrix\s+(coordinate|array)\s+(real|double|integer|complex|pattern)"
        r"\s+(general|symmetric|skew-symmetric|hermitian)[\s;,]*",
        next(lines, (0, ""))[1].lower(),
    )
    if banner is None:
        raise InputError("The first line must be like '%%MatrixMarket matrix array real general'.")
    layout, field, symmetry = banner.groups()
    data = (line for line in lines if _holds_data(line[1]))
    indices = 2 if layout == "coordinate" else 0
    rows, columns, *stated = _sizes(next(data, (0, ""))[1], 3 if indices else 2)
    if symmetry != "general" and rows != columns:
        raise InputError(f"A {symmetry} matrix must be square, not {rows} x {columns}.")
    places = _array_places(rows, columns, symmetry)
    expected = stated[0] if stated else sum(1 for _ in _array_places(rows, columns, symmetry))
    width = indices + {"complex": 2, "pattern": 0}.get(field, 1)
    matrix, listed = np.zeros((rows, columns), complex), np.zeros((rows, columns), bool)
    count = 0
    for count, (number, line) in enumerate(data, start=1):
        if count > expected:
            raise InputError(f"Line {number} is beyond the {expected} entries announced.")
        fields = split_fields(line, width)
        values = [x for each in fields if (x := parse_real(each)) is not None]
        if not len(fields) == len(values) == width:
            raise InputError(f"Line {number} must hold {width} numbers, not {excerpt(line)}.")
        row, column = _place(fields, rows, columns, number) if indices else next(places)
        value = complex(*values[indices:] or [1])
        if symmetry != "general" and row != column:
            if listed[column, row]:
                raise InputError(f"Line {number}: a {symmetry} file must list one triangle only.")
            matrix[column, row] += _MIRRORS[symmetry](value)
        matrix[row, column] += value  # Repeated entries add up, as in scipy.sparse.
        listed[row, column] = True
    if count < expected:
        raise InputError(f"The file is cut short: it has {count} of {expected} entries.")
    return matrix


def _sizes(line: str, count: int) -> list[int]:
    fields = split_fields(line, count)
    sizes = [size for field in fields if (size := parse_integer(field)) is not None and size >= 0]
    if not len(fields) == len(sizes) == count:
        raise InputError(f"The size line must hold {count} whole numbers, not {excerpt(line)}.")
    check_size("The matrix", tuple(sizes[:2]))
    return sizes


def _array_places(rows: int, columns: int, symmetry: str) -> Iterator[tuple[int, int]]:
    for column in range(columns):
        first = {"general": 0, "skew-symmetric": column + 1}.get(symmetry, column)
        yield from ((row, column) for row in range(first, rows))


def _place(fields: list[str], rows: int, columns: int, number: int) -> tuple[int, int]:
    row, column = (parse_integer(field) or 0 for field in fields[:2])
    if not (1 <= row <= rows and 1 <= column <= columns):
        raise InputError(
            f"Line {number} is outside the {rows} x {columns} matrix, whose indices count from 1."
        )
    return row - 1, column - 1
