"""One decoupled block of a stored matrix: its projector, its resolvents, and a rule's error."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
import scipy.linalg

from cirqcare._arrays import Array, spectral_norm
from cirqcare.approximation.quadrature import Quadrature

_WELL_CONDITIONED = 1e4
_MOST_DENSE_ROWS = 600
# A resolvent norm sets a degree in proportion, and a rule's error only by its logarithm.
_NORM_MARGIN = 1.05
_ERROR_MARGIN = 1.5

_Map = Callable[[Array], Array]


class Block:
    """A block with its eigenvalues, and its projector onto the wanted ones."""

    def __init__(self, matrix: Array, wanted: _Map) -> None:
        self.matrix = matrix
        self.eigenvalues, self._vectors = scipy.linalg.eig(matrix)
        self._wanted = wanted
        self.inside = wanted(self.eigenvalues)

    def _norm_of(self, matrix: Array) -> float:
        return spectral_norm(matrix)

    @cached_property
    def norm(self) -> float:
        return self._norm_of(self.matrix)

    @cached_property
    def _inverse_vectors(self) -> Array | None:
        """None where the eigenvectors are too near to dependent to compute with."""
        try:
            inverse = np.linalg.inv(self._vectors)
        except np.linalg.LinAlgError:
            return None
        if not np.abs(inverse).max() < _WELL_CONDITIONED:
            return None
        condition = self._norm_of(inverse) * self._norm_of(self._vectors)
        return inverse if condition < _WELL_CONDITIONED else None

    @cached_property
    def _schur(self) -> tuple[Array, Array]:
        if np.iscomplexobj(self.matrix):
            return scipy.linalg.schur(self.matrix)
        return scipy.linalg.rsf2csf(*scipy.linalg.schur(self.matrix))

    @cached_property
    def projector(self) -> Array:
        if self._inverse_vectors is not None:
            return (self._vectors * self.inside) @ self._inverse_vectors
        form, basis = self._schur
        chosen = self._wanted(np.diag(form))
        form, basis, _, count, *_ = scipy.linalg.lapack.ztrsen(chosen, form, basis, job="N")
        if count in (0, len(form)):
            return np.eye(len(form)) * bool(count)
        head, tail = slice(count), slice(count, None)
        corner, scale, _ = scipy.linalg.lapack.ztrsyl(
            form[head, head], form[tail, tail], form[head, tail], isgn=-1
        )
        return basis[:, head] @ np.hstack([np.eye(count), corner / scale]) @ basis.conj().T

    def quadrature_error(self, rule: Quadrature, rows: Array, columns: Array) -> float:
        """The norm of the rule applied to the block, less the projector, within two masks."""
        if self._inverse_vectors is not None:
            misses = rule(self.eigenvalues) - self.inside
            return spectral_norm((self._vectors[rows] * misses) @ self._inverse_vectors[:, columns])
        identity = np.eye(len(self.matrix))
        total = rule.constant * identity - self.projector
        batches = min(1 + len(rule.nodes) * self.matrix.size // 2**20, len(rule.nodes))
        for some in np.array_split(np.arange(len(rule.nodes)), batches):
            resolvents = np.linalg.inv(rule.nodes[some, None, None] * identity - self.matrix)
            total = total + np.tensordot(rule.weights[some], resolvents, 1)
        return spectral_norm(total[np.ix_(rows, columns)])

    def singular_range(self, point: complex) -> tuple[float, float]:
        """Bounds on the singular values of z − H."""
        values = scipy.linalg.svdvals(point * np.eye(len(self.matrix)) - self.matrix)
        return values[-1], values[0]


class LargeBlock(Block):
    """The same with norms from `lanczos_norm`, so that a node costs n² and not n³."""

    def _norm_of(self, matrix: Array) -> float:
        return lanczos_norm(lambda x: matrix @ x, lambda y: y @ matrix, len(matrix))

    def _resolvents(self, rule: Quadrature) -> tuple[_Map, _Map]:
        """x → Mx and y → yM for M = Σₖ wₖ (zₖ − H)⁻¹, by the Schur form."""
        form, basis = self._schur
        shifted, diagonal = np.asfortranarray(-form), np.diag(form)

        def summed(vector: Array, transposed: int) -> Array:
            total = rule.constant * vector
            for node, weight in zip(rule.nodes, rule.weights, strict=True):
                np.fill_diagonal(shifted, node - diagonal)
                total = total + weight * scipy.linalg.blas.ztrsv(shifted, vector, trans=transposed)
            return total

        return (
            lambda x: basis @ summed((x.conj() @ basis).conj(), 0),
            lambda y: (basis @ summed(y @ basis, 1).conj()).conj(),
        )

    def quadrature_error(self, rule: Quadrature, rows: Array, columns: Array) -> float:
        vectors, inverse = self._vectors, self._inverse_vectors
        if inverse is not None:
            misses = rule(self.eigenvalues) - self.inside
            return lanczos_norm(
                lambda x: rows * (vectors @ (misses * (inverse @ (columns * x)))),
                lambda y: columns * (((rows * y) @ vectors * misses) @ inverse),
                len(rows),
                _ERROR_MARGIN,
            )
        right, left = self._resolvents(rule)
        return lanczos_norm(
            lambda x: rows * (right(columns * x) - self.projector @ (columns * x)),
            lambda y: columns * (left(rows * y) - (rows * y) @ self.projector),
            len(rows),
            _ERROR_MARGIN,
        )

    def singular_range(self, point: complex) -> tuple[float, float]:
        vectors, inverse, size = self._vectors, self._inverse_vectors, len(self.matrix)
        with np.errstate(all="ignore"):
            if inverse is None:
                norm = lanczos_norm(
                    *self._resolvents(Quadrature(np.array([point]), np.ones(1))), size
                )
            else:
                values = 1 / (point - self.eigenvalues)
                norm = lanczos_norm(
                    lambda x: vectors @ (values * (inverse @ x)),
                    lambda y: (y @ vectors * values) @ inverse,
                    size,
                )
        return 1 / norm, self.norm + abs(point)


def block_of(matrix: Array, wanted: _Map) -> Block:
    return (Block if len(matrix) <= _MOST_DENSE_ROWS else LargeBlock)(matrix, wanted)


def lanczos_norm(right: _Map, left: _Map, size: int, margin: float = _NORM_MARGIN) -> float:
    """An upper bound on ‖M‖, from the maps x → Mx and y → yM.

    Lanczos on M†M, from a random start, falls short by more than the margin with a probability
    under 1e-6 whatever the spectrum (Kuczyński and Woźniakowski, SIAM J. Matrix Anal. Appl. 13,
    1094, 1992).
    """
    rng = np.random.default_rng(0)
    vector = rng.normal(size=size) + 1j * rng.normal(size=size)
    basis = np.empty((0, size), dtype=complex)
    images = []
    steps = math.log(2e6 * math.sqrt(size)) / math.sqrt(1 - margin**-2) / 2 + 0.5
    for _ in range(min(math.ceil(steps), size)):
        length = np.linalg.norm(vector)
        for _ in range(2):
            vector = vector - (basis @ vector.conj()).conj() @ basis
        remainder = np.linalg.norm(vector)
        if not math.isfinite(remainder):
            return math.inf
        if remainder <= 1e-12 * length:
            break
        basis = np.vstack([basis, vector / remainder])
        images.append(right(basis[-1]))
        vector = left(images[-1].conj()).conj()
    return margin * spectral_norm(np.array(images))
