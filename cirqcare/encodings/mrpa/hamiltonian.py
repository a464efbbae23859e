"""The block-encoding of H = [[−A, −B], [B, A]] that stores integrals and no matrix."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np
import scipy.sparse

from cirqcare._arrays import Array
from cirqcare.chemistry.excitations import check_storable, count_excitations, highest_rank
from cirqcare.chemistry.mrpa import matrix_of_vertices
from cirqcare.chemistry.reference import Reference
from cirqcare.chemistry.vertices import check_theory, check_whole, reference_strings
from cirqcare.encodings.base import BlockEncoding, Space
from cirqcare.encodings.mrpa.coulomb import CoulombTail
from cirqcare.encodings.mrpa.layout import Layout
from cirqcare.encodings.mrpa.moves import (
    Reverse,
    Spread,
    check_table_size,
    encoded_moves,
    encoded_vertices,
    move_gates,
)
from cirqcare.encodings.mrpa.slots import Extract, FlagInvalid
from cirqcare.encodings.mrpa.weights import Weights, weigh
from cirqcare.errors import InputError
from cirqcare.gates.composite import Step, Style, registers, within
from cirqcare.gates.control import MultiControlledX
from cirqcare.gates.primitives import AND, CX, X, Z


def checked_layout(reference: Reference, rank: int, theory: str) -> Layout:
    """The registers for a problem, which is refused if it has no excitations or too many moves."""
    check_whole(reference, theory)
    top = highest_rank(reference.occupied, reference.virtual, rank)
    if not top:
        raise InputError(
            "There are no excitations to encode, as every orbital is occupied or none is. "
            "Choose a larger basis."
        )
    check_theory(theory, rank)
    used = slice(reference.occupied if top == 1 else None)
    check_table_size(int(np.count_nonzero(reference.two_body[used])))
    return Layout(reference_strings(reference), top)


@dataclass(frozen=True, eq=False)
class IntegralsHamiltonian(BlockEncoding):
    """Encodes the m-RPA matrix H = −Z ⊗ A − ZX ⊗ B, computing each entry in the circuit.

    The first system qubit picks the half of H, and the others hold an excitation as sorted labels.
    The circuit is L† · R · L. L checks the excitation, takes out a tuple of up to three labels and
    spreads it over its moves. R makes the move, or applies the Coulomb tail to a pair that has
    none. L† inserts the new tuple. Bit patterns that are no excitation get zero rows and columns.

    Building it and counting its gates takes time in proportion to the integrals, at any rank.

    >>> from cirqcare import as_reference, hydrogen_chain, mrpa_matrices
    >>> reference = as_reference(hydrogen_chain(4))
    >>> encoding = IntegralsHamiltonian(reference, rank=2)
    >>> np.allclose(encoding.matrix(), mrpa_matrices(reference, rank=2).hamiltonian.toarray())
    True
    """

    reference: Reference = field(repr=False)
    rank: int = 1
    theory: str = "rccd"

    def __post_init__(self) -> None:
        if not self._weights.budgets:
            raise InputError("The m-RPA matrix is zero, so it has no normalization.")

    @cached_property
    def _layout(self) -> Layout:
        return checked_layout(self.reference, self.rank, self.theory)

    @cached_property
    def _weights(self) -> Weights:
        return weigh(self.reference, self._layout, self.theory)

    @cached_property
    def _moves(self) -> tuple[Spread, Reverse]:
        return move_gates(self._layout, self._weights)

    @cached_property
    def _extract(self) -> Extract:
        budgets = self._weights.budgets.items()
        return Extract(self._layout, tuple((k, w / self.normalization) for k, w in budgets))

    @cached_property
    def _tails(self) -> list[CoulombTail]:
        return [CoulombTail(self._layout, *table) for table in self._weights.distant.items()]

    @cached_property
    def normalization(self) -> float:
        return sum(len(self._layout.choices(k)) * w for k, w in self._weights.budgets.items())

    @property
    def dimension(self) -> int:
        """The number of excitations, which is half the rows of H."""
        return count_excitations(self.reference.occupied, self.reference.virtual, self.rank)

    @property
    def table_entries(self) -> int:
        """The addresses in the table of moves."""
        return len(self._moves[1].words)

    @property
    def rank_one_states(self) -> Array:
        """The bit pattern, without the half's qubit, of each row of `vertices.pair_coupling`."""
        return self._layout.states(1)

    @cached_property
    def rows(self) -> Space:
        return self._layout.space(self.dimension).doubled()

    @property
    def columns(self) -> Space:
        return self.rows

    @property
    def is_query(self) -> bool:
        return True

    @property
    def label(self) -> str:
        return "Integrals"

    def _registers(self) -> list[list[int]]:
        """Two flags, marks, the coupling bit, the tuple, the address, the half, the excitation."""
        layout, address = self._layout, self._moves[0].address_bits
        return registers(
            1, 1, self._extract.marks, 1, layout.key_bits - 1, address, 1, layout.qubits
        )

    def _num_qubits_(self) -> int:
        return sum(map(len, self._registers()))

    def work(self, style: Style) -> int:
        return 3

    def steps(self, style: Style) -> Iterable[Step]:
        _, invalid, marks, coupling, taken, address, half, system = self._registers()
        select = [
            Step(FlagInvalid(self._layout), invalid + system),
            Step(self._extract, marks + coupling + taken + system),
            Step(self._moves[0], self._layout.key_wires(coupling[0], taken) + address),
        ]
        minus_z = within([Step(X, half)], [Step(Z, half)])
        return within(select, [*self._move(), Step(CX, coupling + half), *minus_z])

    def _move(self) -> Iterator[Step]:
        """Sets the first flag in every term but those that make an entry of A or B."""
        rejected, invalid, marks, coupling, taken, address, _, system = self._registers()
        above_rank_one, allowed, distant = ([self.num_qubits() + k] for k in range(3))
        faults = invalid + marks + above_rank_one
        checks = [
            Step(AND, [*coupling, system[0], *above_rank_one]),
            Step(MultiControlledX((0,) * len(faults)), faults + allowed),
        ]
        key = self._layout.key_wires(coupling[0], taken)
        moves = [Step(X, rejected), Step(self._moves[1], allowed + rejected + key + address)]
        if self._tails:
            no_moves = MultiControlledX((0, 1) + (1,) * len(address))
            moves += within(
                [Step(no_moves, coupling + allowed + address + distant)],
                [Step(tail, distant + rejected + taken) for tail in self._tails],
            )
        return within(checks, moves)

    def _compute_block(self) -> Array:
        check_storable(self.reference.occupied, self.reference.virtual, self.rank)
        layout = self._layout
        encoded = partial(encoded_moves, *self._moves)
        terms = encoded_vertices(layout, self._weights, encoded, self._moves[0], self._tails)

        def assembled(coupling: bool, rank: int) -> scipy.sparse.csr_array:
            own = {(a.kind, b.kind): v for (a, b), v in terms.items() if a.coupling == coupling}
            amplitudes = self._extract.amplitudes(coupling=coupling)
            return matrix_of_vertices(layout.strings, own, rank, lambda *slots: amplitudes[slots])

        a, b = assembled(False, layout.rank), assembled(True, 1)
        b.resize(a.shape)
        return scipy.sparse.block_array([[-a, -b], [b, a]]).toarray()
