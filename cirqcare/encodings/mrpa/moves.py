"""The table of moves, and the gates that read it.

Every move t → t′ has an address. The moves of one tuple fill an aligned run of 2ᵏ addresses, with
one more for the probability that is left over. Runs are as long as each tuple needs, so the table
is linear in the number of integrals. The address of all ones means that a tuple has no moves.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import scipy.sparse

from cirqcare import limits
from cirqcare._arrays import Array, bits_for
from cirqcare.encodings.mrpa.coulomb import CoulombTail
from cirqcare.encodings.mrpa.layout import Channel, Layout
from cirqcare.encodings.mrpa.table_gates import SpreadByKind
from cirqcare.encodings.mrpa.weights import Weights
from cirqcare.errors import LimitError
from cirqcare.gates.composite import Composite, Step, Style, registers, within
from cirqcare.gates.lookup import FastLookup, Lookup, integers
from cirqcare.gates.primitives import CCX, CX, X, Z
from cirqcare.gates.rotations import MultiplexedRotation

_NEGLIGIBLE_PROBABILITY = 1e-14


@dataclass(frozen=True, eq=False)
class Spread(Composite):
    """|t⟩|0⟩ → |t⟩ Σ √x |address⟩, over the moves of tuple t.

    A lookup gives the first address of the tuple's run. One multiplexed rotation for each address
    bit then splits the amplitude, by an angle of zero in the runs too short to reach that bit.

    Attributes:
        keys: The tuples that have moves, longest run first.
        lengths: Their runs' lengths, which are powers of two.
        probabilities: The probability x at each address.
    """

    keys: Array = field(repr=False)
    lengths: Array = field(repr=False)
    probabilities: Array = field(repr=False)
    key_bits: int

    @property
    def address_bits(self) -> int:
        return bits_for(len(self.probabilities) + 1)

    def _num_qubits_(self) -> int:
        return self.key_bits + self.address_bits

    @cached_property
    def _directory(self) -> FastLookup:
        order = np.argsort(self.keys)
        starts = (np.cumsum(self.lengths) - self.lengths) ^ 2**self.address_bits - 1
        return FastLookup(Lookup(starts[order], self.key_bits, self.address_bits, self.keys[order]))

    @cached_property
    def _rotations(self) -> list[MultiplexedRotation]:
        """The rotation of each address bit, least significant first."""
        rotations, masses = [], self.probabilities
        for level in range(bits_for(int(self.lengths.max(initial=1)))):
            masses = masses[: self.lengths[self.lengths >> level > 1].sum() >> level]
            angles = 2 * np.arctan2(np.sqrt(masses[1::2]), np.sqrt(masses[::2]))
            rotations.append(MultiplexedRotation("y", angles, self.address_bits - level - 1))
            masses = masses[::2] + masses[1::2]
        return rotations

    def steps(self, style: Style) -> Iterator[Step]:
        key, address = registers(self.key_bits, self.address_bits)
        yield from (Step(X, (wire,)) for wire in address)
        yield Step(self._directory, key + address)
        for rotation in reversed(self._rotations):
            yield Step(rotation, address[: rotation.num_qubits()])

    def starts(self, keys: Array) -> Array:
        """The first address of each tuple's run, from the table that the gates carry."""
        return self._directory.lookup.entries_at(keys) ^ 2**self.address_bits - 1

    def amplitudes(self) -> Array:
        """The amplitude at each address, computed from the angles that the gates carry."""
        amplitudes = np.ones(len(self.probabilities))
        for level, rotation in enumerate(self._rotations):
            halves = np.stack([np.cos(rotation.angles / 2), np.sin(rotation.angles / 2)], axis=1)
            amplitudes[: halves.size << level] *= np.repeat(halves.ravel(), 2**level)
        return amplitudes


@dataclass(frozen=True, eq=False)
class Reverse(Composite):
    """|t⟩|address of t → t′⟩ → ±|t′⟩|address of t′ → t⟩, with the sign of V.

    Two wires come first: the second is flipped if the first is 1 and the address holds a move.

    Attributes:
        words: For each address: whether it holds a move, the sign, and what to XOR into the key
            and the address. A move and its reverse have one word, so the lookup erases itself.
    """

    words: Array = field(repr=False)
    key_bits: int
    address_bits: int

    def _num_qubits_(self) -> int:
        return 2 + self.key_bits + self.address_bits

    def work(self, style: Style) -> int:
        return self.num_qubits()

    def steps(self, style: Style) -> Iterable[Step]:
        size = self.key_bits + self.address_bits
        (allowed, flag), state, (live, sign), change = registers(2, size, 2, size)
        load = FastLookup(Lookup(self.words, self.address_bits, 2 + size))
        flips = [Step(CX, pair) for pair in zip(change, state, strict=True)]
        return within(
            [Step(load, [*state[self.key_bits :], live, sign, *change])],
            [Step(CCX, (allowed, live, flag)), Step(Z, (sign,)), *flips],
        )


def move_gates(layout: Layout, weights: Weights) -> tuple[Spread, Reverse]:
    """Lays the weighted moves out in a table."""
    keys = {channel: layout.keys(channel) for channel in weights.budgets}
    parts = [(keys[a], keys[b], moves.tocoo()) for (a, b), moves in weights.moves.items()]
    targets = np.concatenate([after[moves.row] for after, _, moves in parts])
    sources = np.concatenate([before[moves.col] for _, before, moves in parts])
    values = np.concatenate([moves.data for _, _, moves in parts])

    listed, owner, degrees = np.unique(sources, return_inverse=True, return_counts=True)
    leftover = 1 - np.bincount(owner, np.abs(values))
    damped = leftover > _NEGLIGIBLE_PROBABILITY
    lengths = 2 ** np.ceil(np.log2(degrees + damped)).astype(np.int64)
    check_table_size(int(lengths.sum()))
    longest_first = np.argsort(-lengths, kind="stable")
    starts = np.empty_like(lengths)
    starts[longest_first] = np.cumsum(lengths[longest_first]) - lengths[longest_first]

    # Sorted by (source, target) and by (target, source), each move stands beside its reverse.
    forward, backward = np.lexsort((targets, sources)), np.lexsort((sources, targets))
    addresses = np.arange(len(values)) + np.repeat(starts + degrees - np.cumsum(degrees), degrees)
    reverses = np.empty_like(addresses)
    reverses[np.argsort(forward)[backward]] = addresses
    probabilities = np.zeros(lengths.sum())
    probabilities[addresses] = np.abs(values[forward])
    probabilities[(starts + degrees)[damped]] = leftover[damped]
    spread = Spread(listed[longest_first], lengths[longest_first], probabilities, layout.key_bits)

    width = 2 + spread.num_qubits()
    heads = (2 + (values < 0)) << layout.key_bits | sources ^ targets
    words = integers(np.zeros(len(probabilities)), width)
    words[addresses] = integers(heads[forward], width) << spread.address_bits | integers(
        addresses ^ reverses, width
    )
    return spread, Reverse(words, layout.key_bits, spread.address_bits)


def encoded_moves(spread: Spread, reverse: Reverse, keys: Array) -> scipy.sparse.csr_array:
    """What Spread† · Reverse · Spread does to the tuples with the given keys, from their tables."""
    bits, starts = reverse.address_bits, spread.starts(keys)
    run_at = np.append(np.repeat(spread.lengths, spread.lengths), 0)
    lengths = run_at[np.minimum(starts, len(run_at) - 1)]
    sources = np.repeat(np.arange(len(keys)), lengths)
    addresses = np.arange(len(sources)) + np.repeat(starts + lengths - np.cumsum(lengths), lengths)
    words = reverse.words[addresses % len(reverse.words)]
    heads = (words >> bits).astype(np.int64)
    partners = addresses ^ (words % 2**bits).astype(np.int64)
    moved, order = keys[sources] ^ heads % 2**reverse.key_bits, np.argsort(keys)
    targets = order[np.minimum(np.searchsorted(keys[order], moved), len(keys) - 1)]
    offsets = partners - starts[targets]
    # Spread† keeps only what has arrived within the run of its new tuple.
    live = (keys[targets] == moved) & (offsets >= 0) & (offsets < lengths[targets])
    live &= heads >> reverse.key_bits + 1 == 1
    signs, amplitudes = 1 - 2 * (heads[live] >> reverse.key_bits & 1), spread.amplitudes()
    values = signs * amplitudes[addresses[live]] * amplitudes[partners[live]]
    return scipy.sparse.csr_array((values, (targets[live], sources[live])), shape=(len(keys),) * 2)


def encoded_vertices(
    layout: Layout,
    weights: Weights,
    encoded: Callable[[Array], scipy.sparse.csr_array],
    spread: Spread | SpreadByKind,
    tails: Iterable[CoulombTail],
) -> dict[tuple[Channel, Channel], scipy.sparse.csr_array]:
    """What is `encoded` for each pair of channels, with the Coulomb tails on the diagonal."""
    keys = {channel: layout.keys(channel) for channel in weights.budgets}
    ends = itertools.accumulate(map(len, keys.values()))
    spans = {k: slice(end - len(keys[k]), end) for k, end in zip(keys, ends, strict=True)}
    moves = encoded(np.concatenate(list(keys.values())))
    terms = {pair: moves[spans[pair[0]], spans[pair[1]]] for pair in weights.moves}
    for tail in tails:
        channel = Channel(tail.kind)
        unlisted = spread.starts(keys[channel]) == 2**spread.address_bits - 1
        terms[channel, channel] += scipy.sparse.diags_array(tail.amplitudes() * unlisted)
    return terms


def check_table_size(entries: int) -> None:
    if entries > limits.MOVES:
        raise LimitError(
            f"The table of integrals would have about {entries:,} entries, and the limit is "
            f"{limits.MOVES:,}. Drop distant or small ones with --cutoff or --threshold."
        )
