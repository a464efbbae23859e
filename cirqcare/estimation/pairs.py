"""A sum of traces Tr(Xₖ bₖ Yₖ bₖ*) as one overlap, with Xₖ and Yₖ on a register each.

With |b⟩⟩ = Σ bᵢⱼ |i⟩|j⟩, such a trace is ⟨⟨bᵀ| X ⊗ Yᵀ |b⟩⟩. Here every bₖ is one matrix with its
rows scaled, so the matrix is loaded once and the node k is then prepared from the row alone.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np
import scipy.sparse

from cirqcare import limits
from cirqcare._arrays import Array, bits_for
from cirqcare.encodings.base import BlockEncoding, Space
from cirqcare.encodings.sums import Family
from cirqcare.errors import LimitError
from cirqcare.estimation.trace import SparseTraceState, TraceState, placed_block
from cirqcare.gates.composite import Step, Style, inverse, registers, within
from cirqcare.gates.control import MultiControlledX
from cirqcare.gates.counts import REFLECTIONS, STATE_PREPARATION
from cirqcare.gates.lookup import Permutation
from cirqcare.gates.primitives import X, phase
from cirqcare.gates.table_preparation import TablePreparation
from cirqcare.progress import track

# Past this many amplitudes, a state that is mostly zeros is prepared from its terms.
_MOST_TABULATED = 2**24


@dataclass(frozen=True, eq=False)
class PairState(TraceState):
    """Prepares Σ terms[r, j] · nodes[r, k] |k⟩|r⟩|j⟩, where r is a group and a row i in it.

    Attributes:
        terms: A sparse matrix, with a power of two rows for each group.
        nodes: A state of the nodes for each r. Each is normalized, and so is `terms`.
        error: How far the prepared state may be from this one.
        transposed: Exchange the registers i and j.
    """

    nodes: Array = field(repr=False)
    error: float = 0.0
    transposed: bool = False

    @property
    def node_bits(self) -> int:
        return bits_for(self.nodes.shape[1])

    def _num_qubits_(self) -> int:
        return self.node_bits + sum(self.bits)

    @cached_property
    def _gates(self) -> tuple[TablePreparation | SparseTraceState, TablePreparation]:
        (rows, columns), error = self.bits, self.error / 2
        nodes = TablePreparation(self.nodes, self.node_bits, rows, error=error)
        if self.terms.shape[0] << columns > max(_MOST_TABULATED, 4 * self.terms.nnz):
            return SparseTraceState(scipy.sparse.csr_array(self.terms)), nodes
        table = np.pad(self.terms.toarray(), ((0, 0), (0, 2**columns - self.terms.shape[1])))
        return TablePreparation(table.ravel(), rows + columns, error=error), nodes

    def steps(self, style: Style) -> Iterator[Step]:
        rows, columns = self.bits
        node, group, first, second = registers(self.node_bits, rows - columns, columns, columns)
        row, column = (second, first) if self.transposed else (first, second)
        pairs, nodes = self._gates
        yield Step(pairs, group + row + column)
        yield Step(nodes, group + row + node)

    def prepared(self) -> Array:
        pairs, _ = self._gates
        if isinstance(pairs, SparseTraceState):
            return pairs.prepared().toarray()
        return pairs.states().reshape(-1, 2 ** self.bits[1])[:, : self.terms.shape[1]]

    def prepared_nodes(self) -> Array:
        """The amplitudes of the nodes for each r, from the angles that the gates carry."""
        return self._gates[1].states()[:, : self.nodes.shape[1]]

    @property
    def label(self) -> str:
        return "Prepare B"


@dataclass(frozen=True, eq=False)
class InversePair(BlockEncoding):
    """Encodes Σₖ |k⟩⟨k| ⊗ Xₖ ⊗ Yₖ, where Xₖ is the upper left quarter of a member of `first`.

    The two families share their ancillas at the price of one flag, as the factors of a `Product`.

    Attributes:
        second: Gives Yₖ.
        scale: The normalization.
    """

    first: Family
    second: Family
    scale: float

    @property
    def space(self) -> Space:
        """The states of either register."""
        return self.second.spaces[0]

    @cached_property
    def rows(self) -> Space:
        space, members = self.space, self.first.members
        listing = partial(_pair_states, members, space)
        return Space(self.first.select_bits + 2 * space.qubits, members * space.size**2, listing)

    @property
    def columns(self) -> Space:
        return self.rows

    @property
    def normalization(self) -> float:
        return self.scale

    def _ancillas_of(self, family: Family) -> int:
        return family.num_qubits() - family.select_bits - family.spaces[0].qubits

    def _registers(self) -> list[list[int]]:
        first, second = map(self._ancillas_of, (self.first, self.second))
        width = self.space.qubits
        return registers(bool(second), max(first, second), 1, self.first.select_bits, width, width)

    def _num_qubits_(self) -> int:
        return sum(map(len, self._registers()))

    def steps(self, style: Style) -> Iterator[Step]:
        flag, shared, half, select, i, j = self._registers()
        first, second = (shared[: self._ancillas_of(f)] for f in (self.first, self.second))
        yield Step(self.first, select + first + half + i)
        if flag:
            yield Step(MultiControlledX((0,) * len(second)), second + flag, part=REFLECTIONS)
            yield Step(X, flag, part=REFLECTIONS)
        yield Step(self.second, select + second + j)

    def wire_names(self) -> list[str]:
        names = ("flag", "ancilla", "half", "node", "system", "partner")
        return [name for name, wires in zip(names, self._registers(), strict=True) for _ in wires]

    def factors(self, index: int) -> tuple[Array, Array]:
        """The blocks Xₖ and Yₖ."""
        size = self.space.size
        return self.first.member_block(index)[:size, :size], self.second.member_block(index)

    def _compute_block(self) -> Array:
        if self.rows.size > 2 * limits.EXCITATIONS:
            raise LimitError(
                f"The two inversions together have {self.rows.size:,} rows, too many for a dense "
                "matrix. Read them one node at a time, with factors(k)."
            )
        blocks = [np.kron(*self.factors(index)) for index in range(self.first.members)]
        return scipy.sparse.block_diag(blocks).toarray()

    @property
    def label(self) -> str:
        return "M⁻¹⊗A⁻¹"


def _pair_states(members: int, space: Space) -> Array:
    wide = bits_for(members) + 2 * space.qubits > 62
    states = space.listing().astype(object if wide else np.int64)
    nodes = np.arange(members).astype(states.dtype)
    return (
        (nodes[:, None, None] << space.qubits | states[:, None]) << space.qubits | states
    ).ravel()


@dataclass(frozen=True, eq=False)
class PairOverlap(BlockEncoding):
    """Encodes the number −Λ ⟨⟨bᵀ| pair |b⟩⟩, with normalization Λ times that of the pair.

    Attributes:
        state: |b⟩⟩. Its node and its group together are the pair's k.
        weight: Λ.
        places: The states of either register that the rows i and j of b stand for.
    """

    pair: InversePair
    state: PairState
    weight: float
    places: Array = field(repr=False)

    @property
    def rows(self) -> Space:
        return Space.of(1)

    @property
    def columns(self) -> Space:
        return Space.of(1)

    @property
    def normalization(self) -> float:
        return float(self.weight * self.pair.normalization)

    def _num_qubits_(self) -> int:
        return self.pair.num_qubits()

    @cached_property
    def _placement(self) -> Permutation:
        return Permutation(np.arange(len(self.places)), self.places, self.pair.space.qubits)

    def steps(self, style: Style) -> Iterator[Step]:
        width, unused = self.pair.space.qubits, self.pair.space.qubits - self.state.bits[1]
        _, select, i, j = registers(self.pair.ancillas, self.pair.first.select_bits, width, width)
        row, column = i[unused:], j[unused:]
        moved = not np.array_equal(self.places, np.arange(len(self.places)))
        place = [Step(self._placement, side, part=STATE_PREPARATION) for side in (i, j)] * moved
        yield Step(self.state, select + row + column, part=STATE_PREPARATION)
        yield from within(place, [Step(self.pair, range(self.num_qubits()))])
        yield Step(inverse(self.state), select + column + row, part=STATE_PREPARATION)
        yield Step(phase(math.pi), part=STATE_PREPARATION)

    def wire_names(self) -> list[str]:
        return self.pair.wire_names()

    def _compute_block(self) -> Array:
        terms, nodes = self.state.prepared(), self.state.prepared_nodes()
        (row_bits, bits), size = self.state.bits, len(self.places)
        members = [(k, g) for g in range(len(nodes) >> bits) for k in range(nodes.shape[1])]
        total = 0j
        for node, group in track(members, len(members), "Reading the inversions of each node"):
            rows = slice(group << bits, (group << bits) + size)
            b = nodes[rows, node, None] * terms[rows]
            blocks = self.pair.factors(node << row_bits - bits | group)
            first, second = (placed_block(x, self.pair.space, self._placement) for x in blocks)
            total += np.vdot(b.T, first @ b @ second.T)
        return np.real_if_close([[-total]])

    @property
    def label(self) -> str:
        return "Trace"
