"""Bounds computed from a stored matrix, by dense linear algebra on each of its decoupled blocks."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
import scipy.linalg

from cirqcare._arrays import Array, decoupled_blocks, spectral_norm
from cirqcare._report import format_count
from cirqcare.approximation.quadrature import (
    Quadrature,
    fitted_zeros,
    half_plane_rule,
    zolotarev_zeros,
)
from cirqcare.errors import NoSolutionError
from cirqcare.progress import track
from cirqcare.riccati.bounds import COMPUTED, SolutionBounds, SpectralBounds

_ROUNDING = 8 * np.finfo(float).eps
_WELL_CONDITIONED = 1e4
_NEARLY_REAL = 1e-6


class _Block:
    """One decoupled block, with its eigenvalues and its projector onto the wanted ones."""

    def __init__(self, matrix: Array, wanted: Callable[[Array], Array]) -> None:
        self.matrix = matrix
        self.eigenvalues, self._vectors = scipy.linalg.eig(matrix)
        self._wanted = wanted
        self.inside = wanted(self.eigenvalues)

    @cached_property
    def _inverse_vectors(self) -> Array | None:
        values = scipy.linalg.svdvals(self._vectors)
        return np.linalg.inv(self._vectors) if values[0] < _WELL_CONDITIONED * values[-1] else None

    @cached_property
    def projector(self) -> Array:
        if self._inverse_vectors is not None:
            return (self._vectors * self.inside) @ self._inverse_vectors
        form, basis = scipy.linalg.schur(self.matrix, output="complex")
        chosen = self._wanted(np.diag(form))
        form, basis, _, count, *_ = scipy.linalg.lapack.ztrsen(chosen, form, basis, job="N")
        if count in (0, len(form)):
            return np.eye(len(form)) * bool(count)
        head, tail = slice(count), slice(count, None)
        corner, scale, _ = scipy.linalg.lapack.ztrsyl(
            form[head, head], form[tail, tail], form[head, tail], isgn=-1
        )
        return basis[:, head] @ np.hstack([np.eye(count), corner / scale]) @ basis.conj().T

    def quadrature_miss(self, rule: Quadrature) -> Array:
        if self._inverse_vectors is not None:
            misses = rule(self.eigenvalues) - self.inside
            return (self._vectors * misses) @ self._inverse_vectors
        identity = np.eye(len(self.matrix))
        total = rule.constant * identity - self.projector
        batches = 1 + len(rule.nodes) * self.matrix.size // 2**20
        for some in np.array_split(np.arange(len(rule.nodes)), batches):
            resolvents = np.linalg.inv(rule.nodes[some, None, None] * identity - self.matrix)
            total = total + np.tensordot(rule.weights[some], resolvents, 1)
        return total

    def singular_values(self, point: complex) -> Array:
        return scipy.linalg.svdvals(point * np.eye(len(self.matrix)) - self.matrix)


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
        self.matrix = matrix
        self._groups = decoupled_blocks(matrix)
        choose = wanted or (lambda values: values.real > 0)
        self._blocks = [_Block(matrix[np.ix_(rows, rows)], choose) for rows in self._groups]
        self.eigenvalues = np.concatenate([block.eigenvalues for block in self._blocks])
        slopes_are_small = np.abs(self.eigenvalues.imag) <= _NEARLY_REAL * abs(
            self.eigenvalues.real
        )
        self.rule = "fitted" if rule == "interval" and not slopes_are_small.all() else rule
        if self.rule != "interval":
            self.most_pairs = len(matrix)
        self._ranges: dict[complex, tuple[float, float]] = {}

    @cached_property
    def gap(self) -> float:
        return float(np.abs(self.eigenvalues.real).min())

    def check_imaginary_axis(self) -> None:
        """Raises `NoSolutionError` if rounding could put an eigenvalue on the imaginary axis."""
        nearest = self.eigenvalues[np.argsort(np.abs(self.eigenvalues.real))[:4]]
        floors = self.resolvent_floors(1j * nearest.imag)
        norm = max(spectral_norm(block.matrix) for block in self._blocks)
        if floors.min() <= _ROUNDING * norm:
            raise NoSolutionError(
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
            values = np.concatenate([block.singular_values(point) for block in self._blocks])
            self._ranges[point] = values.min(), values.max()
        return np.array([self._ranges[point] for point in points.tolist()])

    def resolvent_floors(self, points: Array) -> Array:
        return self._singular_ranges(points)[:, 0]

    def resolvent_ceilings(self, points: Array) -> Array:
        return self._singular_ranges(points)[:, 1]

    def quadrature_error(self, rule: Quadrature, *, corner: bool = False) -> float:
        if np.isin(rule.nodes, self.eigenvalues).any():
            return math.inf
        errors = []
        for rows, block in zip(self._groups, self._blocks, strict=True):
            miss, first_half = block.quadrature_miss(rule), rows < len(self.matrix) // 2
            errors.append(spectral_norm(miss[np.ix_(first_half, ~first_half)] if corner else miss))
        return max(errors)

    def half_plane_rule(self, pairs: int, reach: float = 1.0) -> Quadrature:
        folded = np.abs(self.eigenvalues.real) + 1j * np.abs(self.eigenvalues.imag)
        if self.rule != "interval":
            middle = np.sqrt(np.abs(folded).min() * np.abs(folded).max())
            padding = [middle] * 2 * (self.rule == "padded")
            return half_plane_rule(np.append(fitted_zeros(folded, pairs), padding))
        upper = max(reach * float(folded.real.max()), self.gap)
        return half_plane_rule(zolotarev_zeros(self.gap, upper, 2 * pairs))
