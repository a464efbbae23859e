"""Files of named matrices: NumPy archives and JSON, and the single NumPy array.

A container is opened as a mapping from each name to a function that reads that matrix, so that
what the equation does not need is never read. A field of a struct or of a nested object is named
by its path, such as "plant.A".
"""

import functools
import json
import math
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np

from cirqcare import limits
from cirqcare._arrays import Array
from cirqcare.errors import InputError
from cirqcare.formats.text import check_bytes, excerpt, parse_number, parsing, read_text
from cirqcare.riccati.coefficients import check_size

Container = dict[str, Callable[[], Any]]

DEEPEST_STRUCT = 8
"""Structs nested more deeply than this are not opened."""

LONGEST_TEXT = 1000
"""A longer text in a binary file is no setting, and is not read."""


class NotAMatrixError(InputError):
    """A name stands for something else than a numeric matrix.

    Attributes:
        value: That thing, if it is a text or a truth value.
    """

    def __init__(self, message: str, value: str | bool | None = None) -> None:
        super().__init__(message)
        self.value = value


def open_npy(file: Path) -> Array:
    """The array of a `numpy.save` file."""
    with open(file, "rb") as stream:
        return read_npy("The matrix", stream)


def read_npy(name: str, stream: IO[bytes]) -> Array:
    """An array whose header has been checked before its data is read. Nothing is unpickled."""
    with parsing("NumPy file"):
        old = np.lib.format.read_magic(stream) == (1, 0)
        header = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
        shape, _, dtype = header(stream)
        check_size(name, shape)
        if dtype.kind not in "biufc":
            short = dtype.kind in "US" and math.prod(shape) == 1 and dtype.itemsize <= LONGEST_TEXT
            raise NotAMatrixError(
                f"{name} holds Python objects or text, which are never loaded. Save a numeric "
                "array; for a sparse matrix, its toarray().",
                ascii_text(stream.read(dtype.itemsize)) if short else None,
            )
        stream.seek(0)
        return np.lib.format.read_array(stream, allow_pickle=False)


def ascii_text(content: bytes) -> str:
    """The ASCII characters of a short text, whatever the width and the order of their bytes."""
    return content[:LONGEST_TEXT].replace(b"\0", b"").decode("ascii", "ignore")


def open_npz(file: Path) -> Container:
    """The arrays of a `numpy.savez` archive."""

    def read(member: str) -> Array:
        with parsing("archive"), zipfile.ZipFile(file) as archive, archive.open(member) as stream:
            return read_npy(member.removesuffix(".npy"), stream)

    with parsing("archive"), zipfile.ZipFile(file) as archive:
        members = archive.infolist()
    unpacked = sum(member.file_size for member in members)
    check_bytes("Unpacked, the archive", unpacked, limits.MATRIX_FILE_BYTES)
    return unique(
        [(m.filename.removesuffix(".npy"), functools.partial(read, m.filename)) for m in members]
    )


def open_json(file: Path) -> Container:
    """The entries of a JSON object: numbers, lists of rows, or {"real": …, "imag": …}.

    An entry that is null is left out.
    """
    text = read_text(file)
    # As Python objects, short numbers take several times the room that they do as text.
    items = text.count(",") + 2 * text.count("[") + 2 * text.count("{")
    check_bytes("Parsed, the file", 32 * items, 2 * limits.MATRIX_FILE_BYTES)
    try:
        entries = json.loads(text, object_pairs_hook=unique, parse_int=float)
    except json.JSONDecodeError as error:
        raise InputError(
            f"Not valid JSON at line {error.lineno}, column {error.colno}: {error.msg}."
        ) from None
    except RecursionError:
        raise InputError("The JSON is nested too deeply to hold matrices.") from None
    if not isinstance(entries, dict):
        raise InputError('The JSON must be one object of named matrices, like {"A": [[1]], …}.')
    if entries.pop("format_version", 1) not in (1, "1"):
        raise InputError("This version of cirqcare reads format_version 1 only. Upgrade it.")
    return unique(
        [(name, functools.partial(_from_json, name, entry)) for name, entry in _fields(entries)]
    )


def _fields(entries: dict[str, Any], path: tuple[str, ...] = ()) -> Iterator[tuple[str, Any]]:
    for key, entry in entries.items():
        # An object under a one-letter name is meant as a matrix, however it is written.
        nested = isinstance(entry, dict) and len(key) > 1 and set(entry) != {"real", "imag"}
        if nested and len(path) < DEEPEST_STRUCT:
            yield from _fields(entry, (*path, key))
        elif entry is not None:
            yield ".".join((*path, key)), entry


def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """The pairs as a dictionary, provided that no name comes twice."""
    named: dict[str, Any] = {}
    for name, value in pairs:
        if name in named:
            raise InputError(f"{excerpt(name)} is given twice. Remove one.")
        named[name] = value
    return named


def _from_json(name: str, entry: Any, depth: int = 0) -> Any:
    if isinstance(entry, float):
        return entry
    if isinstance(entry, str) and "," not in entry:
        value = parse_number(entry.strip())
        if value is not None:
            return value
    if isinstance(entry, list) and depth < 2:
        if not depth:
            widths = [len(row) for row in entry if isinstance(row, list)]
            check_size(name, (len(entry), max(widths, default=1)))
        items = [_from_json(name, item, depth + 1) for item in entry]
        if len({getattr(item, "shape", ()) for item in items}) > 1:
            raise InputError(f"{name} is not a matrix: its rows differ in length.")
        return np.array(items)
    parts = entry if isinstance(entry, dict) else {}
    if set(parts) == {"real", "imag"} and dict not in map(type, parts.values()):
        real, imaginary = (_from_json(name, parts[part], depth) for part in ("real", "imag"))
        if np.shape(real) != np.shape(imaginary):
            raise InputError(f"The real and imaginary parts of {name} differ in shape.")
        return real + 1j * imaginary
    found = {"list": "a third level of lists", "dict": "an object"}.get(type(entry).__name__)
    message = (
        f"{name} holds {found or json.dumps(entry)[:40]} where a number belongs. "
        'Write a list of rows, with entries like 1.5 or "1+2j".'
    )
    if not depth and isinstance(entry, str | bool):
        raise NotAMatrixError(message, entry)
    raise InputError(message)
