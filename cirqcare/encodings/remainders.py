"""Block-encodings of the remainder W of a stored matrix [[A, sB], [sB*, A*]].

One Clifford gate on the qubit that picks the half turns W into a real symmetric matrix, and for
real A and B into the two blocks of A + sB and A − sB. That matrix has half the entries in a row
and a smaller normalization, so it is the one that is stored.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse

from cirqcare._arrays import Array, bits_for
from cirqcare.encodings.base import BlockEncoding, Space, Wrapped
from cirqcare.encodings.matrices import encode_remainder
from cirqcare.encodings.preconditioned import sparse_block
from cirqcare.gates.composite import Step, Style, within
from cirqcare.gates.primitives import SDG, H
from cirqcare.riccati.remainder import scaled_remainder


@dataclass(frozen=True, eq=False)
class GroupedRemainder(Wrapped):
    """Encodes W, or its upper left block, on the registers (group, half, row).

    Attributes:
        encoding: Of the real form, on all states of those registers.
        size: The rows of A in each group.
        halves: False for the upper left block alone, which has no half and is stored as it is.
        mixed: Whether the real form is that of complex matrices.
    """

    groups: int
    size: int
    halves: bool = True
    mixed: bool = False

    def _listing(self) -> Array:
        starts = np.arange(self.groups << self.halves) << bits_for(self.size)
        return np.add.outer(starts, np.arange(self.size)).ravel()

    @cached_property
    def rows(self) -> Space:
        count = self.groups * self.size << self.halves
        return Space(self.encoding.system_qubits, count, self._listing)

    @property
    def columns(self) -> Space:
        return self.rows

    def steps(self, style: Style) -> Iterable[Step]:
        half = (self.num_qubits() - 1 - bits_for(self.size),)
        turn = [Step(H, half)] * self.halves + [Step(SDG, half)] * self.mixed
        return within(turn, super().steps(style))

    def sparse_block(self) -> scipy.sparse.csr_array:
        """`block()` as a sparse matrix."""
        states = self.row_states
        block = sparse_block(self.encoding)[states][:, states]
        if not self.halves:
            return block
        turn = np.array([[1, 1], [1, -1]]) * [1, 1j if self.mixed else 1] / np.sqrt(2)
        each = scipy.sparse.kron(turn, scipy.sparse.eye_array(self.size), format="csr")
        change = scipy.sparse.kron(scipy.sparse.eye_array(self.groups), each, format="csr")
        return scipy.sparse.csr_array(change @ block @ change.conj().T)

    def _compute_block(self) -> Array:
        return self.sparse_block().toarray()

    @property
    def label(self) -> str:
        return "W"


def encode_groups(
    own: Iterable[scipy.sparse.sparray],
    crossed: Iterable[scipy.sparse.sparray] | None,
    encoding: str,
    error: float = 0.0,
) -> GroupedRemainder:
    """Encodes a block-diagonal W.

    Args:
        own: The upper left block of W in each group. Smaller groups are filled up with zeros.
        crossed: The upper right ones, or None to encode the upper left blocks alone.
        encoding: The name of a stored encoding.
        error: How far the encoded matrix may be from W, in the spectral norm.
    """
    uppers, rights = list(own), None if crossed is None else list(crossed)
    size = max(upper.shape[0] for upper in uppers)

    def padded(block: scipy.sparse.sparray) -> scipy.sparse.csr_array:
        copy = scipy.sparse.csr_array(block, copy=True)
        copy.resize((2 ** bits_for(size),) * 2)
        return copy

    blocks, mixed = list(map(padded, uppers)), False
    if rights is not None:
        pairs = list(zip(blocks, map(padded, rights), strict=True))
        mixed = any(part.data.imag.any() for pair in pairs for part in pair)
        blocks = [
            scipy.sparse.block_array(
                [
                    [(a + b).real, (b - a).imag if mixed else None],
                    [(a + b).imag if mixed else None, (a - b).real],
                ],
                format="csr",
            )
            for a, b in pairs
        ]
    stored = encode_remainder(encoding, scipy.sparse.block_diag(blocks, format="csr"), error=error)
    return GroupedRemainder(stored, len(uppers), size, rights is not None, mixed)


def stored_remainder(
    a: scipy.sparse.sparray, b: scipy.sparse.sparray, encoding: str, error: float = 0.0
) -> tuple[BlockEncoding, Array]:
    """Encodes W at s = 1 with its rows in their given order, and gives d, the diagonal of A.

    >>> a, b = (scipy.sparse.csr_array([[x]]) for x in (2.0, 0.5))
    >>> stored_remainder(a, b, "weighted")[0].matrix().real.round(12) + 0
    array([[0.  , 0.25],
           [0.25, 0.  ]])
    """
    diagonal = a.diagonal().real
    own, crossed = scaled_remainder(a, b, diagonal)
    return encode_groups([own], [crossed], encoding, error), diagonal
