"""Planning a Riccati equation: its scaling, its encoding and its error budget."""

import dataclasses
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import scipy.linalg

from cirqcare._arrays import Array, decoupled_blocks, spectral_norm
from cirqcare.encodings.base import BlockEncoding
from cirqcare.encodings.matrices import stored_encoding
from cirqcare.errors import CirqcareError, InputError, LimitError, NoSolutionError
from cirqcare.options.sampling import SamplingOptions
from cirqcare.options.settings import MATRIX, TRACE, Settings, lists_options
from cirqcare.plans import Plan, as_plan
from cirqcare.progress import logger
from cirqcare.riccati.bounds import Bound
from cirqcare.riccati.classical import schur_solution
from cirqcare.riccati.problem import RiccatiProblem
from cirqcare.riccati.reductions import CAYLEY
from cirqcare.riccati.scaling import balancing_scale, scaled
from cirqcare.riccati.spectrum import ComputedBounds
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
from cirqcare.solver.solution import check_method, plan_solution

# Up to this dimension, trying every scaling takes less time than reading one solution.
_SEARCHED_DIMENSION = 64
_QUICK_DIMENSION = 300
_ZERO = 1e-14
_VANISHING = 2.0**-30
_SINGULAR = 1e-13
_UNEVEN = 100
# A rule is tried only if those before it give no plan that can be simulated.
_RULES = ("interval", "fitted", "padded")


@dataclass(frozen=True, eq=False, repr=False)
class EquationPlan(Plan):
    """All that is needed to build U_X for an equation. The circuit encodes X′, and X = S X′ S.

    Attributes:
        problem: The equation for X′.
        scale: The diagonal of S.
        norm: ‖X‖.
        original: The equation as it was given, and `settings` the options that it came with.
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
        check_solvable(self.solution, list(map(len, blocks)))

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
    """Plans the circuit that encodes the solution X to within ε‖X‖. Nothing is simulated.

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


def matrix_method(settings: Settings) -> str:
    """The method for a matrix. "auto" means "tuned", which is never the dearer one."""
    method = settings.solver.method or "auto"
    method = "tuned" if method == "auto" else method
    check_method(method)
    return method


def equation_plan(source: object, settings: Settings) -> EquationPlan:
    """`plan_equation`, on parsed options."""
    problem, settings = equation_of(source, settings)
    if not settings.equation.antistabilizing:
        return _cheapest_plan(problem, problem, settings)
    if CAYLEY in problem.reductions:
        _check_reversible(problem)
    negated = dataclasses.replace(problem, p=-problem.p, q=-problem.q, r=-problem.r)
    try:
        return _cheapest_plan(negated, problem, settings)
    except NoSolutionError as error:
        message = str(error).replace("stabilizing", "antistabilizing")
        message = message.replace("an unstable", "a stable").replace("the stable", "the unstable")
        raise NoSolutionError(message) from None


def _check_reversible(problem: RiccatiProblem) -> None:
    """H has the eigenvalue 1 where the discrete pencil has one at infinity.

    The continuous equation still has an antistabilizing solution then, but R + B†XB is singular
    at it, so it does not solve the discrete one.
    """
    hamiltonian = scaled(problem, balancing_scale(problem)).hamiltonian
    values = scipy.linalg.svdvals(hamiltonian - np.eye(len(hamiltonian)))
    if values[-1] <= _SINGULAR * (1 + values[0]):
        raise NoSolutionError(
            "The discrete equation has no antistabilizing solution: its pencil has an eigenvalue "
            "at infinity, as it does when A or R is singular. Take the stabilizing solution."
        )


def _cheapest_plan(
    problem: RiccatiProblem, original: RiccatiProblem, settings: Settings
) -> EquationPlan:
    epsilon, method = settings.solver.relative_error(), matrix_method(settings)
    encode = stored_encoding(settings.solver.encoding or "weighted")
    scaling = settings.equation.scaling
    if problem.dimension > _QUICK_DIMENSION:
        logger.info("Planning an equation of dimension %d, which takes a while", problem.dimension)
    balance = balancing_scale(problem) if scaling else np.ones(problem.dimension)
    balanced = scaled(problem, balance)
    first = ComputedBounds(balanced.hamiltonian)
    first.check_imaginary_axis()
    # A relative error needs ‖X‖, and the scalings need the orders of magnitude along its diagonal.
    size, classical = first.solution.norm, schur_solution(balanced)
    norm, diagonal = spectral_norm(classical * np.outer(balance, balance)), abs(np.diag(classical))
    scales = list(_scales(balance, size, diagonal)) if scaling else [balance]
    if not problem.r.any() and (np.linalg.eigvals(balanced.p).real < 0).all():
        # X is zero. Any error in X′ is then too much, and a small scale shrinks it at no cost.
        norm, scales = 0.0, [balance / max(balance.max(), 1) * _VANISHING] if scaling else [balance]

    def plan(scale: Array, bounds: ComputedBounds, method: str, fit: bool) -> EquationPlan:
        hamiltonian = encode(bounds.matrix, halves=True)
        error = (1 - COMPILATION_SHARE) * epsilon * (norm or 1.0) / scale.max() ** 2
        solution = plan_solution(bounds, hamiltonian.normalization, error, method=method, fit=fit)
        return EquationPlan(
            scaled(problem, scale), scale, hamiltonian, solution, epsilon, norm, original, settings
        )

    trials: list[tuple[bool, float, Array, ComputedBounds]] = []
    refusals: list[CirqcareError] = []
    rules = _RULES[_RULES.index(first.rule) :]
    for rule in rules if problem.dimension <= _SEARCHED_DIMENSION else rules[:1]:
        for scale in scales:
            try:
                bounds = first
                if scale is not balance or rule != first.rule:
                    bounds = ComputedBounds(scaled(problem, scale).hamiltonian, rule=rule)
                trial = plan(scale, bounds, "tuned", False).solution
            except (LimitError, NoSolutionError) as refusal:
                refusals.append(refusal)
                continue
            trials.append((not _is_solvable(trial), trial.queries, scale, bounds))
        if not all(too_hard for too_hard, *_ in trials):
            break
    if not trials:
        raise refusals[0]
    *_, scale, bounds = min(trials, key=lambda trial: trial[:2])
    return plan(scale, bounds, method, True)


def _scales(balance: Array, size: float, diagonal: Array) -> Iterator[Array]:
    """The balancing scale, milder forms of it, and forms that bring X′ toward a size of 1."""
    yield balance
    searched = len(balance) <= _SEARCHED_DIMENSION
    fractions = (0.25, 0.5, 0.75, 1) if searched else (1,)
    shift = math.log2(max(size, _ZERO**2)) / 2
    for exponent in sorted({round(shift * fraction) for fraction in fractions} - {0}):
        yield balance * 2.0**exponent
    if searched and np.ptp(balance):
        yield 2.0 ** np.rint(np.log2(balance) / 2)
        yield np.ones(len(balance))
    if diagonal.max() > _UNEVEN * diagonal.min():
        shifts = np.log2(diagonal + 1e-12 * diagonal.max()) / 2
        yield from (balance * 2.0 ** np.rint(shifts * fraction) for fraction in fractions)


def _is_solvable(plan: SolutionPlan) -> bool:
    try:
        check_solvable(plan)
    except LimitError:
        return False
    return True
