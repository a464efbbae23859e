"""Choosing the units in which an equation is encoded. The circuit encodes X′, and X = S X′ S.

The first search starts from the units that the equation came in. Exported circuits depend on its
choice, so that choice stands wherever it keeps its promise. The second starts from the units of the
classical solution, and so does not depend on the given ones.
"""

import contextlib
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cirqcare._arrays import Array, spectral_norm
from cirqcare.encodings.base import BlockEncoding
from cirqcare.errors import CirqcareError, InputError, LimitError, NoSolutionError
from cirqcare.riccati.classical import schur_solution
from cirqcare.riccati.problem import RiccatiProblem, as_stated
from cirqcare.riccati.reference import ClassicalSolution
from cirqcare.riccati.scaling import balancing_scale, rebalanced, scaled
from cirqcare.riccati.spectrum import ComputedBounds
from cirqcare.riccati.units import from_exponents
from cirqcare.solver.plans import COMPILATION_SHARE, SolutionPlan, check_solvable

# Up to this dimension, trying every scaling takes less time than reading one solution.
_SEARCHED_DIMENSION = 64
_ZERO = 1e-14
_VANISHING = 2.0**-30
_UNEVEN = 100
_WORTH_EVERY_ENTRY = 1000
# A rule is tried only if those before it give no plan that can be simulated.
_RULES = ("interval", "fitted", "padded")

Planner = Callable[[ComputedBounds, float, bool], tuple[BlockEncoding, SolutionPlan]]
"""Gives the oracle and the plan for an H and an error in X′. If told so, it plans a quick trial."""


class _Candidate(NamedTuple):
    """The diagonal of S, the error allowed in X′, and whether S was taken from a classical X."""

    scale: Array
    error: float
    from_solution: bool


class _Trial(NamedTuple):
    too_hard: bool
    queries: int
    candidate: _Candidate
    bounds: ComputedBounds


@dataclass(frozen=True, eq=False)
class Scaling:
    """A choice of S, and the plan for X′.

    Attributes:
        saving: The factor on the queries without the scalings that come from a classical X. It is
            1 if none of them was chosen, and infinite if no other gives a plan.
    """

    scale: Array = field(repr=False)
    oracle: BlockEncoding = field(repr=False)
    solution: SolutionPlan = field(repr=False)
    saving: float

    @property
    def cost(self) -> tuple[bool, int]:
        return not _is_solvable(self.solution), self.solution.queries


@dataclass(frozen=True, eq=False)
class ScalingSearch:
    """The search for the stabilizing solution of one equation.

    Attributes:
        epsilon: The error allowed for the circuit, relative to ‖X‖.
        scaling: If false, S is the identity.
    """

    problem: RiccatiProblem
    planner: Planner
    epsilon: float
    scaling: bool

    @property
    def _allowed(self) -> float:
        return (1 - COMPILATION_SHARE) * self.epsilon

    def from_given_units(self) -> tuple[Scaling, float]:
        """The cheapest scaling near the one that balances H, and the ‖X‖ that it assumes."""
        problem, ones = self.problem, np.ones(self.problem.dimension)
        balance = balancing_scale(problem) if self.scaling else ones
        balanced = scaled(problem, balance)
        first = ComputedBounds(balanced.hamiltonian)
        first.check_imaginary_axis()
        size, classical = first.solution.norm, schur_solution(balanced)
        norm = spectral_norm(classical * np.outer(balance, balance))
        scales = list(_near_balance(balance, size, abs(np.diag(classical))))
        if not problem.r.any() and (np.linalg.eigvals(balanced.p).real < 0).all():
            norm, scales = 0.0, [(_vanishing(balance), False)]
        candidates = [
            _Candidate(scale, self._allowed * (norm or 1.0) / scale.max() ** 2, from_solution)
            for scale, from_solution in (scales if self.scaling else [(balance, False)])
        ]
        return self._chosen(self._trials(candidates, (balance, first))), norm

    def from_classical_units(self, classical: ClassicalSolution) -> Scaling:
        """The cheapest scaling near the one that evens out X.

        Where it can be afforded, each entry Xᵢⱼ is planned to within ε·√|Xᵢᵢ Xⱼⱼ|. That bound is
        the same in all units, which one relative to ‖X‖ is not.
        """
        norm, ones = spectral_norm(classical.matrix), np.ones(self.problem.dimension)
        even = rebalanced(self.problem, as_stated(self.problem).even_scale())
        if not self.scaling:
            scales = [(ones, False)]
        elif not norm:
            scales = [(_vanishing(even), False)]
        else:
            scales = [(even, False), *((scale, True) for scale in self._near_solution(classical))]
        candidates = [
            _Candidate(scale, self._allowed * (norm or 1.0) / scale.max() ** 2, from_solution)
            for scale, from_solution in scales
        ]
        trials = self._trials(candidates)
        if not norm:
            return self._chosen(trials)
        finer = []
        for candidate in candidates:
            least = self._allowed * classical.diagonal(candidate.scale)[classical.visible].min()
            finer.append(candidate._replace(error=min(candidate.error, least)))
        with contextlib.suppress(CirqcareError):
            finer_trials = self._trials(finer)
            best = _cheapest(finer_trials)
            if not best.too_hard and best.queries <= _WORTH_EVERY_ENTRY * _cheapest(trials).queries:
                trials = finer_trials
        return self._chosen(trials)

    def _near_solution(self, classical: ClassicalSolution) -> list[Array]:
        """The scale that gives X′ a unit diagonal, the balanced one nearest to it, and between."""
        visible = classical.visible
        sizes = np.where(visible, classical.diagonal(classical.scale), 1.0)
        unit = np.log2(classical.scale) + np.log2(sizes) / 2
        balanced = np.log2(rebalanced(self.problem, from_exponents(unit)))
        searched = self.problem.dimension <= _SEARCHED_DIMENSION
        scales = []
        for fraction in (0, 0.25, 0.5, 0.75, 1) if searched else (0, 1):
            exponents = unit + fraction * (balanced - unit)
            scales.append(from_exponents(exponents))
            # Where X is zero, a smaller unit costs nothing and keeps errors from counting.
            if visible.any() and not visible.all():
                excess = max(exponents[~visible].max() - exponents[visible].min(), 0)
                scales.append(from_exponents(exponents - excess * ~visible))
        return list(np.unique(scales, axis=0))

    def _trials(
        self, candidates: list[_Candidate], known: tuple[Array, ComputedBounds] | None = None
    ) -> list[_Trial]:
        trials: list[_Trial] = []
        refusals: list[CirqcareError] = []
        rules = _RULES[_RULES.index(known[1].rule) if known else 0 :]
        for rule in rules if self.problem.dimension <= _SEARCHED_DIMENSION else rules[:1]:
            for candidate in candidates:
                try:
                    if known and candidate.scale is known[0] and rule == known[1].rule:
                        bounds = known[1]
                    else:
                        hamiltonian = scaled(self.problem, candidate.scale).hamiltonian
                        bounds = ComputedBounds(hamiltonian, rule=rule)
                        if not known:
                            bounds.check_imaginary_axis()
                    _, trial = self.planner(bounds, candidate.error, True)
                except (LimitError, NoSolutionError, InputError) as refusal:
                    refusals.append(refusal)
                    continue
                trials.append(_Trial(not _is_solvable(trial), trial.queries, candidate, bounds))
            if not all(trial.too_hard for trial in trials):
                break
        if not trials:
            raise refusals[0]
        return trials

    def _chosen(self, trials: list[_Trial]) -> Scaling:
        _, queries, candidate, bounds = _cheapest(trials)
        saving = 1.0
        if candidate.from_solution:
            others = (trial.queries for trial in trials if not trial.candidate.from_solution)
            saving = max(min(others, default=math.inf) / queries, 1.0)
        return Scaling(candidate.scale, *self.planner(bounds, candidate.error, False), saving)


def _cheapest(trials: Iterable[_Trial]) -> _Trial:
    return min(trials, key=lambda trial: (trial.too_hard, trial.queries))


def _vanishing(balance: Array) -> Array:
    """For X = 0, where any error in X′ is too much, and a small scale shrinks it at no cost."""
    return balance / max(balance.max(), 1) * _VANISHING


def _near_balance(balance: Array, size: float, diagonal: Array) -> Iterator[tuple[Array, bool]]:
    """The balancing scale and milder forms of it, and (True) forms that bring X′ toward 1."""
    yield balance, False
    searched = len(balance) <= _SEARCHED_DIMENSION
    fractions = (0.25, 0.5, 0.75, 1) if searched else (1,)
    shift = math.log2(max(size, _ZERO**2)) / 2
    for exponent in sorted({round(shift * fraction) for fraction in fractions} - {0}):
        yield balance * 2.0**exponent, True
    if searched and np.ptp(balance):
        yield 2.0 ** np.rint(np.log2(balance) / 2), False
        yield np.ones(len(balance)), False
    if diagonal.max() > _UNEVEN * diagonal.min():
        shifts = np.log2(diagonal + 1e-12 * diagonal.max()) / 2
        yield from ((balance * 2.0 ** np.rint(shifts * fraction), True) for fraction in fractions)


def _is_solvable(plan: SolutionPlan) -> bool:
    try:
        check_solvable(plan)
    except LimitError:
        return False
    return True
