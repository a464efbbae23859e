"""Block-encodings of a stored matrix.

Each has the shape (left preparation)† · move · (right preparation). The right preparation spreads
column j over a slot register, one slot for each entry. The move takes (column, slot) to
(row, slot), and the left preparation gathers the slots of each row.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import scipy.sparse

from cirqcare import limits
from cirqcare._arrays import Array, bits_for
from cirqcare.encodings.base import BlockEncoding, Space
from cirqcare.encodings.registry import STORED_ENCODINGS
from cirqcare.errors import InputError, LimitError
from cirqcare.gates.composite import Block, Step, Style, registers, undo
from cirqcare.gates.lookup import Permutation
from cirqcare.gates.preparation import StatePreparation
from cirqcare.gates.primitives import CX, X
from cirqcare.gates.rotations import Diagonal, MultiplexedRotation

# A move by CNOTs is free, which is worth tables twice as long.
_SPARE_SLOT_BITS = 1


class _Slots(NamedTuple):
    """Each entry's slot in its row and in its column, and the gate that moves between them."""

    bits: int
    in_row: Array
    in_column: Array
    move: Block | Permutation


@dataclass(frozen=True, eq=False)
class StoredMatrix(BlockEncoding):
    """What the encodings of a stored matrix share.

    Attributes:
        entries: The matrix, dense or sparse, of any shape.
        halves: Lay the matrix out as 2×2 blocks, so that the first system qubit picks the half.
    """

    entries: Any = field(repr=False)
    halves: bool = False

    def __post_init__(self) -> None:
        try:
            is_sparse = scipy.sparse.issparse(self.entries)
            source = self.entries if is_sparse else np.array(self.entries, dtype=complex)
            matrix = scipy.sparse.csr_array(source, dtype=complex, copy=True)
            rows, columns = matrix.shape
        except (TypeError, ValueError) as error:
            raise InputError(f"Only a matrix of numbers can be encoded: {error}.") from None
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        if not np.isfinite(matrix.data).all():
            raise InputError("The matrix to encode holds NaN or infinity.")
        if np.abs(matrix.data).max(initial=0) > np.finfo(float).max / max(rows, columns, 1):
            raise InputError("The matrix's normalization would overflow. Scale the matrix down.")
        if not matrix.nnz:
            raise InputError("The matrix to encode is zero, so it has no normalization.")
        if self.halves and (rows % 2 or columns % 2):
            raise InputError(f"A {rows}×{columns} matrix has no halves.")
        object.__setattr__(self, "entries", matrix if matrix.data.imag.any() else matrix.real)

    @classmethod
    def within(cls, entries: Any, error: float, *, halves: bool = False) -> Self:
        """An encoding whose `error_bound` is at most `error`. An exact one makes no use of that."""
        return cls(entries, halves)

    def _space(self, size: int) -> Space:
        return Space.of(size // 2).doubled() if self.halves else Space.of(size)

    @cached_property
    def rows(self) -> Space:
        return self._space(self.entries.shape[0])

    @cached_property
    def columns(self) -> Space:
        return self._space(self.entries.shape[1])

    @property
    def is_query(self) -> bool:
        return True

    @cached_property
    def _triples(self) -> tuple[Array, Array, Array]:
        """Each entry's row state, column state and value."""
        matrix = self.entries.tocoo()
        return self.row_states[matrix.row], self.column_states[matrix.col], matrix.data

    def _slots_by_position(self) -> _Slots:
        """Slot s is an entry's rank in its row or column, and the move is looked up."""
        row, column, _ = self._triples
        in_row, in_column = _ranks(row), _ranks(column)
        bits = bits_for(int(max(in_row.max(), in_column.max())) + 1)
        move = Permutation(
            column << bits | in_column, row << bits | in_row, self.system_qubits + bits
        )
        return _Slots(bits, in_row, in_column, move)

    def _check_table(self, states: Array, slot_bits: int) -> None:
        if (angles := int(states.max() + 1) << slot_bits) > limits.TABLE_ENTRIES:
            raise LimitError(
                f"Encoding this matrix takes a table of {angles:,} angles; "
                f"the limit is {limits.TABLE_ENTRIES:,}. For a molecule, use --encoding integrals."
            )

    def _table(self, states: Array, slots: Array, bits: int, values: Array) -> Array:
        self._check_table(states, bits)
        table = np.zeros((states.max() + 1, 2**bits), dtype=values.dtype)
        table[states, slots] = values
        return table

    def sparse_block(self) -> scipy.sparse.csr_array:
        """`block()` as a sparse matrix. Our own encodings read it without a dense one."""
        return scipy.sparse.csr_array(self.block())

    def _assemble(self, row: Array, column: Array, values: Array) -> scipy.sparse.csr_array:
        """The matrix with these values between these states. What leads to padding is lost."""
        places = []
        for states, listing in ((row, self.row_states), (column, self.column_states)):
            found = np.minimum(np.searchsorted(listing, states), len(listing) - 1)
            values = values * (listing[found] == states)
            places.append(found)
        return scipy.sparse.csr_array((values, tuple(places)), shape=self.shape)

    def _arrivals(self, slots: _Slots) -> tuple[Array, Array]:
        """The row state and the slot to which the move's gates take each entry."""
        sources = self._triples[1] << slots.bits | slots.in_column
        return np.divmod(moved(slots.move, sources), 2**slots.bits)


def moved(move: Block | Permutation, states: Array) -> Array:
    """Where a move sends these states, read from its tables or from its CNOTs."""
    if isinstance(move, Permutation):
        return move.images(states)
    last = move.num_qubits() - 1
    for control, target in (step.wires for step in move.body):
        states = states ^ (states >> last - control & 1) << last - target
    return states


def offset_slots(offsets: Array, width: int, most_bits: int) -> tuple[Array, Block] | None:
    """Slots that spell row ⊕ column in a basis of such offsets, and the CNOTs that add it.

    There are none if the basis has more than `most_bits` vectors.
    """
    basis = _echelon_basis(np.flatnonzero(np.bincount(offsets)))
    if len(basis) > most_bits:
        return None
    slots, flips = np.zeros(len(offsets), dtype=int), []
    for wire, vector in enumerate(basis, start=width):
        slots = slots << 1 | offsets >> (vector.bit_length() - 1) & 1
        flips += [Step(CX, (wire, width - 1 - i)) for i in range(width) if vector >> i & 1]
    return slots, Block("Move", width + len(basis), tuple(flips))


def _ranks(groups: Array) -> Array:
    """How many earlier items are in the same group."""
    order = np.argsort(groups, kind="stable")
    ranks = np.empty(len(groups), dtype=np.int64)
    ranks[order] = np.arange(len(groups)) - np.searchsorted(groups[order], groups[order])
    return ranks


def _damping(amplitudes: Array, select_bits: int) -> MultiplexedRotation:
    """Followed by X, it leaves a flag in 0 with the given amplitudes, and with none past them."""
    return MultiplexedRotation("y", 2 * np.arcsin(np.clip(amplitudes, -1, 1)), select_bits)


class Side(NamedTuple):
    """A preparation, and the damping of the lines that are lighter than the heaviest."""

    spread: StatePreparation
    damping: MultiplexedRotation | None

    def steps(self, flag: list[int], system: list[int], slot: list[int]) -> Iterator[Step]:
        if self.damping is not None:
            yield from (Step(self.damping, system + flag), Step(X, flag))
        yield Step(self.spread, system + slot)

    def amplitudes(self, states: Array, slots: Array) -> Array:
        table = self.spread.states()
        inside = states < len(table)
        kept = 1 if self.damping is None else np.sin(self.damping.angles[states * inside] / 2)
        return kept * inside * table[states * inside, slots]


@dataclass(frozen=True, eq=False)
class WeightedEncoding(StoredMatrix):
    """Encodes M with amplitudes √|Mᵢⱼ|, so that α = √(‖M‖₁‖M‖∞).

    >>> encoding = WeightedEncoding([[1, -2], [0, 2]])
    >>> round(encoding.normalization**2)
    12
    >>> encoding.matrix().round(12)
    array([[ 1., -2.],
           [ 0.,  2.]])
    """

    @cached_property
    def normalization(self) -> float:
        weights = abs(self.entries)
        return math.sqrt(weights.sum(axis=0).max()) * math.sqrt(weights.sum(axis=1).max())

    @cached_property
    def _slots(self) -> _Slots:
        """Where it is affordable, slot s is row ⊕ column, written in a basis of such offsets."""
        row, column, _ = self._triples
        fullest = max(np.bincount(row).max(), np.bincount(column).max())
        most_bits = bits_for(int(fullest)) + _SPARE_SLOT_BITS
        if (offsets := offset_slots(row ^ column, self.system_qubits, most_bits)) is None:
            return self._slots_by_position()
        slots, move = offsets
        return _Slots(move.qubits - self.system_qubits, slots, slots, move)

    def _side(self, states: Array, slots: Array, amplitudes: Array) -> Side:
        table = self._table(states, slots, self._slots.bits, amplitudes)
        spread = StatePreparation(table, self._slots.bits, self.system_qubits)
        lengths = np.linalg.norm(table, axis=1)
        even = len(table) == 2**self.system_qubits and lengths.min() == lengths.max()
        return Side(spread, None if even else _damping(lengths / lengths.max(), self.system_qubits))

    @cached_property
    def _sides(self) -> tuple[Side, Side]:
        row, column, values = self._triples
        roots = np.sqrt(np.abs(values))
        return (
            self._side(row, self._slots.in_row, roots),
            self._side(column, self._slots.in_column, values / roots),
        )

    def _registers(self) -> list[list[int]]:
        flags = (int(side.damping is not None) for side in self._sides)
        return registers(*flags, self._slots.bits, self.system_qubits)

    def _num_qubits_(self) -> int:
        return sum(map(len, self._registers()))

    def steps(self, style: Style) -> Iterator[Step]:
        left_flag, right_flag, slot, system = self._registers()
        left, right = self._sides
        yield from right.steps(right_flag, system, slot)
        yield Step(self._slots.move, system + slot)
        yield from undo(left.steps(left_flag, system, slot))

    def _compute_block(self) -> Array:
        return self.sparse_block().toarray()

    def sparse_block(self) -> scipy.sparse.csr_array:
        column, (left, right) = self._triples[1], self._sides
        row, in_row = self._arrivals(self._slots)
        values = left.amplitudes(row, in_row) * right.amplitudes(column, self._slots.in_column)
        return self._assemble(row, column, values)

    @property
    def label(self) -> str:
        return "Weighted"


def encode_remainder(name: str, matrix: Any, *, error: float) -> StoredMatrix:
    """The named encoding of a matrix that will be added to a unitary one, within an error.

    If the matrix is block diagonal in aligned bins of 2ᵏ rows, the gate never changes the bin.
    """
    from cirqcare.encodings.lookups import LookupEncoding
    from cirqcare.encodings.perron import PerronEncoding

    if name == "lookup":
        return LookupEncoding(matrix, error=error, shift=1.0)
    return PerronEncoding(matrix) if name == "weighted" else stored_encoding(name)(matrix)


def _echelon_basis(vectors: Array) -> list[int]:
    """A basis over GF(2) in which no vector has another's leading bit."""
    basis: list[int] = []
    while (vector := int(vectors.max())) != 0:
        lead = vector.bit_length() - 1
        vectors = np.where(vectors >> lead & 1, vectors ^ vector, vectors)
        basis = [other ^ vector if other >> lead & 1 else other for other in basis] + [vector]
    return basis


@dataclass(frozen=True, eq=False)
class SparseEncoding(StoredMatrix):
    """Encodes M by a position and a value oracle, so that α = √(sᵣ s꜀)·max|Mᵢⱼ|.

    Here sᵣ and s꜀ are the most entries in a row and in a column.

    >>> SparseEncoding([[1, -2], [0, 2]]).normalization
    4.0
    """

    @cached_property
    def _slots(self) -> _Slots:
        return self._slots_by_position()

    @cached_property
    def _uniform(self) -> list[StatePreparation]:
        """Even superpositions over the slots of a row, and of a column."""
        bits, in_row, in_column, _ = self._slots
        return [StatePreparation(np.ones(used.max() + 1), bits) for used in (in_row, in_column)]

    @cached_property
    def normalization(self) -> float:
        sparsity = math.prod(len(uniform.amplitudes) for uniform in self._uniform)
        return math.sqrt(sparsity) * float(abs(self.entries).max())

    @cached_property
    def _value_oracle(self) -> tuple[MultiplexedRotation, Diagonal | None]:
        _, column, values = self._triples
        table = self._table(column, self._slots.in_column, self._slots.bits, values).ravel()
        table, address = table / np.abs(values).max(), self.system_qubits + self._slots.bits
        if np.isrealobj(table):
            return _damping(table, address), None
        return _damping(np.abs(table), address), Diagonal(np.angle(table), address)

    def _num_qubits_(self) -> int:
        return 1 + self._slots.bits + self.system_qubits

    def steps(self, style: Style) -> Iterator[Step]:
        flag, slot, system = registers(1, self._slots.bits, self.system_qubits)
        (left, right), (moduli, phases) = self._uniform, self._value_oracle
        yield Step(right, slot)
        yield from (Step(moduli, system + slot + flag), Step(X, flag))
        if phases is not None:
            yield Step(phases, system + slot)
        yield Step(self._slots.move, system + slot)
        yield from undo([Step(left, slot)])

    def _compute_block(self) -> Array:
        return self.sparse_block().toarray()

    def sparse_block(self) -> scipy.sparse.csr_array:
        (left, right), (moduli, phases) = self._uniform, self._value_oracle
        column, (bits, _, in_column, _) = self._triples[1], self._slots
        address, (row, in_row) = column << bits | in_column, self._arrivals(self._slots)
        values = np.sin(moduli.angles[address] / 2)
        if phases is not None:
            values = values * np.exp(1j * phases.phases[address])
        values = left.states()[0, in_row] * values * right.states()[0, in_column]
        return self._assemble(row, column, values)

    @property
    def label(self) -> str:
        return "Sparse"


def stored_encoding(name: str) -> type[StoredMatrix]:
    if name not in STORED_ENCODINGS:
        reason = "is for molecules" if name == "integrals" else "is unknown"
        known = " or ".join(STORED_ENCODINGS)
        raise InputError(f"The encoding {name!r} {reason}. For a matrix, use {known}.")
    return STORED_ENCODINGS[name]
