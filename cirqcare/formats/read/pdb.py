"""Protein Data Bank files. ASE's reader drops charges and keeps every alternate location."""

import functools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from cirqcare.chemistry.molecule import check_atom_count
from cirqcare.errors import InputError
from cirqcare.formats.read.geometry.extended import cell_vectors
from cirqcare.formats.read.geometry.labels import plain_elements, read_label
from cirqcare.formats.read.geometry.record import (
    Doubt,
    Geometry,
    Lattice,
    LazyGeometry,
    Line,
    agreed,
    on_line,
)
from cirqcare.formats.read.geometry.remarks import read_remarks
from cirqcare.formats.text import excerpt, parse_real, text_lines

_RESIDUES_WITH_HYDROGEN = (
    "HOH WAT SOL H2O DOD ALA ARG ASN ASP CYS GLN GLU GLY HIS ILE LEU LYS MET PHE PRO SER THR TRP "
    "TYR VAL DA DC DG DT"
)
_ION_RESIDUES = "LI NA K RB CS MG CA SR BA MN FE CO NI CU ZN CD F CL BR"
_DECIMAL = r"[+-]?\d*[.,]\d+"
_COORDINATES = re.compile(r"(?<!\S)" + r"(?:\s+|(?=-))".join([f"({_DECIMAL})"] * 3) + r"(?!\S)(.*)")
_FIXED_WIDTH = re.compile(r"[ \d-]{4}[.,]\d{3}" * 3)
_CHARGE_AND_RADIUS = re.compile(r"\s*(?!1\.0+\s+0\.0+\b)([+-]?\d\.\d{4,})\s+\d\.\d{3}")  # In PQR.
_OTHER_RECORD = re.compile(
    "$|#|ANISOU|AUTHOR|CAVEAT|CISPEP|CONECT|DBREF|END|EXPDTA|FORMUL|HEADER|HELIX|HET\\b|HETNAM|HETSYN"
    "|JRNL|KEYWDS|LINK|MASTER|MDLTYP|MODEL|MODRES|MTRIX|NUMMDL|OBSLTE|ORIGX|REMARK|REVDAT|SCALE|SEQ"
    "|SHEET|SIG|SITE|SOURCE|SPLIT|SPRSDE|SSBOND|TER|TURN|USER",
    re.I,
)
_MOST_REMARKS = 100


class _Atom(NamedTuple):
    label: str
    position: list[float]
    residue: str
    place: str  # The chain and the residue's number.
    alternate: str
    charge: float | None


def read_pdb(file: Path) -> Iterator[LazyGeometry]:
    """One frame for each model."""
    atoms: list[Line] = []
    remarks: list[str] = []
    cell: Line | None = None
    for number, text in text_lines(file):
        record = text[:6].upper()
        if record.startswith(("ATOM", "HETATM")):
            atoms.append((number, text))
            check_atom_count(len(atoms))
        elif record.startswith(("END", "MODEL")) and atoms:
            yield functools.partial(_geometry, atoms, remarks, cell)
            atoms = []
        elif record == "CRYST1":
            cell = (number, text)
        elif re.match(r"TITLE|COMPND|REMARK(?!\s+\d{3}\b)", text, re.I):
            remarks = [*remarks, text[6:].strip()][:_MOST_REMARKS]
        elif not _OTHER_RECORD.match(text):
            raise InputError(f"Line {number} is no record of a PDB file: {excerpt(text)}.")
    if atoms:
        yield functools.partial(_geometry, atoms, remarks, cell)


def _geometry(lines: list[Line], remarks: list[str], cell: Line | None) -> Geometry:
    listed = []
    for number, text in lines:
        with on_line(number):
            listed.append(_atom(text))
    chosen: dict[str, str] = {}
    atoms = [
        x
        for x in listed
        if not x.alternate or chosen.setdefault(x.place, x.alternate) == x.alternate
    ]
    said = read_remarks("\n".join(remarks), plain_elements([atom.label for atom in atoms]))
    notes = list(said.notes)
    if len(atoms) < len(listed):
        notes.append("Of the alternate locations of a residue's atoms, the first was used.")
    elements = {(label := read_label(atom.label)).named or label.element for atom in atoms}
    if "H" not in elements:
        if bare := [x.residue for x in atoms if x.residue in _RESIDUES_WITH_HYDROGEN.split()]:
            raise InputError(
                f"The residue {bare[0]} has no hydrogen atoms, as is usual in a structure from "
                "X-rays. Add them with a molecular editor."
            )
        if "C" in elements:
            notes.append("The file has no hydrogen atoms. If it leaves them out, add them.")
    charge: int | Doubt | None = None
    if charges := [atom.charge for atom in atoms if atom.charge is not None]:
        charge = round(total := sum(charges))
        if abs(total - charge) > 0.1:
            charge = Doubt(f"The atoms' partial charges add up to {total:.3g}.")
    elif ions := [x.residue for x in atoms if x.residue in _ION_RESIDUES.split()]:
        charge = Doubt(f"The residue {ions[0]} is an ion, but the file gives no charges.")
    return Geometry(
        [atom.label for atom in atoms],
        [atom.position for atom in atoms],
        unit="angstrom",
        charge=agreed("charge", charge, said.charge),
        multiplicity=said.multiplicity,
        lattice=_lattice(cell) if cell else None,
        title=remarks[0] if remarks else "",
        notes=tuple(notes),
    )


def _atom(text: str) -> _Atom:
    """By the format's columns, or by spaces in a line that has lost them."""
    if _FIXED_WIDTH.fullmatch(text[30:54]):
        name, alternate, residue, place = text[12:16], text[16], text[17:20], text[21:27]
        numbers, rest = [text[start : start + 8].strip() for start in (30, 38, 46)], text[54:]
    elif (match := _COORDINATES.search(text)) and (words := text[6 : match.start()].split())[1:]:
        name, alternate, residue, place = words[1], "", "".join(words[2:3]), ""
        numbers, rest = list(match.groups()[:3]), match[4]
    else:
        raise InputError(f"Expected an atom's name and three coordinates, not {excerpt(text)}.")
    position = [value for number in numbers if (value := parse_real(number)) is not None]
    if len(position) < 3:
        raise InputError(f"Expected three coordinates in columns 31 to 54 of {excerpt(text)}.")
    ending = re.search(r"(?:\s([A-Za-z]{1,2}))?\s*(\d[+-]|[+-]\d?)?$", rest[-12:])
    element, sign = ending.groups() if ending else (None, None)
    charge: float | None = None
    if sign:
        charge = int(sign.strip("+-") or 1) * (-1 if "-" in sign else 1)
    if partial := _CHARGE_AND_RADIUS.match(rest):
        charge = float(partial[1])
    label = element.capitalize() if element else name.strip()
    read_label(label)
    return _Atom(label, position, residue.strip().upper(), place, alternate.strip(), charge)


def _lattice(line: Line) -> Lattice | None:
    number, text = line
    parameters = [parse_real(field) or 0.0 for field in re.findall(_DECIMAL, text)[:6]]
    if max(parameters[:3], default=0) <= 1:  # A cube of 1 Å stands for no cell.
        return None
    group = re.split(_DECIMAL, text)[-1].split()
    with on_line(number):
        if len(parameters) < 6:
            raise InputError("CRYST1 must give three lengths and three angles.")
        is_whole = not group or "".join(group[:2]).upper() == "P1" and len(group) < 4
        return Lattice(cell_vectors(parameters), None, complete=is_whole or group[0] == "P1")
