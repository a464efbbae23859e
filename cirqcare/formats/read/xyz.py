"""XYZ geometries, plain or extended."""

import itertools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cirqcare.chemistry.basis_sets import import_pyscf
from cirqcare.chemistry.molecule import Molecule, check_atom_count, element_symbol, whole_number
from cirqcare.errors import InputError
from cirqcare.formats.text import excerpt, parse_integer, parse_real, split_fields, text_lines

ANGSTROMS = {"angstrom": 1.0, "bohr": 0.52917721092, "nm": 10.0, "pm": 0.01}
"""The units of length. The bohr is PySCF's, so that converting back loses nothing."""

_UNIT_ALIASES = {"a": "angstrom", "å": "angstrom", "ångström": "angstrom", "au": "bohr"}

_Line = tuple[int, str]


class _Frame(NamedTuple):
    heading: str
    comment: str
    atoms: list[_Line]


def read_xyz(
    file: Path, *, basis: str | None, charge: int | None, frame: int | None, unit: str | None
) -> Molecule:
    """One frame of the file, counted from 1. An option overrides what the comment line says."""
    chosen = _choose(_frames(file), frame)
    _check_isolated_singlet(chosen.comment)
    scale = _scale(chosen, unit)
    element, position = _columns(chosen)
    symbols, coordinates = [], []
    for number, line in chosen.atoms:
        try:
            symbol, place = _atom(line, element, position)
        except InputError as error:
            raise InputError(f"Line {number}: {error}") from None
        symbols.append(symbol)
        coordinates.append([scale * value for value in place])
    return Molecule(
        tuple(symbols),
        np.array(coordinates),
        "sto-3g" if basis is None else basis,
        _stated_charge(chosen.comment) if charge is None else charge,
    )


def _frames(file: Path) -> Iterator[_Frame]:
    lines = text_lines(file)
    filled = (line for line in lines if line[1].strip(";, \t") and not line[1].startswith("#"))
    started = False
    for number, heading in filled:
        count = _atom_count(heading)
        if count is not None:
            check_atom_count(count)
            comment = next(lines, (number + 1, ""))
            atoms = list(itertools.islice(filled, count))
            if len(atoms) == count - 1 and _is_atom(comment[1]):
                atoms, comment = [comment, *atoms], (number, "")
            if len(atoms) < count:
                raise InputError(
                    f"Line {number} announces {count} atoms, but only {len(atoms)} follow the "
                    "comment line. The file is cut short, or the count is wrong."
                )
            yield _Frame(heading, comment[1], atoms)
        elif started and _is_atom(heading):
            raise InputError(
                f"Line {number} holds an atom beyond the number announced. Correct the count, "
                "and check that one comment line follows it."
            )
        elif _is_atom(heading):
            atoms = [(number, heading)]
            for atom in filled:
                atoms.append(atom)
                check_atom_count(len(atoms))
            yield _Frame("", "", atoms)
        elif not started:
            raise InputError(f"Line {number} must be the number of atoms, not {excerpt(heading)}.")
        started = True


def _atom_count(line: str) -> int | None:
    match = re.fullmatch(r'"?([0-9]{1,18})(?:\.0*)?"?(?:[\s;,]*|\s+[A-Za-z#!][A-Za-z. #!]*)', line)
    return int(match[1]) if match else None


def _choose(frames: Iterator[_Frame], frame: int | None) -> _Frame:
    wanted = 1 if frame is None else whole_number("The frame", frame)
    chosen, total = None, 0
    for total, each in enumerate(frames, start=1):
        if total == wanted:
            chosen = each
            if frame is not None:
                break
    if not total:
        raise InputError("The file holds no atoms.")
    if frame is None and total > 1:
        raise InputError(f"The file has {total} frames. Choose one with --frame, 1 to {total}.")
    if chosen is None:
        raise InputError(f"There is no frame {frame}. --frame takes 1 to {total} for this file.")
    return chosen


def _atom(line: str, element: int = 0, position: int = 1) -> tuple[str, list[float]]:
    fields = split_fields(line, 4)
    place = [x for field in fields[position : position + 3] if (x := parse_real(field)) is not None]
    if len(place) < 3 or len(fields) <= element:
        raise InputError(f"Expected an element and three coordinates, not {excerpt(line)}.")
    if len(fields) > 4 and not re.search(r"[\s;.]", line):
        raise InputError(f"Commas in {excerpt(line)} may be decimal or not. Use decimal points.")
    return element_symbol(fields[element]), place


def _is_atom(line: str) -> bool:
    try:
        _atom(line)
    except InputError:
        return False
    return True


def _setting(comment: str, name: str) -> str | None:
    """The value of `name=value` in a comment line."""
    match = re.search(rf'(?<!\w)(?:{name})\s*[=:]\s*(?:"([^"]*)"|([^\s;]+))', comment, re.I)
    return (match[1] or match[2] or "").rstrip(",") if match else None


def _columns(frame: _Frame) -> tuple[int, int]:
    """The columns of the element and of x."""
    properties = _setting(frame.comment, "properties")
    if properties and ":" in properties:
        starts, column = {}, 0
        for name, width in re.findall(r"([^:]+):[a-z]:([0-9]{1,4})", properties.lower()):
            starts[name], column = column, column + int(width)
        element, position = starts.get("species", starts.get("z")), starts.get("pos")
        if element is None or position is None:
            raise InputError(f"Properties must list species and pos, not {excerpt(properties)}.")
        return element, position
    rows = [split_fields(line, 4) for _, line in frame.atoms]
    if not all(len(row) > 4 and parse_real(row[4]) is not None for row in rows):
        return 0, 1
    if len(rows) > 1 and all(parse_integer(row[0]) == n for n, row in enumerate(rows, start=1)):
        if all(row[1].isalpha() for row in rows):
            return 1, 2
        raise InputError("The first column may number the atoms. Remove it, or use symbols.")
    nuclear = [import_pyscf().gto.charge(element_symbol(row[0])) for row in rows]
    if [parse_real(row[1]) for row in rows] != nuclear:
        return 0, 1
    if len(set(nuclear)) == 1:
        raise InputError("The second column may be x or the nuclear charge. Keep four columns.")
    return 0, 2  # GAMESS puts the nuclear charge before the coordinates.


def _scale(frame: _Frame, unit: str | None) -> float:
    if unit is None:
        said = re.search(r"\bbohrs?\b|\bunits?\s*[=:]\s*\"?(a\.?u|nm|pm)\b", frame.comment, re.I)
        if said or re.search(r"\b(bohr|a\.?u)\b", frame.heading, re.I):
            raise InputError(
                "The file mentions a unit other than ångström. Say which the coordinates are in, "
                "such as --unit bohr or --unit angstrom."
            )
        return 1.0
    name = str(unit).lower()
    name = _UNIT_ALIASES.get(name, name)
    if name not in ANGSTROMS:
        raise InputError(f"Unknown unit {unit!r}. --unit takes {', '.join(ANGSTROMS)}.")
    return ANGSTROMS[name]


def _stated_charge(comment: str) -> int:
    if re.fullmatch(r"[+-]?\d\s+[1-9]", comment) and comment.split() != ["0", "1"]:
        raise InputError(
            f"The comment line {excerpt(comment)} may be a charge and a multiplicity. Only "
            "closed shells are supported; if this is one, give its --charge."
        )
    stated = _setting(comment, "charge|total_charge|chrg")
    charge = 0 if stated is None else parse_integer(stated)
    if charge is None:
        raise InputError(f"The comment gives the charge {excerpt(stated or '')}. Give --charge.")
    return charge


def _check_isolated_singlet(comment: str) -> None:
    multiplicity = _setting(comment, "multiplicity|spin_multiplicity|mult") or "1"
    if (parse_integer(multiplicity) or 1) != 1:
        raise InputError(
            f"Multiplicity {multiplicity} is an open shell, and m-RPA needs a closed-shell "
            "reference."
        )
    if _setting(comment, "lattice") and re.search("[t1]", _setting(comment, "pbc") or "T", re.I):
        raise InputError(
            "The file describes a periodic cell, which is not supported. To treat its atoms as "
            'one molecule, put pbc="F F F" in the comment line.'
        )
