"""FCIDUMP files: a Fortran namelist, then lines of a value and four orbital indices."""

import itertools
import re
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from cirqcare._arrays import Array
from cirqcare.chemistry.integrals import (
    TOLERANCE,
    Integrals,
    check_orbital_count,
    closed_shell_electrons,
)
from cirqcare.errors import InputError
from cirqcare.formats.text import excerpt, parse_integer, parse_real, split_fields, text_blocks
from cirqcare.progress import logger

_RESTRICTED = "Only real integrals in closed-shell restricted (RHF) orbitals are supported."
_UNSUPPORTED_FLAGS = {
    "UHF": "unrestricted",
    "IUHF": "unrestricted",
    "TUHF": "unrestricted",
    "IGENERAL": "in general spin orbitals",
    "TREL": "relativistic and complex",
    "COMPLEX": "complex",
    "ST": "similarity-transformed",
}
_HEADER_START = re.compile(r"[&$][ \t]*FCI|\bNORB[ \t]*=", re.I)
_HEADER_END = re.compile(
    # The second form is the first integral, in a file whose header is not closed.
    r'(?:[&$][ \t]*END|/|[&$](?![ \t]*FCI))[ \t;,"]*|^(?=[ \t(]*[+-]?\d*\.\d)',
    re.I | re.M,
)


class _Table:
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
                    "unrestricted, damaged, or not in chemists' index order."
                )


def read_fcidump(file: Path) -> Integrals:
    """The file's integrals. Its orbital energies and symmetry labels are not used."""
    blocks = text_blocks(file)
    header, body, line = _split_header(next(blocks, ""))
    orbitals, electrons = _sizes(header)
    one_body = _Table(orbitals, [(0, 1), (1, 0)])
    two_body = _Table(orbitals, [(0, 1, 2, 3), (2, 3, 0, 1), (1, 0, 3, 2), (3, 2, 1, 0)])
    constants: set[float] = set()
    for rows in _rows(itertools.chain([body], blocks), line):
        used = _indices_used(rows, orbitals)
        constants.update(rows[used == 0, 0].tolist())
        one_body.add(rows[used == 2])
        two_body.add(rows[used == 4])
    notes = _check_complete(one_body, two_body, constants)
    if not _has_complex_orbitals(header, two_body):
        notes += _fill_eight_fold(two_body)
    two_body.values.setflags(write=False)
    return Integrals(one_body.values, two_body.values, electrons, sum(constants), notes=notes)


def _split_header(text: str) -> tuple[dict[str, list[str]], str, int]:
    """The namelist's entries, the text after it, and the line on which that starts."""
    text = re.sub(r"[!#].*", "", text)
    start = _HEADER_START.search(text)
    if start is None:
        raise InputError("An FCIDUMP file starts with a header like '&FCI NORB=2,NELEC=2 /'.")
    end = _HEADER_END.search(text, start.end())
    if end is None:
        raise InputError("The header does not end with &END or /. The file is cut short.")
    parts = re.split(r"\b([A-Z]\w*)\s*=", text[start.start() : end.start()].upper())
    header: dict[str, list[str]] = {}
    for key, entry in zip(parts[1::2], parts[2::2], strict=True):
        values = re.findall(r'[^\s,;"]+', entry)
        if header.setdefault(key, values) != values:
            raise InputError(f"The header gives {key[:20]} twice. Remove one.")
    return header, text[end.end() :], text.count("\n", 0, end.end()) + 1


def _sizes(header: dict[str, list[str]]) -> tuple[int, int]:
    def integer(key: str, default: str = "") -> int:
        value = parse_integer(" ".join(header.get(key, [default])))
        if value is None:
            raise InputError(f"The header must give {key} as one whole number.")
        return value

    orbitals = integer("NORB")
    check_orbital_count(orbitals)
    for flag, meaning in _UNSUPPORTED_FLAGS.items():
        if re.match(r"\.?T|[1-9]", "".join(header.get(flag, []))):
            raise InputError(f"The header's {flag} says the integrals are {meaning}. {_RESTRICTED}")
    if spin := integer("MS2", "0"):
        raise InputError(f"MS2={spin} describes an open shell. {_RESTRICTED}")
    return orbitals, closed_shell_electrons(integer("NELEC"), orbitals)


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
        raise InputError(f"Line {number} holds a complex integral. {_RESTRICTED}")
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


def _indices_used(rows: Array, orbitals: int) -> Array:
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
            f"wrong, or the file is unrestricted. {_RESTRICTED}"
        )
    return used


def _check_complete(one_body: _Table, two_body: _Table, constants: set[float]) -> tuple[str, ...]:
    if len(constants) > 1:
        raise InputError(
            f"Several lines have the indices 0 0 0 0, as in an unrestricted file. {_RESTRICTED}"
        )
    for kind, table in (("one", one_body), ("two", two_body)):
        if not table.listed.any():
            raise InputError(f"There are no {kind}-electron integrals. The file is cut short.")
    mentioned = one_body.listed.any(axis=1) | two_body.listed.any(axis=(1, 2, 3))
    if not mentioned.all():
        raise InputError(f"Orbital {np.argmin(mentioned) + 1} has no integrals. Check NORB.")
    if constants:
        return ()
    if not (one_body.listed.diagonal().all() and np.einsum("pppp->p", two_body.listed).all()):
        raise InputError(
            "The file seems cut short: it lacks the core energy and some diagonal integrals. "
            "If it is whole, add the line '0.0 0 0 0 0'."
        )
    return ("The file gives no core energy, so the Hartree-Fock energy leaves it out.",)


def _has_complex_orbitals(header: dict[str, list[str]], table: _Table) -> bool:
    """Whether (qp|rs) is an integral of its own, and so zero where the file does not list it."""
    momenta = [value.split("*")[-1] for value in header.get("SYMLZ", [])]
    if any(map(parse_integer, momenta)) or "PROPBITLEN" in header:
        return True
    values, listed, lists_both = table.values, table.listed, False
    distinct = ~np.eye(len(values), dtype=bool)
    for p in range(len(values)):
        both = listed[p] & listed[:, p] & distinct[p][:, None, None] & distinct
        if (np.abs(values[p] - values[:, p])[both] > TOLERANCE).any():
            return True
        lists_both |= bool(both.any())
    # A program that writes equal integrals more than once has left out only what is zero.
    return (lists_both or (table.has_repeats and len(values) > 2)) and _lacks_pair_hopping(table)


def _lacks_pair_hopping(table: _Table) -> bool:
    """Whether some (pq|qp) is listed without (pq|pq), as in complex orbitals, and none the other
    way round, as in most files of real ones."""
    values, listed = (
        [np.einsum(f"{order}->pq", array) for order in ("pqqp", "pqpq")]
        for array in (table.values, table.listed)
    )
    exchange, hopping = np.abs(values) > TOLERANCE
    return bool((exchange & ~listed[1]).any() and not (hopping & ~listed[0]).any())


def _fill_eight_fold(table: _Table) -> tuple[str, ...]:
    in_doubt = _lacks_pair_hopping(table)
    for p in range(len(table.values)):
        np.copyto(table.values[p], table.values[:, p].copy(), where=~table.listed[p])
    pairs = np.triu_indices(len(table.values), 1)
    coulomb, exchange = (np.einsum(f"{x}->pq", table.values)[pairs] for x in ("ppqq", "pqpq"))
    if coulomb.size and (coulomb >= 0).all() and (exchange > coulomb + TOLERANCE).all():
        raise InputError(
            "Every exchange integral exceeds its Coulomb integral, so the index order is wrong. "
            "Write (pq|rs) in chemists' order."
        )
    note = "The orbitals were taken as real. If they are complex, list the zero integrals too."
    return (note,) if in_doubt else ()
