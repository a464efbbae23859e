"""The weights of the moves in the remainder d^(-1/2) (A − d) d^(-1/2), and of those of B.

This follows `weights`, with three changes that together keep α small.

- A vertex is divided by √γ on each side, where γ is the least energy per electron of any
  excitation that holds the tuple. Core orbitals and high virtual ones then weigh little.
- In an excitation of rank r, each choice of slots has the probability W/(rα). The r is that of
  d = r·μ, so α grows as the rank and not as its square.
- A tuple spreads over its moves in proportion to |V[t′, t]| φ(t′), where φ is near the leading
  eigenvector of |V|. That makes W the norm of |V|, which is less than its largest row sum.
"""

import math
from dataclasses import dataclass, field

import numpy as np
import scipy.sparse
from scipy.sparse import csr_array

from cirqcare._arrays import Array
from cirqcare.chemistry.excitations import Kind
from cirqcare.chemistry.reference import Reference
from cirqcare.chemistry.vertices import HH, PH, PHH, PP, PPH, H, Move, P
from cirqcare.encodings.mrpa.layout import Channel
from cirqcare.encodings.mrpa.scale import EnergyScale
from cirqcare.encodings.mrpa.weights import COUPLING, Weights

_COULOMB_SIGNS = {PH: -1, PP: 1, HH: 1}
_TRIPLES = {P: PPH, H: PHH}
_CHANNELS = (
    *map(Channel, (P, H, PH, PP, HH, PPH, PHH)),
    Channel(P, True),
    Channel(H, True),
    COUPLING,
)
_THRESHOLDS = 0.5 ** np.arange(16)
_ROUNDING = 1e-13
_POWER_STEPS = 30
_BALANCES = np.geomspace(0.1, 100, 91)
_LEAST_DISTANT_PAIRS = 32


def acting_ranks(channel: Channel, top: int) -> range:
    """The ranks of the excitations that a channel's tuples are taken from.

    The channel's bit marks B on a pair, and on a single label the moves that raise the rank.
    """
    if channel.coupling:
        return range(1, 2 if channel == COUPLING else top)
    return range(max(channel.kind), top + 1)


def normalization(budgets: dict[Channel, float], top: int) -> float:
    """α, the most that the choices of slots take together at any one rank."""
    return max(
        sum(
            budget * math.comb(rank, channel.kind.particles) * math.comb(rank, channel.kind.holes)
            for channel, budget in budgets.items()
            if rank in acting_ranks(channel, top)
        )
        / rank
        for rank in range(1, top + 1)
    )


@dataclass(frozen=True, eq=False)
class RemainderMoves:
    """The moves of A less its additive energies, weighted channel by channel.

    Attributes:
        terms: The vertices of A.
        exchange: Whether the theory has the Coulomb terms (pp|qq).
        error: The norm by which dropping the smallest moves may change the remainder.
    """

    reference: Reference = field(repr=False)
    scale: EnergyScale = field(repr=False)
    terms: dict[Move, csr_array] = field(repr=False)
    exchange: bool
    error: float = 0.0
    _dropped: dict[Channel, float] = field(default_factory=dict, repr=False)

    @property
    def error_bound(self) -> float:
        """A bound on the norm of what `weights` has dropped."""
        return normalization(self._dropped, self.scale.layout.rank)

    def _pruned(self, vertex: csr_array, after: Channel, before: Channel) -> csr_array:
        """The vertex without its smallest entries. Each channel may lose the same sum in a row."""
        allowed = self.error / normalization(dict.fromkeys(_CHANNELS, 1.0), self.scale.layout.rank)
        entries = vertex.tocoo()
        rows, columns = entries.coords
        means = np.sqrt(self._energies(after)[rows] * self._energies(before)[columns])
        sizes = np.abs(entries.data) / means
        for threshold in allowed * _THRESHOLDS:
            small = np.flatnonzero(sizes < threshold)
            lost = max(np.bincount(k[small], sizes[small], 1).max() for k in (rows, columns))
            if lost <= allowed:
                self._dropped[after] = self._dropped[before] = float(lost)
                kept = sizes >= threshold
                return csr_array((entries.data[kept], (rows[kept], columns[kept])), vertex.shape)
        return vertex

    def weights(self, coupling: csr_array | None) -> Weights:
        """The weights for A's part, and for the given block of B beside it."""
        top = self.scale.layout.rank
        weights = Weights({}, {}, {})
        for kind in (P, H, PH, PP, HH):
            if max(kind) <= top:
                self._add_kind(weights, kind)
        if coupling is not None and coupling.nnz:
            self._add_channel(
                weights, COUPLING, self._pruned((coupling + coupling.T) / 2, COUPLING, COUPLING)
            )
        rising: dict[Channel, float] = {}
        for single, triple in _TRIPLES.items():
            if (triple, single) in self.terms:
                rising |= self._add_rank_change(weights, Channel(single, True), Channel(triple))

        if not any(moves.nnz for moves in weights.moves.values()):
            # Even a table with nothing to do needs an entry, and a zero W an α.
            shape = (self.scale.layout.strings.count(P),) * 2
            weights.moves[Channel(P), Channel(P)] = csr_array(([0.0], ([0], [0])), shape)
            weights.budgets[Channel(P)] = _ROUNDING

        # Only the product of a single label's budget and its triples' is fixed.
        def balanced(factor: float) -> dict[Channel, float]:
            moved = {k: w * factor if k.coupling else w / factor for k, w in rising.items()}
            return weights.budgets | moved

        best = min(_BALANCES, key=lambda factor: normalization(balanced(factor), top))
        weights.budgets.update(balanced(best))
        return weights

    def _energies(self, channel: Channel) -> Array:
        """γ for each tuple of a channel."""
        scale = self.scale
        return scale.bands[scale.least_band(channel.kind, acting_ranks(channel, scale.layout.rank))]

    def _scaled(self, vertex: csr_array, after: Channel, before: Channel) -> csr_array:
        left, right = (scipy.sparse.diags_array(self._energies(k) ** -0.5) for k in (after, before))
        return csr_array(left @ vertex @ right)

    def _additive(self, kind: Kind) -> Array | float:
        """What is taken off a vertex's diagonal, so that the additive energy is taken off A's.

        An excitation of rank r has r more unlike pairs than like ones. So a constant that is
        taken off every Coulomb integral comes off the energy of each electron.
        """
        energies, occupied = np.diag(self.reference.fock), self.reference.occupied
        frontier = {P: energies[occupied:].min(), H: -energies[:occupied].max()}
        if kind in frontier:
            return frontier[kind] + self.scale.step * self.scale.steps(kind)
        repulsions = dict(zip((PP, HH), self.scale.repulsions, strict=True))
        return _COULOMB_SIGNS[kind] * self.scale.attraction + repulsions.get(kind, 0.0)

    def _add_kind(self, weights: Weights, kind: Kind) -> None:
        """The moves that keep a tuple's kind. Pairs that only feel each other's charge get none."""
        channel, size = Channel(kind), self.scale.layout.strings.count(kind)
        vertex = self.terms.get((kind, kind), csr_array((size, size)))
        diagonal = vertex.diagonal() - self._additive(kind)
        moving = (vertex + vertex.T) / 2 - scipy.sparse.diags_array(vertex.diagonal())
        moving = self._pruned(moving, channel, channel)
        rounding = _ROUNDING * max(self.scale.least, np.abs(vertex.data).max(initial=0))
        diagonal[np.abs(diagonal) <= rounding] = 0
        if kind not in _COULOMB_SIGNS:
            self._add_channel(weights, channel, moving + scipy.sparse.diags_array(diagonal))
            return
        charges, places = self._charges(kind)
        alone = abs(moving).sum(axis=0) == 0
        apart = alone & (np.abs(diagonal - charges[places]) <= rounding)
        # A pair with no entry at all has no place in the table, and would be given its charge.
        stray = np.any(alone & ~apart & (diagonal == 0))
        if stray or np.count_nonzero(diagonal[apart]) < _LEAST_DISTANT_PAIRS:
            apart[:] = False
        table = np.zeros_like(charges)
        table[places[0][apart], places[1][apart]] = (diagonal / self._energies(channel))[apart]
        listed = moving + scipy.sparse.diags_array(np.where(apart, 0, diagonal))
        self._add_channel(weights, channel, listed, least=float(np.abs(table).max()))
        if apart.any():
            weights.distant[kind] = table / weights.budgets[channel]

    def _charges(self, kind: Kind) -> tuple[Array, tuple[Array, Array]]:
        """±(pp|qq) less its additive part by spatial orbitals, and each pair's place in that."""
        occupied = self.reference.occupied
        first, second = [slice(occupied, None)] * kind.particles + [slice(occupied)] * kind.holes
        coulomb = np.einsum("ppqq->pq", self.reference.two_body)[first, second] * self.exchange
        orbitals = np.hstack(self.scale.layout.strings.labels(kind)) // 2
        table = _COULOMB_SIGNS[kind] * coulomb - self._additive(kind)
        return table, (orbitals[:, 0], orbitals[:, 1])

    def _add_channel(
        self, weights: Weights, channel: Channel, vertex: csr_array, least: float = 0.0
    ) -> None:
        scaled = self._scaled(vertex, channel, channel)
        scaled.eliminate_zeros()
        if not scaled.nnz and not least:
            return
        leading = _leading_vector(abs(scaled))
        loads = _loads(scaled, leading, leading)
        budget = weights.budgets[channel] = max(float(abs(loads).sum(axis=0).max()), least)
        weights.moves[channel, channel] = loads / budget

    def _add_rank_change(
        self, weights: Weights, single: Channel, triple: Channel
    ) -> dict[Channel, float]:
        """Adds the moves between a single label and a triple, and returns their two budgets."""
        vertex = self._pruned(self.terms[triple.kind, single.kind], triple, single)
        if not vertex.nnz:
            return {}
        up = self._scaled(vertex, triple, single)
        both = scipy.sparse.block_array([[None, abs(up)], [abs(up.T), None]], format="csr")
        triples, singles = np.split(_leading_vector(both), [up.shape[0]])
        budgets = {}
        for after, before, loads in (
            (triple, single, _loads(up, triples, singles)),
            (single, triple, _loads(up.T, singles, triples)),
        ):
            budgets[before] = float(abs(loads).sum(axis=0).max())
            weights.moves[after, before] = loads / budgets[before]
        return budgets


def _leading_vector(sizes: csr_array) -> Array:
    """A positive vector near the leading eigenvector. The shift keeps every entry above zero."""
    vector = np.ones(sizes.shape[0])
    for _ in range(_POWER_STEPS if sizes.nnz else 0):
        image = sizes @ vector
        vector = vector + 2 * image * (np.linalg.norm(vector) / np.linalg.norm(image))
    return vector


def _loads(vertex: csr_array, after: Array, before: Array) -> csr_array:
    """V[t′, t] φ(t′)/φ(t). The loads of a move and of its reverse multiply to V²."""
    return csr_array(
        scipy.sparse.diags_array(after) @ vertex @ scipy.sparse.diags_array(1 / before)
    )
