"""The block-encoding of a stored matrix that takes the fewest Toffolis.

    slot    ── Prepare ──●────┬──────┬── Prepare† ──
    system  ─────────────●────┴ Move ┴──────────────
    flag    ──────────── Ry ─── X ──────────────────

One state Σₛ aₛ|s⟩ serves all columns. At (column j, slot s) a table gives the rotation that leaves
the flag in 0 with the amplitude Mᵢⱼ/(α aₛ aₜ), and the move to (row i, slot t).
"""

import itertools
import math
import numbers
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import scipy.sparse

from cirqcare._arrays import Array, bits_for
from cirqcare.encodings import envelopes
from cirqcare.encodings.envelopes import Layout
from cirqcare.encodings.matrices import StoredMatrix, moved, offset_slots
from cirqcare.errors import InputError
from cirqcare.gates.composite import (
    FAULT_TOLERANT,
    Block,
    Composite,
    Step,
    Style,
    registers,
    within,
)
from cirqcare.gates.control import Controlled
from cirqcare.gates.counts import count_gates
from cirqcare.gates.lookup import Permutation
from cirqcare.gates.primitives import X
from cirqcare.gates.table_moves import RotateAndPermute
from cirqcare.gates.table_preparation import TablePreparation
from cirqcare.gates.table_rotations import MOST_ANGLE_BITS, TableRotation
from cirqcare.progress import stage

_DROPPED_SHARE = 0.25
_MOST_OFFSET_BITS = 8
_MOST_FOLDED_BITS = 2
_PREPARATION_BITS = range(3, 14)
_COUNTED_PREPARATIONS = 2
# Between two queries an algorithm spends about a + √(b × columns) Toffolis, whatever the encoding.
_TOFFOLIS_BETWEEN_QUERIES, _ROW_TOFFOLIS = 45, 120
# Designs whose modelled prices are this close are built and counted, unless the matrix is large.
_MODEL_ERROR, _MOST_COUNTED_ENTRIES = 0.3, 2**16


class _Design(NamedTuple):
    """Slots, the gate that prepares them, α, and the move if CNOTs can make it.

    Attributes:
        folded: The bits of a state on which the move does not depend, as a mask.
    """

    layout: Layout
    prepare: TablePreparation
    normalization: float
    offsets: Block | None
    folded: int

    def envelope(self) -> Array:
        """The largest value that each entry could have."""
        amplitudes = self.prepare.states()[0]
        in_column, in_row, _ = self.layout
        return self.normalization * amplitudes[in_column] * amplitudes[in_row]


@dataclass(frozen=True, eq=False)
class LookupEncoding(StoredMatrix):
    """Encodes M by table lookups, within a given error. α is a little above the norm of |M|.

    Small entries are left out and the others are rounded, as far as the error allows. `matrix()`
    is the rounded matrix, which the gates encode exactly.

    >>> encoding = LookupEncoding([[1, -0.3], [1e-4, 0.7]], error=0.01)
    >>> encoding.matrix().round(1)
    array([[ 1. , -0.3],
           [ 0. ,  0.7]])
    >>> encoding.error_bound <= 0.01
    True

    Attributes:
        error: How far `matrix()` may be from M, in the spectral norm.
        shift: What the caller adds to α, as in a sum with the identity. Where α can be traded
            for Toffolis, the encoding keeps (shift + α) × Toffolis low.
    """

    error: float = 0.0
    shift: float = 0.0

    def __post_init__(self) -> None:
        for name, value in (("error", self.error), ("shift", self.shift)):
            if not (isinstance(value, numbers.Real) and 0 <= value < math.inf):
                raise InputError(f"The {name} must be a finite number from 0 on, not {value!r}.")
        super().__post_init__()

    @classmethod
    def within(cls, entries: Any, error: float, *, halves: bool = False) -> Self:
        return cls(entries, halves, error)

    @cached_property
    def _kept(self) -> Array:
        row, column, values = self._triples
        return envelopes.worth_keeping(row, column, np.abs(values), _DROPPED_SHARE * self.error)

    @cached_property
    def _kept_triples(self) -> tuple[Array, ...]:
        return tuple(part[self._kept] for part in self._triples)

    def _layouts(self, sizes: Array) -> Iterator[tuple[Layout, Block | None, int]]:
        """The candidates for the slots, each with its `offsets` and `folded`."""
        row, column, _ = self._kept_triples
        slot_bits = bits_for(int(max(np.bincount(row).max(), np.bincount(column).max())))
        self._check_table(column, slot_bits)
        most_bits = min(slot_bits + 1, _MOST_OFFSET_BITS)
        if (offsets := offset_slots(row ^ column, self.system_qubits, most_bits)) is not None:
            slots, flips = offsets
            yield envelopes.cover(slots, slots, sizes, np.arange(slots.max() + 1)), flips, 0
        yield envelopes.ranked_layout(row, column, sizes), None, 0
        # Neighbouring blocks, such as A + B and A − B, have their large entries in like places.
        for bits in range(1, min(self.system_qubits - self._block_bits, _MOST_FOLDED_BITS) + 1):
            mask = 2**bits - 1 << self._block_bits
            layout = envelopes.folded_layout(row, column, sizes, mask)
            if bits_for(len(layout.amplitudes)) <= slot_bits:
                yield layout, None, mask

    @cached_property
    def _block_bits(self) -> int:
        """The matrix is block diagonal in aligned bins of 2ᵏ states, for this k."""
        row, column, _ = self._kept_triples
        return int((row ^ column).max()).bit_length()

    def _price(self, toffolis: float, design: _Design) -> float:
        """The logarithm of an algorithm's Toffolis, up to a constant. Noise breaks no ties."""
        between = _TOFFOLIS_BETWEEN_QUERIES + math.sqrt(_ROW_TOFFOLIS * self._used_columns)
        return round(math.log(self.shift + design.normalization) + math.log(toffolis + between), 6)

    @cached_property
    def _used_columns(self) -> int:
        return int(np.count_nonzero(np.bincount(self._kept_triples[1])))

    def _designs(self) -> Iterator[tuple[float, _Design]]:
        """For each layout the best design, with its price by a model of its Toffolis."""
        values = self._kept_triples[2]
        scale = float(np.abs(values).max())
        sizes = np.abs(values) / scale
        digits = math.log2(scale) - math.log2(self.error) + 3 if self.error else 24
        digits = min(max(digits, 2), 24) * (1 + np.iscomplexobj(values))
        for layout, move, folded in self._layouts(sizes):
            count = len(layout.amplitudes)
            changing = 0 if move is not None else bits_for(count) + self._block_bits
            widths = digits + changing, changing / 2 ** folded.bit_count()
            lookups = sum(math.sqrt(2 * count * self._used_columns * width) for width in widths)
            guesses = []
            for bits in (*_PREPARATION_BITS, MOST_ANGLE_BITS):
                prepare = TablePreparation(layout.amplitudes, bits_for(count), angle_bits=bits)
                amplitudes = prepare.states()[0]
                if amplitudes[:count][layout.amplitudes > 0].all():
                    covered = amplitudes[layout.in_column] * amplitudes[layout.in_row]
                    normalization = scale * float(np.max(sizes / covered))
                    design = _Design(layout, prepare, normalization, move, folded)
                    # Each level of the preparation reads its table and adds an angle.
                    guess = count + prepare.bits * (bits - 2)
                    guesses.append((self._price(lookups + digits + 2 * guess, design), design))
            likely = sorted(guesses, key=lambda pair: pair[0])[:_COUNTED_PREPARATIONS]
            priced = (
                (self._price(lookups + digits + 2 * _toffolis(design.prepare), design), design)
                for _, design in likely
            )
            yield min(priced, key=lambda pair: pair[0])

    @cached_property
    def _design(self) -> _Design:
        def counted(design: _Design) -> float:
            steps = _steps(design, self._rotation_of(design, rough=True), self._move_of(design))
            gate = Block("", 1 + design.prepare.bits + self.system_qubits, tuple(steps))
            return self._price(_toffolis(Controlled(gate)), design)

        with stage("Laying out the matrix's tables"):
            priced = sorted(self._designs(), key=lambda pair: pair[0])
            close = [design for price, design in priced if price < priced[0][0] + _MODEL_ERROR]
            if len(close) == 1 or self._kept.sum() > _MOST_COUNTED_ENTRIES:
                return close[0]
            return min(close, key=counted)

    @property
    def normalization(self) -> float:
        return self._design.normalization

    def _addresses(self, design: _Design) -> Array:
        """Where each entry that is kept stands in the table."""
        return self._kept_triples[1] << design.prepare.bits | design.layout.in_column

    @cached_property
    def _rotation(self) -> TableRotation:
        design = self._design
        with stage("Rounding the matrix's tables"):
            return self._rotation_of(design)

    def _rotation_of(self, design: _Design, *, rough: bool = False) -> TableRotation:
        (angles, bits), addresses = self._angles(design, rough), self._addresses(design)
        table = np.zeros((len(angles), int(addresses.max()) + 1))
        table[:, addresses] = angles
        address_bits = self.system_qubits + design.prepare.bits
        return TableRotation("yz"[: len(angles)], table, address_bits, bits=bits)

    def _angles(self, design: _Design, rough: bool) -> tuple[Array, int | None]:
        """The coarsest angles that keep the error, and their width. Light slots get fewer bits.

        With `rough` the width is only guessed, which is enough to compare designs.
        """
        row, column, values = self._triples
        envelope = design.envelope()
        ratios = values[self._kept] / envelope
        if np.iscomplexobj(ratios):
            exact = 2 * np.array([np.arcsin(np.minimum(np.abs(ratios), 1)), np.angle(ratios)])
        else:
            exact = 2 * np.arcsin(np.clip(ratios, -1, 1))[None]
        if not self.error:
            return exact, None
        amplitudes = design.prepare.states()[0]
        savings = np.log2(amplitudes.max() / amplitudes[design.layout.in_column])

        def rounded(width: float) -> Array:
            step = 4 * math.pi / 2 ** np.maximum(np.ceil(np.round(width - savings, 6)), 2)
            angles = np.rint(exact / step) * step
            # The sine is flat there, and without −π the table's first two bits are equal.
            angles[0] = np.maximum(angles[0], step - math.pi)
            return angles

        def miss(angles: Array) -> float:
            misses = values.copy()
            misses[self._kept] -= envelope * _flag_amplitudes(angles)
            return envelopes.norm_bound(row, column, misses)

        # One trial tells how the errors add up. From a little below that, go up by half bits.
        width = max(math.ceil(math.log2(envelope.max()) - math.log2(self.error)) + 2, 2)
        if width <= MOST_ANGLE_BITS:
            if rough:
                return rounded(width), width
            excess = math.log2(max(miss(rounded(width)) / self.error, 2**-width))
            for trial in itertools.count(max(width + math.floor(excess) - 1, 2), 0.5):
                if trial > MOST_ANGLE_BITS:
                    break
                if miss(angles := rounded(trial)) <= self.error:
                    return angles, math.ceil(trial)
        return exact, None

    @cached_property
    def _move(self) -> Block | Permutation:
        return self._move_of(self._design)

    def _move_of(self, design: _Design) -> Block | Permutation:
        if design.offsets is not None:
            return design.offsets
        sources = self._addresses(design)
        targets = self._kept_triples[0] << design.prepare.bits | design.layout.in_row
        if mask := design.folded << design.prepare.bits:
            sources, first = np.unique(sources & ~mask, return_index=True)
            copies = np.arange(0, mask + 1, mask & -mask)[:, None]
            sources, targets = (copies | sources).ravel(), (copies | targets[first] & ~mask).ravel()
        return Permutation(sources, targets, self.system_qubits + design.prepare.bits)

    def _num_qubits_(self) -> int:
        return 1 + self._design.prepare.bits + self.system_qubits

    def steps(self, style: Style) -> Iterable[Step]:
        return _steps(self._design, self._rotation, self._move)

    def _compute_block(self) -> Array:
        return self.sparse_block().toarray()

    def sparse_block(self) -> scipy.sparse.csr_array:
        """`block()` as a sparse matrix, read from the tables that the gates carry."""
        angles, amplitudes = self._rotation.rounded, self._design.prepare.states()[0]
        sources = np.flatnonzero(angles[0])
        column, in_column = np.divmod(sources, len(amplitudes))
        row, in_row = np.divmod(moved(self._move, sources), len(amplitudes))
        values = amplitudes[in_row] * _flag_amplitudes(angles[:, sources]) * amplitudes[in_column]
        return self._assemble(row, column, values)

    @cached_property
    def error_bound(self) -> float:
        if self._rotation.bits is None and self._kept.all():
            return 0.0
        misses = (self.normalization * self.sparse_block() - self.entries).tocoo()
        return envelopes.norm_bound(misses.row, misses.col, misses.data)

    @property
    def label(self) -> str:
        return "Lookups"


def _steps(design: _Design, rotation: TableRotation, move: Block | Permutation) -> Iterator[Step]:
    bits = design.prepare.bits
    flag, slot, system = registers(1, bits, rotation.select_bits - bits)
    if isinstance(move, Permutation) and move.tables:
        inner = [Step(RotateAndPermute(rotation, move), system + slot + flag)]
    else:
        inner = [Step(rotation, system + slot + flag), Step(move, system + slot)]
    return within([Step(design.prepare, slot)], [*inner, Step(X, flag)])


def _flag_amplitudes(angles: Array) -> Array:
    """⟨1|Rz Ry|0⟩, for a row of Ry angles and perhaps one of Rz angles."""
    sines = np.sin(angles[0] / 2)
    return sines if len(angles) == 1 else sines * np.exp(0.5j * angles[1])


def _toffolis(gate: Composite) -> int:
    """Those of a gate, with a synthesized rotation taken as sixteen."""
    counts = count_gates(gate, FAULT_TOLERANT)
    gradient = 2 * FAULT_TOLERANT.angle_bits * bool(counts.table_rotations)
    return counts.toffolis + 16 * (counts.rotations - gradient)
