"""Solving a Riccati equation: plan the circuit, then read the matrix that it encodes."""

import math
from dataclasses import dataclass, field
from typing import Unpack

import numpy as np

from cirqcare._arrays import Array, frozen_copy, spectral_norm
from cirqcare._report import Report, format_count
from cirqcare.encodings.base import BlockEncoding
from cirqcare.errors import LimitError
from cirqcare.gates.counts import count_gates
from cirqcare.options.settings import MATRIX, MatrixKeywords, Settings, lists_options
from cirqcare.plans import Plan, as_plan
from cirqcare.riccati.coefficients import MatrixLike
from cirqcare.riccati.diagnosis import is_discrete, near_singularities
from cirqcare.riccati.problem import RiccatiProblem, original_of
from cirqcare.solver.equation import EquationPlan, equation_plan

# Rounding has not been seen to move a simulated X by more than this times the queries.
_ROUNDING_PER_QUERY = 1e-14


@dataclass(frozen=True, eq=False)
class Solution(Report):
    """The solution that the circuit encodes, and what the circuit costs.

    Attributes:
        matrix: The answer X̃, in the given units. It is read from the circuit's blocks and angles.
            In JSON it is `solution`, with any imaginary part in `solution_imaginary`.
        residual: The residual of XQX − XP − P†X − R at X̃, over the sum of its terms' norms.
        error_bound: The bound on ‖X̃ − X‖/‖X‖ that the plan guarantees, in the spectral norm.
        classical_difference: The same distance, measured to a classical solution of the equation
            as it was given.
        dimension: The number of rows of X.
        alpha_hamiltonian: The normalization of the oracle that a query calls. It encodes the
            equation's Hamiltonian matrix H, or with preconditioned resolvents its remainder W.
        alpha_solution: The normalization of the circuit U_X, which encodes the scaled solution.
        queries_per_circuit: Calls to the oracle or its inverse in U_X.
        qubits: The qubits of U_X, work qubits included, in the compact style.
        method: The name of the algorithm.
        simulator: Always "blocks": the matrix is worked out from the circuit's own angles.
        notes: How the equation was read, and what was done classically.
        plan: Every parameter of the circuit, with the bounds that it rests on.
        original_residual: The same as `residual`, in the equation as it was given.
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
    original_residual: float = math.nan

    @property
    def circuit(self) -> BlockEncoding:
        """The block-encoding U_X, a Cirq gate."""
        return self.plan.circuit

    def __repr__(self) -> str:
        shown = np.array2string(
            self.matrix, precision=6, threshold=36, separator=", ", prefix=" " * 11
        )
        return f"Solution(X={shown}, error_bound={self.error_bound:.2g})"

    def _rows(self) -> list[tuple[str, ...]]:
        shown = np.array2string(self.matrix, precision=6, threshold=36, suppress_small=False)
        unit = " of the norm of X" if self.plan.norm else ""
        return [
            ("solution X =",),
            *((line,) for line in shown.splitlines()),
            ("error at most", f"{self.error_bound:.2e}{unit}"),
            ("  against a classical solver", f"{self.classical_difference:.2e}{unit}"),
            ("residual", f"{self.original_residual:.2e} of the size of the equation's terms"),
            ("equation", _kind_of(self.plan)),
            ("method", f"{self.method}, {self.plan.encoding} encoding"),
            ("queries per circuit", format_count(self.queries_per_circuit)),
            ("qubits", str(self.qubits)),
            ("simulated by", "blocks: the matrix that the circuit's own angles encode"),
            *(("note", note) for note in self.notes),
        ]


def _kind_of(plan: EquationPlan) -> str:
    time = "discrete" if is_discrete(plan.original) else "continuous"
    which = "anti" * plan.settings.equation.antistabilizing + "stabilizing"
    size = plan.original.dimension
    return f"{time} time, {size:,} × {size:,}, {which} solution"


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
    assert plan.classical is not None
    exact = plan.classical.matrix
    difference = spectral_norm(matrix - exact) / plan.unit
    if not difference <= epsilon:
        raise LimitError(_what_was_seen(plan, difference))
    # Every term vanishes with X, so there their ratio says nothing.
    weight = 1.0 if plan.norm else spectral_norm(matrix)
    return Solution(
        matrix=matrix,
        residual=weight * problem.residual(matrix),
        error_bound=min(sum(error for _, error in plan.budget[:-1]), epsilon),
        classical_difference=difference,
        dimension=problem.dimension,
        alpha_hamiltonian=plan.hamiltonian.normalization,
        alpha_solution=plan.circuit.normalization,
        queries_per_circuit=plan.solution.queries,
        qubits=count_gates(plan.circuit).qubits,
        method=plan.solution.method,
        simulator="blocks",
        notes=(*_on_small_entries(plan, matrix), *plan.notes),
        plan=plan,
        original_residual=weight * original_of(problem).residual(matrix, plan.classical.scale),
    )


def _what_was_seen(plan: EquationPlan, difference: float) -> str:
    gain = max(plan.error_gain * plan.solution.normalization, 1)
    if difference <= _ROUNDING_PER_QUERY * plan.queries * gain:
        cause = (
            f"Rounding over its {format_count(plan.queries)} queries can account for that. "
            "Allow a larger error."
        )
    else:
        cause = (
            "That is more than rounding accounts for, so the circuit is not the one that this "
            "equation needs. If the plan was not altered, please report this."
        )
    return (
        f"The matrix that the circuit encodes is {difference:.1e} of ‖X‖ away from a classical "
        f"solution of the equation, and {plan.epsilon:g} is allowed. {cause}"
        f"{near_singularities(plan.original)}"
    )


def _on_small_entries(plan: EquationPlan, matrix: Array) -> list[str]:
    """A note if the bound, which is relative to ‖X‖, has left a small entry with few digits."""
    assert plan.classical is not None
    states = np.flatnonzero(plan.classical.visible)
    sizes = plan.classical.diagonal(np.ones(len(matrix)))[states]
    errors = abs(np.diag(matrix - plan.classical.matrix))[states] / sizes
    if errors.max(initial=0) <= 10 * plan.epsilon:
        return []
    row = states[errors.argmax()] + 1
    return [
        f"The error bound is relative to the norm of X. The small entry in row and column {row} is "
        f"off by {errors.max():.1e} of itself; a smaller --epsilon sharpens it."
    ]


@lists_options(MATRIX, use="matrix")
def solve_continuous_are(
    a: MatrixLike,
    b: MatrixLike,
    q: MatrixLike,
    r: MatrixLike,
    e: MatrixLike | None = None,
    s: MatrixLike | None = None,
    balanced: bool = True,
    **options: Unpack[MatrixKeywords],
) -> Array:
    """Solves E†XA + A†XE − (E†XB + S)R⁻¹(B†XE + S†) + Q = 0, with SciPy's arguments.

    Args:
        a: The n × n state matrix. Like the others it may be dense, sparse or a number.
        b: The n × m input matrix.
        q: The Hermitian n × n cost of the states.
        r: The Hermitian m × m cost of the inputs. It must be invertible.
        e: The invertible n × n matrix of a descriptor system. By default the identity.
        s: The n × m cross term. By default zero.
        balanced: SciPy's name for `scaling`.

    Returns:
        The matrix that the circuit encodes, within ε‖X‖ of the solution X. `solve` gives the
        circuit, its cost and the notes too.

    >>> solve_continuous_are(-1, 2, 3, 4).round(2)
    array([[1.]])
    """
    settings = Settings.parse({"scaling": balanced, **options}, MATRIX)
    problem = RiccatiProblem.continuous(a, b, q, r, e, s)
    return solution_of(equation_plan(problem, settings)).matrix.copy()


@lists_options(MATRIX, use="matrix")
def solve_discrete_are(
    a: MatrixLike,
    b: MatrixLike,
    q: MatrixLike,
    r: MatrixLike,
    e: MatrixLike | None = None,
    s: MatrixLike | None = None,
    balanced: bool = True,
    **options: Unpack[MatrixKeywords],
) -> Array:
    """Solves A†XA − E†XE − (A†XB + S)(R + B†XB)⁻¹(B†XA + S†) + Q = 0, with SciPy's arguments.

    A classical Cayley transform first makes it a continuous equation with the same solution.

    Args:
        a: The n × n state matrix. Like the others it may be dense, sparse or a number.
        b: The n × m input matrix.
        q: The Hermitian n × n cost of the states.
        r: The Hermitian m × m cost of the inputs. It may be singular.
        e: The invertible n × n matrix of a descriptor system. By default the identity.
        s: The n × m cross term. By default zero.
        balanced: SciPy's name for `scaling`.

    Returns:
        The matrix that the circuit encodes, within ε‖X‖ of the solution X. `solve` gives the
        circuit, its cost and the notes too.

    >>> solve_discrete_are(1, 1, 1, 1).round(2)
    array([[1.62]])
    """
    settings = Settings.parse({"scaling": balanced, **options}, MATRIX)
    problem = RiccatiProblem.discrete(a, b, q, r, e, s)
    return solution_of(equation_plan(problem, settings)).matrix.copy()
