"""MATLAB files: versions 4 to 7 through SciPy, and 7.3, which is HDF5.

SciPy's reader trusts the sizes and type codes in a file, and a wrong one can crash the interpreter.
So each variable's layout is checked here before SciPy sees it.
"""

import functools
import io
import struct
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse

from cirqcare import limits
from cirqcare.formats.read.containers import (
    DEEPEST_STRUCT,
    LONGEST_TEXT,
    Container,
    NotAMatrixError,
    ascii_text,
    unique,
)
from cirqcare.formats.read.hdf5 import find_dataset, read_dataset
from cirqcare.formats.text import check_bytes, parsing
from cirqcare.riccati.coefficients import check_size

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_NUMBER_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13}
_SPARSE_CLASS, _NUMERIC_CLASSES, _OPAQUE_CLASS = 5, range(5, 16), 17
_STRUCT_CLASS, _OBJECT_CLASS, _TEXT_CLASS = 2, 3, 4
_COMPLEX_FLAG = 0x800
_VERSION_4_ITEM_BYTES = (8, 4, 4, 2, 2, 1)
_VERSION_4_TEXT, _VERSION_4_SPARSE = 1, 2

_Variable = tuple[str, Callable[[], Any]]


def open_mat(file: Path) -> Container:
    """The variables of a MATLAB file, and the fields of its structs."""
    content = file.read_bytes()
    with parsing("MATLAB file"):
        if content.startswith(b"MATLAB 7.3"):
            return _open_hdf5(file)
        if not content.startswith(b"MATLAB"):
            return unique(list(_version_4_variables(content)))
        header = content[:_HEADER_BYTES]
        order = {b"IM": "<", b"MI": ">"}[header[-2:]]
        variables: list[_Variable] = []
        unpacked = 0
        for kind, body in _elements(content[_HEADER_BYTES:], order):
            if kind == _COMPRESSED:
                unpacked += _unpacked_size(body, order)
                check_bytes("Unpacked, the file", unpacked, limits.MATRIX_FILE_BYTES)
                whole = zlib.decompressobj().decompress(body, _unpacked_size(body, order) + 1)
                if len(whole) != _unpacked_size(body, order):
                    raise ValueError("a variable does not have its stated size")
                kind, body = next(_elements(whole, order))
            if kind != _MATRIX:
                raise ValueError("expected a variable")
            parts = _elements(body, order)
            opaque = struct.unpack_from(order + "I", next(parts)[1])[0] & 0xFF == _OPAQUE_CLASS
            if not opaque:  # An object has no dimensions before its name.
                next(parts)
            if name := next(parts)[1].decode("latin-1"):
                variables += _variables(name, header, body, order)
    return unique(variables)


def _variables(name: str, header: bytes, body: bytes, order: str) -> Iterator[_Variable]:
    """The variable itself, or if it is one struct, its fields."""
    kind = struct.unpack_from(order + "I", body, 8)[0] & 0xFF if body else None
    if kind in (_STRUCT_CLASS, _OBJECT_CLASS) and name.count(".") < DEEPEST_STRUCT:
        _, dimensions, _, *rest = (data for _, data in _elements(body, order))
        if dimensions == struct.pack(order + "II", 1, 1):
            width_bytes, names, *fields = rest[kind == _OBJECT_CLASS :]
            (width,) = struct.unpack(order + "I", width_bytes)
            if len(names) != width * len(fields):
                raise ValueError(f"{name} does not have its stated fields")
            for index, field in enumerate(fields):
                key = names[index * width : (index + 1) * width].partition(b"\0")[0]
                yield from _variables(f"{name}.{key.decode('latin-1')}", header, field, order)
            return
    yield name, functools.partial(_read, name, header, body, order)


def _version_4_variables(content: bytes) -> Iterator[_Variable]:
    def read(name: str, kind: int, shape: tuple[int, int], record: bytes) -> Any:
        if kind == _VERSION_4_TEXT and (shape[0] != 1 or shape[1] > LONGEST_TEXT):
            raise _not_numeric(name)
        if kind != _VERSION_4_SPARSE:  # A sparse matrix is stored as a list of its entries.
            check_size(name, shape)
        with parsing("MATLAB file"), np.errstate(invalid="raise"):
            values = scipy.io.loadmat(io.BytesIO(record), spmatrix=False)[name]
        if kind == _VERSION_4_TEXT:
            raise _not_numeric(name, values.tobytes())
        return values

    position = 0
    while position < len(content):
        order = "<" if content[position + 2 : position + 4] == b"\0\0" else ">"
        code, rows, columns, imaginary, length = struct.unpack_from(order + "5I", content, position)
        if code // 100 != (0 if order == "<" else 10) or code % 10 > 2 or imaginary > 1:
            raise ValueError("expected a variable")
        parts = 1 + (imaginary and code % 10 != _VERSION_4_SPARSE)
        start = position + 20 + length
        end = start + rows * columns * parts * _VERSION_4_ITEM_BYTES[code // 10 % 10]
        if end > len(content):
            raise ValueError("a variable runs past the end")
        name = content[position + 20 : start].strip(b"\0").decode("latin-1")
        yield name, functools.partial(read, name, code % 10, (rows, columns), content[position:end])
        position = end


def _unpacked_size(body: bytes, order: str) -> int:
    return 8 + struct.unpack(order + "II", zlib.decompressobj().decompress(body, 8))[1]


def _elements(data: bytes, order: str) -> Iterator[tuple[int, bytes]]:
    """The type code and the bytes of each tagged element."""
    position = 0
    while position < len(data):
        kind, size = struct.unpack_from(order + "II", data, position)
        start = position + 8
        position = start + size + (0 if kind == _COMPRESSED else -size % 8)
        if kind >> 16:  # Up to four bytes share the eight of their tag.
            kind, size, start, position = kind & 0xFFFF, kind >> 16, start - 4, start
        if start + size > min(position, len(data)):
            raise ValueError("an element runs past its end")
        yield kind, data[start : start + size]


def _not_numeric(name: str, text: bytes | None = None) -> NotAMatrixError:
    return NotAMatrixError(
        f"{name} is not a numeric matrix. Save it as one, outside any cell.",
        None if text is None else ascii_text(text),
    )


def _read(name: str, header: bytes, body: bytes, order: str) -> Any:
    if not body:  # A field that was never given a value.
        return np.empty((0, 0))
    with parsing("MATLAB file"):
        flags = struct.unpack_from(order + "I", body, 8)[0]
        if flags & 0xFF == _TEXT_CLASS:
            raise _not_numeric(name, list(_elements(body, order))[-1][1])
        if flags & 0xFF not in _NUMERIC_CLASSES:
            raise _not_numeric(name)
        flag_element, size_element, _, *data = _elements(body, order)
        flag_bytes, dimensions = flag_element[1], size_element[1]
        check_size(name, struct.unpack(f"{order}{len(dimensions) // 4}I", dimensions))
        expected = (3 if flags & 0xFF == _SPARSE_CLASS else 1) + bool(flags & _COMPLEX_FLAG)
        sound = len(flag_bytes) == 8 and all(kind in _NUMBER_TYPES for kind, _ in data)
        if not sound or len(data) != expected:
            raise ValueError(f"{name} has an unknown layout")
        # The field of a struct has no name of its own, and SciPy needs one.
        elements = (flag_element, size_element, (1, b"x"), *data)
        named = b"".join(_tagged(*element, order) for element in elements)
        single = header + _tagged(_MATRIX, named, order)
        return _checked(scipy.io.loadmat(io.BytesIO(single), spmatrix=False)["x"])


def _tagged(kind: int, data: bytes, order: str) -> bytes:
    return struct.pack(order + "II", kind, len(data)) + data + bytes(-len(data) % 8)


def _checked(matrix: Any) -> Any:
    if scipy.sparse.issparse(matrix) and matrix.format == "csc":
        if (matrix.indptr[1:] < matrix.indptr[:-1]).any():
            raise ValueError("the columns of a sparse matrix are out of order")
        matrix.check_format(full_check=True)
    return matrix


def _open_hdf5(file: Path) -> Container:
    import h5py

    def values(dataset: Any, name: str) -> Any:
        if dataset is None or dataset.attrs.get("MATLAB_class") == b"cell":
            raise _not_numeric(name)
        if dataset.attrs.get("MATLAB_class") == b"char":
            short = dataset.dtype.kind == "u" and dataset.size <= LONGEST_TEXT
            text = read_dataset(dataset, limits.MATRIX_FILE_BYTES).tobytes() if short else None
            raise _not_numeric(name, text)
        if "MATLAB_object_decode" in dataset.attrs or dataset.dtype.kind == "O":
            raise _not_numeric(name)
        array = read_dataset(dataset, limits.MATRIX_FILE_BYTES)
        return array["real"] + 1j * array["imag"] if array.dtype.names else array

    def read(name: str) -> Any:
        with parsing("MATLAB file"), h5py.File(file, "r") as root:
            path = name.replace(".", "/")
            if (dense := find_dataset(root, path)) is not None:
                check_size(name, dense.shape[::-1])
                return (
                    np.empty((0, 0)) if dense.attrs.get("MATLAB_empty") else values(dense, name).T
                )
            starts = values(find_dataset(root, f"{path}/jc"), name).astype(int)
            shape = (int(root[path].attrs["MATLAB_sparse"]), len(starts) - 1)
            check_size(name, shape)
            if not starts[-1]:
                return scipy.sparse.csc_array(shape)
            data, rows = (values(find_dataset(root, f"{path}/{x}"), name) for x in ("data", "ir"))
            return _checked(scipy.sparse.csc_array((data, rows.astype(int), starts), shape))

    seen = set()

    def names(group: Any, path: tuple[str, ...]) -> Iterator[str]:
        for key in map(str, group):
            if key.startswith("#"):  # MATLAB keeps the contents of cells and objects there.
                continue
            entry = group[key] if isinstance(group.get(key, getlink=True), h5py.HardLink) else None
            is_struct = isinstance(entry, h5py.Group) and "MATLAB_sparse" not in entry.attrs
            if is_struct and len(path) < DEEPEST_STRUCT and entry not in seen:
                seen.add(entry)
                yield from names(entry, (*path, key))
            else:
                yield ".".join((*path, key))

    with h5py.File(file, "r") as root:
        return {name: functools.partial(read, name) for name in names(root, ())}
