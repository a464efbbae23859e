"""Products of encodings, their column blocks, and matrices made of blocks."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cirqcare._arrays import Array
from cirqcare.encodings.base import BlockEncoding, Named, Space, Wrapped
from cirqcare.encodings.sums import linear_combination
from cirqcare.errors import InputError
from cirqcare.gates.composite import Step, Style
from cirqcare.gates.control import MultiControlledX
from cirqcare.gates.counts import REFLECTIONS
from cirqcare.gates.primitives import CX, X


@dataclass(frozen=True, eq=False)
class Product(BlockEncoding):
    """Encodes left·right. The factors share their ancillas, at the price of one flag.

    The flag is set when the first factor leaves its ancillas anywhere but all in 0.
    """

    left: BlockEncoding
    right: BlockEncoding

    def __post_init__(self) -> None:
        if not self.left.columns.matches(self.right.rows):
            raise InputError(
                f"Encodings of shapes {self.left.shape} and {self.right.shape} cannot be "
                "multiplied: the first one's columns must be the second one's rows, laid out on "
                "the same states."
            )

    @property
    def rows(self) -> Space:
        return self.left.rows

    @property
    def columns(self) -> Space:
        return self.right.columns

    @property
    def normalization(self) -> float:
        return self.left.normalization * self.right.normalization

    @property
    def error_bound(self) -> float:
        left, right = self.left, self.right
        return (
            left.normalization * right.error_bound
            + (right.normalization + right.error_bound) * left.error_bound
        )

    def _num_qubits_(self) -> int:
        return 1 + max(self.left.num_qubits(), self.right.num_qubits())

    def steps(self, style: Style) -> Iterator[Step]:
        end = self.num_qubits()
        zeros = range(end - self.right.num_qubits(), end - self.right.rows.qubits)
        yield Step(self.right, range(zeros.start, end))
        yield Step(MultiControlledX((0,) * len(zeros)), [*zeros, 0], part=REFLECTIONS)
        yield Step(X, (0,), part=REFLECTIONS)
        yield Step(self.left, range(end - self.left.num_qubits(), end))

    def _compute_block(self) -> Array:
        return self.left.block() @ self.right.block()


@dataclass(frozen=True, eq=False)
class ColumnHalf(Wrapped):
    """Encodes the left (0) or the right (1) half of a matrix's columns."""

    half: int

    def __post_init__(self) -> None:
        self.columns.matches(self.columns.doubled().halved())

    @property
    def columns(self) -> Space:
        return self.encoding.columns.halved()

    def steps(self, style: Style) -> Iterator[Step]:
        if self.half:
            yield Step(X, (self.num_qubits() - self.encoding.columns.qubits,))
        yield from super().steps(style)

    def _compute_block(self) -> Array:
        return np.hsplit(self.encoding.block(), 2)[self.half]

    @property
    def label(self) -> str:
        return f"{self.encoding.label}{'₁₂'[self.half]}"


def column_halves(encoding: BlockEncoding) -> tuple[BlockEncoding, BlockEncoding]:
    """Encodes the left and the right half of a matrix's columns.

    Args:
        encoding: Of M = [M₁ M₂]. Its first system qubit must pick the half.

    Returns:
        Encodings of M₁ and M₂, with the normalization of M.

    >>> import cirqcare
    >>> left, right = column_halves(cirqcare.WeightedEncoding([[1, 2], [3, 4]]))
    >>> right.matrix().real.round(9).tolist()
    [[2.0], [4.0]]
    """
    return ColumnHalf(encoding, 0), ColumnHalf(encoding, 1)


@dataclass(frozen=True, eq=False)
class Corner(Wrapped):
    """Encodes |row⟩⟨column| ⊗ M: one corner of a 2×2 matrix of square blocks."""

    row: int
    column: int

    def __post_init__(self) -> None:
        if not self.encoding.rows.matches(self.encoding.columns):
            raise InputError(f"A block must be square, but its shape is {self.encoding.shape}.")

    @property
    def rows(self) -> Space:
        return self.encoding.rows.doubled()

    @property
    def columns(self) -> Space:
        return self.rows

    def _num_qubits_(self) -> int:
        return self.encoding.num_qubits() + 2

    def steps(self, style: Style) -> Iterator[Step]:
        half = 1 + self.encoding.ancillas
        if self.column:
            yield Step(X, (half,))
        yield Step(CX, (half, 0))
        if self.row:
            yield Step(X, (half,))
        yield Step(self.encoding, [*range(1, half), *range(half + 1, self.num_qubits())])

    def _compute_block(self) -> Array:
        unit = np.zeros((2, 2))
        unit[self.row, self.column] = 1
        return np.kron(unit, self.encoding.block())


def hamiltonian_from_blocks(
    p: BlockEncoding, q: BlockEncoding | None, r: BlockEncoding | None
) -> BlockEncoding:
    """Encodes the matrix H = [[P, −Q], [−R, −P†]] of a Riccati equation from its blocks.

    Args:
        p: The encoding of P.
        q: That of Q, or None if Q is zero.
        r: That of R, or None if R is zero.

    Returns:
        The encoding of H, which counts as one query wherever it is called.

    >>> import cirqcare
    >>> p, r = (cirqcare.WeightedEncoding([[x]]) for x in (1, 3))
    >>> (hamiltonian_from_blocks(p, None, r).matrix().real.round(9) + 0).tolist()
    [[1.0, 0.0], [-3.0, -1.0]]
    """
    corners = [(p, 0, 0, 1), (q, 0, 1, -1), (r, 1, 0, -1), (p.adjoint(), 1, 1, -1)]
    terms = [Corner(block, i, j) for block, i, j, _ in corners if block is not None]
    total = linear_combination(terms, [sign for block, *_, sign in corners if block is not None])
    return Named(total, "H", total.normalization, total.error_bound, oracle=True)
