"""One entry point for the pictures of a result."""

from matplotlib.figure import Figure

from cirqcare.encodings.matrices import WeightedEncoding
from cirqcare.energy.methods.preconditioned.plan import InversionPlan
from cirqcare.energy.plan import EnergyPlan
from cirqcare.energy.run import Energy
from cirqcare.errors import InputError
from cirqcare.plans import Plan
from cirqcare.plots.circuit import plot_circuit
from cirqcare.plots.cost import plot_cost, plot_trade_off
from cirqcare.plots.curve import plot_curve
from cirqcare.plots.estimator import plot_intervals
from cirqcare.plots.polynomial import plot_polynomial
from cirqcare.plots.scaling import plot_scaling
from cirqcare.plots.spectrum import plot_spectrum
from cirqcare.solver.equation import EquationPlan
from cirqcare.solver.plans import SolutionPlan
from cirqcare.solver.preconditioned import PreconditionedProjectorPlan
from cirqcare.solver.solve import Solution
from cirqcare.workflows.cost import Cost, estimate_cost
from cirqcare.workflows.curves import Curve, FramePoint
from cirqcare.workflows.sweep import Sweep
from cirqcare.workflows.trace import Trace, TracePlan


def plot(
    result: Energy | Solution | Trace | Cost | Plan | Curve[FramePoint] | Sweep,
    picture: str,
    *,
    depth: int = 1,
) -> Figure:
    """Draws one picture of a result.

    Args:
        result: An energy, a solution, a trace, a cost, a plan, a curve or a sweep.
        picture: "spectrum" for H and the nodes, "polynomial" for the hardest node's, and "circuit"
            for U_X or what the method has in its place. An energy also has "intervals", a cost
            has "cost" and "qubits", a curve has only "curve", and a sweep only "scaling".
        depth: How many levels of the circuit are opened.

    Returns:
        A Matplotlib figure, which `savefig` writes.

    >>> import cirqcare
    >>> plan = cirqcare.plan_energy(cirqcare.Molecule.from_string("H 0 0 0; H 0 0 0.74"))
    >>> plot(plan, "spectrum").axes[0].get_title()
    'Spectrum of H and quadrature nodes'
    """
    if isinstance(result, Curve) and picture == "curve":
        return plot_curve(result)
    if isinstance(result, Sweep) and picture == "scaling":
        return plot_scaling(result)
    if isinstance(result, Curve | Sweep):
        raise _no_picture(picture, result)
    if not isinstance(result, Energy | Solution | Trace | Cost | Plan):
        raise InputError(f"Give a result or a plan to draw, not a {type(result).__name__}.")
    plan = result if isinstance(result, Plan) else result.plan
    plan = plan.equation if isinstance(plan, TracePlan) else plan
    if plan is None:
        raise InputError("The energy is zero and needed no circuit, so there is nothing to draw.")
    assert isinstance(plan, EquationPlan | EnergyPlan)
    solver = plan.solution if isinstance(plan, EquationPlan) else plan.solver
    nodes = solver.projector if isinstance(solver, SolutionPlan) else solver
    reads_remainder = isinstance(nodes, InversionPlan | PreconditionedProjectorPlan)
    if picture == "spectrum" and isinstance(plan, EquationPlan) and reads_remainder:
        return plot_spectrum(WeightedEncoding(plan.problem.hamiltonian), nodes)
    if picture == "spectrum":
        holder = plan if isinstance(plan, EquationPlan) else plan.molecule
        return plot_spectrum(holder.hamiltonian, nodes)
    if picture == "polynomial":
        return plot_polynomial(max(nodes.polynomials, key=lambda p: p.degree))
    if picture == "circuit":
        return plot_circuit(plan.circuit, depth=depth, query="U_W" if reads_remainder else "U_H")
    if picture == "intervals" and isinstance(result, Energy) and result.estimate is not None:
        return plot_intervals(result.estimate)
    if picture == "cost" and isinstance(result, Cost | Plan):
        return plot_cost(result if isinstance(result, Cost) else estimate_cost(result))
    if picture == "qubits" and isinstance(result, Cost | Plan):
        return plot_trade_off(result if isinstance(result, Cost) else estimate_cost(result))
    raise _no_picture(picture, result)


def _no_picture(picture: str, result: object) -> InputError:
    return InputError(f"There is no picture {picture!r} of this {type(result).__name__}.")
