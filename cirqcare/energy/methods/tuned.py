"""The tuned method: the paper's circuit for T, with cheaper nodes, polynomials and states."""

from cirqcare.encodings.base import BlockEncoding
from cirqcare.energy.encoded import EncodedMolecule
from cirqcare.energy.methods.traced import Solvers, TracedMethod
from cirqcare.energy.plan import EnergyPlan
from cirqcare.solver.circuits import riccati_solution
from cirqcare.solver.plans import SolutionPlan
from cirqcare.solver.solution import plan_solution


class Tuned(TracedMethod):
    """Encodes the Riccati solution T, and takes its trace with B.

    Attributes:
        solver_method: The solver's name for its way of planning T.
    """

    estimator = "iterative"
    readout = "hadamard"
    solver_method = "tuned"

    def solvers(self, molecule: EncodedMolecule, bias: float, gain: float, fit: bool) -> Solvers:
        solution = plan_solution(
            molecule.bounds(),
            molecule.hamiltonian.normalization,
            bias / gain,
            method=self.solver_method,
            fit=fit,
        )
        yield solution, tuple((name, gain * error) for name, error in solution.budget)

    def circuit(self, plan: EnergyPlan) -> BlockEncoding:
        assert isinstance(plan.solver, SolutionPlan)
        return riccati_solution(plan.hamiltonian, plan.solver)


TUNED = Tuned()
