"""MATLAB files: versions 5 to 7 through SciPy, and 7.3, which is HDF5.

SciPy's reader trusts the sizes and type codes in a file, and a wrong one can crash the interpreter.
So each variable's layout is checked here before SciPy sees it.
"""

import functools
import io
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse

from cirqcare import limits
from cirqcare.errors import InputError
from cirqcare.formats.read.containers import Container, unique
from cirqcare.formats.read.hdf5 import find_dataset, read_dataset
from cirqcare.formats.text import check_bytes, parsing
from cirqcare.riccati.coefficients import check_size

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_NUMBER_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13}
_SPARSE_CLASS, _NUMERIC_CLASSES, _OPAQUE_CLASS = 5, range(5, 16), 17
_COMPLEX_FLAG = 0x800


def open_mat(file: Path) -> Container:
    """The variables of a MATLAB file."""
    content = file.read_bytes()
    with parsing("MATLAB file"):
        if content.startswith(b"MATLAB 7.3"):
            return _open_hdf5(file)
        header = content[:_HEADER_BYTES]
        order = {b"IM": "<", b"MI": ">"}[header[-2:]]
        variables, unpacked = [], 0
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
            name = next(parts)[1].decode("latin-1")
            variables.append((name, functools.partial(_read, name, header, body, order)))
    return unique([variable for variable in variables if variable[0]])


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


def _not_numeric(name: str) -> InputError:
    return InputError(
        f"{name} is not a numeric matrix. Save it as one, outside any struct or cell."
    )


def _read(name: str, header: bytes, body: bytes, order: str) -> Any:
    with parsing("MATLAB file"):
        flags = struct.unpack_from(order + "I", body, 8)[0]
        if flags & 0xFF not in _NUMERIC_CLASSES:
            raise _not_numeric(name)
        (_, flag_bytes), (_, dimensions), _, *data = _elements(body, order)
        check_size(name, struct.unpack(f"{order}{len(dimensions) // 4}I", dimensions))
        expected = (3 if flags & 0xFF == _SPARSE_CLASS else 1) + bool(flags & _COMPLEX_FLAG)
        sound = len(flag_bytes) == 8 and all(kind in _NUMBER_TYPES for kind, _ in data)
        if not sound or len(data) != expected:
            raise ValueError(f"{name} has an unknown layout")
        single = header + struct.pack(order + "II", _MATRIX, len(body)) + body
        return _checked(scipy.io.loadmat(io.BytesIO(single), spmatrix=False)[name])


def _checked(matrix: Any) -> Any:
    if scipy.sparse.issparse(matrix) and matrix.format == "csc":
        if (matrix.indptr[1:] < matrix.indptr[:-1]).any():
            raise ValueError("the columns of a sparse matrix are out of order")
        matrix.check_format(full_check=True)
    return matrix


def _open_hdf5(file: Path) -> Container:
    import h5py

    def values(dataset: Any, name: str) -> Any:
        if dataset is None or dataset.attrs.get("MATLAB_class") in (b"char", b"cell"):
            raise _not_numeric(name)
        array = read_dataset(dataset, limits.MATRIX_FILE_BYTES)
        return array["real"] + 1j * array["imag"] if array.dtype.names else array

    def read(name: str) -> Any:
        with parsing("MATLAB file"), h5py.File(file, "r") as root:
            if (dense := find_dataset(root, name)) is not None:
                check_size(name, dense.shape[::-1])
                return (
                    np.empty((0, 0)) if dense.attrs.get("MATLAB_empty") else values(dense, name).T
                )
            starts = values(find_dataset(root, f"{name}/jc"), name).astype(int)
            shape = (int(root[name].attrs["MATLAB_sparse"]), len(starts) - 1)
            check_size(name, shape)
            if not starts[-1]:
                return scipy.sparse.csc_array(shape)
            data, rows = (values(find_dataset(root, f"{name}/{x}"), name) for x in ("data", "ir"))
            return _checked(scipy.sparse.csc_array((data, rows.astype(int), starts), shape))

    with h5py.File(file, "r") as root:
        return {str(name): functools.partial(read, name) for name in root}
