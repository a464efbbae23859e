"""Why an equation is refused, in the terms in which its user stated it."""

import contextlib
import math
from collections.abc import Iterator

import numpy as np
import scipy.linalg

from cirqcare._arrays import Array
from cirqcare._report import format_count
from cirqcare.errors import CirqcareError, LimitError, NoSolutionError
from cirqcare.riccati.problem import RiccatiProblem, as_stated, original_of
from cirqcare.riccati.reductions import CAYLEY, reduce_equation
from cirqcare.riccati.scaling import rebalanced, scaled
from cirqcare.riccati.spectrum import ComputedBounds, ImaginaryAxisError
from cirqcare.riccati.units import power_of_two

_SINGULAR = 1e-13
_CLEARLY_DAMPED = 1e-5
_PAST_DOUBLE_PRECISION = f"A circuit would need more than {format_count(5e14)} queries."


def is_discrete(problem: RiccatiProblem) -> bool:
    """Whether the problem was stated in discrete time."""
    return CAYLEY in problem.reductions


def near_singularities(problem: RiccatiProblem) -> str:
    """Sentences that name a nearly singular R or E, each after a space."""
    remedies = {
        "R": "Give every combination of inputs a cost, or remove the one that has none.",
        "E": "Eliminate the nearly algebraic states.",
    }
    return "".join(
        f" {name} is nearly singular (condition number {condition:.1e}). {remedies[name]}"
        for name, condition in original_of(problem).nearly_singular().items()
    )


@contextlib.contextmanager
def explaining(problem: RiccatiProblem, *, antistabilizing: bool, scaling: bool) -> Iterator[None]:
    """Restates the refusals raised within, which speak of H and its stable subspace."""
    try:
        yield
    except NoSolutionError as refusal:
        message = str(refusal)
        if _is_solvable_without_e(problem, antistabilizing):
            raise LimitError(
                "The equation has a solution, but E makes it too ill-conditioned for double "
                f"precision. {_PAST_DOUBLE_PRECISION} Give E⁻¹A and E⁻¹B in place of A, B and E; "
                f"the solution is then E†XE.{near_singularities(problem)}"
            ) from None
        if isinstance(refusal, ImaginaryAxisError) and _is_clearly_off_the_axis(problem):
            raise LimitError(
                "The slowest and the fastest closed-loop modes of this equation are too far apart "
                f"for double precision. {_PAST_DOUBLE_PRECISION} Bring the costs of states and "
                f"inputs closer together.{near_singularities(problem)}"
            ) from None
        if is_discrete(problem):
            message = _in_discrete_terms(refusal)
        if antistabilizing:
            message = message.replace(" stabilizing", " antistabilizing")
            message = message.replace("an unstable", "a stable").replace(
                "the stable", "the unstable"
            )
            message = message.replace("outside the unit", "inside the unit")
        raise NoSolutionError(message + near_singularities(problem)) from None
    except LimitError as refusal:
        hint = (
            " A discrete equation gets harder as a closed-loop eigenvalue nears the unit circle."
            if is_discrete(problem) and "hard" in str(refusal)
            else ""
        )
        if not scaling and "--no-scaling" not in str(refusal):
            hint += " Leaving out --no-scaling may help."
        raise LimitError(f"{refusal}{hint}{near_singularities(problem)}") from None


def _in_discrete_terms(refusal: NoSolutionError) -> str:
    if isinstance(refusal, ImaginaryAxisError):
        return (
            "The discrete equation has a closed-loop eigenvalue on the unit circle, to within "
            "rounding, so there is no stabilizing solution that double precision can tell from "
            f"none. {_PAST_DOUBLE_PRECISION} Check that every mode of A on the unit circle is "
            "controllable and is seen by the cost."
        )
    return (
        "The discrete equation has no stabilizing solution. In a control problem, a mode of A on "
        "or outside the unit circle is not controllable."
    )


def _balanced(problem: RiccatiProblem) -> RiccatiProblem:
    return scaled(problem, rebalanced(problem, as_stated(problem).even_scale()))


def _is_solvable_without_e(problem: RiccatiProblem, antistabilizing: bool) -> bool:
    original = original_of(problem)
    if original.e is None:
        return False
    try:
        plain = RiccatiProblem(*reduce_equation(original.without_e())[:3])
        bounds = ComputedBounds((-1 if antistabilizing else 1) * _balanced(plain).hamiltonian)
        bounds.check_imaginary_axis()
        return math.isfinite(bounds.solution.norm)
    except (CirqcareError, np.linalg.LinAlgError):
        return False


def _is_clearly_off_the_axis(problem: RiccatiProblem) -> bool:
    """With Q and R semidefinite, an imaginary eigenvalue of H is one of P too."""
    if is_discrete(problem) or not (_is_semidefinite(problem.q) and _is_semidefinite(problem.r)):
        return False
    balanced, _ = scipy.linalg.matrix_balance(problem.p, permute=False)
    damping = np.abs(np.linalg.eigvals(balanced).real).min()
    return bool(damping > _CLEARLY_DAMPED * np.abs(balanced).max())


def _is_semidefinite(matrix: Array) -> bool:
    unit = power_of_two(np.sqrt(np.abs(np.diag(matrix))))
    return bool(np.linalg.eigvalsh(matrix / unit / unit[:, None])[0] >= -_SINGULAR)


def check_reversible(problem: RiccatiProblem) -> None:
    """Refuses the antistabilizing solution where the discrete pencil has an infinite eigenvalue.

    H then has the eigenvalue 1. The continuous equation still has an antistabilizing solution,
    but R + B†XB is singular at it, so it does not solve the discrete one.
    """
    hamiltonian = _balanced(problem).hamiltonian
    values = scipy.linalg.svdvals(hamiltonian - np.eye(len(hamiltonian)))
    if values[-1] <= _SINGULAR * (1 + values[0]):
        raise NoSolutionError(
            "The discrete equation has no antistabilizing solution: its pencil has an eigenvalue "
            "at infinity, as it does when A or R is singular. Take the stabilizing solution."
        )
