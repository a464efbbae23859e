"""H split into a diagonal and a remainder, with bounds on the preconditioned operators.

Let S = −ZH, where Z is ±1 on the two halves, and let d be a positive diagonal that is the same on
both. The remainder is W = d^(−1/2) (S − d) d^(−1/2). The operator that a node it inverts is
M̃ = q(S + itZ)q, with q = |d + it|^(−1/2).
"""

import abc
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import scipy.linalg
import scipy.sparse

from cirqcare._arrays import Array, decoupled_blocks
from cirqcare.approximation.lanczos import Matrix, extreme_eigenvalues, product, quickest_form
from cirqcare.encodings.base import BlockEncoding
from cirqcare.encodings.matrices import stored_encoding
from cirqcare.encodings.perron import PerronEncoding
from cirqcare.encodings.preconditioned import Levels
from cirqcare.riccati.bounds import COMPUTED

_MOST_DENSE_ROWS = 300
_SINKHORN_SWEEPS = 30


class Windows(abc.ABC):
    """Bounds on the singular values of M̃."""

    origin: str = COMPUTED

    @abc.abstractmethod
    def at(self, height: float) -> tuple[float, float]:
        """The least and the largest at the nodes ±it."""


@dataclass(frozen=True, eq=False)
class ComputedWindows(Windows):
    """From S itself: by singular values on its small blocks, and by Lanczos's method on others.

    Attributes:
        diagonal: d on one half.
    """

    matrix: scipy.sparse.csr_array = field(repr=False)
    diagonal: Array = field(repr=False)
    _known: dict[float, tuple[float, float]] = field(default_factory=dict, repr=False)

    @cached_property
    def _blocks(self) -> list[tuple[Array, Matrix]]:
        groups = decoupled_blocks(self.matrix)
        blocks = (self.matrix[rows][:, rows] for rows in groups)
        return [
            (rows, block.toarray() if len(rows) <= _MOST_DENSE_ROWS else quickest_form(block))
            for rows, block in zip(groups, blocks, strict=True)
        ]

    def at(self, height: float) -> tuple[float, float]:
        if height not in self._known:
            signs = (1, -1) if np.iscomplexobj(self.matrix) else (1,)
            ends = [end for sign in signs for end in self._ends(sign * height)]
            self._known[height] = min(ends), max(ends)
        return self._known[height]

    def _ends(self, height: float) -> Iterator[float]:
        scales = np.tile(np.hypot(self.diagonal, height) ** -0.5, 2)
        shifts = np.repeat([1j * height, -1j * height], len(self.diagonal))
        for rows, block in self._blocks:
            scale, shift = scales[rows, None], shifts[rows, None]
            if len(rows) <= _MOST_DENSE_ROWS:
                shifted = block + np.diagflat(shift)
                yield from scipy.linalg.svdvals(scale * shifted * scale.T)[[0, -1]].tolist()
            else:
                yield from _by_products(block, scale, shift)


def _by_products(block: Matrix, scale: Array, shift: Array) -> Iterator[float]:
    adjoint = block.conj().T

    def squared(columns: Array) -> Array:
        columns = scale * columns
        columns = scale**2 * (product(block, columns) + shift * columns)
        return scale * (product(adjoint, columns) + shift.conj() * columns)

    for end in extreme_eigenvalues(squared, len(scale)):
        yield math.sqrt(max(end[0], 0))


@dataclass(frozen=True, eq=False)
class DefiniteWindows(Windows):
    """For a Hermitian W with 1 + W ⪰ μ > 0 and ‖W‖ ≤ w, whatever else it is.

    With R = q√d and a unit vector x, the real part of x†M̃x gives σ = ‖M̃x‖ ≥ μ‖Rx‖². Since M̃ is a
    unitary plus RWR, also σ ≥ 1 − w‖R‖‖Rx‖.

    Attributes:
        least: μ.
        norm: w.
        diagonal: The values that d takes.
    """

    least: float
    norm: float
    diagonal: Array = field(repr=False)
    origin: str = COMPUTED

    def at(self, height: float) -> tuple[float, float]:
        lowest, highest = (d / math.hypot(d, height) for d in np.sort(self.diagonal)[[0, -1]])
        slope = self.norm * math.sqrt(highest / self.least)
        crossing = (2 / (slope + math.hypot(slope, 2))) ** 2
        floor = max(crossing, self.least * lowest, 1 - self.norm * highest)
        return floor, 1 + self.norm * highest


@dataclass(frozen=True, eq=False)
class Splitting:
    """All that a plan needs to know of d and W.

    Attributes:
        encode: Gives an encoding of W whose `error_bound` is at most its argument.
        diagonal: d for each state of one half, or for each of the `levels`.
    """

    encode: Callable[[float], BlockEncoding] = field(repr=False)
    diagonal: Array = field(repr=False)
    windows: Windows
    levels: Levels | None = None
    _oracles: dict[float, BlockEncoding] = field(default_factory=dict, repr=False)

    def oracle(self, error: float) -> BlockEncoding:
        """U_W. The error is rounded down, so that similar plans share one encoding."""
        error = 8.0 ** math.floor(math.log(error, 8))
        if error not in self._oracles:
            self._oracles[error] = self.encode(error)
        return self._oracles[error]


def stored_splitting(matrix: Matrix, diagonal: Array, encoding: str) -> Splitting:
    """The splitting of a stored S, whose remainder takes the named encoding."""
    stored = scipy.sparse.csr_array(matrix)
    whole = np.tile(diagonal, 2)
    scale = scipy.sparse.diags_array(whole**-0.5)
    remainder = scale @ (stored - scipy.sparse.diags_array(whole)) @ scale
    kind = PerronEncoding if encoding == "weighted" else stored_encoding(encoding)
    return Splitting(
        lambda error: kind.within(remainder, error, halves=True),
        diagonal,
        ComputedWindows(stored, diagonal),
    )


def hamiltonian_splittings(hamiltonian: Array, encoding: str) -> Iterator[Splitting]:
    """The splittings worth trying for any H.

    The moduli of its own diagonal suit a matrix that this dominates. The d that brings every row
    of d^(−1/2) |H| d^(−1/2) to the sum 1 exists also where that diagonal has zeros.
    """
    size = len(hamiltonian) // 2
    matrix = np.repeat([-1, 1], size)[:, None] * hamiltonian
    own = np.abs(np.diag(hamiltonian)[:size])
    sizes = np.abs(hamiltonian).reshape(2, size, 2, size).sum(axis=(0, 2))
    sizes = (sizes + sizes.T) / 4
    even = sizes.sum(axis=1)
    for _ in range(_SINKHORN_SWEEPS):
        even = even**0.5 * (sizes @ even**-0.5)
    yield stored_splitting(matrix, even, encoding)
    if (own >= even / 4).all():
        yield stored_splitting(matrix, own, encoding)
