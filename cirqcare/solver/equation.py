"""Planning a Riccati equation: its scaling, its encoding and its error budget."""

import dataclasses
import math
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from cirqcare._arrays import Array, decoupled_blocks
from cirqcare.encodings.base import BlockEncoding
from cirqcare.encodings.matrices import stored_encoding
from cirqcare.errors import InputError
from cirqcare.options.sampling import SamplingOptions
from cirqcare.options.settings import MATRIX, TRACE, Settings, lists_options
from cirqcare.plans import Plan, as_plan
from cirqcare.progress import logger, stage
from cirqcare.riccati.bounds import Bound
from cirqcare.riccati.diagnosis import check_reversible, explaining, is_discrete
from cirqcare.riccati.problem import RiccatiProblem, is_reduced
from cirqcare.riccati.reference import ClassicalSolution
from cirqcare.riccati.scaling import scaled
from cirqcare.solver.circuits import riccati_solution
from cirqcare.solver.plans import (
    COMPILATION_SHARE,
    Budget,
    SolutionPlan,
    bound_rows,
    budget_rows,
    check_solvable,
    closed_budget,
)
from cirqcare.solver.preconditioned import PreconditionedProjectorPlan
from cirqcare.solver.search import Search
from cirqcare.solver.solution import PRECONDITIONED, check_method

_QUICK_DIMENSION = 300
_WORTH_A_NOTE = 1.05


@dataclass(frozen=True, eq=False, repr=False)
class EquationPlan(Plan):
    """All that is needed to build U_X for an equation. The circuit encodes X′, and X = S X′ S.

    Attributes:
        problem: The equation for X′.
        scale: The diagonal of S.
        norm: ‖X‖.
        original: The equation as it was given, and `settings` the options that it came with.
        classical: The classical solution of that equation, which sized the plan and checks the
            result. It is None only for a plan that is too hard to simulate.
        scaling_saving: The factor on the queries without scalings taken from that solution.
    """

    task: ClassVar[str] = "solution"

    problem: RiccatiProblem
    scale: Array = field(repr=False)
    hamiltonian: BlockEncoding = field(repr=False)
    solution: SolutionPlan = field(repr=False)
    epsilon: float
    norm: float
    original: RiccatiProblem
    settings: Settings
    classical: ClassicalSolution | None = None
    scaling_saving: float = 1.0

    @property
    def method(self) -> str:
        return self.solution.method

    @property
    def encoding(self) -> str:
        return self.settings.solver.encoding or "weighted"

    @property
    def queries(self) -> int:
        return self.solution.queries

    @property
    def bounds(self) -> tuple[Bound, ...]:
        return self.solution.bounds

    @property
    def unit(self) -> float:
        """What ε is relative to: ‖X‖, or 1 where X is zero."""
        return self.norm or 1.0

    def check_simulable(self) -> None:
        blocks = decoupled_blocks(self.problem.hamiltonian)
        with _explaining(self.original, self.settings):
            check_solvable(self.solution, list(map(len, blocks)))

    @property
    def notes(self) -> tuple[str, ...]:
        """How the equation was read, and the classical work that the plan's figures rest on."""
        notes = [*self.original.notes, *self.problem.reductions]
        if np.any(self.scale != 1):
            notes.append("The states were rescaled by powers of two. X is given in your units.")
        if self.scaling_saving >= _WORTH_A_NOTE:
            without = f"a circuit takes {self.scaling_saving:.2g} times the queries"
            notes.append(
                "The cost rests on a scaling taken from a classical solution X. Scaled from the "
                "coefficients alone, "
                f"{without if math.isfinite(self.scaling_saving) else 'no plan is found'}."
            )
        preconditioned = isinstance(self.solution.projector, PreconditionedProjectorPlan)
        if self.method == PRECONDITIONED and not preconditioned:
            notes.append("Preconditioning saves no T gates here, so the circuit is that of tuned.")
        if self.classical is None:
            notes.append("No classical solution could be confirmed, so ‖X‖ and the cost are rough.")
        if not self.norm:
            notes.append("X is zero, so the errors are absolute.")
        return tuple(notes)

    @cached_property
    def circuit(self) -> BlockEncoding:
        return riccati_solution(self.hamiltonian, self.solution)

    @property
    def error_gain(self) -> float:
        """The most that an error in X′ adds to the relative error of X."""
        return float(self.scale.max()) ** 2 / self.unit

    @property
    def compilation_error(self) -> float:
        """How far a compiled circuit may be from `circuit`, in the spectral norm."""
        gain = max(self.error_gain * self.solution.normalization, 1.0)
        return COMPILATION_SHARE * self.epsilon / gain

    @property
    def budget(self) -> Budget:
        """What each step may add to ‖X̃ − X‖/‖X‖. The entries add up to ε."""
        steps = tuple((name, self.error_gain * error) for name, error in self.solution.budget)
        if self.classical and is_reduced(self.original):
            steps = (("rounding in the reduction", self.classical.reduction_error), *steps)
        compilation = ("rotations and tables", COMPILATION_SHARE * self.epsilon)
        return closed_budget((*steps, compilation), self.epsilon)

    def _rows(self) -> list[tuple[str, ...]]:
        return [
            ("method", self.solution.method),
            ("scaling", f"{self.scale.min():.3g} to {self.scale.max():.3g}"),
            *self.solution._parameter_rows(),
            *bound_rows(self.solution.bounds),
            *budget_rows(self.budget),
        ]


@lists_options(MATRIX, use="matrix")
def plan_equation(
    problem: RiccatiProblem | Plan,
    *,
    epsilon: float = 1e-3,
    method: str = "tuned",
    encoding: str = "weighted",
    antistabilizing: bool = False,
    scaling: bool = True,
) -> EquationPlan:
    """Plans the circuit that encodes the solution X to within ε‖X‖.

    Args:
        problem: The equation.

    Returns:
        The plan, which `solve`, `solution_trace`, `estimate_cost`, `export_circuit` and `plot`
        take.

    Raises:
        NoSolutionError: The equation has no such solution.

    >>> plan_equation(RiccatiProblem(p=-1, q=1, r=3)).method
    'tuned'
    """
    settings = Settings.parse_changed(
        plan_equation,
        {
            "epsilon": epsilon,
            "method": method,
            "encoding": encoding,
            "antistabilizing": antistabilizing,
            "scaling": scaling,
        },
    )
    return as_plan(problem, settings, EquationPlan, equation_plan)


def equation_of(source: object, settings: Settings) -> tuple[RiccatiProblem, Settings]:
    """The equation and the options to plan it with, which a plan of it has fixed."""
    settings.check_only(TRACE)
    if isinstance(source, Plan) and source.task != "energy":
        dataclasses.replace(settings, sampling=SamplingOptions()).check_none()
        plan: Any = source
        fixed = dataclasses.replace(plan.settings, sampling=settings.sampling)
        return plan.original, fixed
    if not isinstance(source, RiccatiProblem):
        raise InputError(f"A RiccatiProblem is needed here, not a {type(source).__name__}.")
    return source, settings


def _explaining(problem: RiccatiProblem, settings: Settings) -> AbstractContextManager[None]:
    options = settings.equation
    return explaining(problem, antistabilizing=options.antistabilizing, scaling=options.scaling)


def matrix_method(settings: Settings) -> str:
    """The method for a matrix. "auto" means "tuned", which is never dearer than "paper"."""
    method = settings.solver.method or "auto"
    method = "tuned" if method == "auto" else method
    check_method(method)
    return method


def equation_plan(source: object, settings: Settings) -> EquationPlan:
    """`plan_equation`, on parsed options."""
    problem, settings = equation_of(source, settings)
    search = Search(
        problem=problem,
        epsilon=settings.solver.relative_error(),
        method=matrix_method(settings),
        encoding=settings.solver.encoding or "weighted",
        antistabilizing=settings.equation.antistabilizing,
        scaling=settings.equation.scaling,
    )
    stored_encoding(search.encoding)
    if search.antistabilizing and is_discrete(problem):
        check_reversible(problem)
    if problem.dimension > _QUICK_DIMENSION:
        logger.info("Planning an equation of dimension %d, which takes a while", problem.dimension)
    with _explaining(problem, settings), stage("Planning the circuit"):
        signed, scaling, classical, norm = search.cheapest()
    return EquationPlan(
        problem=scaled(signed, scaling.scale),
        scale=scaling.scale,
        hamiltonian=scaling.oracle,
        solution=scaling.solution,
        epsilon=search.epsilon,
        norm=norm,
        original=problem,
        settings=settings,
        classical=classical,
        scaling_saving=scaling.saving,
    )
