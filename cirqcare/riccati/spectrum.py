"""Bounds computed from a stored matrix, by dense linear algebra on each of its decoupled blocks."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from cirqcare._arrays import Array, decoupled_blocks, spectral_norm
from cirqcare._report import format_count
from cirqcare.approximation.quadrature import (
    Quadrature,
    fitted_zeros,
    half_plane_rule,
    zolotarev_zeros,
)
from cirqcare.errors import InputError, NoSolutionError
from cirqcare.progress import track
from cirqcare.riccati.blocks import block_of
from cirqcare.riccati.bounds import COMPUTED, SolutionBounds, SpectralBounds

_ROUNDING = 8 * np.finfo(float).eps
_WIDEST_ENTRY = 1e100
_NEARLY_REAL = 1e-6


class ImaginaryAxisError(NoSolutionError):
    """The imaginary axis does not part the spectrum of H."""


def _in_right_half_plane(values: Array) -> Array:
    return values.real > 0


class ComputedBounds(SpectralBounds):
    """True resolvent norms and quadrature errors, which a non-normal matrix needs.

    Args:
        matrix: H, dense.
        wanted: Says which eigenvalues Π keeps. By default those of the right half-plane.
        rule: "interval" treats a real spectrum as the interval between its ends, and fits the
            half-plane rule to any other. "fitted" always fits it. "padded" adds a pair of nodes to
            that, which lowers α_Π and raises the degree.
    """

    origin = COMPUTED

    def __init__(
        self,
        matrix: Array,
        wanted: Callable[[Array], Array] | None = None,
        *,
        rule: str = "interval",
    ) -> None:
        largest = np.abs(matrix).max()
        if largest and not 1 / _WIDEST_ENTRY <= largest <= _WIDEST_ENTRY:
            raise InputError(
                f"The matrix has entries of size {largest:.1e}, whose products would leave double "
                f"precision. Change the units to bring them nearer to 1."
            )
        self.matrix = matrix
        self._groups = decoupled_blocks(matrix)
        choose = wanted or _in_right_half_plane
        self._blocks = [block_of(matrix[np.ix_(rows, rows)], choose) for rows in self._groups]
        self.eigenvalues = np.concatenate([block.eigenvalues for block in self._blocks])
        slopes_are_small = np.abs(self.eigenvalues.imag) <= _NEARLY_REAL * abs(
            self.eigenvalues.real
        )
        self.rule = "fitted" if rule == "interval" and not slopes_are_small.all() else rule
        if self.rule != "interval":
            self.most_pairs = len(matrix)
        self._ranges: dict[complex, tuple[float, float]] = {}
        self._errors: dict[int, float] = {}

    @cached_property
    def gap(self) -> float:
        return float(np.abs(self.eigenvalues.real).min())

    def check_imaginary_axis(self) -> None:
        """Raises `NoSolutionError` if rounding could put an eigenvalue on the imaginary axis."""
        nearest = self.eigenvalues[np.argsort(np.abs(self.eigenvalues.real))[:4]]
        floors = self.resolvent_floors(1j * nearest.imag)
        norm = max(block.norm for block in self._blocks)
        if floors.min() <= _ROUNDING * norm:
            raise ImaginaryAxisError(
                "H has an eigenvalue on the imaginary axis, to within rounding "
                f"({nearest[np.argmin(floors)]:.3g}), so there is no stabilizing solution that "
                "double precision can tell from none. A circuit would need more than "
                f"{format_count(1 / _ROUNDING)} queries. Check that every undamped mode is "
                "controllable and is seen by the cost."
            )

    @cached_property
    def solution(self) -> SolutionBounds:
        projector = np.zeros(self.matrix.shape, dtype=complex)
        for rows, block in zip(self._groups, self._blocks, strict=True):
            projector[np.ix_(rows, rows)] = block.projector
        left, right = np.hsplit(projector, 2)
        basis, values, _ = np.linalg.svd(right, full_matrices=False)
        if values[-1] <= _ROUNDING * max(values[0], 1):
            raise NoSolutionError(
                "The equation has no stabilizing solution: the stable subspace of H is not the "
                "graph of a matrix. In a control problem, an unstable mode is not controllable."
            )
        norm = spectral_norm(basis.conj().T @ left / values[:, None])
        return SolutionBounds(norm, float(values[-1]), float(values[0]))

    def _singular_ranges(self, points: Array) -> Array:
        if np.isrealobj(self.matrix):
            points = points.real + 1j * np.abs(points.imag)
        missing = set(points.tolist()) - self._ranges.keys()
        for point in track(missing, len(missing), "Bounding resolvents"):
            values = np.concatenate([block.singular_range(point) for block in self._blocks])
            self._ranges[point] = values.min(), values.max()
        return np.array([self._ranges[point] for point in points.tolist()])

    def resolvent_floors(self, points: Array) -> Array:
        return self._singular_ranges(points)[:, 0]

    def resolvent_ceilings(self, points: Array) -> Array:
        return self._singular_ranges(points)[:, 1]

    def quadrature_error(self, rule: Quadrature, *, corner: bool = False) -> float:
        if np.isin(rule.nodes, self.eigenvalues).any():
            return math.inf
        key = hash((rule.nodes.tobytes(), rule.weights.tobytes(), rule.constant, corner))
        if key not in self._errors:
            self._errors[key] = self._quadrature_error(rule, corner)
        return self._errors[key]

    def _quadrature_error(self, rule: Quadrature, corner: bool) -> float:
        errors = []
        for rows, block in zip(self._groups, self._blocks, strict=True):
            upper, whole = rows < len(self.matrix) // 2, np.ones(len(rows), dtype=bool)
            errors.append(
                block.quadrature_error(rule, *((upper, ~upper) if corner else (whole, whole)))
            )
        return max(errors)

    def half_plane_rule(self, pairs: int, reach: float = 1.0) -> Quadrature:
        folded = np.abs(self.eigenvalues.real) + 1j * np.abs(self.eigenvalues.imag)
        if self.rule != "interval":
            middle = np.sqrt(np.abs(folded).min() * np.abs(folded).max())
            padding = [middle] * 2 * (self.rule == "padded")
            return half_plane_rule(np.append(fitted_zeros(folded, pairs), padding))
        upper = max(reach * float(folded.real.max()), self.gap)
        return half_plane_rule(zolotarev_zeros(self.gap, upper, 2 * pairs))
