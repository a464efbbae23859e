"""Block-encodings of small matrices that take few two-qubit gates, built from their entries.

Each is the library's `WeightedSum` of a few unitaries. No matrix is diagonalized on the way.
"""

import cmath
from collections.abc import Iterator
from dataclasses import dataclass, field

import cirq
import numpy as np

from cirqcare._arrays import Array
from cirqcare.encodings.base import BlockEncoding, Named, Space
from cirqcare.encodings.matrices import WeightedEncoding
from cirqcare.encodings.sums import Family, WeightedSum
from cirqcare.gates.composite import Step, Style, within
from cirqcare.gates.primitives import CX, CZ, Z, phase, ry, rz
from cirqcare.gates.rotations import MultiplexedRotation

_X, _Y, _Z = (cirq.unitary(gate) for gate in (cirq.X, cirq.Y, cirq.Z))


@dataclass(frozen=True, eq=False)
class TurnedReflection(Family):
    """The two unitaries U and U·N on one qubit, in one CZ.

    Attributes:
        turn: U.
        reflection: N, a reflection times a phase.
    """

    turn: Array = field(repr=False)
    reflection: Array = field(repr=False)

    @property
    def members(self) -> int:
        return 2

    @property
    def spaces(self) -> tuple[Space, Space]:
        return Space.of(2), Space.of(2)

    def _num_qubits_(self) -> int:
        return 2

    def member_block(self, index: int) -> Array:
        return self.turn @ self.reflection if index else self.turn

    def steps(self, style: Style) -> Iterator[Step]:
        angle = cmath.phase(-np.linalg.det(self.reflection)) / 2
        plain = self.reflection * cmath.exp(-1j * angle)
        polar = np.arctan2(abs(plain[1, 0]), plain[0, 0].real)
        axis = [Step(rz(-cmath.phase(plain[1, 0])), (1,)), Step(ry(-polar), (1,))]
        yield from within(axis, [Step(CZ, (0, 1))])
        yield from (Step(rz(angle), (0,)), Step(phase(angle / 2)))
        first, second, third = cirq.deconstruct_single_qubit_matrix_into_angles(self.turn)
        turns = rz(first), ry(second), rz(third)
        yield from (Step(turn, (1,)) for turn in turns)
        (qubit,) = cirq.LineQubit.range(1)
        built = cirq.Circuit(turn.operations([qubit]) for turn in turns).unitary()
        yield Step(phase(cmath.phase(np.vdot(built, self.turn))))


@dataclass(frozen=True, eq=False)
class TwoRowTerms(Family):
    """The four unitaries whose sum is [[Φ + a, b], [b, Φ* + a]] for real 2×2 blocks.

    The wires are two that select, one for the half and one for the row. The members are
    diag(Φ, Φ*), ±1 ⊗ X, X ⊗ N and ±X ⊗ 1, where N is a real reflection.

    Attributes:
        angles: The two arguments of the diagonal Φ.
        axis: The angle from Z to N, toward X.
        signs: The two signs.
    """

    angles: Array = field(repr=False)
    axis: float
    signs: tuple[int, int]

    @property
    def members(self) -> int:
        return 4

    @property
    def spaces(self) -> tuple[Space, Space]:
        return Space.of(4), Space.of(4)

    def _num_qubits_(self) -> int:
        return 4

    def member_block(self, index: int) -> Array:
        return (
            np.diag(np.exp(1j * np.concatenate([self.angles, -self.angles]))),
            self.signs[0] * np.kron(np.eye(2), _X),
            np.kron(_X, np.cos(self.axis) * _Z + np.sin(self.axis) * _X),
            self.signs[1] * np.kron(_X, np.eye(2)),
        )[index]

    def steps(self, style: Style) -> Iterator[Step]:
        swaps_halves, reflects, half, row = range(4)
        # These two CNOTs cancel against the last one of the sum's state preparation.
        order = Step(CX, (swaps_halves, reflects))
        yield order
        # Half of Φ stands on each side of the swap, so that the swap cancels it. The closing CNOT
        # of each ladder is left out, since the two would cancel across the swap.
        turns = MultiplexedRotation("z", -self.angles, 2)
        wires = reflects, row, half
        ladder = [s._replace(wires=[wires[w] for w in s.wires]) for s in turns.steps(Style())][:-1]
        yield from (*ladder, Step(CX, (swaps_halves, half)), *reversed(ladder))
        # The row's reflection is Z turned by one of two angles.
        plain, crossed = self.signs[0] * np.pi / 2, self.axis + np.pi * (self.signs[1] < 0)
        axis = [
            Step(ry(-(plain + crossed) / 2), (row,)),
            Step(CZ, (swaps_halves, row)),
            Step(ry(-(plain - crossed) / 2), (row,)),
        ]
        yield from within(axis, [Step(CZ, (reflects, row))])
        if self.signs[1] < 0:
            yield Step(Z, (swaps_halves,))
        yield order


def _query(terms: Family, weights: list[float]) -> BlockEncoding:
    total = WeightedSum(terms, np.array(weights))
    return Named(total, "M", total.normalization, 0.0, oracle=True)


def phases_and_flip(first: complex, second: complex, coupling: float) -> BlockEncoding:
    """Encodes [[first, coupling], [coupling, second]], whose diagonal has modulus 1.

    >>> phases_and_flip(1j, -1j, -0.25).matrix().round(9) + 0
    array([[ 0.  +1.j, -0.25+0.j],
           [-0.25+0.j,  0.  -1.j]])
    """
    turn = np.diag([first, second]).astype(complex)
    flip = turn.conj() @ _X * (-1 if coupling < 0 else 1)
    return _query(TurnedReflection(turn, flip), [1.0, abs(coupling)])


def turned_hermitian(turn: Array, matrix: Array) -> BlockEncoding:
    """Encodes a unitary times a Hermitian 2×2 matrix, split into its trace and a nonzero rest."""
    mean = np.trace(matrix).real / 2
    rest, sign = matrix - mean * np.eye(2), -1 if mean < 0 else 1
    size = float(np.hypot(rest[0, 0].real, abs(rest[0, 1])))
    terms = TurnedReflection(sign * turn.astype(complex), sign * rest.astype(complex) / size)
    return _query(terms, [abs(mean), size])


def two_rows(angles: Array, a: float, b: Array) -> BlockEncoding:
    """Encodes [[Φ + aX, b], [b, Φ* + aX]], where Φ = exp(i·angles) and b is real and symmetric."""
    mean, along, across = (b[0, 0] + b[1, 1]) / 2, (b[0, 0] - b[1, 1]) / 2, b[0, 1]
    signs = -1 if a < 0 else 1, -1 if mean < 0 else 1
    terms = TwoRowTerms(np.array(angles), float(np.arctan2(across, along)), signs)
    return _query(terms, [1.0, abs(a), float(np.hypot(along, across)), abs(mean)])


def any_matrix(matrix: Array, *, halves: bool) -> BlockEncoding:
    """The library's encoding of a stored matrix, for the sizes that have no shorter one."""
    return WeightedEncoding(matrix, halves=halves)
