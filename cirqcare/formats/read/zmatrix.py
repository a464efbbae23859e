"""A Z-matrix on its own, and the molecule blocks of Psi4 and Q-Chem, which may hold one.

ASE's reader of Z-matrices returns NaN for a linear molecule, and QCElemental's reader of blocks
leaves Z-matrices unsolved and looks names up online, so neither is used.
"""

import functools
import itertools
import re
from collections.abc import Iterator
from pathlib import Path

from cirqcare.errors import InputError
from cirqcare.formats.read.geometry import rows
from cirqcare.formats.read.geometry.labels import plain_elements
from cirqcare.formats.read.geometry.record import Doubt, Geometry, LazyGeometry, Line, agreed
from cirqcare.formats.read.geometry.remarks import KEYS, read_remarks
from cirqcare.formats.text import excerpt, short_text_lines

_OPENING = re.compile(r"molecule(\s+\w+)?\s*\{|\$molecule", re.I)
_CLOSING = re.compile(r"\}|\$end", re.I)
_DIRECTIVE = re.compile(
    r"(units?|symmetry|no_?com|no_?reorient|variables|constants|zmat\w*|end)\b|\*|\w+\s*=", re.I
)


def read_zmatrix(file: Path) -> Iterator[LazyGeometry]:
    """The one geometry of a file that holds nothing else. Its comments are read like XYZ's."""
    lines = short_text_lines(file)
    comments = [match[1] for _, text in lines if (match := re.search(r"[#!](.*)", text))]
    lines = _without_comments(lines)
    start = next((index for index in range(len(lines)) if _starts_atoms(lines[index:][:2])), 0)
    comments += [text for _, text in lines[:start]]
    yield _geometry(lines[start:], comments)


def read_molecule_blocks(file: Path) -> Iterator[LazyGeometry]:
    """One frame for each `molecule {…}` or `$molecule … $end`."""
    lines = _without_comments(short_text_lines(file))
    whole = "\n".join(text for _, text in lines)
    is_bohr = re.search(r"^input_bohr[\s=]+(true|1)", whole, re.I | re.M)
    named = re.findall(r"^(?:set\s+)?basis[ \t=]+(\S+)|energy\(.\w+/([^'\"]+)", whole, re.I | re.M)
    basis, notes = rows.basis_among(map("".join, named))
    remaining = iter(lines)
    for number, text in remaining:
        if _OPENING.fullmatch(text):
            block = list(itertools.takewhile(lambda line: not _CLOSING.match(line[1]), remaining))
            if (block[-1][0] if block else number) == lines[-1][0]:
                raise InputError(
                    f"The molecule of line {number} has no end. The file is cut short."
                )
            if [text.lower() for _, text in block] != ["read"]:
                remarks = ["units bohr"] if is_bohr else []
                # Q-Chem gives the unit in another section, which may have been left out.
                unit = None if text[0] == "$" and "$rem" not in whole.lower() else "angstrom"
                yield functools.partial(_geometry, block, remarks, unit, basis, notes)


def _without_comments(lines: list[Line]) -> list[Line]:
    return [(n, kept) for n, text in lines if (kept := re.split("[#!]", text)[0].strip(' \t;,"'))]


def _starts_atoms(lines: list[Line]) -> bool:
    """Whether these are the charge and multiplicity, or the first two rows of a Z-matrix."""
    first, second = (*(rows.split_row(text) for _, text in lines), [])[:2]
    is_row = (
        len(second) == 3 and _is_first_row(first) and second[1].lower() in ("1", first[0].lower())
    )
    return is_row or bool(rows.CHARGE_AND_MULTIPLICITY.fullmatch(lines[0][1]))


def _is_first_row(row: list[str]) -> bool:
    """A lone label, after which PySCF writes a 1."""
    return len(row) == 1 or row[1:] == ["1"] and bool(re.fullmatch("[A-Z][a-z]?", row[0]))


def _geometry(
    lines: list[Line],
    remarks: list[str],
    unit: str | None = None,
    basis: str | None = None,
    notes: tuple[str, ...] = (),
) -> Geometry:
    fields: list[tuple[int, list[str]]] = []
    others: list[Line] = []
    pairs: list[tuple[int, int, int]] = []  # Charge, multiplicity, and the atoms before the line.
    for number, text in lines:
        row = rows.split_row(text) or [text]
        if len(row) == 2 and (match := rows.CHARGE_AND_MULTIPLICITY.fullmatch(text)):
            pairs.append((int(match[1]), int(match[2]), len(fields)))
        elif text.lower().startswith(("pubchem", "efp")):
            raise InputError(
                f"Line {number}: {excerpt(text)} gives no coordinates. List the atoms."
            )
        elif not fields and len(row) == 2 and _is_first_row(row):
            fields.append((number, row[:1]))
        elif _DIRECTIVE.match(text) or KEYS.match(text) or len(row) == 2:
            others.append((number, text))
        elif not text.startswith("--"):
            fields.append((number, row))
    used = {field.strip("+-*").lower() for _, row in fields for field in row[1:]}
    definitions = [line for line in others if re.split(r"\W", line[1].lower())[0] in used]
    for number, text in others:
        if (number, text) not in definitions and not (_DIRECTIVE.match(text) or KEYS.match(text)):
            raise InputError(
                f"Line {number}: {excerpt(text)} is neither an atom nor a variable in use."
            )
    atoms = rows.read_rows(fields, rows.read_variables(definitions))
    settings = (line[1] for line in others if line not in definitions)
    said = read_remarks("\n".join([*remarks, *settings]), plain_elements(atoms.labels))
    charge, multiplicity = _totals(pairs, any(text.startswith("--") for _, text in lines))
    return Geometry(
        atoms.labels,
        atoms.positions,
        unit=said.unit or unit,
        charge=agreed("charge", charge, said.charge),
        multiplicity=agreed("multiplicity", multiplicity, said.multiplicity),
        lattice=atoms.lattice,
        basis=basis,
        title=remarks[0].strip() if remarks else "",
        notes=notes + said.notes,
    )


def _totals(
    pairs: list[tuple[int, int, int]], has_fragments: bool
) -> tuple[int | None, int | Doubt | None]:
    """The charge and multiplicity of the whole, from its own line or from those of fragments."""
    if not pairs:
        return None, None
    if not has_fragments and pairs[1:]:
        raise InputError(
            "The charge and multiplicity are given twice. Keep one geometry in a file."
        )
    if not has_fragments or pairs[1:] and pairs[0][2] == pairs[1][2]:
        return pairs[0][:2]
    open_shells = [multiplicity for _, multiplicity, _ in pairs if multiplicity > 1]
    coupled = Doubt("Several fragments have unpaired electrons, which can couple in several ways.")
    charge = sum(pair[0] for pair in pairs)
    return charge, coupled if open_shells[1:] else next(iter(open_shells), None)
