"""XYZ geometries, plain or extended."""

import functools
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from ase.data import atomic_numbers

from cirqcare.chemistry.molecule import check_atom_count
from cirqcare.errors import InputError
from cirqcare.formats.read.geometry import extended
from cirqcare.formats.read.geometry.labels import plain_elements, read_label
from cirqcare.formats.read.geometry.lengths import ANGSTROMS as ANGSTROMS
from cirqcare.formats.read.geometry.record import (
    Doubt,
    Geometry,
    LazyGeometry,
    Line,
    agreed,
    on_line,
)
from cirqcare.formats.read.geometry.remarks import KEYS, Remarks, read_remarks
from cirqcare.formats.read.geometry.rows import without_vectors
from cirqcare.formats.text import excerpt, parse_integer, parse_real, split_fields, text_lines

_VECTOR = re.compile(r"(tv|vec(?:tor)?[123])\b", re.I)
_MOST_REMARKS = 1000


@dataclass
class _Frame:
    """The lines of one frame. `remarks` is any text around it, and `fault` why it is unreadable."""

    comment: str
    atoms: list[Line]
    remarks: list[str] = field(default_factory=list)
    fault: str | None = None


def read_xyz(file: Path) -> Iterator[LazyGeometry]:
    """The file's frames."""
    return (functools.partial(_geometry, frame) for frame in _frames(file))


def _frames(file: Path) -> Iterator[_Frame]:
    lines = text_lines(file)
    filled = (line for line in lines if line[1].strip(";, \t"))
    frame: _Frame | None = None
    hashed: list[str] = []  # Lines that start with # belong to the frame that follows, if any.
    pending: list[Line] = []
    while line := pending.pop() if pending else next(filled, None):
        number, text = line
        if text.startswith("#"):
            hashed += [text] * (len(hashed) < _MOST_REMARKS)
        elif (count := _atom_count(text)) is not None:
            if frame:
                yield frame
            check_atom_count(count)
            frame = _counted(line, count, next(lines, (number + 1, "")), filled, pending)
            frame.remarks += hashed
            hashed = []
        elif frame is None and _is_atom(text):
            frame = _uncounted(itertools.chain([line], filled), hashed)
        elif frame is None:
            raise InputError(f"Line {number} must be the number of atoms, not {excerpt(text)}.")
        elif _VECTOR.match(text) and len(frame.remarks) < _MOST_REMARKS:
            frame.atoms.append(line)
            check_atom_count(len(frame.atoms))
        elif _is_atom(text) and not frame.comment.strip(';,"') and _is_comment(frame.atoms):
            frame.comment, frame.atoms = frame.atoms[0][1], [*frame.atoms[1:], line]
        elif _is_atom(text):
            frame.fault = frame.fault or (
                f"Line {number} holds an atom beyond the number announced. Correct the count, "
                "and check that one comment line follows it."
            )
        elif len(frame.remarks) < _MOST_REMARKS:
            frame.remarks.append(text)
    if frame:
        frame.remarks += hashed
        yield frame


def _counted(
    heading: Line, count: int, comment: Line, filled: Iterator[Line], pending: list[Line]
) -> _Frame:
    """The frame after a heading. The next frame's heading, if it comes early, goes to `pending`."""
    frame = _Frame(comment[1], [], [heading[1].lstrip('0123456789."')])
    while len(frame.atoms) < count and (line := next(filled, None)):
        if line[1].startswith("#"):
            frame.remarks += [line[1]] * (len(frame.remarks) < _MOST_REMARKS)
        elif _atom_count(line[1]) is None:
            frame.atoms.append(line)
        else:
            pending.append(line)
            break
    if len(frame.atoms) == count - 1 and _is_atom(comment[1]):
        frame.atoms, frame.comment = [comment, *frame.atoms], ""
    if len(frame.atoms) < count:
        frame.fault = (
            f"Line {heading[0]} announces {count} atoms, but only {len(frame.atoms)} follow the "
            "comment line. The file is cut short, or the count is wrong."
        )
    return frame


def _uncounted(lines: Iterator[Line], remarks: list[str]) -> _Frame:
    frame = _Frame("", [], list(remarks))
    for line in lines:
        if re.match(r"#|units?\b|symmetry\b|no_?(com|reorient)", line[1], re.I) or KEYS.match(
            line[1]
        ):
            frame.remarks += [line[1]] * (len(frame.remarks) < _MOST_REMARKS)
        else:
            frame.atoms.append(line)
            check_atom_count(len(frame.atoms))
    return frame


def _atom_count(line: str) -> int | None:
    match = re.fullmatch(r'"?([0-9]{1,18})(?:\.0*)?"?(?:[\s;,]*|\s+[A-Za-z#!][A-Za-z. #!]*)', line)
    return int(match[1]) if match else None


def _geometry(frame: _Frame) -> Geometry:
    if frame.fault:
        raise InputError(frame.fault)
    rows = [_fields(line) for _, line in frame.atoms]
    columns = extended.named_columns(frame.comment)
    if columns:
        element, x = columns["species" if "species" in columns else "z"].start, columns["pos"].start
    else:
        element, x = _plain_columns(rows)
    labels, positions = [], []
    for (number, line), is_ghost in zip(
        frame.atoms, extended.ghosts_in(columns, rows), strict=True
    ):
        with on_line(number):
            label, position = _atom(line) if _VECTOR.match(line) else _atom(line, element, x)
        labels.append("@" * is_ghost + label)
        positions.append(position)
    atoms = without_vectors(labels, positions)
    said = read_remarks("\n".join([frame.comment, *frame.remarks]), plain_elements(atoms.labels))
    if columns:
        charge = extended.charge_in(columns, rows)
        multiplicity = extended.multiplicity_in(columns, rows)
    else:
        charge, multiplicity = extended.unnamed_column(frame.comment, rows if x == 1 else [[]])
    beside = _beside_atoms([] if columns else [row[x + 3 :] for row in rows])
    notes = said.notes
    if re.search(r"\bghosts?\b", frame.comment, re.I) and not any(
        read_label(label).is_ghost for label in atoms.labels
    ):
        notes += ("The comment speaks of ghosts, but no atom is marked as one, like @He.",)
    return Geometry(
        atoms.labels,
        atoms.positions,
        unit=agreed("unit", said.unit, beside.unit),
        charge=agreed("charge", said.charge, charge, beside.charge),
        multiplicity=agreed("multiplicity", said.multiplicity, multiplicity, beside.multiplicity),
        lattice=atoms.lattice or extended.lattice_in(frame.comment),
        title=frame.comment,
        notes=notes,
    )


def _beside_atoms(endings: list[list[str]]) -> Remarks:
    """What words after the coordinates say. A charge there may be the atom's or the whole's."""
    texts = (re.sub(r"\w+ ?= ?[+-]?\d*\.\d*[1-9]\d*", "", " ".join(words)) for words in endings)
    said = read_remarks("\n".join(dict.fromkeys(x for x in texts if re.search("[A-Za-z]", x))))
    doubt = Doubt("Words after an atom's coordinates speak of a charge or a spin.")
    return Remarks(
        doubt if said.charge else None, None if said.multiplicity in (None, 1) else doubt, said.unit
    )


def _fields(line: str) -> list[str]:
    line = re.sub(r"(?i)^ghost\s+(?=[a-z])", "@", line)
    return split_fields(re.sub(r"^(\w+)\s+:", r"\1:", line), 4)  # ORCA's ghost atom, "He :".


def _atom(line: str, element: int = 0, x: int = 1) -> tuple[str, list[float]]:
    fields = _fields(line)
    place = [value for text in fields[x : x + 3] if (value := parse_real(text)) is not None]
    if len(place) < 3 or len(fields) <= element:
        raise InputError(f"Expected an element and three coordinates, not {excerpt(line)}.")
    if len(fields) > 4 and not re.search(r"[\s;.]", line):
        raise InputError(f"Commas in {excerpt(line)} may be decimal or not. Use decimal points.")
    label = fields[element]
    if not _VECTOR.match(label) and not read_label(label).is_ghost:
        label = "@" * any(text.lower() in ("ghost", "gh", "bq") for text in fields[x + 3 :]) + label
    return label, place


def _is_atom(line: str) -> bool:
    """Whether it starts with an element. A mere atom's name could be any word before numbers."""
    try:
        label = _atom(line)[0]
        return not _VECTOR.match(label) and read_label(label).element is not None
    except InputError:
        return False


def _is_comment(atoms: list[Line]) -> bool:
    """Whether the first line is rather the comment, which a blank line has pushed down."""
    text = atoms[0][1] if atoms else "0 0 0"
    return "=" in text or sum(parse_real(x) is not None for x in _fields(text)[1:4]) < 2


def _plain_columns(rows: list[list[str]]) -> tuple[int, int]:
    """The columns of the element and of x."""
    if not all(len(row) > 4 and parse_real(row[4]) is not None for row in rows):
        return 0, 1
    if len(rows) > 1 and all(parse_integer(row[0]) == n for n, row in enumerate(rows, start=1)):
        if all(row[1].isalpha() for row in rows):
            return 1, 2
        raise InputError("The first column may number the atoms. Remove it, or use symbols.")
    is_numbered = all(row[1] == str(n) for n, row in enumerate(rows, start=1))
    if rows[1:] and is_numbered and all("." in field for row in rows for field in row[2:5]):
        return 0, 2
    labels = [read_label(row[0]) for row in rows]
    nuclear = [atomic_numbers[label.element or label.named or "X"] for label in labels]
    if [parse_real(row[1]) for row in rows] != nuclear:
        return 0, 1
    if len(set(nuclear)) == 1:
        raise InputError("The second column may be x or the nuclear charge. Keep four columns.")
    return 0, 2  # GAMESS puts the nuclear charge before the coordinates.
