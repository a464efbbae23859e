"""The spectral projector of a Riccati equation as a sum of measured entries.

With J = [[0, 1], [−1, 0]], the matrices K = JH − itJ are Hermitian. The contour rule
Π = ½ + Σ w_k (it_k − H)⁻¹ is then Π = ½ + SJ, where S = −Σ w_k K_k⁻¹. The device measures diagonal
entries of the resolvents (H − it)⁻¹ = K⁻¹J, in states that between them fix K⁻¹.
"""

from collections.abc import Sequence

import numpy as np
import scipy.linalg

from cirqcare._arrays import Array
from cirqcare.approximation.quadrature import Quadrature
from cirqcare.encodings.base import BlockEncoding
from cirqcare.riccati.problem import RiccatiProblem
from cirqcare.riccati.spectrum import ComputedBounds
from cirqcare_hardware.experiments import queries
from cirqcare_hardware.experiments.extrapolation import EntryPlan, Terms
from cirqcare_hardware.experiments.integral import interval_rule
from cirqcare_hardware.experiments.planning import least_rule
from cirqcare_hardware.experiments.polynomials import Conditions, Wanted, choose_polynomials
from cirqcare_hardware.experiments.resolvent import symplectic_form

_CANDIDATES = 400


def plan_projector_entries(
    problem: RiccatiProblem, error: float, conditions: Conditions
) -> EntryPlan:
    """A plan whose outputs are the entries of S, row by row."""
    is_complex = bool(problem.hamiltonian.imag.any())
    hamiltonian = problem.hamiltonian if is_complex else problem.hamiltonian.real
    floor = conditions.noise_floor(_query(hamiltonian, np.abs(hamiltonian).max()))
    rule, missed = _rule(hamiltonian, max(error / 2, 4 * floor))
    heights, widths = rule.nodes.imag, -rule.weights
    if not is_complex:  # The node −it then gives the complex conjugate of what it gives.
        heights, widths = heights[heights > 0], 2 * widths[heights > 0]
    wanted, rows = [], []
    for height, width in zip(heights, widths, strict=True):
        query = _query(hamiltonian, height)
        states, reading = _tomography(query.block())
        weights = width * (reading if is_complex else reading.real)
        sizes = np.linalg.norm(weights.reshape(len(states), -1), axis=1)
        wanted += [Wanted(query, *each) for each in zip(states, sizes, strict=True)]
        rows.append(weights)
    entries = choose_polynomials(wanted, error / 2, conditions)
    sensitivities = np.array([each.sensitivity for each in wanted])
    return EntryPlan(entries, sensitivities, _linear(len(entries)), np.vstack(rows), missed)


def joined(plans: Sequence[EntryPlan], scale: Array) -> EntryPlan:
    """The plans of decoupled blocks as one, whose outputs follow one another."""
    entries = [entry for plan in plans for entry in plan.entries]
    return EntryPlan(
        entries,
        np.concatenate([plan.sensitivities for plan in plans]),
        _linear(len(entries)),
        scipy.linalg.block_diag(*(plan.weights for plan in plans)),
        max(plan.error for plan in plans),
        tuple(scale.tolist()),
    )


def expected_error(plan: EntryPlan, conditions: Conditions) -> float:
    """Roughly, the error bar of the plan's outputs."""
    parts = np.array([conditions.errors(entry) for entry in plan.entries])
    return float(np.linalg.norm(plan.sensitivities @ parts))


def _linear(count: int) -> Terms:
    """The real and the imaginary part of each entry."""
    pairs = np.column_stack([np.arange(count).repeat(2), np.full(2 * count, -1)])
    return Terms(pairs, np.tile([1, -1j], count))


def _query(hamiltonian: Array, height: float) -> BlockEncoding:
    shifted = hamiltonian - 1j * height * np.eye(len(hamiltonian))
    if len(shifted) > 2:
        return queries.any_matrix(shifted, halves=True)
    form = symplectic_form(2)
    return queries.turned_hermitian(form.T, form @ shifted)


def _rule(hamiltonian: Array, error: float) -> tuple[Quadrature, float]:
    """For one row, a rule for the quarter octave that holds the eigenvalue."""
    if len(hamiltonian) == 2 and not hamiltonian.trace().imag:
        bounds = ComputedBounds(hamiltonian)
        lower = 2 ** (np.floor(4 * np.log2(bounds.gap)) / 4)
        rule, _ = interval_rule(
            lower, lower * 2**0.25, error / bounds.solution.largest_singular_value
        )
        return rule, bounds.quadrature_error(rule)
    return least_rule(hamiltonian, error)


def _tomography(block: Array) -> tuple[Array, Array]:
    """States ψ, and the map from the `_linear` terms of ⟨ψ|K⁻¹J|ψ⟩ to the entries of K⁻¹.

    Branch 0 of a circuit has the amplitude ⟨ψ|block†|ψ⟩, and a small one is read poorly. So each
    next state is the candidate that adds most to what is known, when weighted by that amplitude.
    """
    size = len(block)
    units = np.eye(size**2).reshape(-1, size, size)
    basis = (1 + 1j) * units + (1 - 1j) * units.transpose(0, 2, 1)  # Of the Hermitian matrices.
    parts = np.random.default_rng(0).normal(size=(2, _CANDIDATES, size))
    states = parts[0] + 1j * parts[1]
    states /= np.linalg.norm(states, axis=1, keepdims=True)
    values = np.einsum("ki,bij,kj->kb", states.conj(), basis @ symplectic_form(size), states)
    trust = np.abs(np.einsum("ki,ij,kj->k", states.conj(), block, states))
    rows = np.stack([values.real, values.imag], axis=1) * trust[:, None, None]
    chosen: list[int] = []
    known = 1e-6 * np.eye(size**2)
    for _ in range(3 * size**2 // 4):
        gains = np.linalg.det(np.eye(2) + rows @ np.linalg.inv(known) @ rows.transpose(0, 2, 1))
        chosen.append(int(gains.argmax()))
        known += rows[chosen[-1]].T @ rows[chosen[-1]]
    fit = np.linalg.pinv(np.vstack(rows[chosen])).T * trust[chosen].repeat(2)[:, None]
    return states[chosen], fit @ basis.reshape(size**2, -1)
