"""Planning a projector: its nodes, and how well each node's resolvent is inverted."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import scipy.optimize

from cirqcare import limits
from cirqcare._arrays import Array, bits_for
from cirqcare._report import format_count
from cirqcare.approximation.contours import Contour
from cirqcare.approximation.inversion import InversePolynomial, inverse_polynomial
from cirqcare.approximation.quadrature import Quadrature
from cirqcare.errors import LimitError
from cirqcare.riccati.bounds import Bound, SpectralBounds
from cirqcare.solver.plans import ProjectorPlan

PAPER_FILL = 3 / 8
"""The paper's polynomials approximate 3/(8κx)."""

_LOOSEST = 0.3
_QUADRATURE_SHARES = (0.5, 0.1)
_HARD_NODE_SHARES = (0.3, 0.6, 0.8, 0.95)


class Term(NamedTuple):
    """weight · Π(H) for one H. With a coupling, H is the oracle's with its B scaled by that."""

    bounds: SpectralBounds
    weight: float = 1.0
    coupling: float | None = None


def _least_rule(
    bounds: SpectralBounds, rule_of: Callable[[int], Quadrature], error: float, most: int
) -> tuple[Quadrature, float] | None:
    """The smallest rule that meets the error, by doubling and bisection, with its error."""
    too_small, enough, best = 0, most + 1, None
    while enough - too_small > 1:
        size = min(2 * too_small + 1, most) if best is None else (too_small + enough) // 2
        rule = rule_of(size)
        reached = bounds.quadrature_error(rule)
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
    found = _least_rule(
        bounds, lambda m: contour.trapezoid_rule(m + 2), error / 2, limits.NODES - 2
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
    polynomial = inverse_polynomial(min(lower, 1.0), min(error, _LOOSEST))
    if fill is None:
        return polynomial
    return polynomial.with_scale(min(fill * lower, polynomial.largest_scale))


def plan_paper_projector(bounds: SpectralBounds, alpha: float, error: float) -> ProjectorPlan:
    """The smoothed semicircle with z₀ = 0, ω = δ and R = 2α_H."""
    contour = Contour.semicircle(2 * alpha, bounds.gap)
    return plan_on_contour(bounds, alpha, error, contour, fill=PAPER_FILL)


def plan_tuned_projector(bounds: SpectralBounds, alpha: float, error: float) -> ProjectorPlan:
    """Nodes on the imaginary axis, each pair with a polynomial of its own."""
    return plan_on_axis([Term(bounds)], alpha, error, identity=True)


def plan_on_axis(
    terms: Sequence[Term], alpha: float, error: float, *, identity: bool
) -> ProjectorPlan:
    """The cheapest plan found for a weighted sum of projectors, by queries times normalization.

    Args:
        identity: Whether to include the identity term, which no off-diagonal block needs.
    """
    total_weight = sum(term.weight for term in terms)
    plans, seen = [], set()
    for share in _QUADRATURE_SHARES:
        rules = [_axis_rule(term.bounds, alpha, share * error / total_weight) for term in terms]
        if (sizes := tuple(len(rule.nodes) for rule, _ in rules)) not in seen:
            seen.add(sizes)
            plans += _axis_plans(terms, rules, alpha, error, identity)
    return min(plans, key=lambda plan: plan.queries * plan.normalization)


def _axis_rule(bounds: SpectralBounds, alpha: float, error: float) -> tuple[Quadrature, float]:
    found = _least_rule(bounds, bounds.half_plane_rule, error, bounds.most_pairs)
    if found is None:
        raise LimitError(
            f"The projector is needed to {error:.1e}, which rounding does not allow for this "
            f"matrix. A circuit would make more than {format_count(alpha / bounds.gap)} queries. "
            "Allow a larger error."
        )
    return found


def _axis_plans(
    terms: Sequence[Term],
    rules: Sequence[tuple[Quadrature, float]],
    alpha: float,
    error: float,
    identity: bool,
) -> list[ProjectorPlan]:
    both = [(term, rule) for term, (rule, _) in zip(terms, rules, strict=True)]
    quadrature_error = sum(t.weight * miss for t, (_, miss) in zip(terms, rules, strict=True))
    nodes = np.concatenate([rule.nodes for _, rule in both])
    weights = np.concatenate([term.weight * rule.weights for term, rule in both])
    floors = np.concatenate([term.bounds.resolvent_floors(rule.nodes) for term, rule in both])
    couplings = None
    if terms[0].coupling is not None:
        couplings = np.array([term.coupling for term, rule in both for _ in rule.nodes])
    lowers = np.minimum((floors / (alpha + np.abs(nodes))).reshape(-1, 2).min(axis=1), 1 - 1e-12)
    masses = (np.abs(weights) / floors).reshape(-1, 2).sum(axis=1)
    hardest = min((term.bounds for term in terms), key=lambda bounds: bounds.gap)
    stated = (*hardest.stated(), Bound("resolvent norm", 1 / floors.min(), hardest.origin))
    if identity:
        nodes, weights = np.append(nodes, np.inf), np.append(weights, both[0][1].constant)
    plans = []
    for share in _HARD_NODE_SHARES:
        errors = _share_out(lowers, masses, error - quadrature_error, share)
        polynomials = [inverse_polynomial(*pair) for pair in zip(lowers, errors, strict=True)]
        inversion_error = float(masses @ [polynomial.error for polynomial in polynomials])
        plans.append(
            ProjectorPlan(
                "imaginary axis",
                alpha,
                nodes,
                weights,
                tuple(polynomials),
                1,
                quadrature_error,
                inversion_error,
                stated,
                couplings,
            )
        )
    return plans


def _share_out(lowers: Array, masses: Array, budget: float, share: float) -> Array:
    """Relative errors eₖ with Σ massₖ·eₖ ≤ budget.

    Only the longest polynomial costs queries, so the degree is the least at which the nodes
    together spend `share` of the budget. The rest goes to the easy nodes, because a looser
    polynomial has a larger scale.
    """
    rates = 2 * np.arctanh(lowers)

    def at_order(order: float) -> Array:
        decay = np.exp(-order * rates)
        return 2 * decay / (1 + decay**2) * (1 + 1e-9)

    target = min(share * budget, _LOOSEST * masses.sum())
    most = math.log(4 * masses.sum() / target) / rates.min()
    order = math.ceil(scipy.optimize.brentq(lambda n: masses @ at_order(n) - target, 0, most))
    errors = at_order(order)
    low, high = math.log(budget * (1 - share) / masses.sum()), math.log(_LOOSEST)
    for _ in range(30):
        middle = (low + high) / 2
        fits = masses @ np.maximum(errors, math.exp(middle)) <= budget
        low, high = (middle, high) if fits else (low, middle)
    return np.clip(errors, min(math.exp(low), _LOOSEST), 1 - 1e-9)
