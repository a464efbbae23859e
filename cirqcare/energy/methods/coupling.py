"""The coupling method: the energy from projectors alone, with no pseudoinverse.

Scale B by s. The sum of the positive eigenvalues of H(s) has the derivative 2 Tr(B Π₁₂(s)), where
Π₁₂ is the upper right block of the antistable projector. So Tr(BT) = 2 ∫₀¹ Tr(B Π₁₂(s)) ds.
"""

import math

import numpy as np
import scipy.sparse

from cirqcare.approximation.quadrature import gauss_rule_for_odd_integrand
from cirqcare.encodings.base import BlockEncoding, Named
from cirqcare.encodings.products import column_halves
from cirqcare.energy.encoded import EncodedMolecule, Strength
from cirqcare.energy.methods.traced import Solvers, TracedMethod
from cirqcare.energy.plan import EnergyPlan
from cirqcare.errors import LimitError
from cirqcare.solver.axis import Term, plan_on_axis
from cirqcare.solver.circuits import riesz_projector
from cirqcare.solver.plans import ProjectorPlan

_MOST_COUPLINGS = 64


def gauss_error(strength: Strength, count: int) -> float:
    """A bound on the error in the energy from a Gauss rule in u = s² with `count` points.

    In powers of u, the integrand's coefficients are at most those of S/(1 − ρ²u), with S the
    second-order energy. A Gauss rule errs to the same side on every power, so its error on that
    function is the bound.
    """
    couplings, weights = gauss_rule_for_odd_integrand(count)
    square = strength.ratio**2
    exact = -math.log1p(-square) / square
    summed = float(np.sum(2 * couplings * weights / (1 - square * couplings**2)))
    return strength.second_order * abs(exact - summed)


def fewest_couplings(strength: Strength, error: float) -> int:
    for count in range(1, _MOST_COUPLINGS + 1):
        if gauss_error(strength, count) <= error:
            return count
    raise LimitError(
        f"The reference is so near an instability (ρ = {strength.ratio:.6f}) that "
        f"{_MOST_COUPLINGS} couplings do not reach an error of {error:.1e}. Use --method tuned."
    )


def plan_coupling(molecule: EncodedMolecule, count: int, error: float, fit: bool) -> ProjectorPlan:
    """Plans 2 Σᵢ wᵢ Π(sᵢ), whose upper right block is wanted to within `error`."""
    couplings, weights = (values.tolist() for values in gauss_rule_for_odd_integrand(count))
    terms = [Term(molecule.bounds(s), 2 * w, s) for s, w in zip(couplings, weights, strict=True)]
    return plan_on_axis(terms, molecule.hamiltonian.normalization, error, corner=True, fit=fit)


def coupling_integral(hamiltonian: BlockEncoding, plan: ProjectorPlan) -> BlockEncoding:
    """Encodes 2 ∫₀¹ Π₁₂(s) ds, which stands in for T in the trace."""
    _, right = column_halves(riesz_projector(hamiltonian, plan))
    upper, _ = column_halves(right.adjoint())
    return Named(upper.adjoint(), "∫Π₁₂", upper.normalization, upper.error_bound)


class Coupling(TracedMethod):
    """Integrates the projector over the coupling strength."""

    gives_amplitudes = False

    def traced_with(self, molecule: EncodedMolecule) -> scipy.sparse.csr_array:
        # The corner Π₁₂ is about the conjugate of T.
        return molecule.weight.conj()

    def solvers(self, molecule: EncodedMolecule, bias: float, gain: float, fit: bool) -> Solvers:
        for count in {fewest_couplings(molecule.strength, part * bias) for part in (0.9, 0.3)}:
            gauss = gauss_error(molecule.strength, count)
            plan = plan_coupling(molecule, count, (bias - gauss) / gain, fit)
            steps = (
                ("quadrature", gain * plan.quadrature_error),
                ("resolvents", gain * plan.inversion_error),
            )
            yield plan, (("coupling quadrature", gauss), *steps)

    def circuit(self, plan: EnergyPlan) -> BlockEncoding:
        assert isinstance(plan.solver, ProjectorPlan)
        return coupling_integral(plan.hamiltonian, plan.solver)


COUPLING = Coupling()
