"""The block-encoding type: one gate, read as a circuit, as a matrix or as counts."""

import abc
import cmath
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from numbers import Complex
from typing import Any, Self

import numpy as np

from cirqcare._arrays import Array, bits_for, frozen_copy
from cirqcare.errors import InputError
from cirqcare.gates.composite import Composite, Step, Style, inverse
from cirqcare.gates.primitives import phase


@dataclass(frozen=True, eq=False)
class Space:
    """The basis states that stand for a matrix's rows, or for its columns.

    They lie on a gate's last `qubits` wires, with all other wires in 0. An encoding never joins
    them to the other states of those wires, so padding does not reach the matrix.

    Attributes:
        listing: Gives the states in order, and is called only when they are needed.
    """

    qubits: int
    size: int
    listing: Callable[[], Array]

    @classmethod
    def of(cls, size: int) -> Self:
        """The states 0 to size - 1."""
        return cls(bits_for(size), size, lambda: np.arange(size))

    def doubled(self) -> "Space":
        """Two copies, told apart by a new first qubit."""

        def listing() -> Array:
            states = self.listing().astype(np.int64 if self.qubits < 62 else object)
            return np.concatenate([states, states + 2**self.qubits])

        return Space(self.qubits + 1, 2 * self.size, listing)

    def halved(self) -> "Space":
        """The inverse of `doubled`."""
        if not self.qubits or self.size % 2:
            raise InputError(f"{self.size} rows or columns cannot be cut into two halves.")

        def listing() -> Array:
            first, second = np.split(self.listing(), 2)
            if not np.array_equal(first + 2 ** (self.qubits - 1), second):
                raise InputError(
                    "The first system qubit does not tell the two halves of this matrix apart. "
                    "Encode it with halves=True."
                )
            return first

        return Space(self.qubits - 1, self.size // 2, listing)

    def matches(self, other: "Space") -> bool:
        """Whether both name the same states. Spaces too large to list are compared by shape."""
        return (self.qubits, self.size) == (other.qubits, other.size) and (
            self is other or self.size > 2**16 or np.array_equal(self.listing(), other.listing())
        )


@dataclass(frozen=True, eq=False)
class BlockEncoding(Composite):
    """A unitary U with ⟨0|U|0⟩ = M/α on its ancillas. The ancillas come first, the system last.

    `a + b`, `a - b`, `2j * a`, `a @ b` and `a.adjoint()` encode what they say. A subclass gives
    `_num_qubits_`, `steps`, `rows`, `columns`, `normalization` and `_compute_block`.
    """

    def __init_subclass__(cls) -> None:
        # A dataclass writes a repr of all its fields unless the class has one of its own.
        super().__init_subclass__()
        if "__repr__" not in vars(cls):
            cls.__repr__ = cls.__repr__  # type: ignore[method-assign]

    def __repr__(self) -> str:
        rows, columns = self.shape
        return (
            f"<{self.label}: block-encoding of a {rows}×{columns} matrix, "
            f"α = {self.normalization:.4g}, {self.num_qubits()} qubits>"
        )

    @property
    @abc.abstractmethod
    def rows(self) -> Space:
        """The states that come out."""

    @property
    @abc.abstractmethod
    def columns(self) -> Space:
        """The states that go in."""

    @property
    @abc.abstractmethod
    def normalization(self) -> float:
        """The factor α."""

    @abc.abstractmethod
    def _compute_block(self) -> Array:
        """The block, from the children's blocks and the angles that the gates carry."""

    @property
    def error_bound(self) -> float:
        """How far `matrix()` may be from the matrix that is meant, in the spectral norm."""
        return 0.0

    @cached_property
    def _block(self) -> Array:
        return frozen_copy(self._compute_block())

    def block(self) -> Array:
        """The corner of the unitary that the circuit really has, M/α."""
        return self._block

    def matrix(self) -> Array:
        """The encoded matrix, α times the block."""
        return self.normalization * self.block()

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows.size, self.columns.size

    @property
    def row_states(self) -> Array:
        return self.rows.listing()

    @property
    def column_states(self) -> Array:
        return self.columns.listing()

    @property
    def system_qubits(self) -> int:
        return max(self.rows.qubits, self.columns.qubits)

    @property
    def ancillas(self) -> int:
        return self.num_qubits() - self.system_qubits

    @property
    def registers(self) -> dict[str, range]:
        return {"ancilla": range(self.ancillas), "system": range(self.ancillas, self.num_qubits())}

    def adjoint(self) -> "BlockEncoding":
        return Adjoint(self)

    def __mul__(self, factor: Any) -> Any:
        return Scaled(self, complex(factor)) if isinstance(factor, Complex) else NotImplemented

    __rmul__ = __mul__
    __array_ufunc__ = None  # So that a NumPy scalar on the left defers to `__rmul__`.

    def __truediv__(self, divisor: Any) -> Any:
        if divisor == 0:
            raise InputError("An encoding cannot be divided by zero.")
        return self * (1 / divisor)

    def __neg__(self) -> Any:
        return self * -1

    def __add__(self, other: Any) -> Any:
        from cirqcare.encodings.sums import linear_combination

        if not isinstance(other, BlockEncoding):
            return NotImplemented
        return linear_combination([self, other], [1, 1])

    def __radd__(self, other: Any) -> Any:
        # The built-in sum starts from 0.
        return self if isinstance(other, int) and other == 0 else NotImplemented

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __matmul__(self, other: "BlockEncoding") -> "BlockEncoding":
        from cirqcare.encodings.products import Product

        return Product(self, other) if isinstance(other, BlockEncoding) else NotImplemented


@dataclass(frozen=True, eq=False)
class Wrapped(BlockEncoding):
    """An encoding that is like the one it holds in all that a subclass does not change."""

    encoding: BlockEncoding

    def _num_qubits_(self) -> int:
        return self.encoding.num_qubits()

    def steps(self, style: Style) -> Iterable[Step]:
        return [Step(self.encoding, range(self.num_qubits()))]

    @property
    def rows(self) -> Space:
        return self.encoding.rows

    @property
    def columns(self) -> Space:
        return self.encoding.columns

    @property
    def normalization(self) -> float:
        return self.encoding.normalization

    @property
    def error_bound(self) -> float:
        return self.encoding.error_bound

    def _compute_block(self) -> Array:
        return self.encoding.block()


@dataclass(frozen=True, eq=False)
class Adjoint(Wrapped):
    """Encodes M† by running the circuit backwards."""

    def steps(self, style: Style) -> Iterable[Step]:
        return [Step(inverse(self.encoding), range(self.num_qubits()))]

    @property
    def rows(self) -> Space:
        return self.encoding.columns

    @property
    def columns(self) -> Space:
        return self.encoding.rows

    def _compute_block(self) -> Array:
        return self.encoding.block().conj().T

    @property
    def label(self) -> str:
        return inverse(self.encoding).label


@dataclass(frozen=True, eq=False)
class Scaled(Wrapped):
    """Encodes factor·M: the modulus goes into α and the argument into a global phase."""

    factor: complex

    def __post_init__(self) -> None:
        if not self.factor or not cmath.isfinite(self.factor):
            raise InputError(f"An encoding's factor must be finite and nonzero, not {self.factor}.")

    def steps(self, style: Style) -> Iterable[Step]:
        return [*super().steps(style), Step(phase(cmath.phase(self.factor)))]

    @property
    def normalization(self) -> float:
        return abs(self.factor) * self.encoding.normalization

    @property
    def error_bound(self) -> float:
        return abs(self.factor) * self.encoding.error_bound

    def _compute_block(self) -> Array:
        return np.real_if_close(cmath.exp(1j * cmath.phase(self.factor))) * self.encoding.block()


@dataclass(frozen=True, eq=False)
class Named(Wrapped):
    """The same circuit, taken as an encoding of the matrix that it was built to approximate.

    Attributes:
        scale: Its normalization as an encoding of that matrix.
        error: Its error as one.
        oracle: Whether it counts as one query.
    """

    name: str
    scale: float
    error: float
    oracle: bool = False

    @property
    def normalization(self) -> float:
        return self.scale

    @property
    def error_bound(self) -> float:
        return self.error

    @property
    def is_query(self) -> bool:
        return self.oracle

    @property
    def label(self) -> str:
        return self.name
