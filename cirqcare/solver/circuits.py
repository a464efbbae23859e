"""The solver's circuits, built from an encoding of H and a plan."""

import math

from cirqcare.approximation.inversion import InversePolynomial
from cirqcare.encodings.base import BlockEncoding, Named
from cirqcare.encodings.products import column_halves
from cirqcare.encodings.qsvt import MultiplexedQsvt, Phases, qsvt
from cirqcare.encodings.shifts import ShiftedOperators
from cirqcare.encodings.sums import WeightedSum
from cirqcare.errors import InputError
from cirqcare.gates.composite import FAULT_TOLERANT
from cirqcare.gates.counts import count_gates
from cirqcare.gates.rotations import T_PER_TOFFOLI, t_gates_per_rotation
from cirqcare.solver.plans import ProjectorPlan, SolutionPlan
from cirqcare.solver.preconditioned import PreconditionedProjectorPlan


def riesz_projector(hamiltonian: BlockEncoding, plan: ProjectorPlan) -> BlockEncoding:
    """Encodes Π = Σₖ wₖ (zₖ − H)⁻¹, with one sequence of calls to U_H for all nodes.

    A plan with preconditioned resolvents takes U_W, its `oracle`, in place of U_H.
    """
    if not math.isclose(hamiltonian.normalization, plan.alpha_hamiltonian):
        raise InputError(
            f"The plan is for α_H = {plan.alpha_hamiltonian:.6g}, but the encoding has "
            f"{hamiltonian.normalization:.6g}. Plan again for this encoding."
        )
    if isinstance(plan, PreconditionedProjectorPlan):
        return plan.circuit(hamiltonian)
    shifted = ShiftedOperators(hamiltonian, plan.nodes, plan.couplings)
    # The single phase 0 is p(x) = x, which passes the identity term through unchanged.
    identity = (Phases((0.0,)),) if math.isinf(abs(plan.nodes[-1])) else ()
    resolvents = MultiplexedQsvt(
        shifted, plan.polynomials + identity, plan.shared_bits, adjoint=True
    )
    total = WeightedSum(resolvents, plan.amplitudes * shifted.residual_phases)
    return Named(total, "Π", total.normalization, plan.error)


def pseudoinverse(encoding: BlockEncoding, polynomial: InversePolynomial) -> BlockEncoding:
    """Encodes M⁺, if the singular values of the block lie in the polynomial's interval.

    The error bound adds the polynomial's error to what the error of M does to a pseudoinverse.
    """
    norm = 1 / (polynomial.lower * encoding.normalization)
    error = norm * (polynomial.error + math.sqrt(2) * norm * encoding.error_bound)
    scale = 1 / (polynomial.scale * encoding.normalization)
    return Named(qsvt(encoding.adjoint(), polynomial), f"{encoding.label}⁺", scale, error)


def riccati_solution(hamiltonian: BlockEncoding, plan: SolutionPlan) -> BlockEncoding:
    """Encodes the stabilizing solution X = −Π₂⁺Π₁."""
    left, right = column_halves(riesz_projector(hamiltonian, plan.projector))
    solution = -(pseudoinverse(right, plan.pseudoinverse) @ left)
    return Named(solution, "U_X", solution.normalization, plan.error)


def t_gates_of(oracle: BlockEncoding, plan: ProjectorPlan | SolutionPlan) -> float:
    """A quick model of the T gates in a plan's circuit, by which oracles are compared."""
    if isinstance(plan, SolutionPlan):
        counts = count_gates(riccati_solution(oracle, plan), FAULT_TOLERANT)
    else:
        counts = count_gates(riesz_projector(oracle, plan), FAULT_TOLERANT)
    each = t_gates_per_rotation(math.pi / 2**FAULT_TOLERANT.angle_bits)
    return T_PER_TOFFOLI * counts.toffolis + each * counts.rotations
