"""Bounds on the remainder W = d^(−1/2) (S − d) d^(−1/2) of S = [[A, sB], [sB*, A*]].

They give the window of singular values that the polynomial of each node t must invert: those of
exp(iφZ) + cos φ · W, where φ = arg(d + it). Nothing here factorizes a matrix or solves for T.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import LinearOperator

from cirqcare._arrays import Array
from cirqcare.approximation.lanczos import extreme_eigenvalues, product, quickest_form

_Map = Callable[[Array], Array]

# Past this many multiplications a wider window is a better bargain than a longer wait.
_WINDOW_WORK = 4e10
_FEWEST_STEPS = 50
_MOST_STEPS = 1500
_MIXTURES = np.linspace(0, 1, 201)


class Range(NamedTuple):
    """A lower and an upper bound."""

    least: float
    most: float


class Windows(NamedTuple):
    """Bounds on the singular values at each of several nodes."""

    lower: Array
    upper: Array


@dataclass(frozen=True, eq=False)
class RemainderBounds:
    """Windows that follow from a few numbers.

    Attributes:
        diagonal: The range of d.
        coupled: That of the eigenvalues of 1 + W at s = 1.
        uncoupled: The same at s = 0.
        coupling: A bound on ‖d^(−1/2) B d^(−1/2)‖.
        top: A bound on the eigenvalues of A.
        gap: A lower bound on those of S, if one was given.
    """

    diagonal: Range
    coupled: Range
    uncoupled: Range
    coupling: float
    top: float
    gap: float = 0.0

    @property
    def frequencies(self) -> Range:
        """The range of the positive eigenvalues of ZS, for every s from 0 to 1."""
        least = min(self.coupled.least, self.uncoupled.least) * self.diagonal.least
        return Range(max(least, self.gap), max(self.top, least, self.gap))

    @property
    def ratio(self) -> float:
        """A bound on ρ = ‖A^(−1/2) B A*^(−1/2)‖, which is below 1."""
        through_coupled = self.coupling / (self.coupling + self.coupled.least)
        return min(through_coupled, self.coupling / self.uncoupled.least)

    def remainder_norms(self, couplings: Array) -> Array:
        """A bound on ‖W‖ at each s."""
        least, most = self._ends(couplings)
        return np.maximum(1 - least, most - 1)

    def _ends(self, couplings: Array) -> Array:
        """The least eigenvalue is concave in s, and the largest is convex."""
        return np.outer(self.coupled, couplings) + np.outer(self.uncoupled, 1 - couplings)

    def rough_windows(self, heights: Array, couplings: Array) -> Windows:
        """The windows of the nodes (t, s), at no cost. With s = 0 they hold for A alone too."""
        (least, most), norms = self._ends(couplings), self.remainder_norms(couplings)
        weakest, strongest = (d / np.hypot(d, heights) for d in self.diagonal)
        # With G = (1 + W + iZt/d)⁻¹, the inverse is G/cos φ, and also (1 − GW) exp(−iφZ).
        by_resolvent = 1 / np.maximum(1 / least, 1 + (most - 1) / np.sqrt(most * least))
        lower = np.max([1 - strongest * norms, weakest * least, by_resolvent], axis=0)
        return Windows(lower, 1 + strongest * norms)

    def windows(self, heights: Array, couplings: Array) -> Windows:
        """The narrowest windows that these bounds can give."""
        return self.rough_windows(heights, couplings)


@dataclass(frozen=True, eq=False)
class _Products:
    """Products with W, each column at its own coupling."""

    upper_left: _Map
    upper_right: _Map
    size: int

    def __call__(self, columns: Array, couplings: Array) -> Array:
        if len(columns) == self.size:
            return self.upper_left(columns)
        first, second = np.split(columns, 2)
        own = self.upper_left(np.hstack([first, second.conj()]))
        crossed = self.upper_right(np.hstack([second, first.conj()])) * np.tile(couplings, 2)
        top, bottom = np.hsplit(own + crossed, 2)
        return np.vstack([top, bottom.conj()])

    def spectrum(self, coupling: int) -> Range:
        """That of 1 + W, at s = 0 or 1."""
        strength = np.full(1, coupling)
        lower, upper = extreme_eigenvalues(
            lambda x: x + self(x, strength), self.size * (1 + coupling), most_steps=_MOST_STEPS
        )
        return Range(lower.item(), upper.item())


@dataclass(frozen=True, eq=False, kw_only=True)
class ComputedRemainder(RemainderBounds):
    """The same, with each node's window found by Lanczos's method.

    Attributes:
        work: The multiplications in one product with A and one with B.
    """

    rows: Array = field(repr=False)
    products: _Products = field(repr=False)
    work: float

    @classmethod
    def of(cls, a: scipy.sparse.sparray, b: scipy.sparse.sparray, diagonal: Array) -> Self:
        """The bounds for stored matrices.

        >>> a, b = (scipy.sparse.csr_array([[x]]) for x in (2.0, 0.5))
        >>> bounds = ComputedRemainder.of(a, b, np.array([2.0]))
        >>> np.round(bounds.windows(np.zeros(1), np.ones(1)), 6).ravel()
        array([0.75, 1.25])
        """
        own, crossed = (quickest_form(part) for part in scaled_remainder(a, b, diagonal))
        products = _Products(
            lambda x: product(own, x), lambda x: product(crossed, x), len(diagonal)
        )
        return cls(
            diagonal=Range(diagonal.min(), diagonal.max()),
            coupled=products.spectrum(1),
            uncoupled=products.spectrum(0),
            coupling=coupling_norms(b, diagonal, np.zeros(1)).item(),
            top=float(abs(a).sum(axis=1).max()),
            rows=diagonal,
            products=products,
            # A sparse product takes several times as long for each of its entries.
            work=sum(
                part.size * (1 if isinstance(part, np.ndarray) else 8) for part in (own, crossed)
            ),
        )

    def windows(self, heights: Array, couplings: Array) -> Windows:
        rough = self.rough_windows(heights, couplings)
        copies = 1 + bool(couplings.any())
        steps = int(_WINDOW_WORK / (4 * copies * len(heights) * self.work + 1))
        if steps < _FEWEST_STEPS:
            return rough
        shifted = np.vstack([self.rows[:, None] + z * heights for z in (1j, -1j)[:copies]])
        phases = shifted / np.abs(shifted)

        def squared(x: Array) -> Array:
            y = phases * x + phases.real * self.products(x, couplings)
            return phases.conj() * y + self.products(phases.real * y, couplings)

        lower, upper = extreme_eigenvalues(
            squared, len(phases), len(heights), most_steps=min(steps, _MOST_STEPS)
        )
        return Windows(
            np.maximum(np.sqrt(np.maximum(lower, 0)), rough.lower),
            np.minimum(np.sqrt(upper), rough.upper),
        )


def scaled_remainder(
    a: scipy.sparse.sparray, b: scipy.sparse.sparray, diagonal: Array
) -> tuple[scipy.sparse.csr_array, scipy.sparse.csr_array]:
    """The upper left and upper right blocks of W, at s = 1."""
    scale = scipy.sparse.diags_array(diagonal**-0.5)
    own, crossed = (
        scipy.sparse.csr_array(scale @ part @ scale)
        for part in (a - scipy.sparse.diags_array(diagonal), b)
    )
    own.eliminate_zeros()
    return own, crossed


def coupling_norms(b: scipy.sparse.sparray, diagonal: Array, heights: Array) -> Array:
    """A bound on ‖cos φ · d^(−1/2) B d^(−1/2)‖ at each node t."""
    matrix, column = quickest_form(b), diagonal[:, None]
    left = column / (column**2 + heights**2)

    def squared(x: Array) -> Array:
        # B is symmetric, so its adjoint is its conjugate.
        y = left * product(matrix, x / column**0.5)
        return product(matrix, y.conj()).conj() / column**0.5

    _, upper = extreme_eigenvalues(squared, len(diagonal), len(heights), upper_only=True)
    return np.sqrt(upper)


def bounds_by_operator(
    a: LinearOperator, b: scipy.sparse.sparray, diagonal: Array
) -> RemainderBounds:
    """The bounds for an A that is known by its products alone. B covers its first rows."""
    root, size = np.sqrt(diagonal)[:, None], b.shape[0]

    def crossed(x: Array) -> Array:
        return np.pad(b @ (x / root)[:size], ((0, len(x) - size), (0, 0))) / root

    products = _Products(lambda x: a @ (x / root) / root - x, crossed, len(diagonal))
    uncoupled = products.spectrum(0)
    return RemainderBounds(
        diagonal=Range(diagonal.min(), diagonal.max()),
        coupled=products.spectrum(1),
        uncoupled=uncoupled,
        coupling=coupling_norms(b, diagonal[:size], np.zeros(1)).item(),
        top=uncoupled.most * diagonal.max(),
    )


def range_from_gap(gap: float, diagonal: Array, spread: Array | float, norm: float) -> Range:
    """The eigenvalues of 1 + W, given only S ≥ gap, |S − d| ≤ diag(spread) and ‖W‖ ≤ norm.

    Every mixture of the first two is a diagonal bound on S from below, and the best is taken.

    >>> np.round(range_from_gap(0.25, np.array([1.0, 20.0]), 0.75, math.inf), 2)
    array([0.25, 1.75])
    """
    reach = float(np.max(spread)) / (float(np.max(spread)) + gap)
    least = max(
        float(np.min((share * gap + (1 - share) * (diagonal - spread)) / diagonal))
        for share in (*_MIXTURES, reach)
    )
    return Range(max(least, 1 - norm), 1 + min(float(np.max(spread / diagonal)), norm))


def bounds_from_gap(
    a: scipy.sparse.sparray, b: scipy.sparse.sparray, diagonal: Array, gap: float
) -> RemainderBounds:
    """The bounds for stored matrices from a gap, ‖B‖ and sums of entries, with no spectrum of A."""
    own, crossed = abs(a - scipy.sparse.diags_array(diagonal)), abs(b)
    weights = [diagonal**power for power in (0, -0.5, -1)]

    def ends(part: scipy.sparse.sparray) -> Range:
        # By Schur's test, |S − d| ≤ diag(|S − d|p/p) for every positive vector p.
        found = [range_from_gap(gap, diagonal, part @ p / p, math.inf) for p in weights]
        return Range(max(least for least, _ in found), min(most for _, most in found))

    return RemainderBounds(
        diagonal=Range(diagonal.min(), diagonal.max()),
        coupled=ends(own + crossed),
        uncoupled=ends(own),
        coupling=coupling_norms(b, diagonal, np.zeros(1)).item(),
        top=float(abs(a).sum(axis=1).max()),
        gap=gap,
    )
