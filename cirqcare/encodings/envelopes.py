"""Slots for the entries of a matrix, and the slot amplitudes that cover them. No gates.

Each entry has a slot s among those of its column and a slot t among those of its row. Amplitudes
a *cover* the matrix if aₛaₜ ≥ |Mᵢⱼ| for every entry, and Σa² is then an encoding's normalization.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.sparse

from cirqcare._arrays import Array, bits_for

# Slots that agree in so many leading bits share one amplitude.
_LEADING_BITS = 4
_RANKING_ROUNDS = 4
_NEED_BITS = 22
_POWERS, _STEPS_PER_POWER, _LAST_STEPS = (2, 4, 8, 16, 32, 64), 16, 4
# No slot in use gets less than this share of the mean weight, so that coarse angles can reach it.
_LEAST_WEIGHT = 0.01
_MOST_PRODUCT_TERMS = 2 * 10**7


class Layout(NamedTuple):
    """Each entry's slot in its column and in its row, and amplitudes that cover the entries."""

    in_column: Array
    in_row: Array
    amplitudes: Array


def largest_sizes(first: Array, second: Array, sizes: Array, count: int) -> Array:
    """The symmetric matrix of the largest size that each pair of labels has."""
    largest = np.zeros(count * count)
    np.maximum.at(largest, first * count + second, sizes)
    return np.maximum(largest.reshape(count, count), largest.reshape(count, count).T)


def cover(in_column: Array, in_row: Array, sizes: Array, groups: Array) -> Layout:
    """Amplitudes with nearly the least Σa², for sizes up to 1. Slots of one group share theirs.

    At the optimum, a² is the sum over a slot's constraints of their multipliers. The iteration
    takes a growing power of each constraint's fill for its multiplier.
    """
    members = np.bincount(groups)
    largest = largest_sizes(groups[in_column], groups[in_row], sizes, len(members))
    used = largest.any(axis=1)
    needs, members = np.maximum(largest[used][:, used], 1e-12), members[used]
    roots = np.sqrt(needs.max(axis=1))
    for power in _POWERS:
        for _ in range(_STEPS_PER_POWER):
            fill = needs / np.outer(roots, roots)
            pull = ((fill / fill.max()) ** power).sum(axis=1) + 1e-300
            roots = roots * (pull / (members * roots**2)) ** (1 / (2 * power + 2))
    for _ in range(_LAST_STEPS):
        roots = np.sqrt(roots * (needs / roots).max(axis=1))
    floor = _LEAST_WEIGHT * np.average(roots**2, weights=members)
    amplitudes = np.zeros(len(largest))
    amplitudes[used] = np.sqrt(np.maximum(roots**2, floor))
    return Layout(in_column, in_row, amplitudes[groups])


def ranked_layout(rows: Array, columns: Array, sizes: Array) -> Layout:
    """The layout in which a slot is a rank by falling need, for sizes up to 1.

    An entry that is early in its row needs less from its column, so the two are ranked in turn.
    A line with many large entries then shares its load with lighter ones, and Σa² comes near the
    spectral norm of |M|, where equal slots on both sides could not get below its largest row sum.
    """
    slots = np.arange(max(np.bincount(rows).max(), np.bincount(columns).max()))
    idle = np.maximum(np.frexp(slots)[1] - _LEADING_BITS, 0)
    groups = np.unique(slots >> idle << idle, return_inverse=True)[1]

    def rounds() -> Iterator[Layout]:
        layout = cover(_ranks(columns, sizes), _ranks(rows, sizes), sizes, groups)
        yield layout
        for _ in range(_RANKING_ROUNDS):
            in_column = _ranks(columns, sizes / layout.amplitudes[layout.in_row])
            in_row = _ranks(rows, sizes / layout.amplitudes[in_column])
            layout = cover(in_column, in_row, sizes, groups)
            yield layout

    return min(rounds(), key=lambda layout: np.float32(np.sum(layout.amplitudes**2)))


def folded_layout(rows: Array, columns: Array, sizes: Array, mask: int) -> Layout:
    """A `ranked_layout` for the diagonal blocks that the bits of `mask` tell apart, all alike."""
    rows, columns = rows & ~mask, columns & ~mask
    positions = rows.astype(np.int64) * (int(columns.max()) + 1) + columns
    _, first, position = np.unique(positions, return_index=True, return_inverse=True)
    largest = np.zeros(len(first))
    np.maximum.at(largest, position, sizes)
    in_column, in_row, amplitudes = ranked_layout(rows[first], columns[first], largest)
    return Layout(in_column[position], in_row[position], amplitudes)


def _ranks(lines: Array, needs: Array) -> Array:
    """Each item's rank in its line. Needs are cut short, so that rounding noise breaks no ties."""
    counts, item_bits = np.bincount(lines), bits_for(len(lines))
    # Sorting numbers that hold (line, need, item) is several times quicker than an argsort.
    need_bits = min(63 - item_bits - bits_for(len(counts)), _NEED_BITS)
    falling = (2**31 - 1 - needs.astype(np.float32).view(np.int32)) >> 31 - need_bits
    keys = (lines.astype(np.int64) << need_bits | falling) << item_bits | np.arange(len(lines))
    order = np.sort(keys) & 2**item_bits - 1
    ranks = np.empty(len(lines), dtype=np.int64)
    ranks[order] = np.arange(len(lines)) - np.repeat(np.cumsum(counts) - counts, counts)
    return ranks


def norm_bound(rows: Array, columns: Array, values: Array) -> float:
    """An upper bound on the spectral norm of the matrix D with these entries.

    It is the root of the largest row sum times the largest column sum. Where products are cheap,
    the same bound on a power of D†D is tighter, since signs cancel there.
    """
    sizes = np.abs(values)
    if not sizes.any():
        return 0.0
    bound = math.prod(math.sqrt(np.bincount(lines, sizes).max()) for lines in (rows, columns))
    if np.sum(np.bincount(rows) ** 2) > _MOST_PRODUCT_TERMS:
        return bound
    power = scipy.sparse.csr_array((values / bound, (rows, columns)))
    for exponent in (2, 4, 8):
        power = scipy.sparse.csr_array(power.conj().T @ power)
        largest = float(abs(power).sum(axis=1).max())
        bound, power = bound * largest ** (1 / exponent), power / largest
        if np.sum(np.diff(power.indptr).astype(np.int64) ** 2) > _MOST_PRODUCT_TERMS:
            break
    return bound


def worth_keeping(rows: Array, columns: Array, sizes: Array, error: float) -> Array:
    """Which entries to keep, so that the small ones left out have a norm of at most `error`."""
    threshold = min(error, sizes.max() / 2)
    while (small := sizes < threshold).any():
        bound = norm_bound(rows[small], columns[small], sizes[small])
        if bound <= error:
            break
        threshold *= min(math.sqrt(error / bound), 0.8)
    return ~small
