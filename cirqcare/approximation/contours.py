"""Closed curves in the complex plane, and the trapezoid rule on them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from cirqcare._arrays import Array
from cirqcare.approximation.quadrature import Quadrature
from cirqcare.errors import InputError

_OUTLINE_POINTS = 2**14


@dataclass(frozen=True)
class Contour:
    """A smooth, simple curve γ(θ) of period 2π that runs counterclockwise.

    Attributes:
        point: γ, for an array of angles.
        derivative: γ′. Without it, γ is differentiated through its Fourier series.

    >>> ellipse = Contour(lambda t: 2 * np.cos(t) + 1j * np.sin(t))
    >>> ellipse.encloses(np.array([1.5, 1.5j]))
    array([ True, False])
    """

    point: Callable[[Array], Array]
    derivative: Callable[[Array], Array] | None = None
    name: str = "user's curve"

    @classmethod
    def circle(cls, centre: complex, radius: float) -> Self:
        if not 0 < radius < math.inf:
            raise InputError(f"A circle's radius must be positive, not {radius}.")
        return cls(
            lambda t: centre + radius * np.exp(1j * t),
            lambda t: 1j * radius * np.exp(1j * t),
            "circle",
        )

    @classmethod
    def semicircle(cls, radius: float, smoothing: float, offset: float = 0.0) -> Self:
        """The paper's γ = z₀ + (R cos θ + √(ω² + R² cos² θ))/2 + iR sin θ."""
        if not (0 < radius < math.inf and 0 < smoothing < math.inf):
            raise InputError("A semicircle's radius and smoothing must be positive.")

        def root(t: Array) -> Array:
            return np.sqrt(smoothing**2 + (radius * np.cos(t)) ** 2)

        def point(t: Array) -> Array:
            return offset + (radius * np.cos(t) + root(t)) / 2 + 1j * radius * np.sin(t)

        def derivative(t: Array) -> Array:
            real = -np.sin(t) * (1 + radius * np.cos(t) / root(t)) / 2
            return radius * (real + 1j * np.cos(t))

        return cls(point, derivative, "smoothed semicircle")

    def trapezoid_rule(self, count: int) -> Quadrature:
        """Nodes γ(θₖ) and weights γ′(θₖ)/(iM), at M equally spaced angles."""
        angles = 2 * np.pi * np.arange(count) / count
        nodes = np.asarray(self.point(angles), dtype=complex)
        if nodes.shape != angles.shape or not np.isfinite(nodes).all():
            raise InputError("A contour must give one finite point for each angle of an array.")
        if self.derivative is not None:
            return Quadrature(nodes, self.derivative(angles) / (1j * count))
        return Quadrature(nodes, np.fft.ifft(np.fft.fftfreq(count) * np.fft.fft(nodes)))

    def encloses(self, points: Array) -> Array:
        """Whether the curve winds round each point."""
        outline = self.trapezoid_rule(_OUTLINE_POINTS).nodes
        if abs(self.point(np.array([2 * np.pi]))[0] - outline[0]) > 1e-9 * np.abs(outline).max():
            raise InputError("The contour is not closed: γ(2π) must equal γ(0).")
        following = np.roll(outline, -1)
        turns = [np.angle((following - z) * (outline - z).conj()).sum() for z in points]
        windings = np.rint(np.array(turns) / (2 * np.pi))
        if not np.isin(windings, (0, 1)).all():
            raise InputError("The contour must run once, counterclockwise, round what it encloses.")
        return windings == 1
