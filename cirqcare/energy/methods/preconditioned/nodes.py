"""The quadrature over the frequency t and the coupling s, with bounds on both errors.

Over t. At every s, each positive eigenvalue ω of ZS adds a negative term to dE/ds, and a rule
scales that term by its approximation of sign ω. So the rule's worst error on the spectrum is a
relative error of the energy.

Over s. At one t the integrand is Tr C/(1 − s²C), with C = (A + it)⁻¹ B (A* − it)⁻¹ B*. Gauss's rule
in s² errs to the same side on every power of C, so its error on the largest eigenvalue, times the
sum of the moduli of all, is a bound.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from cirqcare._arrays import Array
from cirqcare.approximation.quadrature import (
    gauss_rule_for_odd_integrand,
    half_plane_rule,
    zolotarev_zeros,
)
from cirqcare.energy.methods.preconditioned.groups import Group
from cirqcare.errors import LimitError
from cirqcare.riccati.remainder import coupling_norms

_MOST_HEIGHTS = 127
_MOST_COUPLINGS = 128
_POINTS_PER_RIPPLE = 64
_GRID_MARGIN = 1.01


@dataclass(frozen=True, eq=False)
class Frequencies:
    """Nodes t > 0 with Σ w f(t) ≈ (1/π) ∫₀^∞ f, and what they may add to the energy's error."""

    heights: Array = field(repr=False)
    weights: Array = field(repr=False)
    error: float


@dataclass(frozen=True, eq=False)
class Nodes:
    """Pairs (t, s) with their weights.

    Attributes:
        frequency: The index of each one's t in `frequencies`.
        coupling_error: What the rules over s may add to the energy's error.
    """

    frequencies: Frequencies
    frequency: Array = field(repr=False)
    couplings: Array = field(repr=False)
    weights: Array = field(repr=False)
    coupling_error: float

    @property
    def heights(self) -> Array:
        return self.frequencies.heights[self.frequency]

    @property
    def error(self) -> float:
        return self.frequencies.error + self.coupling_error


def fewest_frequencies(groups: Sequence[Group], error: float) -> Frequencies:
    """The shortest of Zolotarev's rules that adds no more than this error to the energy."""
    ranges = [group.bounds.frequencies for group in groups]
    least, most = min(least for least, _ in ranges), max(most for _, most in ranges)
    energy = sum(group.most_energy for group in groups)
    for count in range(1, _MOST_HEIGHTS + 1):
        rule = half_plane_rule(zolotarev_zeros(least, most, 2 * count))
        grid = np.geomspace(least, most, 2 * count * _POINTS_PER_RIPPLE + 1)
        worst = _GRID_MARGIN * 2 * float(np.abs(rule(grid) - 1).max())
        if worst * energy <= error:
            return Frequencies(rule.nodes[::2].imag, -2 * rule.weights[::2], worst * energy)
    raise LimitError(
        f"No rule over the frequency reaches an error of {error:.1e} Ha in double precision. "
        "Allow a larger error."
    )


@functools.cache
def _gauss(count: int) -> tuple[Array, Array]:
    """Points s with Σ v f(s²) ≈ ∫₀¹ f."""
    couplings, weights = gauss_rule_for_odd_integrand(count)
    return couplings, 2 * couplings * weights


def _gauss_miss(count: int, largest: Array) -> Array:
    """The rule's error on 1/(1 − xs²), for each x in (0, 1)."""
    couplings, weights = _gauss(count)
    summed = (weights / (1 - largest[:, None] * couplings**2)).sum(axis=1)
    return np.abs(-np.log1p(-largest) / largest - summed)


class CouplingRules:
    """Gives each frequency as many couplings as it needs.

    Args:
        floors: For each group and frequency, a lower bound on the singular values of Ã.
    """

    def __init__(self, groups: Sequence[Group], frequencies: Frequencies, floors: Array) -> None:
        self._frequencies, heights = frequencies, frequencies.heights
        norms = np.array([coupling_norms(group.b, group.diagonal, heights) for group in groups])
        ratios = np.array([[group.bounds.ratio] for group in groups])
        self._largest = np.maximum(np.minimum(norms / floors, ratios) ** 2, 1e-30)
        self._sums = frequencies.weights * [group.norms(heights) for group in groups] / floors**2

    def _error(self, index: int, count: int) -> float:
        return float(self._sums[:, index] @ _gauss_miss(count, self._largest[:, index]))

    def fewest(self, error: float) -> Nodes:
        """The nodes with about the fewest couplings that add no more than this error."""
        counts = np.ones(len(self._frequencies.heights), dtype=int)
        errors = np.array([self._error(index, 1) for index in range(len(counts))])
        while errors.sum() > error:
            worst = int(errors.argmax())
            counts[worst] += 1
            if counts[worst] > _MOST_COUPLINGS:
                raise LimitError(
                    f"With ρ = {self._largest.max() ** 0.5:.6f}, where 1 is an instability, "
                    f"{_MOST_COUPLINGS} couplings do not reach an error of {error:.1e} Ha. Allow "
                    "a larger error, or use --method tuned."
                )
            errors[worst] = self._error(worst, counts[worst])
        frequency = np.repeat(np.arange(len(counts)), counts)
        couplings, weights = np.hstack([_gauss(int(count)) for count in counts])
        weights = weights * self._frequencies.weights[frequency]
        return Nodes(self._frequencies, frequency, couplings, weights, float(errors.sum()))
