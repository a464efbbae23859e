"""The window state of phase estimation: a discrete prolate spheroidal (Slepian) sequence.

Among sequences of N points it puts the most probability within a given distance of the true
phase. It is held as a short cosine series, whose spectrum is a sum of Dirichlet kernels, so that
a window of 1e15 points is designed and sampled as cheaply as one of ten.
"""

import functools
import math
from dataclasses import dataclass, field

import numpy as np
import scipy.optimize

from cirqcare._arrays import Array

_TERMS = 32
_MANY_POINTS = 2**40
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)


@dataclass(frozen=True)
class Taper:
    """The unit vector w_j = Σ_l a_l √((2 - δ_l0)/N) cos(2πl(j - (N - 1)/2)/N), for j < N.

    Attributes:
        points: The even number N.
        leakage: The probability that a phase is missed by more than the half-width designed for.
        terms: The coefficients a_l.
    """

    points: int
    leakage: float
    terms: tuple[float, ...] = field(repr=False)

    def amplitudes(self) -> Array:
        angles = (np.arange(self.points) - (self.points - 1) / 2) * (2 * np.pi / self.points)
        series = np.array(self.terms) * _norms(len(self.terms))
        return np.polynomial.chebyshev.chebval(np.cos(angles), series) / math.sqrt(self.points)

    def density(self, bins: Array) -> Array:
        """|Σ_j w_j e^{2πi j·bins/N}|²/N: the density of the phase error, in bins of 2π/N."""
        return (_spectra(self.points, bins) @ np.array(self.terms)) ** 2


@functools.lru_cache(maxsize=256)
def prolate_taper(half_width: float, leakage: float) -> Taper:
    """The short window that misses a phase by more than `half_width` with at most that chance.

    >>> prolate_taper(0.01, 0.025).points
    598
    """
    points = 2 * math.ceil(math.pi * bins_needed(leakage) / half_width)
    while True:
        taper = _best_taper(points, min(half_width / (2 * math.pi), 0.5) * points)
        if taper.leakage <= leakage:
            return taper
        points += 2 * (1 + points // 10_000)


@functools.lru_cache(maxsize=256)
def bins_needed(leakage: float) -> float:
    """The half-width, in bins, outside which a long window leaves this probability."""
    return scipy.optimize.brentq(
        lambda bins: _best_taper(_MANY_POINTS, bins).leakage - leakage, 0.0, 8.0
    )


def _best_taper(points: int, bins: float) -> Taper:
    """The top eigenvector of the concentration within ±bins, integrated by Gauss's rule."""
    spectra = _spectra(points, bins * _NODES)
    values, vectors = np.linalg.eigh(spectra.T @ (bins * _WEIGHTS[:, None] * spectra))
    terms = vectors[:, -1] * math.copysign(1, vectors[0, -1])
    return Taper(points, max(1 - float(values[-1]), 0.0), tuple(terms.tolist()))


def _norms(count: int) -> Array:
    return np.sqrt(np.where(np.arange(count), 2.0, 1.0))


def _spectra(points: int, bins: Array) -> Array:
    """The transform of each cosine, one a column, for |bins| up to about N/2."""
    orders = np.arange(min(_TERMS, points // 2))
    shifted = bins[:, None] + np.stack([orders, -orders])[:, None, :]
    return (np.sinc(shifted) / np.sinc(shifted / float(points))).mean(axis=0) * _norms(len(orders))
