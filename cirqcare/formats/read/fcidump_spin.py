"""Unrestricted FCIDUMP files, in the three layouts that programs write.

- Sections: spatial indices, and lines 0 0 0 0 between ↑↑↑↑, ↓↓↓↓, ↑↑↓↓, h↑, h↓ and the constant.
- Alternating: odd indices have spin up and even ones spin down.
- Halves: the first half of the indices has spin up.

No integral changes an electron's spin, which tells the last two apart.
"""

from collections.abc import Iterator

import numpy as np

from cirqcare import limits
from cirqcare._arrays import Array
from cirqcare.chemistry.integrals import TOLERANCE, Integrals, SpinDown
from cirqcare.errors import InputError, LimitError
from cirqcare.formats.read.fcidump_lines import Header, Table, indices_used

_PAIR: list[tuple[int, ...]] = [(0, 1), (1, 0)]
_MIXED = [(*left, *right) for left in _PAIR for right in [(2, 3), (3, 2)]]
_SAME_SPIN = _MIXED + [(*image[2:], *image[:2]) for image in _MIXED]
_IMAGES = (_SAME_SPIN, _SAME_SPIN, _MIXED, _PAIR, _PAIR)


def read_unrestricted(
    header: Header,
    blocks: Iterator[Array],
    is_flagged: bool,
    multiplicity: int,
    notes: tuple[str, ...],
) -> Integrals:
    """The integrals of both spins.

    Args:
        is_flagged: Whether the header says that the file is unrestricted.
    """
    stated = header.integer("NORB")
    _check_size(stated // 2 if is_flagged else stated)
    rows = np.concatenate([np.empty((0, 5)), *blocks])
    used = indices_used(rows, max(stated, 2 * stated * (rows[:, 1:].max(initial=0) == 2 * stated)))
    if not (used == 0).any():
        raise InputError("This unrestricted file has no core energy, 0 0 0 0. It is cut short.")
    constant = float(rows[used == 0][-1, 0])
    if is_flagged and np.count_nonzero(used == 0) > 1:
        orbitals, sections = stated, _by_separators(rows, used)
    else:
        orbitals = stated if rows[:, 1:].max() > stated else stated // 2
        sections = _by_indices(rows[used > 1], orbitals)
    if sections is None or not all(map(len, sections)):
        indices_used(rows, stated)
        raise InputError(
            "The header says that the integrals are unrestricted, but they are not all there for "
            "both spins in any known layout. The file is cut short, or the header is wrong."
        )
    if header.has_complex_orbitals:
        raise InputError("Unrestricted integrals over complex orbitals are not supported.")
    _check_size(orbitals)
    up, down, mixed, one_up, one_down = (
        _filled(section, orbitals, images)
        for section, images in zip(sections, _IMAGES, strict=True)
    )
    if header.integer("MS2", "0") < 0:
        up, down, mixed, one_up, one_down = down, up, mixed.transpose(2, 3, 0, 1), one_down, one_up
    if not is_flagged:
        notes += ("The indices above NORB were read as the orbitals of spin down.",)
    return Integrals(
        one_up,
        up,
        header.integer("NELEC"),
        constant,
        notes=notes,
        multiplicity=multiplicity,
        spin_down=SpinDown(one_down, down, mixed),
    )


def _check_size(orbitals: int) -> None:
    if orbitals > limits.UNRESTRICTED_ORBITALS:
        raise LimitError(
            f"There are at least {orbitals} orbitals of each spin, and the limit for an "
            f"unrestricted file is {limits.UNRESTRICTED_ORBITALS}. Choose a smaller basis or an "
            "active space."
        )


def _by_separators(rows: Array, used: Array) -> list[Array] | None:
    section = np.cumsum(used == 0)
    expected = np.array([4, 4, 4, 2, 2, 0])[np.minimum(section, 5)]
    if section[-1] != 6 or ((used > 1) & (used != expected)).any():
        return None
    return [rows[(section == index) & (used > 1)] for index in range(5)]


def _by_indices(rows: Array, orbitals: int) -> list[Array] | None:
    if not 0 < rows[:, 1:].max(initial=0) == 2 * orbitals:
        return None
    indices, is_pair = rows[:, 1:].astype(np.int32) - 1, rows[:, 3] == 0
    for spins, spatial in (np.divmod(indices, 2)[::-1], np.divmod(indices, orbitals)):
        first, second = spins[:, 0], spins[:, 2]
        kept = (first == spins[:, 1]) & (is_pair | (second == spins[:, 3]))
        if (np.abs(rows[~kept, 0]) > TOLERANCE).any():
            continue
        renamed = np.column_stack([rows[:, 0], np.where(indices < 0, 0, spatial + 1)])
        down_up = ~is_pair & (first > second)
        renamed[down_up] = renamed[down_up][:, [0, 3, 4, 1, 2]]
        section = np.where(is_pair, 3 + first, np.where(first == second, first, 2))
        return [renamed[kept & (section == index)] for index in range(5)]
    return None


def _filled(rows: Array, orbitals: int, images: list[tuple[int, ...]]) -> Array:
    indices_used(rows, orbitals)
    table = Table(orbitals, images)
    for start in range(0, len(rows), 2**16):
        table.add(rows[start : start + 2**16])
    table.values.setflags(write=False)
    return table.values
