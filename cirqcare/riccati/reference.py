"""The classical solution of the user's original equation, to the digits that a check needs.

It gives the planner the size of X and of its diagonal, and every result is compared with it. It is
never part of a result.

A Schur form gives X′ to about 1e-16 of the larger of 1 and ‖X′‖², which is noise in most units. So
the units are changed until X′ shows, and Newton's method then corrects it against the original
equation, whose residual is taken with about 30 digits.
"""

import math
from dataclasses import dataclass, field

import numpy as np
import scipy.linalg
import scipy.sparse.csgraph

from cirqcare._arrays import Array, spectral_norm
from cirqcare.errors import InputError
from cirqcare.progress import stage
from cirqcare.riccati.coefficients import hermitian_part
from cirqcare.riccati.original import OriginalEquation
from cirqcare.riccati.problem import RiccatiProblem, as_stated, is_reduced, original_of
from cirqcare.riccati.scaling import rebalanced, scaled
from cirqcare.riccati.units import from_exponents

_MOST_RESCALINGS = 14
_MOST_NEWTON_STEPS = 12
_NOISE = 1e-14
_VISIBLE = 1e-6
_ROUNDING = 4 * np.finfo(float).eps


@dataclass(frozen=True, eq=False)
class ClassicalSolution:
    """X = S X′ S, in units S in which H is balanced and X′ is as even as that allows.

    Attributes:
        scale: The diagonal of S.
        scaled_matrix: X′.
        visible: The states whose size in X stands above rounding.
        reduction_error: How far the exact solution of the problem's rounded P, Q and R is from X,
            relative to ‖X‖.
    """

    scale: Array = field(repr=False)
    scaled_matrix: Array = field(repr=False)
    visible: Array = field(repr=False)
    reduction_error: float

    @property
    def matrix(self) -> Array:
        return self.scaled_matrix * np.outer(self.scale, self.scale)

    def diagonal(self, scale: Array) -> Array:
        """The size of each state in X, in other units. For a definite X it is the diagonal."""
        return _state_sizes(self.scaled_matrix) * (self.scale / scale) ** 2


def _state_sizes(solution: Array) -> Array:
    """The diagonal, or more where an indefinite X has its large entries off it."""
    rows = abs(solution).max(axis=1)
    return np.maximum(abs(np.diag(solution)), rows * (rows / (rows.max() or 1.0)))


def classical_solution(
    problem: RiccatiProblem, tolerance: float, *, antistabilizing: bool = False
) -> ClassicalSolution | None:
    """Solves the original equation to a relative tolerance, or gives None where that fails."""
    sign = -1 if antistabilizing else 1
    constant = sign * problem.r * (not original_of(problem).is_solved_by_zero())
    signed = RiccatiProblem(sign * problem.p, sign * problem.q, constant)
    ones = np.ones(problem.dimension)
    with stage("Solving the equation classically, for the check"), np.errstate(all="ignore"):
        for from_given_units in (False, True):
            try:
                start = ones if from_given_units else as_stated(problem).even_scale()
                scale, guess, unseen = _located(signed, rebalanced(signed, start))
                if unseen.all() and original_of(problem).is_solved_by_zero():
                    return ClassicalSolution(scale, 0 * guess, ~unseen, 0.0)
                original = original_of(problem).scaled(scale)
                solution = _refined(original, guess, unseen, scale, tolerance, sign)
                shift = 0.0
                if is_reduced(problem) and solution.any():
                    step = as_stated(problem).scaled(scale).newton_step(solution)
                    shift = _relative(step.correction, solution, scale)
            except (np.linalg.LinAlgError, InputError):
                continue
            sizes = _state_sizes(solution)
            return ClassicalSolution(scale, solution, sizes > _VISIBLE**2 * sizes.max(), shift)
    return None


def _located(problem: RiccatiProblem, scale: Array) -> tuple[Array, Array, Array]:
    """Units in which X′ shows, X′ in them, and the states on which X is exactly zero."""
    unseen = _unseen_states(scaled(problem, scale))
    for rescalings in range(_MOST_RESCALINGS + 1):
        guess = _rough_solution(scaled(problem, scale)) * np.outer(~unseen, ~unseen)
        sizes = np.maximum(abs(np.diag(guess)), _NOISE * max(abs(guess).max(), 1))
        # An indefinite X may have its large entries off the diagonal.
        sizes = np.maximum(sizes, abs(guess).max(axis=1) ** 2 / max(abs(guess).max(), _NOISE))
        sizes[unseen] = 1
        if rescalings == _MOST_RESCALINGS or _VISIBLE < sizes.min() <= sizes.max() < 1 / _VISIBLE:
            break
        better = rebalanced(problem, from_exponents(np.log2(scale) + np.log2(sizes) / 2))
        if np.abs(np.log2(better / scale)).max() <= 1:
            break
        scale = better
    return scale, guess, unseen


def _unseen_states(problem: RiccatiProblem) -> Array:
    """The states that decay by themselves, and never act on one that has a cost."""
    costly = np.flatnonzero(problem.r.any(axis=0))
    unseen = np.ones(problem.dimension, dtype=bool)
    if costly.size:
        links = scipy.sparse.csr_array(problem.p != 0)
        unseen = np.isinf(scipy.sparse.csgraph.dijkstra(links, indices=costly, min_only=True))
    decays = (np.linalg.eigvals(problem.p[np.ix_(unseen, unseen)]).real < 0).all()
    return unseen & decays


def _rough_solution(problem: RiccatiProblem) -> Array:
    """Laub's method, with a size of 1e16 wherever X is too large to show."""
    size = problem.dimension
    _, basis, stable = scipy.linalg.schur(problem.hamiltonian, sort="lhp")
    if stable != size:
        raise np.linalg.LinAlgError("H has eigenvalues on the imaginary axis.")
    left, values, right = np.linalg.svd(basis[:size, :size])
    inverse = (right.conj().T / np.maximum(values, _ROUNDING / 8)) @ left.conj().T
    return hermitian_part(basis[size:, :size] @ inverse)


def _refined(
    equation: OriginalEquation,
    solution: Array,
    unseen: Array,
    scale: Array,
    tolerance: float,
    sign: int,
) -> Array:
    last = math.inf
    for _ in range(_MOST_NEWTON_STEPS):
        correction, closed_loop = equation.newton_step(solution)
        # Exact zeros stay so, unless the rounding of the reduction made them.
        if abs(correction[unseen]).max(initial=0) <= _NOISE * abs(solution).max():
            correction = correction * np.outer(~unseen, ~unseen)
        solution = solution + correction
        last = max(_relative(correction, solution, units) for units in (scale, np.ones(len(scale))))
        if last <= max(tolerance, _ROUNDING):
            break
    if not last <= max(tolerance, 10 * _ROUNDING):
        raise np.linalg.LinAlgError("Newton's method does not settle.")
    if not (sign * np.linalg.eigvals(closed_loop).real < 0).all():
        raise np.linalg.LinAlgError("Newton's method found another solution.")
    return solution


def _relative(change: Array, solution: Array, scale: Array) -> float:
    """‖S·change·S‖/‖S·solution·S‖, and 0 for no change."""
    if not (np.isfinite(change).all() and np.isfinite(solution).all()):
        raise np.linalg.LinAlgError("The solution overflows.")
    both = np.outer(scale, scale)
    size, moved = spectral_norm(solution * both), spectral_norm(change * both)
    return moved / size if size else math.inf if moved else 0.0
