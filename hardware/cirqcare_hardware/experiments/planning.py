"""The regression's probes of a spectral projector, with the fewest nodes and the best degree.

The contour rule Π = ½ + Σ w_k (it_k − H)⁻¹ is Π = ½ + SJ, with the Hermitian S = −Σ w_k K_t⁻¹.
As in the coherent solver, nodes and polynomials are fitted to the spectrum and to singular values
that are computed classically.
"""

import contextlib
import itertools
from collections.abc import Sequence

import numpy as np
import scipy.linalg

from cirqcare._arrays import Array, bits_for
from cirqcare.approximation.inversion import InversePolynomial
from cirqcare.approximation.quadrature import Quadrature, gauss_rule_for_odd_integrand
from cirqcare.approximation.window import minimax_inverse
from cirqcare.chemistry.symmetry import Sector
from cirqcare.energy.encoded import Strength
from cirqcare.energy.methods.coupling import fewest_couplings, gauss_error
from cirqcare.errors import LimitError
from cirqcare.riccati.problem import RiccatiProblem
from cirqcare.riccati.spectrum import ComputedBounds
from cirqcare_hardware.backends.devices import Device
from cirqcare_hardware.experiments.regression import Plan
from cirqcare_hardware.experiments.resolvent import HamiltonianOracle, Probe

MOST_ROWS = 8
"""The largest block of an equation that is split. Beyond two rows little signal is left."""

APPROXIMATION_SHARE = 1 / 8
"""The part of ε that quadrature and polynomials may take. Shots need the rest."""

_NEGLIGIBLE = 1e-12
_DEGREES = range(3, 33, 2)
_CZ_PER_ROW = 5  # In one call to U_H with its phase, after routing, for each row of H.
_ASSUMED_ERROR = 0.003
_OTHER_NOISE = 1.3  # What one-qubit gates and idling add to the error of an entangler.


def loss_per_row(device: Device) -> float:
    """Roughly, the share of the signal that one call to U_H loses for each row of H."""
    entanglers = _CZ_PER_ROW * (1 if device.entangler == "CZ" else 2)
    return entanglers * _OTHER_NOISE * (device.median_error or _ASSUMED_ERROR)


def check_rows(rows: int) -> None:
    if rows > MOST_ROWS:
        raise LimitError(
            f"The equation has a coupled block of {rows} rows, and a device run takes at most "
            f"{MOST_ROWS}: its circuits would be far too deep for any device. Use a smaller basis "
            "or problem, or simulate it with `cirqcare energy` or `cirqcare solve`."
        )


def plan_diagonal(hamiltonian: Array, states: Array, error: float, loss: float) -> Plan:
    """A plan with one output ⟨ψ|S|ψ⟩ for each row ψ of `states`, and ‖ΔS‖ ≤ error.

    For a real H the states must be real: the nodes it and −it then give the same value.
    `loss` is the device's `loss_per_row`.
    """
    rule, missed = least_rule(hamiltonian, error / 2)
    shifts, weights = rule.nodes.imag, -rule.weights
    if np.isrealobj(hamiltonian):
        shifts, weights = shifts[shifts > 0], 2 * weights[shifts > 0]

    # Each half is padded with zeros. No state reaches them, so they stay out of the fit.
    half = len(hamiltonian) // 2
    size = 2 << bits_for(half)
    embedding = np.eye(size)[np.r_[:half, size // 2 : size // 2 + half]]
    oracle = HamiltonianOracle.of(embedding.T @ hamiltonian @ embedding)
    probes, factors = [], []
    for shift, weight in zip(shifts, weights, strict=True):
        singular = scipy.linalg.svdvals(embedding @ oracle.shifted(shift) @ embedding.T)
        factor = weight / (oracle.normalization + abs(shift))
        gain = abs(factor) / singular.min()
        allowed = error / (2 * len(shifts) * gain)
        polynomial = _best_polynomial(singular.clip(max=1), allowed, loss * size)
        missed += gain * polynomial.error
        probes += [Probe(oracle, shift, polynomial.phases(), psi) for psi in states @ embedding]
        factors.append([factor / polynomial.scale])
    return Plan(probes, np.kron(factors, np.eye(len(states))), missed)


def least_rule(hamiltonian: Array, error: float) -> tuple[Quadrature, float]:
    """The shortest rule, fitted to the spectrum, that meets the error; and what it misses."""
    bounds = ComputedBounds(hamiltonian, rule="fitted")
    for pairs in range(1, bounds.most_pairs + 1):
        rule = bounds.half_plane_rule(pairs)
        if (missed := bounds.quadrature_error(rule)) <= error:
            return rule, missed
    raise LimitError(
        "The equation is too ill-conditioned for a device run: no contour rule meets the error. "
        "Allow a larger --epsilon."
    )


def _best_polynomial(singular_values: Array, error: float, loss: float) -> InversePolynomial:
    """The fit with the most signal left: a higher degree gives a larger scale, and more noise."""
    best, most = None, 0.0
    for degree in _DEGREES:
        survival = np.exp(-loss * degree)
        if singular_values.min() * survival <= most:  # |p| < 1 caps the scale.
            break
        with contextlib.suppress(LimitError):
            fit = minimax_inverse(singular_values, degree, error=min(error, 0.1) / 2)
            if fit.error <= error and fit.scale * survival > most:
                best, most = fit, fit.scale * survival
    if best is None:
        raise LimitError(
            f"No polynomial of degree up to {_DEGREES[-1]} inverts singular values from "
            f"{singular_values.min():.2g} to {singular_values.max():.2g} well enough, so the "
            "problem does not fit a device run. Allow a larger --epsilon, or simulate it."
        )
    return best


def shot_deviation(plan: Plan, loss: float) -> float:
    """Roughly, the standard deviation of the outputs times the root of the number of shots."""
    survivals = [np.exp(-loss * len(probe.state) * len(probe.phases)) for probe in plan.probes]
    return float(np.sum(np.linalg.norm(plan.weights, axis=1) / survivals))


def side_by_side(plans: Sequence[Plan]) -> tuple[list[Probe], Array]:
    """The probes of all the plans, and weights that give their outputs one after another."""
    probes = [probe for plan in plans for probe in plan.probes]
    return probes, scipy.linalg.block_diag(*(plan.weights for plan in plans))


def plan_integral(blocks: list[Sector], prefactor: float, error: float, device: Device) -> Plan:
    """A plan whose one output is the energy, to within `error`.

    With B scaled by s, E = c ∫₀¹ Tr(H′ Π(s)) ds, where H′ = [[0, −B], [B, 0]]. Since Π = ½ + SJ,
    the trace is Tr((1 ⊗ B) S): a sum of diagonal entries of S, in an eigenbasis of B.
    """
    share, loss = error / (2 * len(blocks)), loss_per_row(device)
    plans, missed = [], 0.0
    for block in blocks:
        a, b, weight = (matrix.toarray() for matrix in (block.a, block.b, block.weight))
        strength = _strength(a, b, prefactor * weight)
        count = fewest_couplings(strength, share)
        couplings, widths = gauss_rule_for_odd_integrand(count)
        missed += gauss_error(strength, count)
        values, vectors = np.linalg.eigh(prefactor * weight)
        kept = np.abs(values) > _NEGLIGIBLE * np.abs(values).max()
        states, values = np.kron(np.eye(2), vectors.T[kept]), np.tile(values[kept], 2)
        gain = np.abs(values).sum()
        for coupling, width in zip(couplings, widths, strict=True):
            hamiltonian = np.block([[-a, -coupling * b], [coupling * b, a]])
            plan = plan_diagonal(hamiltonian, states, share / (gain * widths.sum()), loss)
            plans.append(plan._replace(weights=plan.weights @ (width * values[:, None])))
            missed += width * gain * plan.error
    probes, weights = side_by_side(plans)
    return Plan(probes, weights.sum(axis=1, keepdims=True), float(missed))


def _strength(a: Array, b: Array, weight: Array) -> Strength:
    ratio = np.abs(scipy.linalg.eigvalsh(b, a)).max()
    return Strength(float(ratio), float(np.sum(weight * b) / (2 * np.linalg.eigvalsh(a)[0])))


def plan_projector(problem: RiccatiProblem, error: float, loss: float) -> Plan:
    """A plan whose outputs are the entries of S, row by row, where Π = ½ + SJ."""
    hamiltonian = problem.hamiltonian
    is_complex = bool(hamiltonian.imag.any())
    states = _spanning_states(len(hamiltonian), is_complex)
    plan = plan_diagonal(hamiltonian if is_complex else hamiltonian.real, states, error, loss)
    diagonals = np.einsum("ki,kj->kij", states.conj(), states).reshape(len(states), -1)
    return plan._replace(weights=plan.weights @ np.linalg.pinv(diagonals).T)


def _spanning_states(size: int, is_complex: bool) -> Array:
    """States ψ whose values ⟨ψ|S|ψ⟩ fix a real symmetric, or a Hermitian, S."""
    basis = np.eye(size)
    pairs = [
        (first + phase * second) / np.sqrt(2)
        for first, second in itertools.combinations(basis, 2)
        for phase in ((1, 1j) if is_complex else (1,))
    ]
    return np.array([*basis, *pairs])
