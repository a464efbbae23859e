"""Rational approximations of a spectral projector: Π ≈ constant + Σₖ wₖ (zₖ − H)⁻¹."""

from dataclasses import dataclass, field

import numpy as np
import scipy.special

from cirqcare._arrays import Array

_BISECTIONS = 64


@dataclass(frozen=True, eq=False)
class Quadrature:
    """The nodes zₖ and weights wₖ of a rule, and what it adds times the identity."""

    nodes: Array = field(repr=False)
    weights: Array = field(repr=False)
    constant: float = 0.0

    def __call__(self, points: Array) -> Array:
        """The rule applied to numbers: near 1 on the wanted eigenvalues, near 0 on the others."""
        pieces = np.array_split(points, 1 + len(points) * len(self.nodes) // 2**20)
        sums = [(self.weights / (self.nodes - piece[:, None])).sum(axis=1) for piece in pieces]
        return self.constant + np.concatenate(sums)


def half_plane_rule(zeros: Array) -> Quadrature:
    """The rule 1/(1 + ρ(x)) for the right half-plane, where ρ(x) = Πⱼ (pⱼ − x)/(p̄ⱼ + x).

    It is exact at each zero pⱼ of ρ. Since |ρ| = 1 on the imaginary axis and nowhere else, the
    nodes lie on that axis, in pairs it, −it: they are where the argument of ρ is an odd multiple
    of π, and the weights are the reciprocals of its slope there.

    Args:
        zeros: An even number of points of the right half-plane, closed under conjugation.

    >>> half_plane_rule(np.array([1.0, 4.0])).nodes.imag.round(9)
    array([ 2., -2.])
    """
    width, centre = zeros.real, zeros.imag
    turns = np.pi * (np.arange(len(zeros) // 2) + 0.5)
    low = np.full(len(turns), width.min() / len(zeros))
    high = np.full(len(turns), 2 * np.abs(zeros).max() * len(zeros))
    for _ in range(_BISECTIONS):
        heights = np.sqrt(low * high)
        past = np.arctan((heights[:, None] - centre) / width).sum(axis=1) > turns
        low, high = np.where(past, low, heights), np.where(past, heights, high)
    slopes = (2 * width / (width**2 + (heights[:, None] - centre) ** 2)).sum(axis=1)
    return Quadrature(np.outer(heights, [1j, -1j]).ravel(), np.repeat(-1 / slopes, 2), 0.5)


def zolotarev_zeros(lower: float, upper: float, count: int) -> Array:
    """The zeros that make |ρ| least on the interval [lower, upper] (Zolotarev)."""
    ratio_squared = min((lower / upper) ** 2, 1.0)
    arguments = (np.arange(count // 2) + 0.5) * scipy.special.ellipkm1(ratio_squared) / count
    # The other half is the mirror image, which stays accurate however wide the interval is.
    large = upper * scipy.special.ellipj(arguments, 1 - ratio_squared)[2]
    return np.concatenate([large, lower * upper / large])


def fitted_zeros(eigenvalues: Array, pairs: int) -> Array:
    """Zeros for a complex spectrum: each is put on the eigenvalue where |ρ| is then largest.

    Args:
        eigenvalues: Points of the right half-plane. Once all are used they are used again, as a
            defective matrix needs.
        pairs: Half the least number of zeros to return.
    """
    real = np.abs(eigenvalues.imag) <= 1e-6 * eigenvalues.real
    points = np.where(real, eigenvalues.real, eigenvalues)
    size = -1e-9 * np.log(points.real)  # This is log |ρ|, with ties going to the least damped.
    zeros: list[complex] = []
    while len(zeros) < 2 * pairs or len(zeros) % 2:
        odd_one_out = len(zeros) >= 2 * pairs
        best = int(np.argmax(np.where(real, size, -np.inf) if odd_one_out else size))
        for zero in {points[best], np.conj(points[best])}:
            zeros.append(zero)
            size = size + np.log(np.abs((zero - points) / (np.conj(zero) + points)) + 1e-8)
    return np.array(zeros)


def gauss_rule_for_odd_integrand(count: int) -> tuple[Array, Array]:
    """Points sᵢ and weights with Σ wᵢ f(sᵢ) = ∫₀¹ f for odd f up to degree 4·count − 1."""
    points, weights = np.polynomial.legendre.leggauss(count)
    couplings = np.sqrt((points + 1) / 2)
    return couplings, weights / (4 * couplings)
