"""The quantum singular value transformation, plain and multiplexed over a family."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar, Protocol

import numpy as np
from numpy.typing import ArrayLike

from cirqcare._arrays import Array, frozen_copy
from cirqcare.approximation import chebyshev
from cirqcare.approximation.phases import phase_factors
from cirqcare.approximation.response import response_coefficients
from cirqcare.encodings.base import BlockEncoding, Named, Space
from cirqcare.encodings.singular_values import transform_singular_values
from cirqcare.encodings.sums import Choice, Family, WeightedSum
from cirqcare.errors import InputError
from cirqcare.gates.composite import Composite, Step, Style, inverse, registers, within
from cirqcare.gates.control import MultiControlledX, and_ladder
from cirqcare.gates.counts import NODE_ROTATIONS, REFLECTIONS
from cirqcare.gates.primitives import CX, H, X
from cirqcare.gates.rotations import MultiplexedRotation
from cirqcare.gates.table_rotations import TableRotation

_BATCH_ENTRIES = 2**14


class PhaseSequence(Protocol):
    """Phase factors whose number is known before they are solved for."""

    @property
    def degree(self) -> int: ...

    def phases(self) -> Array: ...


@dataclass(frozen=True)
class Phases:
    """Given phase factors, in the convention of `approximation.response`."""

    angles: tuple[float, ...]

    def __post_init__(self) -> None:
        angles = np.asarray(self.angles)
        if angles.ndim != 1 or angles.dtype.kind not in "iuf" or not np.isfinite(angles).all():
            raise InputError("Phase factors must be a list of finite real angles.")
        object.__setattr__(self, "angles", tuple(angles.tolist()))

    @property
    def degree(self) -> int:
        return len(self.angles)

    def phases(self) -> Array:
        return frozen_copy(self.angles, float)


@dataclass(frozen=True, eq=False)
class ProjectorRotation(Composite):
    """exp(±iφₖ(2Π − 1)), where Π holds `zeros` wires in 0 and a signal qubit picks the sign.

    The wires are the register k, the signal, and those of Π.
    """

    phases: Array = field(repr=False)
    select_bits: int
    zeros: int

    def _num_qubits_(self) -> int:
        return self.select_bits + 1 + self.zeros

    def work(self, style: Style) -> int:
        return max(self.zeros - 1, 0) * style.fault_tolerant

    def _rotation(self) -> Composite:
        return MultiplexedRotation("z", 2 * self.phases, self.select_bits)

    def steps(self, style: Style) -> Iterable[Step]:
        select, signal, zeros, work = registers(self.select_bits, 1, self.zeros, self.work(style))
        if work:
            ladder, all_zero = and_ladder(zeros, work)
            test = [*(Step(X, (wire,)) for wire in zeros), *ladder, Step(CX, [all_zero, *signal])]
        else:
            test = [Step(MultiControlledX((0,) * self.zeros), zeros + signal)]
        return within(
            [step._replace(part=REFLECTIONS) for step in test],
            [Step(self._rotation(), select + signal, part=NODE_ROTATIONS)],
        )

    @property
    def label(self) -> str:
        return "Phase"


@dataclass(frozen=True, eq=False)
class TableProjectorRotation(ProjectorRotation):
    """The same rotation from a cheaper table."""

    def _rotation(self) -> Composite:
        # Unpruned, it can be counted before the phases are solved for.
        return TableRotation("z", 2 * self.phases, self.select_bits, prune=False)


@dataclass(frozen=True, eq=False)
class MultiplexedQsvt(Family):
    """Applies a polynomial to the singular values of each member of a family, all at once.

    With a member's block UΣV†, the new block is U p(Σ) V† for an odd degree and V p(Σ) V† for an
    even one. A signal qubit in |+⟩ runs the phases with both signs, which takes the real part.
    Shorter sequences are padded with zero phases, between which the calls cancel in pairs.

    Attributes:
        sequences: Member k takes sequence k >> `shared_bits`. All have one parity.
        adjoint: Transform the adjoint of each member. That is what inverts it.
    """

    family: Family
    sequences: tuple[PhaseSequence, ...] = field(repr=False)
    shared_bits: int = 0
    adjoint: bool = False

    _ROTATION: ClassVar[type[ProjectorRotation]] = ProjectorRotation

    def __post_init__(self) -> None:
        degrees = [sequence.degree for sequence in self.sequences]
        if len(degrees) != -(-self.members >> self.shared_bits):
            raise InputError(f"{len(degrees)} phase sequences do not fit {self.members} members.")
        if min(degrees) < 1 or len({degree % 2 for degree in degrees}) > 1:
            raise InputError("The degrees must be positive, and all odd or all even.")

    @cached_property
    def degree(self) -> int:
        """The number of calls to the family."""
        return max(sequence.degree for sequence in self.sequences)

    @property
    def members(self) -> int:
        return self.family.members

    def _after(self, calls: int) -> Space:
        """The space in which the signal lies after some calls."""
        return self.family.spaces[(calls + self.adjoint + 1) % 2]

    @property
    def spaces(self) -> tuple[Space, Space]:
        return self._after(self.degree), self._after(0)

    def _num_qubits_(self) -> int:
        return self.family.num_qubits() + 1

    def _round(self, number: int, phases: Array) -> list[Step]:
        """The call with this number, from 1, and the rotation that follows it."""
        bits = self.select_bits
        node, signal, rest = registers(bits, 1, self.family.num_qubits() - bits)
        call = self.family if (number + self.adjoint) % 2 else inverse(self.family)
        paired = number < self.degree or self.degree % 2 == 0
        select = node[: bits - self.shared_bits]
        zeros = rest[: len(rest) - self._after(number).qubits]
        return [
            Step(call, node + rest, frame=paired),
            Step(self._ROTATION(phases, len(select), len(zeros)), select + signal + zeros),
        ]

    def _with_signal(self, rounds: Iterable[Step]) -> Iterator[Step]:
        return within([Step(H, (self.select_bits,), part=NODE_ROTATIONS)], rounds)

    def steps(self, style: Style) -> Iterator[Step]:
        table = np.zeros((self.degree, len(self.sequences)))
        for column, sequence in enumerate(self.sequences):
            table[: sequence.degree, column] = sequence.phases()
        rounds = (self._round(n, table[-n]) for n in range(1, self.degree + 1))
        return self._with_signal(step for pair in rounds for step in pair)

    def tally(self, style: Style) -> Iterator[Step]:
        blank, degree = np.zeros(len(self.sequences)), self.degree
        kinds = [(1, degree // 2), (2, (degree - 1) // 2), (degree, 1)]
        return self._with_signal(
            step._replace(times=times)
            for number, times in kinds
            if times
            for step in self._round(number, blank)
        )

    def member_block(self, index: int) -> Array:
        series = response_coefficients(self.sequences[index >> self.shared_bits].phases())
        return self._transformed(series, [index])[0]

    def member_blocks(self) -> Iterator[Array]:
        # A long polynomial is far quicker to evaluate for many members at once.
        batch = max(_BATCH_ENTRIES // math.prod(space.size for space in self.spaces), 1)
        for number, sequence in enumerate(self.sequences):
            series = response_coefficients(sequence.phases())
            group = range(self.members)[number << self.shared_bits : number + 1 << self.shared_bits]
            for start in range(0, len(group), batch):
                yield from self._transformed(series, group[start : start + batch])

    def _transformed(self, series: Array, indices: Sequence[int]) -> list[Array]:
        blocks = [self.family.member_block(index) for index in indices]
        return transform_singular_values(
            [block.conj().T for block in blocks] if self.adjoint else blocks,
            lambda x: chebyshev.evaluate(series, np.minimum(x, 1)),
            odd=self.degree % 2 == 1,
        )

    @property
    def label(self) -> str:
        return "QSVT"


@dataclass(frozen=True, eq=False)
class TableQsvt(MultiplexedQsvt):
    """The same transformation, with its phases in tables that take fewer Toffolis."""

    _ROTATION: ClassVar[type[ProjectorRotation]] = TableProjectorRotation


def qsvt(encoding: BlockEncoding, sequence: PhaseSequence) -> BlockEncoding:
    """Encodes p(M/α), in the sense of `MultiplexedQsvt`, for the response p of the phases.

    The error bound is that of Gilyén, Su, Low and Wiebe (arXiv:1806.01838, Lemma 22).
    """
    transformed = WeightedSum(MultiplexedQsvt(Choice((encoding,)), (sequence,)), np.ones(1))
    error = 4 * sequence.degree * math.sqrt(encoding.error_bound / encoding.normalization)
    return Named(transformed, "QSVT", 1.0, min(error, 2.0))


def polynomial_of(encoding: BlockEncoding, coefficients: ArrayLike) -> BlockEncoding:
    """Applies a polynomial to the singular values of an encoded matrix, by QSVT.

    Args:
        encoding: Of the matrix M, with M/α = UΣV†.
        coefficients: The Chebyshev coefficients of a real polynomial p, which must be odd or even
            and keep |p| < 1 on [-1, 1].

    Returns:
        The encoding of U p(Σ) V† for an odd p, and of V p(Σ) V† for an even one. Its normalization
        is 1, and it calls the given encoding once for each degree.

    >>> from cirqcare import WeightedEncoding
    >>> cubed = polynomial_of(WeightedEncoding([[1, 0], [0, 0.5]]), [0, 0.6, 0, 0.2])  # 0.8x³
    >>> cubed.matrix().round(9)
    array([[0.8, 0. ],
           [0. , 0.1]])
    """
    return qsvt(encoding, Phases(tuple(phase_factors(coefficients).tolist())))
