"""Sharing the normalization α among the channels, and each channel's part among its moves.

Channel k has n_k choices of slots, each taken with probability W_k/α, so α = Σ n_k W_k. A tuple t
then moves to t′ with probability x(t→t′), and the entry that is encoded is

    |V[t′, t]| = √(W_k x(t→t′)) · √(W_k′ x(t′→t)).

Within a channel x = |V|/W_k, which makes W_k the largest row sum of its vertex.
"""

import math
from dataclasses import dataclass, field

import numpy as np
import scipy.sparse

from cirqcare._arrays import Array
from cirqcare.chemistry.excitations import Kind
from cirqcare.chemistry.reference import Reference
from cirqcare.chemistry.vertices import HH, PH, PHH, PP, PPH, H, P, pair_coupling, vertices
from cirqcare.encodings.mrpa.layout import Channel, Layout

COUPLING = Channel(PH, coupling=True)

_COULOMB_SIGNS = {PH: -1, PP: 1, HH: 1}
_TRIPLES = {P: PPH, H: PHH}
_ROUNDING = 1e-13


@dataclass(frozen=True, eq=False)
class Weights:
    """The weights W and the probabilities x.

    Attributes:
        budgets: W for each channel that has any move.
        moves: For (channel after, channel before), x at [t′, t], with the sign of V.
        distant: For each kind of pair that has some, the pairs that feel only each other's
            charge. They have no moves. The table, by spatial orbital, holds their V[t, t]/W.
    """

    budgets: dict[Channel, float]
    moves: dict[tuple[Channel, Channel], scipy.sparse.csr_array] = field(repr=False)
    distant: dict[Kind, Array] = field(repr=False)


def weigh(reference: Reference, layout: Layout, theory: str) -> Weights:
    """Weights the moves of A and B by magnitude."""
    terms = vertices(reference, rank=layout.rank, theory=theory)
    ways = {k: len(layout.choices(Channel(k))) for k in (P, H, PH, PP, HH, PPH, PHH)}
    within = {
        kind: _symmetric(
            terms.get((kind, kind), scipy.sparse.csr_array((layout.strings.count(kind),) * 2))
        )
        for kind in (P, H, PH, PP, HH)
        if ways[kind]
    }
    budgets: dict[Channel, float] = {}
    loads: dict[tuple[Channel, Channel], scipy.sparse.csr_array] = {}
    spreads = {kind: _off_diagonal_sums(vertex) for kind, vertex in within.items()}

    for single, triple in _TRIPLES.items():
        if (triple, single) not in terms:
            continue
        # Every triple spends its whole budget, so a weak one asks little of the single label.
        vertex = terms[triple, single]
        totals = abs(vertex).sum(axis=1)
        asked = scipy.sparse.diags_array(totals) @ vertex
        demand = abs(asked).sum(axis=0)
        budget = budgets[Channel(triple)] = math.sqrt(ways[single] * demand.max() / ways[triple])
        spreads[single] = spreads[single] + demand / budget
        spent = np.divide(budget, totals, out=np.zeros_like(totals), where=totals > 0)
        loads[Channel(triple), Channel(single)] = asked / budget
        loads[Channel(single), Channel(triple)] = vertex.T @ scipy.sparse.diags_array(spent)

    shifts = _shifts({k: _centre(v.diagonal(), spreads[k]) for k, v in within.items()}, ways)
    coulomb = np.einsum("ppqq->pq", reference.two_body) * (theory == "rccd")
    distant = {}
    for kind, vertex in within.items():
        diagonal = vertex.diagonal() - shifts[kind]
        budget = float(np.max(np.abs(diagonal) + spreads[kind]))
        if budget <= _ROUNDING * abs(shifts[kind]):
            continue
        if kind in _COULOMB_SIGNS:
            table, expected = _charges(coulomb, reference.occupied, layout, kind, shifts[kind])
            apart = (spreads[kind] == 0) & (np.abs(diagonal - expected) <= _ROUNDING * budget)
            if np.any(diagonal[apart]):
                distant[kind] = np.clip(table / budget, -1, 1)
            diagonal[apart] = 0
        budgets[Channel(kind)] = budget
        moving = vertex - scipy.sparse.diags_array(vertex.diagonal())
        loads[Channel(kind), Channel(kind)] = moving + scipy.sparse.diags_array(diagonal)

    coupling = _symmetric(pair_coupling(reference, theory=theory))
    if coupling.nnz:
        budgets[COUPLING] = float(abs(coupling).sum(axis=0).max())
        loads[COUPLING, COUPLING] = coupling
    moves = {pair: scipy.sparse.csr_array(load / budgets[pair[1]]) for pair, load in loads.items()}
    return Weights(budgets, moves, distant)


def _symmetric(vertex: scipy.sparse.csr_array) -> scipy.sparse.csr_array:
    """Every move needs its reverse, which a threshold may have dropped on rounding alone."""
    return (vertex + vertex.T) / 2


def _off_diagonal_sums(vertex: scipy.sparse.csr_array) -> Array:
    return abs(vertex - scipy.sparse.diags_array(vertex.diagonal())).sum(axis=0)


def _centre(diagonal: Array, spread: Array) -> float:
    """The shift that makes the largest row sum least."""
    return float(np.max(diagonal + spread) + np.min(diagonal - spread)) / 2


def _shifts(centres: dict[Kind, float], ways: dict[Kind, int]) -> dict[Kind, float]:
    """Constants to take off each vertex's diagonal, which leave A as it is and make α least.

    A string of rank r has r fewer like pairs than unlike ones. Taking c off every Coulomb
    integral is therefore undone by taking constants that add up to c off particles and holes.
    Each W grows with the distance of its shift from its centre, so the best c is a median.
    """
    wishes = [(centres[P] + centres[H], ways[P])]
    wishes += [(sign * centres[k], ways[k]) for k, sign in _COULOMB_SIGNS.items() if k in centres]
    constant = float(np.median([wish for wish, votes in wishes for _ in range(votes)]))
    excess = (constant - centres[P] - centres[H]) / 2
    pairs = {kind: sign * constant for kind, sign in _COULOMB_SIGNS.items()}
    return {P: centres[P] + excess, H: centres[H] + excess, **pairs}


def _charges(
    coulomb: Array, occupied: int, layout: Layout, kind: Kind, shift: float
) -> tuple[Array, Array]:
    """±(pp|qq) − shift for one kind of pair: by spatial orbitals, and for each tuple."""
    first, second = [slice(occupied, None)] * kind.particles + [slice(occupied)] * kind.holes
    table = _COULOMB_SIGNS[kind] * coulomb[first, second] - shift
    orbitals = np.hstack(layout.strings.labels(kind)) // 2
    return table, table[orbitals[:, 0], orbitals[:, 1]]
