"""One entry point for the pictures of a result."""

from matplotlib.figure import Figure

from cirqcare.energy.plan import EnergyPlan
from cirqcare.energy.run import Energy
from cirqcare.errors import InputError
from cirqcare.plans import Plan
from cirqcare.plots.circuit import plot_circuit
from cirqcare.plots.cost import plot_cost, plot_trade_off
from cirqcare.plots.estimator import plot_intervals
from cirqcare.plots.polynomial import plot_polynomial
from cirqcare.plots.spectrum import plot_spectrum
from cirqcare.solver.equation import EquationPlan
from cirqcare.solver.plans import SolutionPlan
from cirqcare.solver.solve import Solution
from cirqcare.workflows.cost import Cost, estimate_cost
from cirqcare.workflows.trace import Trace, TracePlan


def plot(
    result: Energy | Solution | Trace | Cost | Plan, picture: str, *, depth: int = 1
) -> Figure:
    """Draws one picture of a result.

    Args:
        picture: "spectrum" for H and the nodes, "polynomial" for the hardest node's, "circuit" for
            U_X opened `depth` levels down, "intervals" for an energy, or "cost" for a cost.
    """
    if not isinstance(result, Energy | Solution | Trace | Cost | Plan):
        raise InputError(f"Give a result or a plan to draw, not a {type(result).__name__}.")
    plan = result if isinstance(result, Plan) else result.plan
    plan = plan.equation if isinstance(plan, TracePlan) else plan
    if plan is None:
        raise InputError("The energy is zero and needed no circuit, so there is nothing to draw.")
    assert isinstance(plan, EquationPlan | EnergyPlan)
    solver = plan.solution if isinstance(plan, EquationPlan) else plan.solver
    nodes = solver.projector if isinstance(solver, SolutionPlan) else solver
    if picture == "spectrum":
        holder = plan if isinstance(plan, EquationPlan) else plan.molecule
        return plot_spectrum(holder.hamiltonian, nodes)
    if picture == "polynomial":
        return plot_polynomial(max(nodes.polynomials, key=lambda p: p.degree))
    if picture == "circuit":
        return plot_circuit(
            plan.circuit, depth=depth, query="U_W" if plan.method == "preconditioned" else "U_H"
        )
    if picture == "intervals" and isinstance(result, Energy) and result.estimate is not None:
        return plot_intervals(result.estimate)
    if picture == "cost" and isinstance(result, Cost | Plan):
        return plot_cost(result if isinstance(result, Cost) else estimate_cost(result))
    if picture == "qubits" and isinstance(result, Cost | Plan):
        return plot_trade_off(result if isinstance(result, Cost) else estimate_cost(result))
    raise InputError(f"There is no picture {picture!r} of this {type(result).__name__}.")
