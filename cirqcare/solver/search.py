"""Finding the cheapest circuit for an equation that keeps its promise to the original equation."""

import dataclasses
import functools
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cirqcare._arrays import spectral_norm
from cirqcare.encodings.base import BlockEncoding
from cirqcare.encodings.matrices import stored_encoding
from cirqcare.errors import CirqcareError, LimitError, NoSolutionError
from cirqcare.riccati.problem import RiccatiProblem, is_reduced, precisely_reduced
from cirqcare.riccati.reference import ClassicalSolution, classical_solution
from cirqcare.riccati.spectrum import ComputedBounds
from cirqcare.solver.circuits import riccati_solution, t_gates_of
from cirqcare.solver.plans import COMPILATION_SHARE, SolutionPlan
from cirqcare.solver.preconditioned import PreconditionedProjectorPlan
from cirqcare.solver.scalings import Planner, Scaling, ScalingSearch
from cirqcare.solver.solution import PRECONDITIONED, plan_solution, plan_split_solution
from cirqcare.solver.splitting import hamiltonian_splittings

# Shares of ε: for the classical solution, and for the reduction in double precision and at most.
_CLASSICAL_SHARE = 1e-3
_NEGLIGIBLE_SHARE = 0.01
_REDUCTION_SHARE = 0.5
# A plan is blind to a state if its error may be this many times the state's entry in X.
_BLIND = 1e3
_SHORT_DEGREES = 100_000
_SHORT_DIMENSION = 64
_TWO_DIGITS = 0.01


class Choice(NamedTuple):
    """A plan, with the equation that it is for and the solution that checks it.

    Attributes:
        problem: Its stabilizing solution is the wanted one. It is not scaled.
        classical: None if the equation is too hard for it, and then also to simulate.
        norm: ‖X‖.
    """

    problem: RiccatiProblem
    scaling: Scaling
    classical: ClassicalSolution | None
    norm: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Search:
    """The search for one equation. The attributes are the options of `plan_equation`."""

    problem: RiccatiProblem = field(repr=False)
    epsilon: float
    method: str
    encoding: str
    antistabilizing: bool
    scaling: bool

    def cheapest(self) -> Choice:
        """Raises a refusal if no circuit can be shown to meet ε."""
        planners = [self._plain, *[self._preconditioned] * (self.method == PRECONDITIONED)]
        choices, refusals = [], []
        for planner in planners:
            try:
                choices.append(self._choice(planner))
            except CirqcareError as refusal:
                refusals.append(refusal)
        if not choices:
            raise refusals[0]
        return choices[0] if len(choices) == 1 else min(choices, key=_price)

    def _plain(
        self, bounds: ComputedBounds, error: float, trial: bool
    ) -> tuple[BlockEncoding, SolutionPlan]:
        oracle = stored_encoding(self.encoding)(bounds.matrix, halves=True)
        method = "tuned" if trial else self.method
        alpha = oracle.normalization
        return oracle, plan_solution(bounds, alpha, error, method=method, fit=not trial)

    def _preconditioned(
        self, bounds: ComputedBounds, error: float, trial: bool
    ) -> tuple[BlockEncoding, SolutionPlan]:
        plans = [
            plan_split_solution(bounds, splitting, error, fit=not trial)
            for splitting in hamiltonian_splittings(bounds.matrix, self.encoding)
        ]
        plan = min(plans, key=lambda each: each.queries)
        assert isinstance(plan.projector, PreconditionedProjectorPlan)
        return plan.projector.oracle, plan

    def _signed(self, problem: RiccatiProblem) -> RiccatiProblem:
        if not self.antistabilizing:
            return problem
        return dataclasses.replace(problem, p=-problem.p, q=-problem.q, r=-problem.r)

    def _solved(self, problem: RiccatiProblem) -> ClassicalSolution | None:
        tolerance = _CLASSICAL_SHARE * self.epsilon
        return classical_solution(problem, tolerance, antistabilizing=self.antistabilizing)

    @functools.cached_property
    def _classical(self) -> ClassicalSolution | None:
        return self._solved(self.problem)

    @functools.cached_property
    def _most_precise(self) -> tuple[RiccatiProblem, ClassicalSolution | None]:
        """The problem, reduced again with more digits if its rounding matters."""
        classical = self._classical
        good = classical and classical.reduction_error <= _NEGLIGIBLE_SHARE * self.epsilon
        if good or not is_reduced(self.problem):
            return self.problem, classical
        try:
            precise = precisely_reduced(self.problem)
        except (np.linalg.LinAlgError, CirqcareError):
            return self.problem, classical
        better = self._solved(precise)
        return (precise, better) if better else (self.problem, classical)

    def _choice(self, planner: Planner) -> Choice:
        first, refusal = None, None
        problem = self._signed(self.problem)
        try:
            search = ScalingSearch(problem, planner, self.epsilon, self.scaling)
            scaling, norm = search.from_given_units()
            first = Choice(problem, scaling, self._classical, norm)
        except CirqcareError as error:
            refusal = error
        kept = self._kept(first) if first else None
        if kept and not kept.scaling.cost[0] and not _is_blind(kept, self.epsilon):
            return kept
        if self._most_precise[1] is None:
            if first and first.scaling.cost[0]:
                return first  # Nothing will be read from it, and its cost can still be counted.
            raise refusal or LimitError(
                "This equation is so ill-conditioned that no classical solution was found to "
                "check a circuit against, even with 30 digits."
            )
        try:
            second = self._from_classical_units(planner)
        except CirqcareError:
            if kept:
                return kept
            raise
        if not kept or not second.scaling.cost[0]:
            return second
        return min(kept, second, key=lambda choice: choice.scaling.cost)

    def _kept(self, choice: Choice) -> Choice | None:
        """The choice with the true ‖X‖, if its errors and the reduction's then stay within ε."""
        if choice.classical is None:
            return None
        norm = spectral_norm(choice.classical.matrix)
        if not norm and choice.norm:
            return None
        error = choice.scaling.solution.error * choice.scaling.scale.max() ** 2 / (norm or 1.0)
        allowed = (1 - COMPILATION_SHARE) * self.epsilon * (1 + 1e-9)
        within = error + choice.classical.reduction_error <= allowed
        return choice._replace(norm=norm) if within else None

    def _from_classical_units(self, planner: Planner) -> Choice:
        reduced, classical = self._most_precise
        assert classical is not None
        if not classical.reduction_error <= _REDUCTION_SHARE * self.epsilon:
            raise LimitError(
                f"An error of {self.epsilon:g} cannot be met: merely rounding the coefficients of "
                f"the reduced equation to double precision moves X by "
                f"{classical.reduction_error:.1e} of its norm. Allow a larger error."
            )
        problem, norm = self._signed(reduced), spectral_norm(classical.matrix)
        if not norm:  # Whatever is left of the constant term is rounding.
            problem = dataclasses.replace(problem, r=0 * problem.r)
        epsilon = self.epsilon - classical.reduction_error / (1 - COMPILATION_SHARE)
        try:
            search = ScalingSearch(problem, planner, epsilon, self.scaling)
            return Choice(problem, search.from_classical_units(classical), classical, norm)
        except NoSolutionError:
            if self.scaling:
                raise
            raise LimitError(
                "In the given units, double precision cannot tell this equation from one that has "
                "no solution. Let it be scaled: leave out --no-scaling."
            ) from None


def _is_blind(choice: Choice, epsilon: float) -> bool:
    """Whether the given units make a state so small in X that the plan leaves it no digits.

    The bound on the error says so for many a plan that does well, so a short circuit is read.
    """
    _, scaling, classical, _ = choice
    assert classical is not None
    sizes = classical.diagonal(scaling.scale)[classical.visible]
    excess = scaling.solution.error / sizes.min(initial=np.inf)
    degrees = sum(polynomial.degree for polynomial in scaling.solution.polynomials)
    if excess <= 1 or degrees > _SHORT_DEGREES or len(scaling.scale) > _SHORT_DIMENSION:
        return bool(excess > _BLIND)
    read = np.diag(riccati_solution(scaling.oracle, scaling.solution).matrix())[classical.visible]
    exact = (np.diag(classical.matrix) / scaling.scale**2)[classical.visible]
    return bool((abs(abs(read) - abs(exact)) / sizes).max() > max(_TWO_DIGITS, 10 * epsilon))


def _price(choice: Choice) -> tuple[bool, float]:
    return choice.scaling.cost[0], t_gates_of(choice.scaling.oracle, choice.scaling.solution)
