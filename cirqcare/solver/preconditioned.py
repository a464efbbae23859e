"""The projector from preconditioned resolvents: Π = ½ + Σₖ wₖ qₖ M̃ₖ⁻¹ qₖ Z.

The nodes and weights are those of the tuned method. Its polynomials must cope with the whole
spread of H's diagonal. These see only M̃ₖ, from which that spread is scaled out.
"""

import functools
from dataclasses import dataclass, field

import numpy as np

from cirqcare._arrays import Array
from cirqcare.approximation.quadrature import Quadrature
from cirqcare.encodings.base import BlockEncoding, Named
from cirqcare.encodings.preconditioned import Levels, PreconditionedShifts
from cirqcare.encodings.qsvt import TableQsvt
from cirqcare.encodings.resolvents import Resolvents
from cirqcare.encodings.sums import WeightedSum
from cirqcare.errors import LimitError
from cirqcare.riccati.bounds import Bound, SpectralBounds
from cirqcare.solver.axis import Pairs, Term, cheapest_on_axis
from cirqcare.solver.plans import ProjectorPlan, SolutionPlan
from cirqcare.solver.splitting import Splitting

# An error in W reaches Π magnified by about this factor times the share that it is allowed.
_ORACLE_MARGIN = 50


@dataclass(frozen=True, eq=False, kw_only=True)
class PreconditionedProjectorPlan(ProjectorPlan):
    """A projector whose queries go to U_W. So `alpha_hamiltonian` is α_W.

    The last node is infinite and stands for the identity, where M̃ is iZ.

    Attributes:
        oracle: U_W.
        diagonal: d for each state of one half, or for each of the `levels`.
    """

    oracle: BlockEncoding = field(repr=False)
    diagonal: Array = field(repr=False)
    levels: Levels | None = field(repr=False)

    @property
    def factors(self) -> Array:
        """Each node's q, over its largest entry."""
        moduli = np.hypot(self.diagonal, self.nodes[:-1, None].imag)
        ratios = np.sqrt(moduli.min(axis=1, keepdims=True) / moduli)
        return np.vstack([ratios, np.ones(len(self.diagonal))])

    @property
    def amplitudes(self) -> Array:
        """The weight of each node's block, which holds c(1 + α_W) q M̃⁻¹ q Z / max q²."""
        scales = np.array([polynomial.scale for polynomial in self.polynomials])
        # At the infinite node, M̃⁻¹Z is −i.
        spans = np.append(np.hypot(self.diagonal.min(), self.nodes[:-1].imag), -1j)
        shared = scales[np.arange(len(spans)) >> self.shared_bits]
        return self.weights / (spans * shared * (1 + self.alpha_hamiltonian))

    def circuit(self, remainder: BlockEncoding) -> BlockEncoding:
        """Encodes Π from an encoding of W."""
        heights = np.append(self.nodes[:-1].imag, np.inf)
        shifted = PreconditionedShifts(
            remainder, self.diagonal, heights, levels=self.levels, balanced=True
        )
        inverses = TableQsvt(shifted, self.polynomials, self.shared_bits, adjoint=True)
        total = WeightedSum(Resolvents(inverses, self.factors, self.levels), self.amplitudes)
        return Named(total, "Π", total.normalization, self.error)

    def _parameter_rows(self) -> list[tuple[str, ...]]:
        heading, _, *rest = super()._parameter_rows()
        spread = f"{self.diagonal.min():.3g} to {self.diagonal.max():.3g}"
        return [
            heading,
            ("  preconditioner", spread, "a diagonal near that of H"),
            ("  α_W", f"{self.alpha_hamiltonian:.4g}", "normalization of the scaled rest of H"),
            *rest,
        ]


def oracle_of(plan: ProjectorPlan | SolutionPlan, hamiltonian: BlockEncoding) -> BlockEncoding:
    """What a plan's queries call: its own U_W, or else the given U_H."""
    projector = plan.projector if isinstance(plan, SolutionPlan) else plan
    return projector.oracle if isinstance(projector, PreconditionedProjectorPlan) else hamiltonian


def plan_preconditioned_projector(
    bounds: SpectralBounds, splitting: Splitting, error: float, *, fit: bool = True
) -> ProjectorPlan:
    """Plans Π to within the error, in the spectral norm.

    Args:
        bounds: Those of H, which choose the nodes.
        fit: Fit the polynomials on their windows. Without, planning is quicker.
    """
    hardest = splitting.windows.at(0.0)[0]
    if not hardest > 0:
        raise LimitError("No bound was found for the inverse of the preconditioned matrix.")
    oracle = splitting.oracle(error * min(hardest, 1) ** 2 / _ORACLE_MARGIN)
    outline = functools.partial(_outline, bounds, splitting, oracle, error)
    alpha = float(splitting.diagonal.max())
    return cheapest_on_axis(
        [Term(bounds)], alpha, error, lambda rules: outline(*rules[0]), corner=False, fit=fit
    )


def _outline(
    bounds: SpectralBounds,
    splitting: Splitting,
    oracle: BlockEncoding,
    allowed: float,
    rule: Quadrature,
    quadrature_error: float,
) -> tuple[ProjectorPlan, Pairs]:
    """A plan that still lacks its polynomials, and what they must do."""
    heights, slack = rule.nodes[::2].imag, oracle.error_bound
    exact, ceilings = np.array([splitting.windows.at(abs(t)) for t in heights.tolist()]).T
    floors, span = exact - slack, 1 + oracle.normalization
    sizes = np.abs(rule.weights).reshape(-1, 2).sum(axis=1)
    masses = sizes / np.hypot(splitting.diagonal.min(), heights) / floors
    # The inverses of the encoded M̃ and of the exact one differ by at most slack/(σ σ̃).
    from_oracle = float(masses @ (slack / exact))
    if not floors.min() > 0 or quadrature_error + from_oracle >= allowed:
        raise LimitError("The encoding of the preconditioned matrix is too coarse for this error.")
    pairs = Pairs(
        np.minimum(np.append(floors, 1 - 1e-9) / span, 1 - 1e-9),
        np.minimum(np.append(ceilings + slack, 1) / span * (1 + 1e-9), 1),
        np.append(masses, rule.constant),
    )
    least = Bound("least σ(M̃)", float(exact.min()), splitting.windows.origin)
    plan = PreconditionedProjectorPlan(
        contour="imaginary axis",
        alpha_hamiltonian=oracle.normalization,
        nodes=np.append(rule.nodes, np.inf),
        weights=np.append(rule.weights, rule.constant),
        polynomials=(),
        shared_bits=1,
        quadrature_error=quadrature_error,
        inversion_error=from_oracle,
        bounds=(*bounds.stated(), least),
        oracle=oracle,
        diagonal=splitting.diagonal,
        levels=splitting.levels,
    )
    return plan, pairs
