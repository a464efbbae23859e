"""Tr(BX) for any matrix B and the solution X of any Riccati equation."""

import dataclasses
import math
from dataclasses import dataclass, field
from typing import ClassVar, Unpack

import cirq
import numpy as np

from cirqcare._arrays import Array
from cirqcare._report import Report, format_count
from cirqcare.encodings.base import BlockEncoding
from cirqcare.errors import InputError
from cirqcare.estimation.readout import (
    Readout,
    check_encoded,
    check_simulator,
    random_generator,
)
from cirqcare.estimation.trace import Overlap, column_states, singular_states
from cirqcare.options.equation import EquationKeywords
from cirqcare.options.settings import TRACE, Settings, TraceKeywords, lists_options
from cirqcare.plans import Plan, as_plan
from cirqcare.riccati.bounds import Bound
from cirqcare.riccati.coefficients import MatrixLike, as_shaped
from cirqcare.riccati.problem import RiccatiProblem
from cirqcare.solver.equation import (
    EquationPlan,
    equation_of,
    equation_plan,
    matrix_method,
)
from cirqcare.solver.plans import COMPILATION_SHARE, Budget, budget_rows

_BIAS_SHARE = 0.15


@dataclass(frozen=True, eq=False, repr=False)
class TracePlan(Plan):
    """The circuits for one trace: one readout for its real part, and one for any imaginary part.

    Attributes:
        b: The matrix whose trace with the scaled solution X′ is wanted.
        epsilon: The absolute error.
    """

    task: ClassVar[str] = "trace"

    equation: EquationPlan
    b: Array = field(repr=False)
    trace: Overlap = field(repr=False)
    readouts: tuple[Readout, ...]
    epsilon: float
    settings: Settings

    @property
    def method(self) -> str:
        return self.equation.method

    @property
    def original(self) -> RiccatiProblem:
        return self.equation.original

    @property
    def encoding(self) -> str:
        return self.equation.encoding

    @property
    def hamiltonian(self) -> BlockEncoding:
        return self.equation.hamiltonian

    @property
    def circuit(self) -> BlockEncoding:
        return self.equation.circuit

    @property
    def answer(self) -> BlockEncoding:
        return self.trace

    @property
    def queries(self) -> int:
        return self.equation.queries

    @property
    def bounds(self) -> tuple[Bound, ...]:
        return self.equation.bounds

    @property
    def budget(self) -> Budget:
        shares = {
            "solution": _BIAS_SHARE,
            "rotations and tables": COMPILATION_SHARE,
            "sampling": 1 - _BIAS_SHARE - COMPILATION_SHARE,
        }
        return tuple((name, share * self.epsilon) for name, share in shares.items())

    @property
    def notes(self) -> tuple[str, ...]:
        return self.equation.notes

    def check_simulable(self) -> None:
        self.equation.check_simulable()

    def _rows(self) -> list[tuple[str, ...]]:
        return [
            ("method", self.method),
            *self.equation.solution._parameter_rows(),
            ("estimator", self.readouts[0].estimator),
            *budget_rows(self.budget),
        ]


class _Keywords(EquationKeywords, total=False):
    encoding: str | None


@lists_options(TRACE, use="matrix")
def plan_trace(
    problem: RiccatiProblem | Plan,
    b: MatrixLike | None = None,
    *,
    epsilon: float = 1e-3,
    failure_probability: float = 0.05,
    estimator: str | None = None,
    method: str = "tuned",
    **options: Unpack[_Keywords],
) -> TracePlan:
    """Plans Tr(BX) to within ε‖B‖₁‖X‖₂, where ‖B‖₁ is the sum of B's singular values.

    Args:
        problem: The equation, or a plan of it.
        b: The matrix B. By default it is the identity.

    Returns:
        The plan, which `solution_trace`, `estimate_cost`, `export_circuit` and `plot` take.

    >>> plan_trace(RiccatiProblem(p=-1, q=1, r=3), 2).task
    'trace'
    """
    settings = Settings.parse_changed(
        plan_trace,
        {
            "epsilon": epsilon,
            "failure_probability": failure_probability,
            "estimator": estimator,
            "method": method,
            **options,
        },
    )
    return as_trace_plan(problem, b, settings)


def as_trace_plan(source: object, b: MatrixLike | None, settings: Settings) -> TracePlan:
    """`plan_trace`, on parsed options."""
    if isinstance(source, TracePlan) and b is not None:
        raise InputError("A trace's plan has fixed its B already. Leave out b, or plan again.")
    return as_plan(source, settings, TracePlan, lambda *given: _plan(*equation_of(*given), b))


def _plan(problem: RiccatiProblem, settings: Settings, b: MatrixLike | None) -> TracePlan:
    if settings.sampling.readout == "direct":
        raise InputError("The direct readout loses the sign, so it is for energies only.")
    epsilon, method = settings.solver.relative_error(), matrix_method(settings)
    failure_probability = settings.sampling.failure_probability
    estimator = settings.sampling.estimator or ("aaronson-rall" if method == "paper" else "phase")
    size = problem.dimension
    b = np.eye(size) if b is None else as_shaped("B", b, (size, size), "the equation")
    if not b.any():
        raise InputError("B is zero, and so is Tr(BX). Give a nonzero matrix.")
    finer = dataclasses.replace(settings.solver, epsilon=_BIAS_SHARE * epsilon)
    equation = equation_plan(problem, dataclasses.replace(settings, solver=finer))
    error = epsilon * equation.unit * float(np.linalg.norm(b, "nuc"))
    # X is Hermitian, so the trace is real if B is Hermitian or if everything is real.
    real = np.array_equal(b, b.conj().T) or not (np.iscomplexobj(b) or np.iscomplexobj(problem.p))
    kinds = ("hadamard",) if real else ("hadamard", "imaginary")
    b = b * np.outer(equation.scale, equation.scale)
    chi, eta, weight, _ = (column_states if method == "paper" else singular_states)(b)
    trace = Overlap(equation.circuit, chi, eta, weight, np.arange(size))
    sampling = (1 - _BIAS_SHARE - COMPILATION_SHARE) * error / math.sqrt(len(kinds))
    readouts = tuple(
        Readout(trace, kind, estimator, sampling, failure_probability / len(kinds), math.inf)
        for kind in kinds
    )
    return TracePlan(equation, b, trace, readouts, error, settings)


@dataclass(frozen=True, eq=False)
class Trace(Report):
    """An estimate of Tr(BX).

    Attributes:
        value: The estimate.
        error_bound: Absolute. It holds except with the failure probability.
        failure_probability: The chance that the estimate is further off than that.
        encoded_value: What the circuit holds before sampling. None if a sampler ran it.
        classical_value: From a classical solver, for comparison only.
        queries_per_circuit: Calls to the oracle or its inverse in one circuit for X.
        queries_total: Such calls in all shots together.
        qubits: The qubits of the widest circuit that is run.
        plan: Every parameter of the circuits.
        notes: How the equation was read, and what was done classically.
    """

    value: complex
    error_bound: float
    failure_probability: float
    encoded_value: complex | None
    classical_value: complex
    queries_per_circuit: int
    queries_total: int
    qubits: int
    plan: TracePlan = field(repr=False, metadata={"json": False})
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"Trace(value={self.value:.6g}, error_bound={self.error_bound:.2g})"

    def _rows(self) -> list[tuple[str, ...]]:
        def shown(value: complex) -> str:
            return f"{value if len(self.plan.readouts) > 1 else value.real:.6g}"

        confidence = f"{100 * (1 - self.failure_probability):g}% confidence"
        return [
            ("Tr(BX)", f"{shown(self.value)} ± {self.error_bound:.2g} ({confidence})"),
            ("  by a classical solver", shown(self.classical_value)),
            ("queries in all", format_count(self.queries_total)),
            *(("note", note) for note in self.notes),
        ]


@lists_options(TRACE, use="matrix")
def solution_trace(
    problem: RiccatiProblem | Plan,
    b: MatrixLike | None = None,
    *,
    simulator: str | cirq.Sampler = "blocks",
    seed: int | np.random.Generator | None = None,
    **options: Unpack[TraceKeywords],
) -> Trace:
    """Estimates Tr(BX) by Hadamard tests.

    The error is at most ε‖B‖₁‖X‖₂, where ‖B‖₁ is the sum of B's singular values.

    Args:
        problem: The equation, or a plan of it.
        b: The matrix B. By default it is the identity.
        simulator: "blocks", "gates" or "fused" finds the circuit's amplitude and draws shots from
            it. A `cirq.Sampler` runs every shot.
        seed: Makes the shots repeatable.

    Returns:
        The estimate, its error bound and its cost.

    >>> trace = solution_trace(RiccatiProblem(p=-1, q=1, r=3), 2j, seed=0)  # X = 1
    >>> abs(trace.value - 2j) < trace.error_bound
    True
    """
    settings, rng = Settings.parse(options, TRACE), random_generator(seed)
    if not isinstance(simulator, cirq.Sampler):
        check_simulator(simulator)
    plan = as_trace_plan(problem, b, settings)
    plan.check_simulable()
    readings = [readout.run(simulator, rng) for readout in plan.readouts]
    encoded = [reading.encoded for reading in readings if reading.encoded is not None]
    assert plan.equation.classical is not None
    scale = plan.equation.scale
    classical = complex(
        np.sum(plan.b.T * (plan.equation.classical.matrix / np.outer(scale, scale)))
    )
    if encoded:
        check_encoded(
            complex(*encoded),
            classical,
            plan.epsilon,
            simulator=simulator if isinstance(simulator, str) else None,
            normalization=plan.trace.normalization,
        )
    queries = plan.equation.solution.queries
    return Trace(
        value=complex(*(reading.value for reading in readings)),
        error_bound=plan.epsilon,
        failure_probability=sum(readout.failure_probability for readout in plan.readouts),
        encoded_value=complex(*encoded) if encoded else None,
        classical_value=classical,
        queries_per_circuit=queries,
        queries_total=queries * sum(reading.estimate.calls for reading in readings),
        qubits=plan.readouts[0].qubits(readings[0].estimate.schedule),
        plan=plan,
        notes=plan.notes,
    )
