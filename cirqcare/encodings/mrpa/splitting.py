"""The m-RPA matrices as a diagonal d and a remainder, both computed from the integrals."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np
import scipy.sparse

from cirqcare._arrays import Array
from cirqcare.chemistry.excitations import Kind, check_storable, count_excitations
from cirqcare.chemistry.mrpa import extraction
from cirqcare.chemistry.reference import Reference
from cirqcare.chemistry.vertices import PH, H, Move, P, pair_coupling, vertices
from cirqcare.encodings.base import BlockEncoding, Space
from cirqcare.encodings.mrpa.bundles import MoveTable, move_table
from cirqcare.encodings.mrpa.hamiltonian import checked_layout
from cirqcare.encodings.mrpa.layout import Channel, Layout
from cirqcare.encodings.mrpa.levels import AddSteps, BandRounding, Damp, ExcitationLevels
from cirqcare.encodings.mrpa.moves import encoded_vertices
from cirqcare.encodings.mrpa.scale import EnergyScale, energy_scale
from cirqcare.encodings.mrpa.scaled_moves import (
    RankedExtract,
    TableCoulombTail,
)
from cirqcare.encodings.mrpa.scaled_weights import RemainderMoves, acting_ranks, normalization
from cirqcare.encodings.mrpa.slots import FlagInvalid
from cirqcare.encodings.mrpa.weights import COUPLING, Weights
from cirqcare.errors import NoSolutionError
from cirqcare.gates.composite import Step, Style, registers, within
from cirqcare.gates.control import Controlled, MultiControlledX
from cirqcare.gates.primitives import X, ry

_NEGLIGIBLE = 1e-13


@dataclass(frozen=True, eq=False)
class IntegralsSplitting:
    """Splits A into a positive diagonal d and the rest, for the preconditioned method.

    Building its gates and counting them takes time in proportion to the integrals, at any rank.

    >>> from cirqcare import as_reference, hydrogen_chain, mrpa_matrices
    >>> reference = as_reference(hydrogen_chain(4))
    >>> splitting = IntegralsSplitting(reference, rank=2)
    >>> root = np.sqrt(splitting.diagonal())
    >>> a = root[:, None] * (np.eye(len(root)) + splitting.upper_remainder().matrix()) * root
    >>> np.allclose(a, mrpa_matrices(reference, rank=2).a.toarray())
    True
    """

    reference: Reference = field(repr=False)
    rank: int = 1
    theory: str = "rccd"

    @cached_property
    def layout(self) -> Layout:
        return checked_layout(self.reference, self.rank, self.theory)

    @cached_property
    def _terms(self) -> dict[Move, scipy.sparse.csr_array]:
        return vertices(self.reference, rank=self.layout.rank, theory=self.theory)

    @cached_property
    def scale(self) -> EnergyScale:
        def diagonal(kind: Kind) -> Array:
            if (kind, kind) in self._terms:
                return self._terms[kind, kind].diagonal()
            return np.zeros(self.layout.strings.count(kind))

        lowest = float(np.min(np.add.outer(diagonal(P), diagonal(H)).ravel() + diagonal(PH)))
        if not lowest > 0:
            raise NoSolutionError(
                f"The Hartree-Fock reference is unstable: A has the diagonal entry {lowest:.3g} Ha "
                "and must be positive definite, so there is no RPA energy."
            )
        return energy_scale(self.reference, self.layout, lowest, diagonal)

    @cached_property
    def levels(self) -> ExcitationLevels:
        """The gate that computes which value of d an excitation has."""
        return ExcitationLevels(self.scale)

    @cached_property
    def space(self) -> Space:
        """The bit patterns of the rows of A."""
        size = count_excitations(self.reference.occupied, self.reference.virtual, self.rank)
        return self.layout.space(size)

    @property
    def rank_one_states(self) -> Array:
        """The bit pattern of each row of `vertices.pair_coupling`."""
        return self.layout.states(1)

    def diagonal(self, rank: int | None = None) -> Array:
        """d for the excitations of ranks 1 to `rank`, or for all, from the gates' tables."""
        ranks = range(1, min(rank or self.rank, self.layout.rank) + 1)
        states = np.concatenate([self.layout.states(r) for r in ranks])
        return self.levels.values[self.levels.of(states)]

    def remainder(self, coupling: float = 1.0, error: float = 0.0) -> "IntegralsRemainder":
        """Encodes W = d^(-1/2) [[A − d, sB], [sB, A − d]] d^(-1/2), with s = `coupling`."""
        return IntegralsRemainder(self, float(coupling), float(error))

    def upper_remainder(self, error: float = 0.0) -> "IntegralsRemainder":
        """Encodes W's upper left block alone."""
        return IntegralsRemainder(self, None, float(error))

    @cached_property
    def remainder_norm(self) -> float:
        """A bound on the norm of [[A − d, B], [B, A − d]], in hartree."""
        return self.remainder().normalization * float(self.levels.values.max())

    def weights(self, coupling: float, error: float) -> tuple[Weights, float]:
        """The weights of W's moves, and a bound of at most `error` on the norm of those dropped."""
        moves = RemainderMoves(
            self.reference, self.scale, self._terms, self.theory == "rccd", error
        )
        b = coupling * pair_coupling(self.reference, theory=self.theory) if coupling else None
        return moves.weights(b), moves.error_bound


@dataclass(frozen=True, eq=False)
class IntegralsRemainder(BlockEncoding):
    """Encodes the remainder W of an `IntegralsSplitting`, computing each entry in the circuit.

    W is a sum of two terms. The first holds the moves, as L† · R · L. L checks the excitation,
    takes out a tuple, divides by the excitation's energy and spreads the tuple over its moves, and
    R makes the move. The second is diagonal: what rounding to bands took off d.

    Attributes:
        coupling: The factor s on B. With None there is no B, and no qubit for the half.
        error: The smallest moves are dropped, as far as W stays within this norm.
    """

    splitting: IntegralsSplitting = field(repr=False)
    coupling: float | None = 1.0
    error: float = 0.0

    @property
    def _layout(self) -> Layout:
        return self.splitting.layout

    @cached_property
    def _built(self) -> tuple[MoveTable, float]:
        weights, dropped = self.splitting.weights(self.coupling or 0.0, self.error)
        return move_table(self._layout, weights), dropped

    @property
    def _table(self) -> MoveTable:
        return self._built[0]

    @property
    def _weights(self) -> Weights:
        return self._table.weights

    @property
    def error_bound(self) -> float:
        return self._built[1]

    @cached_property
    def _shares(self) -> tuple[float, float]:
        """The parts of α that the moves and the diagonal term take."""
        rounding = self._rounding.normalization
        moves = normalization(self._weights.budgets, self._layout.rank)
        return moves, rounding if rounding > _NEGLIGIBLE else 0.0

    @cached_property
    def _extract(self) -> RankedExtract:
        budgets = self._weights.budgets.items()
        return RankedExtract(self._layout, tuple((k, w / self._shares[0]) for k, w in budgets))

    @cached_property
    def _damp(self) -> Damp:
        return Damp(self.splitting.scale, tuple(self._weights.budgets))

    @cached_property
    def _rounding(self) -> BandRounding:
        return BandRounding(self.splitting.scale)

    @cached_property
    def _tails(self) -> list[TableCoulombTail]:
        return [TableCoulombTail(self._layout, *table) for table in self._weights.distant.items()]

    @property
    def _angle(self) -> float:
        """The rotation that chooses between the two terms."""
        moves, rounding = np.sqrt(self._shares)
        return 2 * float(np.arctan2(rounding, moves))

    @property
    def normalization(self) -> float:
        return sum(self._shares)

    @property
    def table_entries(self) -> int:
        """The addresses in the table of moves."""
        return len(self._table.move.angles)

    @cached_property
    def rows(self) -> Space:
        return self.splitting.space if self.coupling is None else self.splitting.space.doubled()

    @property
    def columns(self) -> Space:
        return self.rows

    @property
    def is_query(self) -> bool:
        return True

    @property
    def label(self) -> str:
        return "Remainder"

    def _registers(self) -> list[list[int]]:
        """Term, flag, two faults, choice of slots, channel bit, tuple, address, half, system."""
        layout, address = self._layout, self._table.spread.address_bits
        terms, half = bool(self._angle), self.coupling is not None
        tuples = self._extract.marks + self._extract.scratch, 1, layout.key_bits - 1
        return registers(terms, 1, 2, *tuples, address, half, layout.qubits)

    def _num_qubits_(self) -> int:
        return sum(map(len, self._registers()))

    def work(self, style: Style) -> int:
        return 2

    def steps(self, style: Style) -> Iterable[Step]:
        term, rejected, faults, choice, coupling, taken, address, _, system = self._registers()
        marks, scratch = choice[: self._extract.marks], choice[self._extract.marks :]
        select = [
            Step(FlagInvalid(self._layout), faults[:1] + system),
            Step(self._extract, marks + coupling + taken + system + scratch),
            Step(self._damp, faults[1:] + coupling + taken + system),
            Step(self._table.spread, self._layout.key_wires(coupling[0], taken) + address),
        ]
        moves = list(within(select, self._move()))
        if not term:
            return moves
        diagonal = Step(Controlled(self._rounding), term + rejected + system)
        return within([Step(ry(self._angle), term)], [diagonal, *moves])

    def _move(self) -> Iterator[Step]:
        """In the term of the moves, sets the first flag unless an entry of W is made."""
        term, rejected, faults, _, coupling, taken, address, half, _ = self._registers()
        allowed, distant = [self.num_qubits()], [self.num_qubits() + 1]
        chosen = [Step(X, term)] if term else []
        key = self._layout.key_wires(coupling[0], taken)
        moves = [
            Step(MultiControlledX((1,) * len(term)), term + rejected),
            Step(self._table.move, allowed + rejected + key + address),
        ]
        if self._tails:
            no_moves = MultiControlledX((0, 1) + (1,) * len(address))
            moves += within(
                [Step(no_moves, coupling + allowed + address + distant)],
                [Step(tail, distant + rejected + taken) for tail in self._tails],
            )
        if half:
            pair = [side[0][0] for side in self._layout.slots(taken)]
            controls = term + coupling + pair
            moves.append(Step(MultiControlledX((1,) * len(controls)), controls + half))
        sound = Step(MultiControlledX((0, 0) + (1,) * len(term)), faults + term + allowed)
        return within([*chosen, sound], moves)

    def sparse_block(self) -> scipy.sparse.csr_array:
        """`block()` as a sparse matrix."""
        layout, splitting = self._layout, self.splitting
        check_storable(splitting.reference.occupied, splitting.reference.virtual, splitting.rank)
        totals = AddSteps(splitting.scale, layout.rank).of(splitting.space.listing())
        a, b = (scipy.sparse.csr_array((len(totals),) * 2) for _ in range(2))
        spread, move, weights = self._table
        terms = encoded_vertices(
            layout, weights, partial(move.between, spread), spread, self._tails
        )
        for (after, before), vertex in terms.items():
            for rank in acting_ranks(before, layout.rank):
                rise = after.kind.particles - before.kind.particles
                taken = self._extraction(before, rank, totals)
                rests = scipy.sparse.eye_array(taken.shape[0] // vertex.shape[1])
                moved = scipy.sparse.kron(rests, vertex, format="csr")
                part = self._extraction(after, rank + rise, totals).T.tocsr() @ moved @ taken
                a, b = (a, b + part) if before == COUPLING else (a + part, b)
        moving = np.cos(self._angle / 2) ** 2
        a, b = moving * a, moving * b
        if self._angle:
            a += scipy.sparse.diags_array((1 - moving) * self._rounding.amplitudes(totals))
        blocks = [[a]] if self.coupling is None else [[a, b], [b, a]]
        return scipy.sparse.block_array(blocks, format="csr")

    def _extraction(self, channel: Channel, rank: int, totals: Array) -> scipy.sparse.csr_array:
        """The amplitude with which each excitation of a rank gives each rest and tuple."""
        strings, chosen = self._layout.strings, self._extract.amplitudes_at(rank, channel)
        counts = [strings.count(Kind(r, r)) for r in range(1, self._layout.rank + 1)]
        starts = np.cumsum([0, *counts])
        taken = extraction(
            strings, channel.kind, rank, starts, lambda *slots: chosen[slots]
        ).tocoo()
        tuples = taken.row % strings.count(channel.kind)
        taken.data *= self._damp.amplitudes(channel, tuples, totals[taken.col])
        return taken.tocsr()

    def _compute_block(self) -> Array:
        return self.sparse_block().toarray()
