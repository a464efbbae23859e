"""The correlation energy as a sum of products of measured entries.

This is the integral of the library's `preconditioned` method. With q = |d + it|^(−1/2) for the
diagonal d of A, and a tilde on a matrix that is scaled by q on both sides,

    E = −(c/2π) ∫ dt ∫₀¹ d(s²) Tr(G B̃ F B̃),

where F is the inverse of Ã = q(A − it)q, and G is the upper left block of the inverse of
M̃ = q [[A + it, sB], [sB, A − it]] q. The entries of G and F are measured in circuits of their own.
"""

import itertools
from collections.abc import Sequence

import numpy as np
import scipy.linalg

from cirqcare._arrays import Array, spectral_norm
from cirqcare.approximation.quadrature import (
    Quadrature,
    gauss_rule_for_odd_integrand,
    half_plane_rule,
    zolotarev_zeros,
)
from cirqcare.chemistry.symmetry import Sector
from cirqcare.encodings.base import BlockEncoding
from cirqcare.energy.encoded import Strength
from cirqcare.energy.methods.coupling import fewest_couplings, gauss_error
from cirqcare.errors import LimitError
from cirqcare_hardware.experiments import queries
from cirqcare_hardware.experiments.extrapolation import EntryPlan, Terms
from cirqcare_hardware.experiments.increments import Block, in_pairs
from cirqcare_hardware.experiments.polynomials import (
    LEAST_DEGREE,
    Conditions,
    Wanted,
    choose_polynomials,
)

_MOST_NODES = 12
_NEGLIGIBLE = 1e-9
_WEAK_PAIRS = 0.005  # Of a block's second-order energy.
_MOST_LEFT_OUT = 0.15  # Of the whole second-order energy.


def distinct_blocks(sectors: Sequence[Sector], prefactor: float) -> list[Block]:
    """The sectors as dense matrices. Those that symmetry makes equal are measured once."""
    blocks: list[Block] = []
    for sector in sectors:
        a, b = sector.a.toarray(), sector.b.toarray()
        weight = prefactor * float(np.sum(sector.weight.toarray() * b) / np.sum(b * b))
        for index, other in enumerate(blocks):
            if a.shape == other.a.shape and np.allclose((a, b), other[:2], rtol=0, atol=1e-9):
                blocks[index] = other._replace(weight=other.weight + weight)
                break
        else:
            blocks.append(Block(a, b, weight))
    return blocks


class _Sum:
    """Collects the entries that are wanted, and the products that they enter."""

    def __init__(self) -> None:
        self.entries: list[tuple[BlockEncoding, Array]] = []
        self.pairs: list[tuple[int, int]] = []
        self.coefficients: list[complex] = []

    def want(self, query: BlockEncoding, states: Sequence[Array]) -> list[int]:
        for state in states:
            self.entries.append((query, np.pad(state, (0, query.shape[1] - len(state)))))
        return list(range(len(self.entries) - len(states), len(self.entries)))

    def add(self, first: int, second: int, coefficient: complex) -> None:
        self.pairs.append((first, second))
        self.coefficients.append(coefficient)


def plan_entries(
    blocks: Sequence[Block], error: float, conditions: Conditions, gap: float = 0.0
) -> EntryPlan:
    """A plan whose one output is the energy.

    Quadrature and polynomials together miss it by at most `error`, unless the noise makes it
    better to allow them more. `gap` is a known lower bound on the excitation energies.
    """
    total, missed = _Sum(), 0.0
    blocks, left_out, notes = _fitting(blocks, conditions)
    orders = np.array([block.second_order for block in blocks])
    sizes = np.abs(orders)
    # Where blocks are subtracted, each must be the more precise.
    net = abs(orders.sum()) / sizes.sum()
    for block, size, share in zip(blocks, sizes, sizes**0.5 / (sizes**0.5).sum(), strict=True):
        floor = net * size * conditions.noise_floor(_whole_query(block, 0.0, 1.0))
        missed += _add_block(total, block, max(share * error / 2, floor), gap)
    terms = Terms(np.array(total.pairs), np.array(total.coefficients, dtype=complex))
    # Each entry is near that of a diagonal of phases, which needs no query.
    guesses = [np.vdot(query.matrix() @ state, state) for query, state in total.entries]
    padded, slopes = (
        np.append(np.exp(1j * np.angle(guesses)), 1),
        np.zeros(len(guesses) + 1, complex),
    )
    for own, other in (terms.pairs.T, terms.pairs.T[::-1]):
        np.add.at(slopes, own, terms.coefficients * padded[other])
    sensitivities = np.maximum(np.abs(slopes[:-1]), _NEGLIGIBLE * sizes.sum())
    wanted = [
        Wanted(*entry, each) for entry, each in zip(total.entries, sensitivities, strict=True)
    ]
    entries = choose_polynomials(wanted, max(error - missed, error / 2), conditions)
    weights = np.ones((len(total.pairs), 1))
    return EntryPlan(entries, sensitivities, terms, weights, missed + left_out, notes=notes)


def _fitting(
    blocks: Sequence[Block], conditions: Conditions
) -> tuple[list[Block], float, tuple[str, ...]]:
    """Splits the blocks that will not survive the noise, unless that leaves out too much.

    Returns:
        The blocks to measure, a bound on what their sum misses, and a note if any was split.
    """
    parts, left_out, rows = [], 0.0, 0
    for block in blocks:
        if len(block.a) <= 2 or conditions.fits(_whole_query(block, 0.0, 1.0), LEAST_DEGREE):
            parts.append(block)
            continue
        pairs, missed = in_pairs(block, -_WEAK_PAIRS * block.second_order)
        parts, left_out, rows = parts + pairs, left_out + missed, max(rows, len(block.a))
    if not rows or left_out > -_MOST_LEFT_OUT * sum(block.second_order for block in blocks):
        return list(blocks), 0.0, ()
    note = (
        f"Blocks of up to {rows} excitations are too deep for the device, so they were measured "
        f"in pairs of excitations. That leaves out at most {left_out:.2g} Ha, which is counted "
        "among the approximations."
    )
    return parts, left_out, (note,)


def _add_block(total: _Sum, block: Block, error: float, gap: float) -> float:
    """Adds a block's terms, and returns the bound on their quadrature's error."""
    a, b, weight = block
    levels, basis = scipy.linalg.eigh(a)
    coupling = basis.T @ b @ basis
    whole = _strength(levels, coupling, 0.0, abs(weight) / 2)
    # Every excitation energy, at every s, lies in this interval.
    ends = max(levels[0] * (1 - whole.ratio**2), gap), levels[-1]
    largest = whole.second_order / np.sqrt(1 - whole.ratio**2)
    rule, relative = interval_rule(*ends, error / (2 * largest))
    missed = relative * largest
    heights, widths = rule.nodes.imag[::2], 2 * weight * rule.weights[::2]
    for height, width in zip(heights, widths, strict=True):
        strength = _strength(levels, coupling, height, abs(width))
        count = fewest_couplings(strength, max(error - missed, error / 4) / 2)
        missed += gauss_error(strength, count)
        states, form = _trace_form(_scaled(block, height, b))
        if len(a) > 1:
            partners = total.want(_upper_query(block, -height), states)
        else:  # F is then a phase.
            partners, form = [-1], form * np.exp(1j * np.arctan2(height, a[0, 0]))
        for s, step in zip(*gauss_rule_for_odd_integrand(count), strict=True):
            own = total.want(_whole_query(block, height, s), states)
            for row, column in zip(*np.nonzero(form), strict=True):
                total.add(own[row], partners[column], width * 2 * s * step * form[row, column])
    return float(missed)


def interval_rule(lower: float, upper: float, error: float) -> tuple[Quadrature, float]:
    """Zolotarev's rule of the fewest nodes that gives sign(x) on an interval, and its error."""
    for pairs in range(1, _MOST_NODES + 1):
        rule = half_plane_rule(zolotarev_zeros(lower, upper, 2 * pairs))
        # The error ripples evenly, so that an end of the interval shows all of it.
        missed = float(2 * np.abs(rule(np.array([lower, upper])) - 1).max())
        if missed <= error:
            return rule, missed
    raise LimitError(
        f"No rule of {_MOST_NODES} nodes covers excitation energies from {lower:.3g} to "
        f"{upper:.3g} well enough for a device run. Allow a larger --epsilon, or simulate it."
    )


def _strength(levels: Array, coupling: Array, height: float, weight: float) -> Strength:
    roots = np.hypot(levels, height) ** -0.5
    scaled = coupling * np.outer(roots, roots)
    return Strength(spectral_norm(scaled), weight * float(np.sum(scaled**2)))


def _trace_form(b: Array) -> tuple[list[Array], Array]:
    """States ψ and a matrix C with Tr(G B F B) = Σ C_mn ⟨ψ_m|G|ψ_m⟩ ⟨ψ_n|F|ψ_n⟩.

    It holds for symmetric G and F. In B's own basis most of the trace lies in a single term.
    """
    values, vectors = np.linalg.eigh(b)
    kept = np.flatnonzero(np.abs(values) > _NEGLIGIBLE * np.abs(values).max())
    values, states = values[kept], list(vectors.T[kept])
    pairs = list(itertools.combinations(range(len(kept)), 2))
    form = np.diag(np.pad(values**2, (0, len(pairs))))
    for first, second in pairs:
        cross = np.zeros(len(form))
        cross[[first, second, len(states)]] = -0.5, -0.5, 1
        form += 2 * values[first] * values[second] * np.outer(cross, cross)
        states.append((states[first] + states[second]) / np.sqrt(2))
    return states, form


def _scaled(block: Block, height: float, matrix: Array) -> Array:
    roots = np.hypot(np.diag(block.a), height) ** -0.5
    return matrix * np.outer(roots, roots)


def _upper(block: Block, height: float) -> Array:
    return _scaled(block, height, block.a + 1j * height * np.eye(len(block.a)))


def _upper_query(block: Block, height: float) -> BlockEncoding:
    upper = _upper(block, height)
    if len(upper) == 2:
        return queries.phases_and_flip(upper[0, 0], upper[1, 1], upper[0, 1].real)
    return queries.any_matrix(upper, halves=False)


def _whole_query(block: Block, height: float, coupling: float) -> BlockEncoding:
    upper, b = _upper(block, height), coupling * _scaled(block, height, block.b)
    if len(upper) == 1:
        return queries.phases_and_flip(upper[0, 0], upper[0, 0].conjugate(), b[0, 0])
    if len(upper) == 2:
        return queries.two_rows(np.angle(np.diag(upper)), upper[0, 1].real, b)
    return queries.any_matrix(np.block([[upper, b], [b, upper.conj()]]), halves=True)
