"""Planning a projector with nodes on the imaginary axis, each inverted as well as it needs."""

import dataclasses
import functools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import scipy.optimize

from cirqcare._arrays import Array
from cirqcare._report import format_count
from cirqcare.approximation.inversion import InversePolynomial, inverse_polynomial
from cirqcare.approximation.quadrature import Quadrature
from cirqcare.approximation.window import fullest_inverse
from cirqcare.errors import LimitError
from cirqcare.riccati.bounds import Bound, SpectralBounds
from cirqcare.solver.contour import LOOSEST, least_rule
from cirqcare.solver.plans import ProjectorPlan

_QUADRATURE_SHARES = (0.5, 0.1)
_HARD_NODE_SHARES = (0.3, 0.6, 0.8, 0.95)
_REACHES = (1.0, 0.7, 0.5, 0.35, 0.25, 0.18, 0.12)
_SHORTENINGS = (0.7, 0.8, 0.9)
_LONGEST_SHORTENED = 100
# A fit takes up to a second, and the light pairs add little to α_Π.
_MOST_FITS = 24

Rules = Sequence[tuple[Quadrature, float]]
"""A rule for each term, with its error."""


class Term(NamedTuple):
    """weight · Π(H) for one H. With a coupling, H is the oracle's with its B scaled by that."""

    bounds: SpectralBounds
    weight: float = 1.0
    coupling: float | None = None


class Pairs(NamedTuple):
    """For each pair of nodes: where its singular values lie, and Σ|w|·‖(z − H)⁻¹‖."""

    lowers: Array
    uppers: Array
    masses: Array


def plan_tuned_projector(
    bounds: SpectralBounds, alpha: float, error: float, *, fit: bool = True
) -> ProjectorPlan:
    """Π = (1 + sign H)/2, with a polynomial of its own for each pair of nodes."""
    return plan_on_axis([Term(bounds)], alpha, error, corner=False, fit=fit)


def plan_on_axis(
    terms: Sequence[Term], alpha: float, error: float, *, corner: bool, fit: bool
) -> ProjectorPlan:
    """The cheapest plan found for a weighted sum of projectors, by queries times normalization.

    Args:
        corner: Only the upper right block is wanted, which needs no identity term.
        fit: Replace the closed-form polynomials by fitted ones where that pays. It takes longer.
    """

    def outline(rules: Rules) -> tuple[ProjectorPlan, Pairs]:
        return _outline(terms, rules, alpha, not corner)

    return cheapest_on_axis(terms, alpha, error, outline, corner=corner, fit=fit)


def cheapest_on_axis(
    terms: Sequence[Term],
    alpha: float,
    error: float,
    outline_of: Callable[[Rules], tuple[ProjectorPlan, Pairs]],
    *,
    corner: bool,
    fit: bool,
) -> ProjectorPlan:
    """`plan_on_axis` for any way of inverting at the nodes.

    Args:
        outline_of: Gives a plan without polynomials for each term's rule, and what they must do.
    """
    total_weight = sum(term.weight for term in terms)
    trials, seen = [], set()
    for share in _QUADRATURE_SHARES:
        rules = [_rule(term.bounds, alpha, share * error / total_weight, corner) for term in terms]
        if (sizes := tuple(len(rule.nodes) for rule, _ in rules)) in seen:
            continue
        seen.add(sizes)
        outline, pairs = outline_of(rules)
        for hard_share in _HARD_NODE_SHARES:
            errors = _share_out(pairs.lowers, pairs.masses, error - outline.error, hard_share)
            polynomials = list(map(inverse_polynomial, pairs.lowers, errors))
            trials.append((_filled_in(outline, pairs, polynomials), outline, pairs, errors))
    best = min(trials, key=lambda trial: _cost(trial[0]))
    return min([best[0], *(_refits(*best) if fit else ())], key=_cost)


def _cost(plan: ProjectorPlan) -> float:
    return plan.queries * plan.normalization


def _rule(
    bounds: SpectralBounds, alpha: float, error: float, corner: bool
) -> tuple[Quadrature, float]:
    """The lightest rule found that meets the error.

    Large eigenvalues add little to the corner of Π, so a rule for it may stop short of them.
    """
    error_of = functools.partial(bounds.quadrature_error, corner=corner)
    found, most = [], bounds.most_pairs
    for reach in _REACHES if corner else (1.0,):
        rule_of = functools.partial(bounds.half_plane_rule, reach=reach)
        if (least := least_rule(error_of, rule_of, error, most)) is None:
            break
        found.append(least)
        most = len(least[0].nodes) // 2
    if not found:
        raise LimitError(
            f"The projector is needed to {error:.1e}, which rounding does not allow for this "
            f"matrix. A circuit would make more than {format_count(alpha / bounds.gap)} queries. "
            "Allow a larger error."
        )
    return min(found, key=lambda pair: np.abs(pair[0].weights / (pair[0].nodes + bounds.gap)).sum())


def _outline(
    terms: Sequence[Term], rules: Rules, alpha: float, identity: bool
) -> tuple[ProjectorPlan, Pairs]:
    """A plan that still lacks its polynomials, and what they must do."""
    both = [(term, rule) for term, (rule, _) in zip(terms, rules, strict=True)]
    nodes = np.concatenate([rule.nodes for _, rule in both])
    weights = np.concatenate([term.weight * rule.weights for term, rule in both])
    floors = np.concatenate([term.bounds.resolvent_floors(rule.nodes) for term, rule in both])
    ceilings = np.concatenate([term.bounds.resolvent_ceilings(rule.nodes) for term, rule in both])
    spans = alpha + np.abs(nodes)
    pairs = Pairs(
        np.minimum((floors / spans).reshape(-1, 2).min(axis=1), 1 - 1e-9),
        np.minimum((ceilings / spans).reshape(-1, 2).max(axis=1) * (1 + 1e-9), 1),
        (np.abs(weights) / floors).reshape(-1, 2).sum(axis=1),
    )
    couplings = None
    if terms[0].coupling is not None:
        couplings = np.array([term.coupling for term, rule in both for _ in rule.nodes])
    if identity:
        nodes, weights = np.append(nodes, np.inf), np.append(weights, both[0][1].constant)
    hardest = min((term.bounds for term in terms), key=lambda bounds: bounds.gap)
    stated = (*hardest.stated(), Bound("resolvent norm", 1 / floors.min(), hardest.origin))
    error = sum(term.weight * miss for term, (_, miss) in zip(terms, rules, strict=True))
    plan = ProjectorPlan(
        contour="imaginary axis",
        alpha_hamiltonian=alpha,
        nodes=nodes,
        weights=weights,
        polynomials=(),
        shared_bits=1,
        quadrature_error=error,
        inversion_error=0,
        bounds=stated,
        couplings=couplings,
    )
    return plan, pairs


def _filled_in(
    plan: ProjectorPlan, pairs: Pairs, polynomials: Sequence[InversePolynomial]
) -> ProjectorPlan:
    error = plan.inversion_error + float(
        pairs.masses @ [polynomial.error for polynomial in polynomials]
    )
    return dataclasses.replace(plan, polynomials=tuple(polynomials), inversion_error=error)


def _refits(
    plan: ProjectorPlan, outline: ProjectorPlan, pairs: Pairs, errors: Array
) -> Iterator[ProjectorPlan]:
    """Calls are shared, so an easy node's spare degree is free. It buys a larger scale."""
    shortenings = _SHORTENINGS if plan.queries <= _LONGEST_SHORTENED else ()
    heaviest = np.argsort(pairs.masses)[-_MOST_FITS:]
    for degree in {plan.queries, *(int(part * plan.queries) | 1 for part in shortenings)}:
        fits = []
        for pair, window in enumerate(zip(pairs.lowers, pairs.uppers, errors, strict=True)):
            polynomial: InversePolynomial | None = plan.polynomials[pair]
            if pair in heaviest:
                polynomial = fullest_inverse(*map(float, window), degree)
            if polynomial is None or polynomial.degree > degree:
                break
            fits.append(polynomial)
        else:
            yield _filled_in(outline, pairs, fits)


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

    target = min(share * budget, LOOSEST * masses.sum())
    most = math.log(4 * masses.sum() / target) / rates.min()
    order = math.ceil(scipy.optimize.brentq(lambda n: masses @ at_order(n) - target, 0, most))
    errors = at_order(order)
    low, high = math.log(budget * (1 - share) / masses.sum()), math.log(LOOSEST)
    for _ in range(30):
        middle = (low + high) / 2
        fits = masses @ np.maximum(errors, math.exp(middle)) <= budget
        low, high = (middle, high) if fits else (low, middle)
    return np.clip(errors, min(math.exp(low), LOOSEST), 1 - 1e-9)
