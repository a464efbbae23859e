"""Telling file formats apart by their content."""

import enum
import re
from pathlib import Path

from cirqcare.errors import InputError
from cirqcare.formats.read.registry import FORMATS, TABLE, InputFormat
from cirqcare.formats.text import read_text

_COMPRESSED = (b"\x1f\x8b", b"BZh", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd")
_SEARCHED_CHARACTERS = 2**16


def format_of(file: Path) -> InputFormat:
    """The format of a file. Its suffix counts only where the content leaves doubt."""
    with open(file, "rb") as stream:
        start = stream.read(64)
    for each in FORMATS:
        if each.signature and re.match(each.signature, start, re.S):
            return each
    if start.startswith(_COMPRESSED):
        raise InputError("The file is compressed. Unpack it first.")
    text, suffix = read_text(file, _SEARCHED_CHARACTERS), file.suffix.lower()
    if not text.strip():
        raise InputError("The file is blank.")
    if "\0" in text:
        advice = " Save it from MATLAB or Octave with -v7." if suffix == ".mat" else ""
        raise InputError(
            f"The file is damaged, or in a binary format that cirqcare does not read.{advice}"
        )

    def found(pattern: str | None) -> bool:
        return bool(pattern and re.search(pattern, text, re.I | re.M))

    for claims in (
        lambda each: found(each.pattern),
        lambda each: suffix in each.suffixes,
        lambda each: found(each.hint),
    ):
        if claimed := next(filter(claims, FORMATS), None):
            return claimed
    return TABLE


class FileKind(enum.Enum):
    """The formats of version 0.1, for programs written against it. Use `format_of` instead."""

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


def kind_of(file: Path) -> FileKind:
    """As in version 0.1, where a format that it did not know passed for a table."""
    description = format_of(file).description
    return next((kind for kind in FileKind if kind.value == description), FileKind.TABLE)
