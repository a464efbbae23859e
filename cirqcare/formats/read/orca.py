"""ORCA's input files."""

import dataclasses
import functools
import itertools
import re
from collections.abc import Iterator
from pathlib import Path

from cirqcare.errors import InputError
from cirqcare.formats.read.geometry import rows
from cirqcare.formats.read.geometry.record import Geometry, LazyGeometry, Line
from cirqcare.formats.read.xyz import read_xyz
from cirqcare.formats.text import excerpt, reading, short_text_lines

_OPENING = re.compile(r"\*\s*([a-z]+)\s+([+-]?\d{1,3})\s+(\d{1,3})(?:\s+([^*]*))?\*?", re.I)


def read_orca(file: Path) -> Iterator[LazyGeometry]:
    """One frame for each job."""
    lines = ((n, re.sub(r"#[^#]*#?", " ", text).strip()) for n, text in short_text_lines(file))
    for is_break, job in itertools.groupby(lines, lambda line: line[1].lower() == "$new_job"):
        if not is_break:
            yield functools.partial(_geometry, [line for line in job if line[1]], file.parent)


def _geometry(lines: list[Line], folder: Path) -> Geometry:
    keywords = " ".join(text[1:] for _, text in lines if text.startswith("!")).lower().split()
    whole = "\n".join(text for _, text in lines)
    is_bohr = "bohrs" in keywords or re.search(r"\bunits\s+bohr", whole, re.I)
    basis, notes = rows.basis_among(keywords + re.findall(r'(?i)\bbasis\s+"([^"]+)"', whole))
    kind, charge, multiplicity, name, body = _coordinates(lines, whole)
    if kind == "xyzfile":
        geometry = _beside(folder, name)
    elif kind in ("xyz", "cart", "cartesian", "int", "internal", "gzmt"):
        fields = [(number, _fields(number, text, kind.startswith("int"))) for number, text in body]
        atoms = rows.read_rows(fields, {})
        geometry = Geometry(atoms.labels, atoms.positions, unit="bohr" if is_bohr else "angstrom")
    else:
        raise InputError(f"ORCA's coordinates {excerpt(kind)} are not read. Use xyz, int or gzmt.")
    return dataclasses.replace(
        geometry, charge=charge, multiplicity=multiplicity, basis=basis, notes=notes
    )


def _coordinates(lines: list[Line], whole: str) -> tuple[str, int, int, str, list[Line]]:
    """Their kind, the charge, the multiplicity, the name of their file, and their lines."""
    for number, _ in [line for line in lines if _OPENING.fullmatch(line[1])][1:]:
        raise InputError(f"Line {number} starts a second geometry. Put $new_job before it.")
    for index, (_, text) in enumerate(lines):
        if match := _OPENING.fullmatch(text):
            kind = match[1].lower()
            body = [] if kind.endswith("file") else _until("*", lines[index + 1 :])
            return kind, int(match[2]), int(match[3]), (match[4] or "").strip(' "'), body
        if text.lower() == "coords" and (block := re.search(r"(?is)%\s*coords\b(.*)", whole)):
            kind, charge, multiplicity = (
                next(iter(re.findall(rf"(?i)\b{key}[\s=]+({value})", block[1])), default)
                for key, value, default in (
                    ("ctyp", r"\w+", "xyz"),
                    ("charge", r"[+-]?\d{1,3}", "0"),
                    ("mult", r"\d{1,3}", "1"),
                )
            )
            return (
                kind.lower(),
                int(charge),
                int(multiplicity),
                "",
                _until("end", lines[index + 1 :]),
            )
    raise InputError("This ORCA job has no coordinates after a line like '* xyz 0 1'.")


def _until(closing: str, lines: list[Line]) -> list[Line]:
    for index, (number, text) in enumerate(lines):
        if text.lower().split()[0] == closing:
            return lines[:index]
        if closing == "*" and text.endswith("*"):
            return [*lines[:index], (number, text[:-1])]
    raise InputError(f"The coordinates do not end with {closing!r}. The file is cut short.")


def _fields(number: int, text: str, is_internal: bool) -> list[str]:
    # A fragment's number, a frozen coordinate's $, an isotope's mass, and an atom's own basis.
    text = re.sub(r"(?i)\(\d+\)|\$|\bm\s*=\s*\S+|\bnew\w*gto\b.*", " ", text)
    fields = rows.split_row(re.sub(r"^(\w+)\s+:", r"\1:", text)) or [text]
    if re.match(r"q\b|\w+\s*>", text, re.I):
        raise InputError(
            f"Line {number}: point charges and embedding potentials are not supported."
        )
    if is_internal and len(fields) == 7:
        pairs = zip(fields[1:4], fields[4:], strict=True)
        return [fields[0], *(field for pair in pairs if pair[0] != "0" for field in pair)]
    return fields


def _beside(folder: Path, name: str) -> Geometry:
    """The geometry in an XYZ file that the input names."""
    if not name or Path(name).is_absolute() or ".." in Path(name).parts:
        raise InputError(
            f"The coordinates are in {excerpt(name)}, which is not within the input's folder. "
            "Give that file itself, with --charge and --multiplicity."
        )
    with reading(folder / name) as file:
        frames = list(itertools.islice(read_xyz(file), 2))
        if len(frames) != 1:
            raise InputError("An XYZ file that an ORCA input names must hold one geometry.")
        return frames[0]() if callable(frames[0]) else frames[0]
