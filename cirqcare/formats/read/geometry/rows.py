"""The list of atoms in a program's input: Cartesian rows, Z-matrix rows, or a mix of the two."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from cirqcare._arrays import Array
from cirqcare.chemistry.basis_sets import is_known_basis
from cirqcare.chemistry.molecule import check_atom_count
from cirqcare.errors import InputError
from cirqcare.formats.read.geometry.labels import read_label
from cirqcare.formats.read.geometry.record import Lattice, Line, on_line
from cirqcare.formats.text import excerpt, parse_integer, parse_real

CHARGE_AND_MULTIPLICITY = re.compile(r"([+-]?\d{1,3})[\s,]+(\d{1,3})(?:[\s,]+[+-]?\d+)*,?")
"""A line that holds them, and perhaps those of fragments after them."""

_ASSIGNMENT = re.compile(r"([A-Za-z]\w*)(?:\s*=\s*|[\s,]+)([+-]?[\d.]\S*)(?:\s+[A-Za-z]\b.*)?")
_BASIS_LIKE = re.compile(r"gen(ecp)?|chkbasis|\d-\d+\+*g.*|.*(cc-p|def2|sto-).*", re.I)


class Atoms(NamedTuple):
    """Labels and Cartesian positions, and the cell if rows gave translation vectors."""

    labels: list[str]
    positions: list[list[float]]
    lattice: Lattice | None


def split_row(line: str) -> list[str]:
    """Splits at spaces and commas. A comma within a number, among spaces, is a decimal one."""
    if " " in line.replace("\t", " ") and "." not in line:
        line = re.sub(r"(?<![^\s;])([+-]?\d+),(\d+(?:[eEdD][+-]?\d+)?)(?![^\s;])", r"\1.\2", line)
    return re.findall(r'[^\s,;"]+', line)


def read_variables(lines: Iterable[Line]) -> dict[str, float]:
    """The values of the lines like "r = 0.96" or "r 0.96", by their names in lower case."""
    variables: dict[str, float] = {}
    for number, line in lines:
        match = _ASSIGNMENT.fullmatch(line)
        value = parse_real(match[2].rstrip(",;")) if match else None
        if match and value is not None and variables.setdefault(match[1].lower(), value) != value:
            raise InputError(f"Line {number} gives {excerpt(match[1])} a second value.")
    return variables


def read_rows(
    rows: Sequence[tuple[int, list[str]]],
    variables: Mapping[str, float],
    *,
    radians: bool = False,
) -> Atoms:
    """Places the atoms.

    Args:
        rows: Each line's number and fields: a label, then x, y and z, or up to three pairs of an
            earlier atom and a distance, an angle and a dihedral angle.
        variables: The values of the names that stand for numbers.
        radians: The unit of the angles, in place of degrees.
    """
    check_atom_count(len(rows))
    labels: list[str] = []
    positions: list[Array] = []
    for number, (label, *fields) in rows:
        with on_line(number):
            if label.lower() != "tv":
                read_label(label)
            if len(fields) == 4 and fields[0] in ("0", "-1"):  # Gaussian's mark of a frozen atom.
                fields = fields[1:]
            elif len(fields) == 7 and fields[6] == "0":  # Its mark of a dihedral angle.
                fields = fields[:6]
            if len(fields) == 3:
                position = np.array([_value(field, variables) for field in fields])
            elif len(fields) == 2 * min(len(labels), 3):
                anchors = [_earlier(field, labels) for field in fields[::2]]
                if len(set(anchors)) < len(anchors):
                    raise InputError("A row of a Z-matrix must refer to different atoms.")
                values = [_value(field, variables) for field in fields[1::2]]
                values[1:] = [angle if radians else math.radians(angle) for angle in values[1:]]
                position = _place([positions[anchor] for anchor in anchors], values)
            else:
                raise InputError(
                    f"Expected an element with three coordinates, or row {len(labels) + 1} of a "
                    f"Z-matrix, not {excerpt(' '.join([label, *fields]))}."
                )
        labels.append(label)
        positions.append(position)
    return without_vectors(labels, [position.tolist() for position in positions])


def without_vectors(labels: Sequence[str], positions: Sequence[list[float]]) -> Atoms:
    """Moves the rows that are translation vectors, labelled Tv or VEC1, into a cell."""
    is_vector = [bool(re.fullmatch(r"tv|vec(tor)?[123]", label, re.I)) for label in labels]
    vectors = [row for row, flag in zip(positions, is_vector, strict=True) if flag]
    if len(vectors) not in (0, 3):
        raise InputError(
            f"The file is periodic, with {len(vectors)} translation vectors. Give three, with "
            "vacuum along any direction that does not repeat."
        )
    atoms = [atom for atom, flag in enumerate(is_vector) if not flag]
    is_cell = vectors and not np.array_equal(vectors, np.eye(3))  # Open Babel's stand-in for none.
    lattice = Lattice(vectors) if is_cell else None
    return Atoms([labels[atom] for atom in atoms], [positions[atom] for atom in atoms], lattice)


def basis_among(keywords: Iterable[str]) -> tuple[str | None, tuple[str, ...]]:
    """The basis set that a program's keywords name, and a note on what is done with them."""
    named = [word for word in keywords if is_known_basis(word) or _BASIS_LIKE.fullmatch(word)]
    named = [word for word in named if not re.search(r"/|fit$|ri$|cabs$", word, re.I)]
    note = "The file's method and other settings are not used."
    if named and is_known_basis(named[0]):
        return named[0].lower(), (note,)
    if named:
        note += f" Nor is its basis {excerpt(named[0])}, which PySCF does not know by that name."
    return None, (note,)


def _value(field: str, variables: Mapping[str, float]) -> float:
    name = field.lstrip("+-").rstrip("*").lower()
    value = parse_real(field)
    if value is None and name in variables:
        value = -variables[name] if field.startswith("-") else variables[name]
    if value is None or not abs(value) < 1e100:
        raise InputError(
            f"{excerpt(field)} is neither a finite number nor a variable with a value."
        )
    return value


def _earlier(field: str, labels: Sequence[str]) -> int:
    number = parse_integer(field)
    if number is not None and 1 <= number <= len(labels):
        return number - 1
    named = [atom for atom, label in enumerate(labels) if label.lower() == field.lower()]
    if number is None and len(named) == 1:
        return named[0]
    raise InputError(f"{excerpt(field)} must name one earlier atom, by its label or from 1.")


def _place(anchors: Sequence[Array], values: Sequence[float]) -> Array:
    """The point at a distance from the first anchor, with an angle and a dihedral angle."""
    if not anchors:
        return np.zeros(3)
    distance, angle, dihedral = (*values, 0.0, 0.0)[:3]
    if distance <= 0:
        raise InputError(f"A distance must be positive, not {distance:g}.")
    axis = anchors[1] - anchors[0] if anchors[1:] else np.array([0, 0, 1.0])
    if not np.linalg.norm(axis) > 1e-6:
        raise InputError("The row refers to two atoms that are in the same place.")
    axis = axis / np.linalg.norm(axis)
    side = anchors[2] - anchors[1] if anchors[2:] else np.zeros(3)
    side = side - axis * (side @ axis)
    if np.linalg.norm(side) < 1e-6:
        if anchors[2:] and abs(math.sin(angle)) > 1e-6:
            raise InputError(
                "The three atoms that the row refers to lie on a line, so its dihedral angle "
                "means nothing. Refer to a dummy atom X beside that line."
            )
        side = np.eye(3)[np.argmin(np.abs(axis))]
        side = side - axis * (side @ axis)
    side = side / np.linalg.norm(side)
    turned = math.cos(dihedral) * side + math.sin(dihedral) * np.cross(side, axis)
    return np.asarray(anchors[0] + distance * (math.cos(angle) * axis + math.sin(angle) * turned))
