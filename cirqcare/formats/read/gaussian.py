"""Gaussian's input files. ASE's reader is not used, as it takes no notice of the Units keyword."""

import functools
import itertools
import re
from collections.abc import Iterator
from pathlib import Path

from cirqcare.errors import InputError
from cirqcare.formats.read.geometry import rows
from cirqcare.formats.read.geometry.record import Geometry, LazyGeometry, Line
from cirqcare.formats.text import short_text_lines

_END_OF_ATOMS = re.compile(r"|.*:|variables|constants", re.I)
_ATOM = re.compile(r"[A-Z][A-Za-z]?(?:[\s,]+[+-]?\d*\.\d*){3}|[A-Z][A-Za-z]?\s+0(?:\s+[-\d.]+){2}")


def read_gaussian(file: Path) -> Iterator[LazyGeometry]:
    """One frame for each job that lists its atoms."""
    kept = (
        (n, text.partition("!")[0].strip()) for n, text in short_text_lines(file) if text[:1] != "!"
    )
    found = False
    for is_break, job in itertools.groupby(kept, lambda line: line[1].lower() == "--link1--"):
        lines = list(job)
        if not is_break and (start := _charge_line(lines)) is not None:
            found = True
            yield functools.partial(_geometry, lines[:start], lines[start:])
    if not found:
        raise InputError(
            "This Gaussian input lists no atoms after a line with the charge and the multiplicity. "
            "A geometry in a checkpoint file cannot be read: write it into the input."
        )


def _charge_line(lines: list[Line]) -> int | None:
    for index in range(1, len(lines) - 1):
        before, text, after = (line[1] for line in lines[index - 1 : index + 2])
        if not before and after and rows.CHARGE_AND_MULTIPLICITY.fullmatch(text):
            return index
    return None


def _geometry(head: list[Line], body: list[Line]) -> Geometry:
    texts = list(itertools.dropwhile(lambda text: text[:1] != "#", (text for _, text in head)))
    route = list(itertools.takewhile(bool, texts))
    keywords = " ".join(route).lower()
    if "oniom" in keywords:
        raise InputError("An ONIOM input has several layers. Save the atoms that you want alone.")
    units = " ".join(re.findall(r"\bunits?\s*(?:=?\s*\([^)]*\)|[=\s]\s*\w+)", keywords))
    atom_lines = list(itertools.takewhile(lambda x: not _END_OF_ATOMS.fullmatch(x[1]), body[1:]))
    for number, text in [line for line in body[1 + len(atom_lines) :] if line[1]][:1]:
        if _ATOM.fullmatch(text):
            raise InputError(f"Line {number} holds an atom after the blank line that ends them.")
    fields = [(number, rows.split_row(_plain(text)) or [text]) for number, text in atom_lines]
    used = {field.lstrip("+-").lower() for _, row in fields for field in row[1:]}
    later = (x for x in body[1 + len(atom_lines) :] if re.split(r"\W", x[1].lower())[0] in used)
    atoms = rows.read_rows(fields, rows.read_variables(later), radians="rad" in units)
    basis, notes = rows.basis_among(re.split(r"[\s/#]+", keywords))
    charge, multiplicity = re.findall(r"[+-]?\d+", body[0][1])[:2]
    return Geometry(
        atoms.labels,
        atoms.positions,
        unit="bohr" if re.search(r"\b(au|bohrs?)\b", units) else "angstrom",
        charge=int(charge),
        multiplicity=int(multiplicity),
        lattice=atoms.lattice,
        basis=basis,
        title=" ".join(texts[len(route) :]).strip(),
        notes=notes,
    )


def _plain(row: str) -> str:
    """The row without its atom's parameters, as in C(Fragment=1), or its force-field type."""
    row = re.sub(r"^([\w-]+)\([^)]*\)", r"\1", row)
    return re.sub(r"^(\w+)-(?!bq\b)[^\s,]*", r"\1", row, flags=re.I)
