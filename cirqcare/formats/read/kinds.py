"""Telling file formats apart by their content."""

import enum
import re
from pathlib import Path

from cirqcare.errors import InputError
from cirqcare.formats.text import read_text


class FileKind(enum.Enum):
    """A format, with its name as messages give it."""

    XYZ = "an XYZ file"
    FCIDUMP = "an FCIDUMP file"
    MOLECULAR_DATA = "a MolecularData file"
    NPZ = "a NumPy archive"
    MAT = "a MATLAB file"
    JSON = "a JSON file"
    NPY = "a NumPy array"
    MATRIX_MARKET = "a Matrix Market file"
    TABLE = "a table"


MOLECULES = (FileKind.XYZ, FileKind.FCIDUMP, FileKind.MOLECULAR_DATA)
EQUATIONS = (FileKind.NPZ, FileKind.MAT, FileKind.JSON)

_SIGNATURES = {
    b"\x89HDF\r\n": FileKind.MOLECULAR_DATA,
    b"PK\x03\x04": FileKind.NPZ,
    b"PK\x05\x06": FileKind.NPZ,
    b"\x93NUMPY": FileKind.NPY,
    b"MATLAB 5.0": FileKind.MAT,
    b"MATLAB 7.3": FileKind.MAT,
}
_COMPRESSED = (b"\x1f\x8b", b"BZh", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd")
_SUFFIXES = {
    ".xyz": FileKind.XYZ,
    ".extxyz": FileKind.XYZ,
    ".fcidump": FileKind.FCIDUMP,
    ".json": FileKind.JSON,
}
_ATOM_COUNT = re.compile(r'\s*"?\d+"?[ \t;,]*\n')
_ATOM = re.compile(r'^[ \t"]*[a-z]{1,2}\d*([ \t;,"]+[+-]?[\d.][\d.ed+-]*){3}', re.I | re.M)
_NUMBERED_ATOM = re.compile(r"^[ \t]*\d+([ \t;]+\S+){3}", re.M)


def kind_of(file: Path) -> FileKind:
    """The format of a file. Its suffix counts only where the content leaves doubt."""
    with open(file, "rb") as stream:
        start = stream.read(16)
    for signature, kind in _SIGNATURES.items():
        if start.startswith(signature):
            return kind
    if start.startswith(_COMPRESSED):
        raise InputError("The file is compressed. Unpack it first.")
    text, suffix = read_text(file, 2**14), file.suffix.lower()
    if not text.strip():
        raise InputError("The file is blank.")
    if text.startswith("# Created by Octave") or (suffix == ".mat" and "\0" in text):
        raise InputError("This is not a MATLAB file of version 5 or later. Save it with -v7.")
    if "\0" in text:
        raise InputError("The file is damaged, or in a binary format that cirqcare does not read.")
    if re.search(r'^[ \t"]*([&$][ \t]*FCI|NORB[ \t]*=)', text, re.I | re.M):
        return FileKind.FCIDUMP
    if text.lstrip().startswith("{"):
        return FileKind.JSON
    if text.lstrip().lower().startswith(("%%matrixmarket", "%matrixmarket")):
        return FileKind.MATRIX_MARKET
    if suffix in _SUFFIXES:
        return _SUFFIXES[suffix]
    if suffix in (".mtx", ".mm"):
        return FileKind.MATRIX_MARKET
    if _ATOM_COUNT.match(text) and (_ATOM.search(text) or _NUMBERED_ATOM.search(text)):
        return FileKind.XYZ
    return FileKind.XYZ if _ATOM.match(text.lstrip()) else FileKind.TABLE
