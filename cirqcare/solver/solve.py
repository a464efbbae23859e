"""Solving a Riccati equation: plan the circuit, then read the matrix that it encodes."""

from dataclasses import dataclass, field
from typing import Any, Unpack

import numpy as np

from cirqcare._arrays import Array, frozen_copy, spectral_norm
from cirqcare._report import Report, format_count
from cirqcare.encodings.base import BlockEncoding
from cirqcare.errors import LimitError
from cirqcare.gates.counts import count_gates
from cirqcare.options.settings import MATRIX, MatrixKeywords, Settings, lists_options
from cirqcare.plans import Plan, as_plan
from cirqcare.riccati.classical import schur_solution
from cirqcare.riccati.problem import RiccatiProblem
from cirqcare.solver.equation import EquationPlan, equation_plan


@dataclass(frozen=True, eq=False)
class Solution(Report):
    """The solution that the circuit encodes, and what the circuit costs.

    Attributes:
        matrix: X̃, with the scaling undone. It is read from the circuit's blocks and angles.
        residual: The equation's residual at X̃, over the sum of its terms' norms.
        error_bound: The bound on ‖X̃ − X‖/‖X‖ that the plan guarantees.
        classical_difference: The same distance, measured to a classical solution.
        alpha_solution: The normalization of U_X, which encodes the scaled solution.
        queries_per_circuit: Calls to U_H or its inverse in U_X.
        qubits: The qubits of U_X, work qubits included, in the compact style.
        notes: What was done classically.
    """

    matrix: Array = field(repr=False, metadata={"json": False})
    residual: float
    error_bound: float
    classical_difference: float
    dimension: int
    alpha_hamiltonian: float
    alpha_solution: float
    queries_per_circuit: int
    qubits: int
    method: str
    simulator: str
    notes: tuple[str, ...]
    plan: EquationPlan = field(repr=False, metadata={"json": False})

    @property
    def circuit(self) -> BlockEncoding:
        """U_X."""
        return self.plan.circuit

    def __repr__(self) -> str:
        shown = np.array2string(
            self.matrix, precision=6, threshold=36, separator=", ", prefix=" " * 11
        )
        return f"Solution(X={shown}, error_bound={self.error_bound:.2g})"

    def _rows(self) -> list[tuple[str, ...]]:
        shown = np.array2string(self.matrix, precision=6, threshold=36, suppress_small=False)
        return [
            ("X =",),
            *((line,) for line in shown.splitlines()),
            ("error bound", f"{self.error_bound:.2e} of ‖X‖"),
            ("from classical", f"{self.classical_difference:.2e} of ‖X‖"),
            ("residual", f"{self.residual:.2e}"),
            ("method", self.method),
            ("α_H, α_X", f"{self.alpha_hamiltonian:.4g}, {self.alpha_solution:.4g}"),
            ("queries per circuit", format_count(self.queries_per_circuit)),
            ("qubits", str(self.qubits)),
            ("simulated by", "blocks: the matrix that the circuit's own angles encode"),
            *(("note", note) for note in self.notes),
        ]


@lists_options(MATRIX, use="matrix")
def solve(
    problem: RiccatiProblem | Plan,
    *,
    epsilon: float = 1e-3,
    method: str = "tuned",
    encoding: str = "weighted",
    antistabilizing: bool = False,
    scaling: bool = True,
) -> Solution:
    """Builds U_X with ‖X̃ − X‖₂ ≤ ε‖X‖₂ and reads X̃ from it.

    Args:
        problem: The equation, or its plan, which has fixed the options.

    Returns:
        The matrix X̃, its error bound and the circuit's cost.

    Raises:
        NoSolutionError: The equation has no such solution.
        LimitError: The circuit is too large to simulate. The message gives its cost.

    >>> solve(RiccatiProblem(p=-1, q=1, r=3)).matrix.round(2)  # x² + 2x − 3 = 0
    array([[1.]])
    """
    settings = Settings.parse_changed(
        solve,
        {
            "epsilon": epsilon,
            "method": method,
            "encoding": encoding,
            "antistabilizing": antistabilizing,
            "scaling": scaling,
        },
    )
    return solution_of(as_plan(problem, settings, EquationPlan, equation_plan))


def solution_of(plan: EquationPlan) -> Solution:
    """Reads X̃ from the plan's circuit."""
    problem, epsilon = plan.original, plan.epsilon
    plan.check_simulable()
    unscale = np.outer(plan.scale, plan.scale)
    encoded = plan.circuit.matrix() * unscale
    # X is Hermitian, and real if the equation is. Dropping the rest brings X̃ no further from it.
    encoded = (encoded + encoded.conj().T) / 2
    matrix = frozen_copy(encoded if np.iscomplexobj(problem.p) else encoded.real)
    difference = spectral_norm(matrix - schur_solution(plan.problem) * unscale) / plan.unit
    if not difference <= epsilon:
        raise LimitError(
            f"Rounding spoils this equation: the circuit ({format_count(plan.solution.queries)} "
            f"queries) and a classical solver differ by {difference:.1e}. Allow a larger error."
        )
    notes = list(problem.reductions)
    if np.any(plan.scale != 1):
        notes.append("H was scaled by powers of two, which is undone in X.")
    residual = problem.residual(matrix)
    if not plan.norm:
        # Every term vanishes with X, so their ratio says nothing.
        residual *= spectral_norm(matrix)
        notes.append("X is zero, so the errors are absolute.")
    return Solution(
        matrix=matrix,
        residual=residual,
        error_bound=min(sum(error for _, error in plan.budget[:-1]), epsilon),
        classical_difference=difference,
        dimension=problem.dimension,
        alpha_hamiltonian=plan.hamiltonian.normalization,
        alpha_solution=plan.circuit.normalization,
        queries_per_circuit=plan.solution.queries,
        qubits=count_gates(plan.circuit).qubits,
        method=plan.solution.method,
        simulator="blocks",
        notes=tuple(notes),
        plan=plan,
    )


def solve_continuous_are(
    a: Any,
    b: Any,
    q: Any,
    r: Any,
    e: Any = None,
    s: Any = None,
    balanced: bool = True,
    **options: Unpack[MatrixKeywords],
) -> Array:
    """The encoded solution of the equation of `scipy.linalg.solve_continuous_are`.

    The arguments are SciPy's, dense or sparse. The options are those of `solve`.

    >>> solve_continuous_are(-1, 2, 3, 4).round(2)
    array([[1.]])
    """
    settings = Settings.parse({"scaling": balanced, **options}, MATRIX)
    problem = RiccatiProblem.continuous(a, b, q, r, e, s)
    return solution_of(equation_plan(problem, settings)).matrix.copy()


def solve_discrete_are(
    a: Any,
    b: Any,
    q: Any,
    r: Any,
    e: Any = None,
    s: Any = None,
    balanced: bool = True,
    **options: Unpack[MatrixKeywords],
) -> Array:
    """The encoded solution of the equation of `scipy.linalg.solve_discrete_are`.

    A classical Cayley transform first makes it a continuous equation with the same solution.

    >>> solve_discrete_are(1, 1, 1, 1).round(2)
    array([[1.62]])
    """
    settings = Settings.parse({"scaling": balanced, **options}, MATRIX)
    problem = RiccatiProblem.discrete(a, b, q, r, e, s)
    return solution_of(equation_plan(problem, settings)).matrix.copy()
