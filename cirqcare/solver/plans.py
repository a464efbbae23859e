"""Plans: every parameter of a circuit, the bounds it rests on, and its error budget."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from cirqcare import limits
from cirqcare._arrays import Array
from cirqcare._report import Report, format_count
from cirqcare.approximation.inversion import InversePolynomial
from cirqcare.errors import LimitError
from cirqcare.options.base import check_fraction as check_fraction
from cirqcare.riccati.bounds import Bound

Budget = tuple[tuple[str, float], ...]

COMPILATION_SHARE = 0.02
"""The share of ε that is kept for the precision of rotations and tables."""


def closed_budget(entries: Budget, epsilon: float) -> Budget:
    """The entries, and what whole degrees and node counts leave unspent, so that all add to ε."""
    return (*entries, ("unspent", max(epsilon - sum(error for _, error in entries), 0.0)))


def budget_rows(budget: Budget) -> list[tuple[str, ...]]:
    total = sum(error for _, error in budget)
    lines = [*budget, ("total", total)]
    return [("Error budget",), *((f"  {name}", f"{error:.3e}") for name, error in lines)]


def bound_rows(bounds: tuple[Bound, ...]) -> list[tuple[str, ...]]:
    return [("Bounds",), *((f"  {name}", f"{value:.4g}", origin) for name, value, origin in bounds)]


@dataclass(frozen=True, eq=False)
class ProjectorPlan(Report):
    """The sum Σₖ wₖ (zₖ − H)⁻¹, with one inversion polynomial for each group of nodes.

    Attributes:
        contour: Where the nodes lie, in words.
        alpha_hamiltonian: The normalization of U_H that the plan is made for.
        nodes: The shifts zₖ. A last one that is infinite stands for wₖ times the identity.
        polynomials: A finite node k takes polynomial k >> `shared_bits`.
        couplings: For the coupling method, the factor on B at each node.
        quadrature_error: The distance from the exact sum to the projector.
        inversion_error: The distance from the encoded sum to the exact one.
    """

    contour: str
    alpha_hamiltonian: float
    nodes: Array = field(repr=False)
    weights: Array = field(repr=False)
    polynomials: tuple[InversePolynomial, ...] = field(repr=False)
    shared_bits: int
    quadrature_error: float
    inversion_error: float
    bounds: tuple[Bound, ...]
    couplings: Array | None = field(default=None, repr=False)

    @property
    def amplitudes(self) -> Array:
        """The weight of each node's QSVT block, which holds c(α + |z|)(z − H)⁻¹."""
        scales = np.array([polynomial.scale for polynomial in self.polynomials] + [1.0])
        spans = np.where(np.isinf(self.nodes), 1.0, self.alpha_hamiltonian + np.abs(self.nodes))
        return self.weights / (spans * scales[np.arange(len(spans)) >> self.shared_bits])

    @property
    def normalization(self) -> float:
        """α_Π."""
        return float(np.abs(self.amplitudes).sum())

    @property
    def queries(self) -> int:
        """Calls to U_H or its inverse: the largest degree."""
        return max(polynomial.degree for polynomial in self.polynomials)

    @property
    def error(self) -> float:
        return self.quadrature_error + self.inversion_error

    def _parameter_rows(self) -> list[tuple[str, ...]]:
        least = min(polynomial.lower for polynomial in self.polynomials)
        rows: list[tuple[str, ...]] = [
            ("Projector",),
            ("  α_H", f"{self.alpha_hamiltonian:.4g}"),
            ("  nodes", f"{len(self.nodes):,}", self.contour),
            ("  largest κ", f"{1 / least:.4g}"),
            ("  degree", format_count(self.queries)),
            ("  α_Π", f"{self.normalization:.4g}"),
        ]
        if self.couplings is not None:
            rows.insert(3, ("  couplings", str(len(set(self.couplings.tolist()))), "Gauss in s²"))
        return rows

    def _rows(self) -> list[tuple[str, ...]]:
        budget = (("quadrature", self.quadrature_error), ("inversion", self.inversion_error))
        return self._parameter_rows() + bound_rows(self.bounds) + budget_rows(budget)


@dataclass(frozen=True, eq=False)
class SolutionPlan(Report):
    """The circuit for X = −Π₂⁺Π₁.

    Attributes:
        pseudoinverse: The polynomial that inverts Π₂/α_Π.
        budget: What each step may add to ‖X̃ − X‖.
    """

    method: str
    projector: ProjectorPlan
    pseudoinverse: InversePolynomial
    bounds: tuple[Bound, ...]
    budget: Budget

    @property
    def normalization(self) -> float:
        """α_X."""
        return 1 / self.pseudoinverse.scale

    @property
    def queries(self) -> int:
        """Calls to U_H or its inverse in one U_X."""
        return (self.pseudoinverse.degree + 1) * self.projector.queries

    @property
    def error(self) -> float:
        return sum(error for _, error in self.budget)

    @property
    def polynomials(self) -> tuple[InversePolynomial, ...]:
        return (*self.projector.polynomials, self.pseudoinverse)

    def _parameter_rows(self) -> list[tuple[str, ...]]:
        return [
            *self.projector._parameter_rows(),
            ("Solution",),
            ("  κ₂", f"{1 / self.pseudoinverse.lower:.4g}"),
            ("  degree", format_count(self.pseudoinverse.degree)),
            ("  α_X", f"{self.normalization:.4g}"),
            ("  queries", format_count(self.queries)),
        ]

    def _rows(self) -> list[tuple[str, ...]]:
        return self._parameter_rows() + bound_rows(self.bounds) + budget_rows(self.budget)


# Phase factors and the singular values that they act on carry about this much rounding.
_RESPONSE_NOISE = 1e-13


def past_double_precision(plan: ProjectorPlan, error: float) -> bool:
    """Whether rounding alone could put the projector off by this error."""
    return error < _RESPONSE_NOISE * plan.normalization


def _too_much_reading(plan: ProjectorPlan, block_rows: Sequence[int]) -> bool:
    sharing = min(2**plan.shared_bits, len(plan.nodes))
    degrees = sharing * sum(polynomial.degree for polynomial in plan.polynomials)
    return (
        len(plan.nodes) * sum(rows**3 for rows in block_rows) > limits.READING_WORK
        or degrees * sum(block_rows) > limits.RESPONSE_WORK
    )


def check_solvable(plan: ProjectorPlan | SolutionPlan, block_rows: Sequence[int] = ()) -> None:
    """Refuses a plan that is too much to simulate, and says what it costs.

    Args:
        block_rows: The rows of each decoupled block of H, if its circuit will be read.
    """
    degrees = [polynomial.degree for polynomial in set(plan.polynomials)]
    projector = plan.projector if isinstance(plan, SolutionPlan) else plan
    if max(degrees) > limits.DEGREE:
        cause = f"a polynomial of degree {max(degrees):,} (the limit is {limits.DEGREE:,})"
    elif sum(degrees) > limits.TOTAL_DEGREE:
        cause = f"{sum(degrees):,} phase factors (the limit is {limits.TOTAL_DEGREE:,})"
    elif len(projector.nodes) > limits.SIMULATED_NODES:
        cause = f"{len(projector.nodes):,} nodes (the limit is {limits.SIMULATED_NODES:,})"
    elif _too_much_reading(projector, block_rows):
        raise LimitError(
            f"This problem is too large to simulate: it has {len(projector.nodes):,} nodes, a "
            f"degree of {projector.queries:,}, and blocks of up to {max(block_rows):,} rows. "
            f"One circuit would make {format_count(plan.queries)} queries. Try another method "
            "or a smaller problem. `cirqcare estimate` gives its full cost."
        )
    elif past_double_precision(projector, projector.error):
        cause = f"a projector good to {projector.error:.1e}, which is past double precision"
    else:
        return
    condition = 1 / min(polynomial.lower for polynomial in plan.polynomials)
    raise LimitError(
        f"This problem is too hard to simulate: at a condition number κ = {condition:.2g} it needs "
        f"{cause}. One circuit would make {format_count(plan.queries)} queries. "
        "`cirqcare estimate` gives its full cost."
    )
