"""The classical reference solver. Its solution is shown beside ours, and is never part of ours."""

import numpy as np
import scipy.linalg

from cirqcare._arrays import Array
from cirqcare.errors import NoSolutionError
from cirqcare.riccati.problem import RiccatiProblem


def schur_solution(problem: RiccatiProblem) -> Array:
    """The stabilizing solution, from an ordered Schur form of H (Laub's method)."""
    size = problem.dimension
    try:
        _, basis, stable = scipy.linalg.schur(problem.hamiltonian, sort="lhp")
        solution = np.linalg.solve(basis[:size, :size].T, basis[size:, :size].T).T
    except np.linalg.LinAlgError:
        stable = -1
    if stable != size:
        raise NoSolutionError(
            "The equation has no stabilizing solution: H has eigenvalues on the imaginary axis, "
            "or an unstable mode is not controllable."
        )
    return (solution + solution.conj().T) / 2
