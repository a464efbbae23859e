"""The remainder's table of moves, in which tuples with like moves share one spreading.

A tuple's moves are sorted by size, and 2ᵍ tuples form a *bundle*. An address is a *cell*, which
names a bundle and a place in its run, followed by the g bits of the member. The members share the
cells' probabilities, which are coarse and a little too large. One exact rotation at the address
then takes each entry down to its value. So the tables that are read twice a query are short.
"""

import math
from typing import NamedTuple

import numpy as np

from cirqcare._arrays import Array, bits_for
from cirqcare.encodings.mrpa.layout import Channel, Layout
from cirqcare.encodings.mrpa.moves import check_table_size
from cirqcare.encodings.mrpa.table_gates import SPREAD_ANGLE_BITS, MakeMove, SpreadByKind
from cirqcare.encodings.mrpa.weights import Weights

_BALANCING_STEPS = 12
_TINY = 1e-100
_MOST_MEMBER_BITS = 4


class MoveTable(NamedTuple):
    """The gates, and the weights with the budgets that sharing and rounding call for."""

    spread: SpreadByKind
    move: MakeMove
    weights: Weights


class _Places(NamedTuple):
    """Each bundle's cells, each tuple's first address, and each move's address."""

    lengths: Array
    starts: Array
    addresses: Array


def move_table(layout: Layout, weights: Weights) -> MoveTable:
    """Lays the weighted moves out in bundles."""
    keys = {channel: layout.keys(channel) for channel in weights.budgets}
    parts = [(keys[a], keys[b], moves.tocoo()) for (a, b), moves in weights.moves.items()]
    targets = np.concatenate([after[moves.row] for after, _, moves in parts])
    sources = np.concatenate([before[moves.col] for _, before, moves in parts])
    values = np.concatenate([moves.data for _, _, moves in parts])
    part = np.repeat(np.arange(len(parts)), [moves.nnz for _, _, moves in parts])
    check_table_size(len(values))

    # Sorted by (source, target) and by (target, source), each move stands beside its reverse.
    reverse = np.empty(len(values), dtype=int)
    reverse[np.lexsort((targets, sources))] = np.lexsort((sources, targets))
    entries = np.sign(values) * np.sqrt(np.abs(values * values[reverse]))
    listed, owner = np.unique(sources, return_inverse=True)
    # Larger bundles save Toffolis and raise the normalization. This measured about best.
    bits = min(max(bits_for(len(values)) - 3, 0) // 4, _MOST_MEMBER_BITS)
    places = _place(owner, part, np.abs(values), bits)
    masses = _balanced(places, np.abs(values), np.abs(entries), reverse, bits)
    spread = SpreadByKind(
        layout, listed, places.starts, places.lengths, _coarse_angles(masses, places.lengths), bits
    )

    amplitudes = spread.amplitudes()[places.addresses >> bits]
    needed = entries / (amplitudes * amplitudes[reverse])
    factors: dict[Channel, float] = {}
    for number, (_, channel) in enumerate(weights.moves):
        tail = 0 if channel.coupling else weights.distant.get(channel.kind, 0)
        most = max(np.abs(needed[part == number]).max(initial=0), np.max(np.abs(tail)))
        factors[channel] = float(most) or 1.0
        needed[part == number] /= factors[channel]

    columns = (
        -2 * np.arcsin(needed),
        sources ^ targets,
        places.addresses ^ places.addresses[reverse],
    )
    tables = [np.zeros(len(masses) << bits, dtype=column.dtype) for column in columns]
    for table, column in zip(tables, columns, strict=True):
        table[places.addresses] = column
    angles, key_changes, address_changes = tables
    return MoveTable(
        spread,
        MakeMove(angles, key_changes, address_changes, layout.key_bits, spread.address_bits),
        Weights(
            {channel: weights.budgets[channel] * factor for channel, factor in factors.items()},
            {pair: moves / factors[pair[1]] for pair, moves in weights.moves.items()},
            {kind: table / factors[Channel(kind)] for kind, table in weights.distant.items()},
        ),
    )


def _place(owner: Array, part: Array, sizes: Array, bits: int) -> _Places:
    """Bundles the tuples of one channel and one run length by how peaked their moves are."""
    degrees = np.bincount(owner)
    lengths = 2 ** np.ceil(np.log2(degrees)).astype(np.int64)
    channels = np.empty_like(degrees)
    channels[owner] = part
    # In single precision, rounding errors do not decide the order of equal numbers.
    order = np.lexsort((np.bincount(owner, sizes**2).astype(np.float32), channels, -lengths))
    new_class = np.r_[True, (np.diff(lengths[order]) != 0) | (np.diff(channels[order]) != 0)]
    ranks = np.arange(len(order))
    members = (ranks - np.maximum.accumulate(ranks * new_class)) % 2**bits
    runs = lengths[order][members == 0]
    check_table_size(int(runs.sum()) << bits)
    starts = np.empty_like(degrees)
    starts[order] = (np.cumsum(runs) - runs)[np.cumsum(members == 0) - 1] << bits | members

    positions = np.empty_like(owner)
    firsts = np.repeat(np.cumsum(degrees) - degrees, degrees)
    positions[np.lexsort((-sizes.astype(np.float32), owner))] = np.arange(len(owner)) - firsts
    return _Places(runs, starts, starts[owner] + (positions << bits))


def _balanced(places: _Places, loads: Array, entries: Array, reverse: Array, bits: int) -> Array:
    """The largest load in each cell, once load has been passed to where there is room.

    Only the product of a move's load and its reverse's is fixed: it is the entry squared.
    """
    cells = places.addresses >> bits
    bundles = np.repeat(np.arange(len(places.lengths)), places.lengths)
    for _ in range(_BALANCING_STEPS):
        masses = np.zeros(len(bundles))
        np.maximum.at(masses, cells, np.maximum(loads, _TINY))
        shares = (masses / np.bincount(bundles, masses)[bundles])[cells]
        loads = entries * np.sqrt(shares / shares[reverse])
    return masses


def _coarse_angles(masses: Array, lengths: Array) -> tuple[Array, ...]:
    """The angles of each bit of a cell, least significant first. No mass is rounded away."""
    step, levels = 4 * math.pi / 2**SPREAD_ANGLE_BITS, []
    for level in range(bits_for(int(lengths.max()))):
        masses = masses[: lengths[lengths >> level > 1].sum() >> level]
        first, second = masses[::2], masses[1::2]
        exact = 2 * np.arctan2(np.sqrt(second), np.sqrt(first))
        trials = np.clip(step * (exact // step + [[0], [1]]), step, math.pi - step)
        needs = np.maximum(first / np.cos(trials / 2) ** 2, second / np.sin(trials / 2) ** 2)
        levels.append(np.where(second > 0, np.choose(needs.argmin(axis=0), trials), 0))
        masses = np.where(second > 0, needs.min(axis=0), first)
    return tuple(levels)
