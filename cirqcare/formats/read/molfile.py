"""MOL and SDF files, V2000 and V3000. ASE's reader takes only one record, and no charges."""

import functools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cirqcare.chemistry.molecule import check_atom_count
from cirqcare.errors import InputError, LimitError
from cirqcare.formats.read.geometry.labels import read_label
from cirqcare.formats.read.geometry.lengths import bond_ratios
from cirqcare.formats.read.geometry.record import (
    Doubt,
    Geometry,
    LazyGeometry,
    Line,
    agreed,
    on_line,
)
from cirqcare.formats.read.geometry.remarks import KEYS, read_remarks
from cirqcare.formats.text import excerpt, parse_integer, parse_real, text_lines

_VALENCE_ELECTRONS = {"B": 3, "C": 4, "N": 5, "O": 6, "F": 7, "Si": 4, "P": 5, "S": 6, "Cl": 7}
_BOND_ORDERS = {1: 1.0, 2: 2.0, 3: 3.0, 4: 1.5}
_DOUBLET = 2
_TRUE_BONDS = (0.72, 1.15)  # Over the sum of the covalent radii.
_MOST_LINES = 100_000
_ATOM = re.compile(r"([+-]?\d*[.,]\d++)\s*" * 3 + r"([A-Za-z]\S*)(.*)")

_Bond = tuple[int, int, int]


@dataclass
class _Atom:
    """`radical` is the multiplicity of a radical centre, and `valence` a stated sum of bonds."""

    symbol: str
    position: list[float]
    charge: int = 0
    radical: int = 0
    valence: int | None = None


def read_molfile(file: Path) -> Iterator[LazyGeometry]:
    """One frame for each record."""
    record: list[Line] = []
    for line in text_lines(file):
        if line[1].startswith("$$$$"):
            yield functools.partial(_geometry, record)
            record = []
        elif len(record) < _MOST_LINES:
            record.append(line)
        else:
            raise LimitError(f"A record is longer than {_MOST_LINES:,} lines.")
    if any(text for _, text in record):
        yield functools.partial(_geometry, record)


def _geometry(lines: list[Line]) -> Geometry:
    texts = [text for _, text in lines]
    versioned = (n for n, text in enumerate(texts) if re.search(r"\d\s*V[23]000$", text, re.I))
    start = next(versioned, 3)
    end = next((n for n, text in enumerate(texts) if re.fullmatch(r"(?i)M\s+END", text)), 0)
    if end <= start:
        raise InputError("The record has no line 'M  END' after its atoms. It is cut short.")
    table = lines[start:end]
    atoms, bonds = _version_3(table) if "V3000" in texts[start].upper() else _version_2(table)
    if any(not 0 <= atom < len(atoms) for bond in bonds for atom in bond[:2]):
        raise InputError("A bond names an atom that the record does not have.")
    title, program, comment = ["", "", "", *texts[:start]][-3:]
    items = [
        f"{key[0]}={value}"
        for text, value in zip(texts[end:], texts[end + 1 :], strict=False)
        if (name := re.match(r">.*<(?:PUBCHEM_)?(.*)>", text)) and (key := KEYS.fullmatch(name[1]))
    ]
    said = read_remarks("\n".join([title, comment, *items]), [atom.symbol for atom in atoms])
    charged = [atom.charge for atom in atoms if atom.charge]
    return Geometry(
        [atom.symbol for atom in atoms],
        [atom.position for atom in atoms],
        unit="angstrom",
        charge=agreed("charge", sum(charged) if charged else None, said.charge),
        multiplicity=agreed("multiplicity", _multiplicity(atoms, bonds), said.multiplicity),
        title=title,
        notes=said.notes + (() if "3D" in program.upper() else _check_not_drawing(atoms, bonds)),
    )


def _integers(line: Line, count: int) -> list[int]:
    """The first numbers of a line. Fields are three wide, so from 100 on they may touch."""
    fields = line[1].split()
    if fields and len(fields[0]) > 3:
        fields[:1] = [fields[0][:-3], fields[0][-3:]]
    numbers = [number for field in fields[:count] if (number := parse_integer(field)) is not None]
    if len(numbers) < count:
        raise InputError(
            f"Line {line[0]} must start with {count} whole numbers: {excerpt(line[1])}."
        )
    return numbers


def _version_2(lines: list[Line]) -> tuple[list[_Atom], list[_Bond]]:
    lines = [line for line in lines if line[1]]
    atom_count, bond_count = _integers(lines[0] if lines else (4, ""), 2)
    check_atom_count(atom_count)
    if not 0 <= bond_count < len(lines) - atom_count:
        raise InputError(f"Line {lines[0][0]} announces more atoms and bonds than follow it.")
    atoms = []
    for number, text in lines[1 : 1 + atom_count]:
        with on_line(number):
            if (match := _ATOM.fullmatch(text)) is None:
                raise InputError(f"Expected three coordinates and an element, not {excerpt(text)}.")
            codes = [parse_integer(field) or 0 for field in match[5].split()] + [0] * 6
            atom = _atom(match[4], match.groups()[:3])
        atom.charge = 4 - codes[1] if 0 < codes[1] < 8 else 0
        atom.radical = _DOUBLET if codes[1] == 4 else 0
        atom.valence = codes[5] % 15 if codes[5] else None
        atoms.append(atom)
    rest = lines[1 + atom_count :]
    bonds = [(a - 1, b - 1, kind) for a, b, kind in (_integers(x, 3) for x in rest[:bond_count])]
    properties = [x for x in rest[bond_count:] if re.match(r"M\s+(CHG|RAD)", x[1], re.I)]
    for atom in atoms if properties else ():  # Such lines replace all the atoms' own codes.
        atom.charge = atom.radical = 0
    for number, text in properties:
        values = [int(value) for value in re.findall(r"[+-]?\d{1,4}", text)]
        places = values[1::2]
        if (
            not values
            or len(values) != 2 * values[0] + 1
            or not set(places) <= set(range(1, atom_count + 1))
        ):
            raise InputError(f"Line {number} must list atoms and their values: {excerpt(text)}.")
        for place, value in zip(places, values[2::2], strict=True):
            setattr(atoms[place - 1], "charge" if "CHG" in text.upper() else "radical", value)
    if any(_ATOM.fullmatch(text) for _, text in rest):
        raise InputError(f"Line {lines[0][0]} announces fewer atoms than follow it.")
    return atoms, bonds


def _version_3(lines: list[Line]) -> tuple[list[_Atom], list[_Bond]]:
    text = "\n".join(re.sub(r"(?i)^M\s+V30\s?", "", text) for _, text in lines).replace("-\n", "")

    def block(name: str) -> list[list[str]]:
        match = re.search(rf"(?is)BEGIN\s+{name}\n(.*?)END\s+{name}", text)
        return [row.split() for row in match[1].splitlines() if row.strip()] if match else []

    atoms: list[_Atom] = []
    places: dict[str, int] = {}
    check_atom_count(len(block("ATOM")))
    for row in block("ATOM"):
        atom = _atom("".join(row[1:2]), tuple(row[2:5]))
        pairs = re.findall(r"\b(CHG|RAD|VAL)=([+-]?\d{1,3})", " ".join(row).upper())
        values = {key: int(value) for key, value in pairs}
        atom.charge, atom.radical = values.get("CHG", 0), values.get("RAD", 0)
        atom.valence = max(values["VAL"], 0) if values.get("VAL") else None
        places[row[0]] = len(atoms)
        atoms.append(atom)
    rows = [[*row, "", "", ""] for row in block("BOND")]
    return atoms, [
        (places.get(row[2], -1), places.get(row[3], -1), parse_integer(row[1]) or 0) for row in rows
    ]


def _atom(label: str, coordinates: tuple[str, ...]) -> _Atom:
    symbol = read_label(label).element
    position = [
        x for field in coordinates if (x := parse_real(field)) is not None and abs(x) < 1e100
    ]
    if symbol is None or len(position) < 3:
        raise InputError(
            f"The atom {excerpt(label)} needs an element and three finite coordinates."
        )
    return _Atom(symbol, position)


def _multiplicity(atoms: list[_Atom], bonds: list[_Bond]) -> int | Doubt | None:
    """From the radical centres. The format lets hydrogens be implied, which must not pass."""
    orders = np.zeros(len(atoms))
    for first, second, kind in bonds:
        orders[[first, second]] += _BOND_ORDERS.get(kind, 1.0)
    has_hydrogen = any(atom.symbol == "H" for atom in atoms)
    for index, atom in enumerate(atoms):
        if atom.symbol not in _VALENCE_ELECTRONS or not bonds and has_hydrogen:
            continue  # Some programs write every atom and no bonds.
        electrons = _VALENCE_ELECTRONS[atom.symbol] - atom.charge
        unshared = {1: 2, 2: 1, 3: 2}.get(atom.radical, 0)
        missing = int(min(electrons, 8 - electrons) - unshared - orders[index])
        if missing > 0 and not (atom.radical and atom.valence == orders[index]):
            return Doubt(
                f"Atom {index + 1} ({atom.symbol}) is {missing} short of its usual bonds. If the "
                "file leaves out hydrogen atoms, add them with a molecular editor. If it is "
                "complete, its spin is open."
            )
    radicals = [atom.radical for atom in atoms if atom.radical > 1]
    if radicals[1:]:
        return Doubt("The file marks several radical centres, which can couple in several ways.")
    return radicals[0] if radicals else None


def _check_not_drawing(atoms: list[_Atom], bonds: list[_Bond]) -> tuple[str, ...]:
    positions = np.array([atom.position for atom in atoms])
    if positions[:, 2].any() or not bonds:
        return ()
    ratios = bond_ratios([atom.symbol for atom in atoms], positions)
    is_true = all(_TRUE_BONDS[0] < ratios[a, b] < _TRUE_BONDS[1] for a, b, _ in bonds)
    neighbours = np.bincount([atom for bond in bonds for atom in bond[:2]])
    if not is_true or neighbours.max() > 3:
        raise InputError(
            "The coordinates are those of a flat drawing, not of a molecule in space. Save a 3D "
            "structure, or mark this one 3D in its second line."
        )
    return ("The file is flat and not marked 3D, but its bonds have true lengths, so it was used.",)
