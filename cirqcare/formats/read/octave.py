"""Octave's text format, which its `save` writes by default.

Each variable starts with the lines "# name: A" and "# type: matrix". More lines of that shape give
its size, and its numbers follow. A struct or a cell states how many variables after it are its own.
"""

import functools
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from cirqcare._arrays import Array
from cirqcare.errors import InputError
from cirqcare.formats.read.containers import DEEPEST_STRUCT, Container, NotAMatrixError, unique
from cirqcare.formats.text import excerpt, parse_integer, parse_real, read_text
from cirqcare.riccati.coefficients import check_size

_START = re.compile(r"^[ \t]*[#%][ \t]*name:[ \t]*(\S*).*\n\s*[#%][ \t]*type:(.*)$", re.M)
_KEYWORD = re.compile(r"^[ \t]*[#%][ \t]*(\w*):?(.*)$", re.M)
_NUMERIC = re.compile(
    r"(float |u?int\d+ |sparse |complex |bool |diagonal |permutation |null_|double_)*"
    r"(scalar|matrix|bool|range)"
)
_STRUCTS = ("scalar struct", "struct", "class")
_DEEPEST_CELL = 100


@dataclass
class _Variable:
    name: str
    kind: str
    text: str
    members: list["_Variable"] = field(default_factory=list)

    @functools.cached_property
    def keywords(self) -> dict[str, str]:
        return {key: value.strip() for key, value in _KEYWORD.findall(self.text)}

    @property
    def body(self) -> str:
        return _KEYWORD.sub("", self.text).strip()

    def whole(self, text: str) -> int:
        if (number := parse_integer(text)) is None or number < 0:
            raise InputError(f"The size of {excerpt(self.name)} is missing or damaged.")
        return number

    @property
    def shape(self) -> tuple[int, ...]:
        if "ndims" in self.keywords:
            return tuple(map(self.whole, self.body.partition("\n")[0].split()))
        keys = ("size", "size") if "permutation" in self.kind else ("rows", "columns")
        return tuple(self.whole(self.keywords.get(key, "")) for key in keys)


def open_octave(file: Path) -> Container:
    """The variables of an Octave text file, and the fields of its structs."""
    text = read_text(file)
    pieces = _START.split(text)[1:]
    variables = (
        _Variable(name, " ".join(kind.split()).removeprefix("global "), rest)
        for name, kind, rest in zip(pieces[::3], pieces[1::3], pieces[2::3], strict=True)
    )
    tops = [_with_members(variable, variables) for variable in variables]
    return unique([entry for top in tops for entry in _entries(top.name, top)])


def _with_members(variable: _Variable, following: Iterator[_Variable], depth: int = 0) -> _Variable:
    count = 0
    if variable.kind == "cell":
        count = math.prod(variable.shape)
    elif variable.kind in (*_STRUCTS, "list", "function handle"):
        # A function handle brings along the variables that it captured.
        count = variable.whole(variable.keywords.get("length", "0"))
    if depth > _DEEPEST_CELL:
        raise InputError("The variables are nested too deeply to hold matrices.")
    for _ in range(count):
        if (member := next(following, None)) is None:
            raise InputError(f"The file is cut short within {excerpt(variable.name)}.")
        variable.members.append(_with_members(member, following, depth + 1))
    return variable


def _entries(name: str, variable: _Variable) -> Iterator[tuple[str, Callable[[], Any]]]:
    if variable.kind not in _STRUCTS or name.count(".") >= DEEPEST_STRUCT:
        yield name, functools.partial(_read, name, variable)
        return
    for member in variable.members:
        # An object or an array of structs wraps each field in a cell.
        wrapped = variable.kind != "scalar struct" and len(member.members) == 1
        value = member.members[0] if wrapped and member.kind == "cell" else member
        yield from _entries(f"{name}.{member.name}", value)


def _read(name: str, variable: _Variable) -> Array:
    kind, body = variable.kind, variable.body
    if not _NUMERIC.fullmatch(kind):
        raise NotAMatrixError(
            f"{name} is not a numeric matrix but of the type {excerpt(kind)}. Save it as a matrix.",
            body if kind.endswith("string") else None,
        )
    if kind.endswith("range"):
        return _range(name, *_numbers(name, body, 3).real)
    shape = variable.shape if kind.endswith("matrix") else (1, 1)
    check_size(name, shape)
    if len(shape) != 2:
        raise InputError(f"The size of {name} is missing or damaged.")
    if "ndims" in variable.keywords:
        return _numbers(name, body.partition("\n")[2], math.prod(shape)).reshape(shape, order="F")
    matrix = np.zeros(shape, dtype=complex)
    if "sparse" in kind:
        count = variable.whole(variable.keywords.get("nnz", ""))
        rows, columns, values = _numbers(name, body, 3 * count).reshape(-1, 3).T
        matrix[_indices(name, rows, shape[0]), _indices(name, columns, shape[1])] = values
    elif "permutation" in kind:
        matrix[range(shape[0]), _indices(name, _numbers(name, body, shape[0]), shape[0])] = 1
        return matrix.T if variable.keywords.get("orient") == "c" else matrix
    elif "diagonal" in kind:
        np.fill_diagonal(matrix, _numbers(name, body, min(shape)))
    else:
        matrix = _numbers(name, body, matrix.size).reshape(shape)
    return matrix


def _numbers(name: str, text: str, count: int) -> Array:
    words = text.split(maxsplit=count)
    if len(words) != count:
        found = "more" if len(words) > count else f"{len(words):,}"
        raise InputError(f"{name} should have {count:,} numbers, but the file gives {found}.")
    numbers = np.empty(count, dtype=complex)
    for index, word in enumerate(words):
        pair = re.fullmatch(r"\(([^,]*),([^,]*)\)", word)
        real, imaginary = map(parse_real, pair.groups() if pair else (word, "0"))
        if real is None or imaginary is None:
            raise InputError(f"{name} holds {excerpt(word)} where a number belongs.")
        numbers[index] = complex(real, imaginary)
    return numbers


def _indices(name: str, numbers: Array, size: int) -> Array:
    if not np.isin(numbers, np.arange(1, size + 1)).all():
        raise InputError(f"{name} has an index that is no whole number from 1 to {size}.")
    return numbers.real.astype(int) - 1


def _range(name: str, first: float, last: float, step: float) -> Array:
    steps = (float(last) - float(first)) / float(step) if step else math.nan
    if not math.isfinite(steps):
        raise NotAMatrixError(f"{name} is a range without an end. Save it as a matrix.")
    count = max(math.floor(steps * (1 + 1e-15)) + 1, 0)
    check_size(name, (1, count))
    return first + step * np.arange(count)[None, :]
