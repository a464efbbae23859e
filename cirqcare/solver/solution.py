"""Planning the solution X = −Π₂⁺Π₁: how its error is shared between projector and pseudoinverse.

If the encoded projector is off by Δ, then Π̃₁ + Π̃₂X = Δ[1; X]. So, with σ the least singular
value of Π₂ and e the pseudoinverse's relative error,

    ‖X̃ − X‖ ≤ d + e(‖X‖ + d),    d = ‖Δ‖ √(1 + ‖X‖²) / (σ − ‖Δ‖).
"""

import math
from collections.abc import Callable

from cirqcare.approximation.inversion import InversePolynomial
from cirqcare.approximation.window import window_inverse
from cirqcare.errors import InputError
from cirqcare.options.solver import SolverOptions
from cirqcare.riccati.bounds import Bound, SpectralBounds
from cirqcare.solver.axis import plan_tuned_projector
from cirqcare.solver.contour import PAPER_FILL, filled_polynomial, plan_paper_projector
from cirqcare.solver.plans import ProjectorPlan, SolutionPlan
from cirqcare.solver.preconditioned import plan_preconditioned_projector
from cirqcare.solver.splitting import Splitting

PRECONDITIONED = "tuned-preconditioned"
"""The tuned method, with preconditioned resolvents wherever they are cheaper."""

_FILLS = (0.9, 0.8, 0.7)
_LOOSEST_PROJECTOR = 0.05
_LOOSEST_PSEUDOINVERSE = 0.2


def check_method(method: str) -> None:
    if method not in ("tuned", PRECONDITIONED, "paper"):
        reason = (
            "gives energies only"
            if method in SolverOptions.descriptions()["method"].meanings()
            else "is unknown"
        )
        raise InputError(
            f"The method {method!r} {reason}. For a matrix, use tuned, {PRECONDITIONED} or paper."
        )


def plan_half_plane(
    bounds: SpectralBounds, alpha: float, error: float, *, method: str, fit: bool = True
) -> ProjectorPlan:
    """Plans the projector onto the right half-plane from an encoding of H itself."""
    check_method(method)
    if method == "paper":
        return plan_paper_projector(bounds, alpha, error)
    return plan_tuned_projector(bounds, alpha, error, fit=fit)


def plan_solution(
    bounds: SpectralBounds, alpha: float, error: float, *, method: str = "tuned", fit: bool = True
) -> SolutionPlan:
    """Plans U_X with ‖X̃ − X‖ ≤ error, for an encoding of H with normalization `alpha`.

    Args:
        fit: Fit the tuned polynomials on their windows. Without, planning is quicker.
    """

    def projector(allowed: float) -> ProjectorPlan:
        return plan_half_plane(bounds, alpha, allowed, method=method, fit=fit)

    return _around(projector, bounds, error, method, fit)


def plan_split_solution(
    bounds: SpectralBounds, splitting: Splitting, error: float, *, fit: bool = True
) -> SolutionPlan:
    """`plan_solution` with preconditioned resolvents. The projector's plan holds their oracle."""

    def projector(allowed: float) -> ProjectorPlan:
        return plan_preconditioned_projector(bounds, splitting, allowed, fit=fit)

    return _around(projector, bounds, error, PRECONDITIONED, fit)


def _around(
    projector_within: Callable[[float], ProjectorPlan],
    bounds: SpectralBounds,
    error: float,
    method: str,
    fit: bool,
) -> SolutionPlan:
    norm, least, largest = bounds.solution
    growth = math.hypot(1, norm)
    allowed = min(error / 2 / (growth + error / 2), _LOOSEST_PROJECTOR) * least
    projector = projector_within(allowed)
    gain = growth / (least - projector.error)
    drift = gain * projector.error
    lower = (least - projector.error) / projector.normalization
    upper = min((largest + projector.error) / projector.normalization, 1.0)
    relative = min((error - drift) / (norm + drift), _LOOSEST_PSEUDOINVERSE)
    if method == "paper" or not fit:
        polynomial = filled_polynomial(lower, relative, PAPER_FILL if method == "paper" else None)
    else:
        fits = [window_inverse(lower, upper, relative, fill=fill) for fill in _FILLS]
        polynomial = min(fits, key=_cost)
    stated = (
        Bound("‖X‖", norm, bounds.origin),
        Bound("least σ(Π₂)", least, bounds.origin),
        Bound("largest σ(Π₂)", largest, bounds.origin),
    )
    budget = (
        ("quadrature", gain * projector.quadrature_error),
        ("resolvents", gain * projector.inversion_error),
        ("pseudoinverse", polynomial.error * (norm + drift)),
    )
    return SolutionPlan(method, projector, polynomial, projector.bounds + stated, budget)


def _cost(polynomial: InversePolynomial) -> float:
    return (polynomial.degree + 1) / polynomial.scale
