"""Tr(BX) as an overlap: Λ ⟨χ|1 ⊗ X|η⟩, for any way of writing B = Σₖ βₖ uₖ vₖ†.

With unit vectors uₖ and vₖ and Λ = Σₖ βₖ, the states are |η⟩ = Σₖ √(βₖ/Λ)|k⟩|uₖ⟩ and
|χ⟩ = Σₖ √(βₖ/Λ)|k⟩|vₖ⟩. The paper takes the columns of B. The singular vectors give the least Λ.
"""

import abc
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
import scipy.sparse.linalg

from cirqcare._arrays import Array, bits_for
from cirqcare.encodings.base import BlockEncoding, Space
from cirqcare.encodings.outline import wire_names
from cirqcare.gates.composite import Block, Composite, Step, Style, inverse, registers, within
from cirqcare.gates.control import Controlled
from cirqcare.gates.counts import STATE_PREPARATION
from cirqcare.gates.lookup import Permutation
from cirqcare.gates.preparation import SparseStatePreparation, StatePreparation
from cirqcare.gates.primitives import SDG, H

_NULL = 1e-14


@dataclass(frozen=True, eq=False)
class TraceState(Composite):
    """Prepares Σ terms[k, j] |k⟩|j⟩, normalized."""

    terms: Any = field(repr=False)

    @property
    def bits(self) -> tuple[int, int]:
        """The qubits of k and of j."""
        return bits_for(self.terms.shape[0]), bits_for(self.terms.shape[1])

    def _num_qubits_(self) -> int:
        return sum(self.bits)

    @abc.abstractmethod
    def prepared(self) -> Any:
        """The amplitudes, in the shape of `terms`, from the angles that the gates carry."""


@dataclass(frozen=True, eq=False)
class SparseTraceState(TraceState):
    """Takes gates in proportion to the nonzero terms."""

    @cached_property
    def _gate(self) -> SparseStatePreparation:
        terms = self.terms.tocoo()
        indices = terms.row.astype(np.int64) << self.bits[1] | terms.col
        return SparseStatePreparation(indices, terms.data, self.num_qubits())

    def steps(self, style: Style) -> Iterable[Step]:
        return [Step(self._gate, range(self.num_qubits()))]

    def prepared(self) -> Any:
        terms = self.terms.tocoo()
        return scipy.sparse.csr_array((self._gate.prepared(), terms.coords), shape=terms.shape)


@dataclass(frozen=True, eq=False)
class DenseTraceState(TraceState):
    """Takes a table of all terms, and no work qubits."""

    @cached_property
    def _gates(self) -> tuple[StatePreparation, StatePreparation]:
        index, system = self.bits
        lengths = np.linalg.norm(self.terms, axis=1)
        return StatePreparation(lengths, index), StatePreparation(self.terms, system, index)

    def steps(self, style: Style) -> Iterable[Step]:
        return [Step(gate, range(gate.num_qubits())) for gate in self._gates]

    def prepared(self) -> Any:
        (count, size), (lengths, vectors) = self.terms.shape, self._gates
        return lengths.states()[0, :count, None] * vectors.states()[:, :size]


class TraceStates(NamedTuple):
    """|χ⟩, |η⟩, Λ, and what the terms of B are, in words."""

    chi: TraceState
    eta: TraceState
    weight: float
    basis: str


def column_states(b: Any) -> TraceStates:
    """The paper's states: uₖ is column k of B over its length βₖ, and vₖ is a basis state."""
    columns = scipy.sparse.csr_array(b.T)
    lengths = scipy.sparse.linalg.norm(columns, axis=1)
    used = np.flatnonzero(lengths)
    roots = scipy.sparse.diags_array(np.sqrt(lengths[used]))
    chi = roots @ scipy.sparse.eye_array(b.shape[1], format="csr")[used]
    eta = roots.power(-1) @ columns[used]
    return TraceStates(SparseTraceState(chi), SparseTraceState(eta), lengths.sum(), "columns")


def singular_states(b: Any) -> TraceStates:
    """The states for which Λ is the nuclear norm of B."""
    left, values, right = np.linalg.svd(scipy.sparse.csr_array(b).toarray())
    used = values > _NULL * values[0]
    roots = np.sqrt(values[used])[:, None]
    chi, eta = DenseTraceState(roots * right[used].conj()), DenseTraceState(roots * left.T[used])
    return TraceStates(chi, eta, values[used].sum(), "singular vectors")


@dataclass(frozen=True, eq=False)
class Overlap(BlockEncoding):
    """Encodes the number Tr(BX), with normalization Λα. B may cover the first rows of X alone.

    Attributes:
        weight: Λ.
        places: The states of X's encoding that B's rows stand for.
    """

    encoding: BlockEncoding
    chi: TraceState
    eta: TraceState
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
        return float(self.weight * self.encoding.normalization)

    @property
    def error_bound(self) -> float:
        return self.weight * self.encoding.error_bound

    def _num_qubits_(self) -> int:
        return self.chi.bits[0] + self.encoding.num_qubits()

    @cached_property
    def _placement(self) -> Permutation:
        return Permutation(np.arange(len(self.places)), self.places, self.encoding.system_qubits)

    def steps(self, style: Style) -> Iterator[Step]:
        index, inner = registers(self.chi.bits[0], self.encoding.num_qubits())
        states = index + inner[len(inner) - self.chi.bits[1] :]
        place = Step(self._placement, inner[self.encoding.ancillas :], part=STATE_PREPARATION)
        yield Step(self.eta, states, part=STATE_PREPARATION)
        yield from within([place], [Step(self.encoding, inner)])
        yield Step(inverse(self.chi), states, part=STATE_PREPARATION)

    def _compute_block(self) -> Array:
        corner = placed_block(self.encoding.block(), self.encoding.rows, self._placement)
        return np.array([[(self.chi.prepared().conj() * (self.eta.prepared() @ corner.T)).sum()]])

    def wire_names(self) -> list[str]:
        return ["index"] * self.chi.bits[0] + wire_names(self.encoding)

    @property
    def label(self) -> str:
        return "Trace"


def placed_block(block: Array, space: Space, placement: Permutation) -> Array:
    """A square block as seen from the states 0, 1, 2, …, which `placement` moves onto its rows."""
    row_of = {state: row for row, state in enumerate(space.listing().tolist())}
    states = placement.images(np.arange(len(placement.sources))).tolist()
    rows = np.array([row_of.get(state, -1) for state in states])
    return block[np.ix_(rows, rows)] * np.outer(rows >= 0, rows >= 0)


def hadamard_test(gate: Composite, *, imaginary: bool = False) -> Composite:
    """Leaves its first wire in 0 with probability (1 + Re⟨0|U|0⟩)/2, or the same with Im."""
    body = [Step(Controlled(gate), range(gate.num_qubits() + 1)), *[Step(SDG, (0,))] * imaginary]
    return Block("HadamardTest", gate.num_qubits() + 1, tuple(within([Step(H, (0,))], body)))
