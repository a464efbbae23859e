"""Tr(BX) for any matrix B and the solution X of any Riccati equation."""

import math
from dataclasses import dataclass, field
from typing import Any

import cirq
import numpy as np

from cirqcare._report import Report, format_count
from cirqcare.errors import InputError
from cirqcare.estimation.estimators.registry import estimator_named
from cirqcare.estimation.readout import (
    Readout,
    check_encoded,
    check_failure_probability,
    check_simulator,
    random_generator,
)
from cirqcare.estimation.trace import Overlap, column_states, singular_states
from cirqcare.riccati.classical import schur_solution
from cirqcare.riccati.coefficients import as_shaped
from cirqcare.riccati.problem import RiccatiProblem
from cirqcare.solver.equation import EquationPlan, check_problem, plan_equation
from cirqcare.solver.options import check_names, option_names
from cirqcare.solver.plans import COMPILATION_SHARE, check_fraction

_BIAS_SHARE = 0.15


@dataclass(frozen=True, eq=False)
class TracePlan:
    """The circuits for one trace: one readout for its real part, and one for any imaginary part.

    Attributes:
        b: The matrix whose trace with the scaled solution X′ is wanted.
        epsilon: The absolute error.
    """

    equation: EquationPlan
    b: Any = field(repr=False)
    trace: Overlap = field(repr=False)
    readouts: tuple[Readout, ...]
    epsilon: float

    @property
    def method(self) -> str:
        return self.equation.solution.method


def plan_trace(
    problem: RiccatiProblem,
    b: Any = None,
    *,
    epsilon: float = 1e-3,
    failure_probability: float = 0.05,
    estimator: str | None = None,
    method: str = "tuned",
    **options: Any,
) -> TracePlan:
    """Plans Tr(BX) to within ε‖B‖₁‖X‖₂, where ‖B‖₁ is the sum of B's singular values.

    B is the identity by default. The other options are those of `plan_equation`.
    """
    check_problem(problem)
    check_names(options, option_names(plan_trace, plan_equation))
    check_fraction("The relative error ε", epsilon)
    check_failure_probability(failure_probability)
    estimator = estimator or ("aaronson-rall" if method == "paper" else "phase")
    estimator_named(estimator)
    size = problem.dimension
    b = np.eye(size) if b is None else as_shaped("B", b, (size, size), "the equation")
    if not b.any():
        raise InputError("B is zero, and so is Tr(BX). Give a nonzero matrix.")
    equation = plan_equation(problem, epsilon=_BIAS_SHARE * epsilon, method=method, **options)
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
    return TracePlan(equation, b, trace, readouts, error)


@dataclass(frozen=True, eq=False)
class Trace(Report):
    """An estimate of Tr(BX).

    Attributes:
        error_bound: Absolute. It holds except with the failure probability.
        encoded_value: What the circuit holds before sampling. None if a sampler ran it.
        classical_value: From a classical solver, for comparison only.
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

    def _rows(self) -> list[tuple[str, ...]]:
        def shown(value: complex) -> str:
            return f"{value if len(self.plan.readouts) > 1 else value.real:.6g}"

        confidence = f"{100 * (1 - self.failure_probability):g}% confidence"
        return [
            ("Tr(BX)", f"{shown(self.value)} ± {self.error_bound:.2g} ({confidence})"),
            ("  by a classical solver", shown(self.classical_value)),
            ("queries in all", format_count(self.queries_total)),
        ]


def solution_trace(
    problem: RiccatiProblem,
    b: Any = None,
    *,
    simulator: str | cirq.Sampler = "blocks",
    seed: int | np.random.Generator | None = None,
    **options: Any,
) -> Trace:
    """Estimates Tr(BX) by Hadamard tests. The options are those of `plan_trace`.

    >>> trace = solution_trace(RiccatiProblem(p=-1, q=1, r=3), 2j, seed=0)  # X = 1
    >>> abs(trace.value - 2j) < trace.error_bound
    True
    """
    rng = random_generator(seed)
    if not isinstance(simulator, cirq.Sampler):
        check_simulator(simulator)
    plan = plan_trace(problem, b, **options)
    plan.equation.check_simulable()
    readings = [readout.run(simulator, rng) for readout in plan.readouts]
    encoded = [reading.encoded for reading in readings if reading.encoded is not None]
    classical = complex(np.sum(plan.b.T * schur_solution(plan.equation.problem)))
    if encoded:
        check_encoded(complex(*encoded), classical, plan.epsilon)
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
    )
