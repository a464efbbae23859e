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
from cirqcare.gates.composite import FAULT_TOLERANT, Block, Step, Style, registers, within
from cirqcare.gates.counts import count_gates
from cirqcare.gates.lookup import Permutation
from cirqcare.gates.primitives import X
from cirqcare.gates.table_moves import RotateAndPermute
from cirqcare.gates.table_preparation import TablePreparation
from cirqcare.gates.table_rotations import MOST_ANGLE_BITS, TableRotation
from cirqcare.progress import stage

_DROPPED_SHARE = 0.25
_MOST_OFFSET_BITS = 8
_PREPARATION_BITS = range(3, 14)
# About the Toffolis that an algorithm spends between two queries, whatever the encoding.
_TOFFOLIS_BETWEEN_QUERIES = 150


class _Design(NamedTuple):
    """Slots, the gate that prepares them, α, and the move if CNOTs can make it."""

    layout: Layout
    prepare: TablePreparation
    normalization: float
    offsets: Block | None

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

    def _designs(self) -> Iterator[tuple[float, _Design]]:
        """The candidates, each with a model of its Toffolis."""
        row, column, values = self._kept_triples
        scale = float(np.abs(values).max())
        sizes = np.abs(values) / scale
        slot_bits = bits_for(int(max(np.bincount(row).max(), np.bincount(column).max())))
        self._check_table(column, slot_bits)
        layouts: list[tuple[Layout, Block | None]] = []
        most_bits = min(slot_bits + 1, _MOST_OFFSET_BITS)
        if (offsets := offset_slots(row ^ column, self.system_qubits, most_bits)) is not None:
            slots, flips = offsets
            groups = np.arange(slots.max() + 1)
            layouts.append((envelopes.cover(slots, slots, sizes, groups), flips))
        layouts.append((envelopes.ranked_layout(row, column, sizes), None))

        digits = math.log2(scale) - math.log2(self.error) + 3 if self.error else 24
        digits = min(max(digits, 2), 24) * (1 + np.iscomplexobj(values))
        for layout, move in layouts:
            count = len(layout.amplitudes)
            entries = count * np.count_nonzero(np.bincount(column))
            changing = 0 if move is not None else 2 * bits_for(count)
            lookups = math.sqrt(2 * entries) * (math.sqrt(digits + changing) + math.sqrt(changing))
            for bits in (*_PREPARATION_BITS, MOST_ANGLE_BITS):
                prepare = TablePreparation(layout.amplitudes, bits_for(count), angle_bits=bits)
                amplitudes = prepare.states()[0]
                if amplitudes[:count][layout.amplitudes > 0].all():
                    covered = amplitudes[layout.in_column] * amplitudes[layout.in_row]
                    design = _Design(layout, prepare, scale * float(np.max(sizes / covered)), move)
                    yield lookups + digits + 2 * _toffolis(prepare), design

    @cached_property
    def _design(self) -> _Design:
        def price(candidate: tuple[float, _Design]) -> float:
            toffolis, design = candidate
            size = math.log(self.shift + design.normalization)
            return round(size + math.log(toffolis + _TOFFOLIS_BETWEEN_QUERIES), 6)

        with stage("Laying out the matrix's tables"):
            return min(self._designs(), key=price)[1]

    @property
    def normalization(self) -> float:
        return self._design.normalization

    @cached_property
    def _addresses(self) -> Array:
        """Where each entry that is kept stands in the table."""
        return self._kept_triples[1] << self._design.prepare.bits | self._design.layout.in_column

    @cached_property
    def _rotation(self) -> TableRotation:
        with stage("Rounding the matrix's tables"):
            angles, bits = self._angles()
        table = np.zeros((len(angles), int(self._addresses.max()) + 1))
        table[:, self._addresses] = angles
        address_bits = self.system_qubits + self._design.prepare.bits
        return TableRotation("yz"[: len(angles)], table, address_bits, bits=bits)

    def _angles(self) -> tuple[Array, int | None]:
        """The coarsest angles that keep the error, and their width. Light slots get fewer bits."""
        design, (row, column, values) = self._design, self._triples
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

        def rounded(width: float) -> tuple[Array, float]:
            step = 4 * math.pi / 2 ** np.maximum(np.ceil(np.round(width - savings, 6)), 2)
            angles = np.rint(exact / step) * step
            # The sine is flat there, and without −π the table's first two bits are equal.
            angles[0] = np.maximum(angles[0], step - math.pi)
            misses = values.copy()
            misses[self._kept] -= envelope * _flag_amplitudes(angles)
            return angles, envelopes.norm_bound(row, column, misses)

        # One trial tells how the errors add up. From a little below that, go up by half bits.
        width = max(math.ceil(math.log2(envelope.max()) - math.log2(self.error)) + 2, 2)
        if width <= MOST_ANGLE_BITS:
            excess = math.log2(max(rounded(width)[1] / self.error, 2**-width))
            for trial in itertools.count(max(width + math.floor(excess) - 1, 2), 0.5):
                if trial > MOST_ANGLE_BITS:
                    break
                angles, bound = rounded(trial)
                if bound <= self.error:
                    return angles, math.ceil(trial)
        return exact, None

    @cached_property
    def _move(self) -> Block | Permutation:
        design = self._design
        if design.offsets is not None:
            return design.offsets
        targets = self._kept_triples[0] << design.prepare.bits | design.layout.in_row
        return Permutation(self._addresses, targets, self._rotation.select_bits)

    def _num_qubits_(self) -> int:
        return 1 + self._design.prepare.bits + self.system_qubits

    def steps(self, style: Style) -> Iterable[Step]:
        flag, slot, system = registers(1, self._design.prepare.bits, self.system_qubits)
        if isinstance(self._move, Permutation) and self._move.tables:
            inner = [Step(RotateAndPermute(self._rotation, self._move), system + slot + flag)]
        else:
            inner = [Step(self._rotation, system + slot + flag), Step(self._move, system + slot)]
        return within([Step(self._design.prepare, slot)], [*inner, Step(X, flag)])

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


def _flag_amplitudes(angles: Array) -> Array:
    """⟨1|Rz Ry|0⟩, for a row of Ry angles and perhaps one of Rz angles."""
    sines = np.sin(angles[0] / 2)
    return sines if len(angles) == 1 else sines * np.exp(0.5j * angles[1])


def _toffolis(prepare: TablePreparation) -> int:
    """Those of a preparation, with a synthesized rotation taken as sixteen."""
    counts = count_gates(prepare, FAULT_TOLERANT)
    gradient = 2 * FAULT_TOLERANT.angle_bits * bool(counts.table_rotations)
    return counts.toffolis + 16 * (counts.rotations - gradient)
