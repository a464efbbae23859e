"""FCIDUMP files: the integrals of a molecule or of a model, in restricted orbitals or not."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from cirqcare._arrays import Array
from cirqcare.chemistry.integrals import (
    TOLERANCE,
    Integrals,
    check_orbital_count,
    electrons_by_spin,
)
from cirqcare.errors import InputError
from cirqcare.formats.read.fcidump_cuts import seems_whole
from cirqcare.formats.read.fcidump_lines import (
    REAL_ONLY,
    Header,
    Table,
    indices_used,
    open_fcidump,
)
from cirqcare.formats.read.fcidump_spin import read_unrestricted

_UNRESTRICTED_FLAGS = ("UHF", "IUHF", "TUHF")
_UNSUPPORTED_FLAGS = {
    "IGENERAL": "in general spin orbitals",
    "TREL": "relativistic and complex",
    "COMPLEX": "complex",
    "ST": "similarity-transformed",
}


def read_fcidump(file: Path) -> Integrals:
    """The file's integrals. Its orbital energies and symmetry labels are not used."""
    header, blocks = open_fcidump(file)
    for flag, meaning in _UNSUPPORTED_FLAGS.items():
        if header.is_set(flag):
            raise InputError(f"The header's {flag} says the integrals are {meaning}. {REAL_ONLY}")
    multiplicity = abs(header.integer("MS2", "0")) + 1
    notes: tuple[str, ...] = ()
    if header.integer("NELEC") % 2 and multiplicity == 1:
        multiplicity = 2
        notes = ("The header gives no spin that fits its odd NELEC, so a doublet was assumed.",)
    if (header.integer("NELEC") + multiplicity) % 2 == 0:
        raise InputError("The header's NELEC and MS2 must be both even or both odd.")
    is_flagged = any(map(header.is_set, _UNRESTRICTED_FLAGS))
    integrals = None if is_flagged else _restricted(header, blocks, multiplicity, notes)
    return integrals or read_unrestricted(*open_fcidump(file), is_flagged, multiplicity, notes)


def _restricted(
    header: Header, blocks: Iterator[Array], multiplicity: int, notes: tuple[str, ...]
) -> Integrals | None:
    """None if an index passes NORB, as those of spin-down orbitals may."""
    orbitals, electrons = header.integer("NORB"), header.integer("NELEC")
    check_orbital_count(orbitals)
    electrons_by_spin(electrons, multiplicity, orbitals)
    one_body = Table(orbitals, [(0, 1), (1, 0)])
    two_body = Table(orbitals, [(0, 1, 2, 3), (2, 3, 0, 1), (1, 0, 3, 2), (3, 2, 1, 0)])
    constants: set[float] = set()
    last = np.zeros(4, dtype=int)
    for rows in blocks:
        if (rows[:, 1:] > orbitals).any():
            return None
        used = indices_used(rows, orbitals)
        constants.update(rows[used == 0, 0].tolist())
        one_body.add(rows[used == 2])
        two_body.add(rows[used == 4])
        last = rows[-1, 1:].astype(int) if len(rows) else last
    _check_sections(one_body, two_body, constants)
    if not constants:
        if not seems_whole(one_body, two_body, last):
            raise InputError(
                "The file seems cut short: it lacks the core energy and some diagonal integrals "
                "or hoppings. If it is whole, add the line '0.0 0 0 0 0'."
            )
        notes += (
            "The file gives no core energy, so the Hartree-Fock energy leaves it out. Without that "
            "last line, a file that has lost a few more cannot be told from a whole one.",
        )
    if not _has_complex_orbitals(header, two_body):
        notes += _fill_eight_fold(two_body)
    two_body.values.setflags(write=False)
    return Integrals(
        one_body.values,
        two_body.values,
        electrons,
        sum(constants),
        notes=notes,
        multiplicity=multiplicity,
    )


def _check_sections(one_body: Table, two_body: Table, constants: set[float]) -> None:
    if len(constants) > 1:
        raise InputError(
            "Several lines have the indices 0 0 0 0, as in an unrestricted file. If it is one, "
            "put IUHF=1 in its header."
        )
    for kind, table in (("one", one_body), ("two", two_body)):
        if not table.listed.any():
            raise InputError(f"There are no {kind}-electron integrals. The file is cut short.")
    mentioned = one_body.listed.any(axis=1) | two_body.listed.any(axis=(1, 2, 3))
    if not mentioned.all():
        raise InputError(f"Orbital {np.argmin(mentioned) + 1} has no integrals. Check NORB.")


def _has_complex_orbitals(header: Header, table: Table) -> bool:
    """Whether (qp|rs) is an integral of its own, and so zero where the file does not list it."""
    if header.has_complex_orbitals:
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


def _lacks_pair_hopping(table: Table) -> bool:
    """Whether some (pq|qp) is listed without (pq|pq), as in complex orbitals, and none the other
    way round, as in most files of real ones."""
    values, listed = (
        [np.einsum(f"{order}->pq", array) for order in ("pqqp", "pqpq")]
        for array in (table.values, table.listed)
    )
    exchange, hopping = np.abs(values) > TOLERANCE
    return bool((exchange & ~listed[1]).any() and not (hopping & ~listed[0]).any())


def _fill_eight_fold(table: Table) -> tuple[str, ...]:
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
