"""Planning a projector by the trapezoid rule on a closed contour, as the paper does."""

from collections.abc import Callable

import numpy as np

from cirqcare import limits
from cirqcare._arrays import bits_for
from cirqcare._report import format_count
from cirqcare.approximation.contours import Contour
from cirqcare.approximation.inversion import InversePolynomial, inverse_polynomial
from cirqcare.approximation.quadrature import Quadrature
from cirqcare.errors import LimitError
from cirqcare.riccati.bounds import Bound, SpectralBounds
from cirqcare.solver.plans import ProjectorPlan

PAPER_FILL = 3 / 8
"""The paper's polynomials approximate 3/(8κx)."""

LOOSEST = 0.3
"""No polynomial is planned with a larger relative error."""


def least_rule(
    error_of: Callable[[Quadrature], float],
    rule_of: Callable[[int], Quadrature],
    error: float,
    most: int,
) -> tuple[Quadrature, float] | None:
    """The smallest rule that meets the error, by doubling and bisection, with its error."""
    too_small, enough, best = 0, most + 1, None
    while enough - too_small > 1:
        size = min(2 * too_small + 1, most) if best is None else (too_small + enough) // 2
        rule = rule_of(size)
        reached = error_of(rule)
        if reached <= error:
            enough, best = size, (rule, reached)
        else:
            too_small = size
    return best


def plan_on_contour(
    bounds: SpectralBounds, alpha: float, error: float, contour: Contour, *, fill: float | None
) -> ProjectorPlan:
    """The trapezoid rule with the fewest nodes, and one polynomial for all of them.

    Args:
        fill: The polynomial approximates fill/(κx). With None, as large a multiple as fits.
    """
    found = least_rule(
        bounds.quadrature_error,
        lambda m: contour.trapezoid_rule(m + 2),
        error / 2,
        limits.NODES - 2,
    )
    if found is None:
        raise LimitError(
            f"The {contour.name} needs more than {limits.NODES:,} nodes for an error of "
            f"{error / 2:.1e}: it passes too close to an eigenvalue, or is not smooth. A circuit "
            f"would make well over {format_count(limits.NODES / 10)} queries. Choose another "
            "contour, or the tuned method."
        )
    rule, quadrature_error = found
    floor = bounds.least_floor(rule.nodes)
    lower = floor / (alpha + float(np.abs(rule.nodes).max()))
    mass = float(np.abs(rule.weights).sum()) / floor
    polynomial = filled_polynomial(lower, (error - quadrature_error) / mass, fill)
    return ProjectorPlan(
        contour.name,
        alpha,
        rule.nodes,
        rule.weights,
        (polynomial,),
        bits_for(len(rule.nodes)),
        quadrature_error,
        mass * polynomial.error,
        (*bounds.stated(), Bound("resolvent norm M_γ", 1 / floor, bounds.origin)),
    )


def filled_polynomial(lower: float, error: float, fill: float | None) -> InversePolynomial:
    """The closed form at c = fill·lower, or at its largest scale where that is smaller."""
    polynomial = inverse_polynomial(min(lower, 1.0), min(error, LOOSEST))
    if fill is None:
        return polynomial
    return polynomial.with_scale(min(fill * lower, polynomial.largest_scale))


def plan_paper_projector(bounds: SpectralBounds, alpha: float, error: float) -> ProjectorPlan:
    """The smoothed semicircle with z₀ = 0, ω = δ and R = 2α_H."""
    contour = Contour.semicircle(2 * alpha, bounds.gap)
    return plan_on_contour(bounds, alpha, error, contour, fill=PAPER_FILL)
