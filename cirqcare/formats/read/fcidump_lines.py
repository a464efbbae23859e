"""The text of an FCIDUMP file: a Fortran namelist, then lines of a value and four indices."""

import itertools
import re
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from cirqcare._arrays import Array
from cirqcare.chemistry.integrals import TOLERANCE
from cirqcare.errors import InputError
from cirqcare.formats.text import excerpt, parse_integer, parse_real, split_fields, text_blocks
from cirqcare.progress import logger

REAL_ONLY = "Only real integrals, in restricted or unrestricted orbitals, are supported."
_HEADER_START = re.compile(r"[&$][ \t]*FCI|\bNORB[ \t]*=", re.I)
_HEADER_END = re.compile(
    # The second form is the first integral, in a file whose header is not closed.
    r'(?:[&$][ \t]*END|/|[&$](?![ \t]*FCI))[ \t;,"]*|^(?=[ \t(]*[+-]?\d*\.\d)',
    re.I | re.M,
)


class Header(dict[str, list[str]]):
    """The namelist's values, by their keys in capitals."""

    def integer(self, key: str, default: str = "") -> int:
        value = parse_integer(" ".join(self.get(key, [default])))
        if value is None:
            raise InputError(f"The header must give {key} as one whole number.")
        return value

    def is_set(self, flag: str) -> bool:
        return bool(re.match(r"\.?T|[1-9]", "".join(self.get(flag, []))))

    @property
    def has_complex_orbitals(self) -> bool:
        """Whether the orbitals have an angular or a crystal momentum."""
        momenta = [value.split("*")[-1] for value in self.get("SYMLZ", [])]
        return any(map(parse_integer, momenta)) or "PROPBITLEN" in self


class Table:
    """Integrals as the file lists them, each copied to the places that symmetry makes equal."""

    def __init__(self, orbitals: int, images: list[tuple[int, ...]]) -> None:
        self.images = images
        self.values = np.zeros((orbitals,) * len(images[0]))
        self.listed = np.zeros(self.values.shape, dtype=bool)
        self.has_repeats = False

    def add(self, rows: Array) -> None:
        values, indices = rows[:, 0], rows[:, 1:].astype(int).T - 1
        place = tuple(indices[: self.values.ndim])
        earlier = np.where(self.listed[place], self.values[place], values)
        places = [np.ravel_multi_index(indices[list(x)], self.values.shape) for x in self.images]
        self.has_repeats |= len(np.unique(np.min(places, axis=0))) < len(rows)
        for image in places:
            self.values.flat[image], self.listed.flat[image] = values, True
        for other in (earlier, self.values[place]):
            if (clash := np.flatnonzero(np.abs(other - values) > TOLERANCE)).size:
                raise InputError(
                    f"The integral {_label(rows[clash[0]])} is {values[clash[0]]:.10g}, but is "
                    f"also given, itself or by symmetry, as {other[clash[0]]:.10g}. The file is "
                    "damaged, unrestricted without IUHF=1 in its header, or not in "
                    "chemists' index order."
                )


def open_fcidump(file: Path) -> tuple[Header, Iterator[Array]]:
    """The header, and the lines after it in arrays of five columns."""
    blocks = text_blocks(file)
    header, body, line = _split_header(next(blocks, ""))
    return header, _rows(itertools.chain([body], blocks), line)


def _split_header(text: str) -> tuple[Header, str, int]:
    """The namelist's entries, the text after it, and the line on which that starts."""
    text = re.sub(r"[!#].*", "", text)
    start = _HEADER_START.search(text)
    if start is None:
        raise InputError("An FCIDUMP file starts with a header like '&FCI NORB=2,NELEC=2 /'.")
    end = _HEADER_END.search(text, start.end())
    if end is None:
        raise InputError("The header does not end with &END or /. The file is cut short.")
    parts = re.split(r"\b([A-Z]\w*)\s*=", text[start.start() : end.start()].upper())
    header = Header()
    for key, entry in zip(parts[1::2], parts[2::2], strict=True):
        values = re.findall(r'[^\s,;"]+', entry)
        if header.setdefault(key, values) != values:
            raise InputError(f"The header gives {key[:20]} twice. Remove one.")
    return header, text[end.end() :], text.count("\n", 0, end.end()) + 1


def _rows(blocks: Iterator[str], line: int) -> Iterator[Array]:
    """Arrays of five columns. NumPy reads a tidy block; any other is read line by line."""
    for done, block in enumerate(blocks, start=1):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # A block may hold no data.
                rows = np.loadtxt(block.upper().replace("D", "E").split("\n"), ndmin=2)
        except ValueError:
            rows = np.empty((0, 0))
        if rows.shape[1] != 5 or not np.isfinite(rows).all():
            parsed = (_row(text, number) for number, text in enumerate(block.split("\n"), line))
            rows = np.array([row for row in parsed if row]).reshape(-1, 5)
        yield rows
        line += block.count("\n")
        if done % 100 == 0:
            logger.info("Reading integrals: line %d", line)


def _row(line: str, number: int) -> list[float]:
    line = re.sub(r"[!#].*", "", line).strip()
    fields = split_fields(line, 5)
    values = [value for field in fields if (value := parse_real(field)) is not None]
    if line.startswith("("):
        raise InputError(f"Line {number} holds a complex integral. {REAL_ONLY}")
    if fields and not len(fields) == len(values) == 5:
        cause = "complex" if len(values) == 6 else "cut short"
        raise InputError(
            f"Line {number} must hold a value and four indices, not {excerpt(line)}. "
            f"The file is {cause} or damaged."
        )
    if not np.isfinite(values).all():
        raise InputError(f"Line {number} holds NaN or infinity: {excerpt(line)}.")
    return values


def _label(row: Array) -> str:
    return " ".join(f"{index:g}" for index in row[1:])


def indices_used(rows: Array, orbitals: int) -> Array:
    """4 for (pq|rs), 2 for h_pq, 1 for an orbital energy and 0 for the constant."""
    indices = rows[:, 1:]
    used = np.count_nonzero(indices, axis=1)
    sound = (indices == np.abs(np.round(indices))) & (
        (indices > 0) == (np.arange(4) < used[:, None])
    )
    if (odd := ~sound.all(axis=1) | (used == 3)).any():
        raise InputError(
            f"The indices {_label(rows[odd][0])} name no integral. Orbitals count from 1, "
            "and zeros come last."
        )
    if (beyond := indices.max(axis=1) > orbitals).any():
        raise InputError(
            f"The indices {_label(rows[beyond][0])} go beyond NORB={orbitals}. Either NORB is "
            "wrong, or the file is unrestricted in a layout that is not known."
        )
    return used
