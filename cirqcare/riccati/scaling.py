"""Symplectic diagonal scaling, which changes the cost of an equation and not its spectrum."""

import numpy as np

from cirqcare._arrays import Array
from cirqcare.riccati.problem import RiccatiProblem

_SWEEPS = 50
_WIDEST_EXPONENT = 200


def scaled(problem: RiccatiProblem, scale: Array) -> RiccatiProblem:
    """The equation for X′, where X = S X′ S and S = diag(scale)."""
    both = np.outer(scale, scale)
    p = problem.p * np.outer(scale, 1 / scale)
    return RiccatiProblem(p, problem.q * both, problem.r / both, reductions=problem.reductions)


def balancing_scale(problem: RiccatiProblem) -> Array:
    """Powers of two that bring the Frobenius norm of the scaled H near its least.

    Each coordinate in turn is doubled or halved while that pays (Benner, SIAM J. Sci. Comput. 22,
    2001). The diagonal of P is counted as a cost of every move, so that a triangular H is not
    scaled without end.
    """
    largest = np.abs(problem.hamiltonian).max() or 1.0
    p, q, r = (np.abs(block / largest) ** 2 for block in (problem.p, problem.q, problem.r))
    fixed = 2 * np.diag(p) + 1e-30
    p = p - np.diag(np.diag(p))
    squares = np.ones(problem.dimension)
    for _ in range(_SWEEPS):
        before = squares.copy()
        for i in range(len(squares)):
            others = np.arange(len(squares)) != i
            growing = 2 * (p[i] @ (1 / squares) + q[i] @ (squares * others))
            shrinking = 2 * (p[:, i] @ squares + r[i] @ (others / squares))
            trials = squares[i] * 4.0 ** np.array([0, -1, 1, -2, 2, -4, 4, -8, 8])
            costs = (growing + q[i, i] * trials) * trials + (shrinking + r[i, i] / trials) / trials
            costs = costs + fixed[i]
            # The smallest move that takes nearly all of the gain.
            best = int(np.argmax(costs <= 1.05 * costs.min()))
            squares[i] = np.clip(trials[best], 2.0**-_WIDEST_EXPONENT, 2.0**_WIDEST_EXPONENT)
        if np.array_equal(before, squares):
            break
    return np.sqrt(squares)


def rebalanced(problem: RiccatiProblem, scale: Array) -> Array:
    """The scale, changed only as far as that pays in the norm of H."""
    return scale * balancing_scale(scaled(problem, scale))
