"""A dense state, and the two kinds of step that act on it in one pass."""

from collections.abc import Sequence
from dataclasses import dataclass

import cirq
import numpy as np

from cirqcare._arrays import Array
from cirqcare.gates.composite import COMPACT, Composite, Inverse
from cirqcare.gates.control import Controlled, MultiControlledX
from cirqcare.gates.lookup import FastLookup, Lookup, Permutation
from cirqcare.gates.primitives import Primitive
from cirqcare.gates.rotations import Diagonal, MultiplexedRotation

_BATCH = -1
_ROUNDING = 1e-15


class DenseState:
    """Several state vectors. The axes stay in the order that the last step found convenient."""

    def __init__(self, vectors: Array) -> None:
        self.width = len(vectors).bit_length() - 1
        self._values = vectors
        self._order = [*range(self.width), _BATCH]
        self._batch = vectors.shape[1]

    @property
    def size(self) -> int:
        return self._values.size

    def leading(self, wires: Sequence[int]) -> Array:
        """The amplitudes as a matrix with one row for each value of `wires`."""
        order = [*wires, *(wire for wire in self._order if wire not in wires)]
        if order != self._order:
            shape = [self._batch if wire == _BATCH else 2 for wire in self._order]
            axes = [self._order.index(wire) for wire in order]
            self._values, self._order = self._values.reshape(shape).transpose(axes).copy(), order
        return self._values.reshape(1 << len(wires), -1)

    def replace(self, values: Array) -> None:
        """Takes new amplitudes, laid out as `leading` last gave them."""
        self._values = values

    def vectors(self) -> Array:
        return self.leading(range(self.width))

    def add_work(self, count: int) -> list[int]:
        """Adds wires in the state 0."""
        wires = list(range(self.width, self.width + count))
        values = np.zeros((1 << count, self.size), dtype=complex)
        values[0] = self._values.ravel()
        self._values, self._order, self.width = values, wires + self._order, self.width + count
        return wires

    def remove_work(self, wires: Sequence[int]) -> Array:
        """Removes the wires last added, and returns the amplitudes in which they are not 0."""
        values = self.leading(wires)
        self._values, self._order = values[0], self._order[len(wires) :]
        self.width -= len(wires)
        return values[1:]


@dataclass(frozen=True)
class Shuffle:
    """The new amplitude of state k is the old one of `sources[k]`, times `factors[k]` if given."""

    sources: Array
    factors: Array | None = None

    def apply(self, state: DenseState, wires: Sequence[int]) -> None:
        values = state.leading(wires).take(self.sources, axis=0)
        if self.factors is not None:
            values *= self.factors[:, None]
        state.replace(values)

    def adjoint(self) -> "Shuffle":
        back = np.argsort(self.sources)
        return Shuffle(back, None if self.factors is None else self.factors[back].conj())


@dataclass(frozen=True)
class Multiplexer:
    """One matrix for each value of the select wires.

    Attributes:
        order: The select wires and then the wires that the matrices act on.
        idle: How many of the first matrices are the identity, as where a control is off.
    """

    matrices: Array
    order: Sequence[int]
    idle: int = 0

    def apply(self, state: DenseState, wires: Sequence[int]) -> None:
        values = state.leading([wires[wire] for wire in self.order])
        values = values.reshape(*self.matrices.shape[:2], -1)
        if self.matrices.shape[1] == 1:
            values *= self.matrices
            return
        # Real matrices act on real and imaginary parts alike, at half the cost.
        values = values.view(self.matrices.dtype)
        result = np.empty_like(values)
        result[: self.idle] = values[: self.idle]
        np.matmul(self.matrices[self.idle :], values[self.idle :], out=result[self.idle :])
        state.replace(result.view(complex))

    def adjoint(self) -> "Multiplexer":
        return Multiplexer(self.matrices.conj().transpose(0, 2, 1).copy(), self.order, self.idle)


Kernel = Shuffle | Multiplexer


def kernel_of_unitary(unitary: Array) -> Kernel:
    """Splits a unitary along the wires that it never changes."""
    width = len(unitary).bit_length() - 1
    rows, columns = np.nonzero(np.abs(unitary) > _ROUNDING)
    changed = int(np.bitwise_or.reduce(rows ^ columns))
    order = sorted(range(width), key=lambda wire: changed >> (width - 1 - wire) & 1)
    index = np.arange(len(unitary)).reshape((2,) * width).transpose(order)
    index = index.reshape(-1, 1 << changed.bit_count())
    matrices = unitary[index[:, :, None], index[:, None, :]]
    is_real = np.abs(matrices.imag).max() < _ROUNDING
    acts = np.abs(matrices - np.eye(matrices.shape[1])).max(axis=(1, 2)) > _ROUNDING
    return Multiplexer(matrices.real.copy() if is_real else matrices, order, int(acts.argmax()))


def kernel_of_monomial(images: Array) -> Kernel:
    """A permutation with phases, from its images of the vectors (1, 1, 1, …) and (0, 1, 2, …)."""
    factors, sources = images[:, 0].copy(), np.rint(np.abs(images[:, 1])).astype(int)
    if np.array_equal(sources, np.arange(len(sources))):
        return Multiplexer(factors[:, None, None], range(len(sources).bit_length() - 1))
    return Shuffle(sources, None if np.all(factors == 1) else factors)


def rotations(axis: str, angles: Array) -> Multiplexer:
    """The rotation of the last wire by the angle that the others select."""
    order = range(len(angles).bit_length())
    if axis == "z":
        return Multiplexer(np.exp(np.outer(angles, [-0.5j, 0.5j])).reshape(-1, 1, 1), order)
    cos, sin = np.cos(angles / 2), np.sin(angles / 2)
    return Multiplexer(np.stack([cos, -sin, sin, cos], axis=1).reshape(-1, 2, 2), order)


def kernel_of_primitive(gate: Primitive, width: int) -> Kernel:
    if gate.name in ("ry", "rz"):
        return rotations(gate.name[1], np.array([gate.angle]))
    if gate.name == "phase":
        return Multiplexer(np.full((1, 1, 1), np.exp(1j * gate.angle)), ())
    if gate.name == "fanout":
        half = np.arange(1 << (width - 1))
        return Shuffle(np.concatenate([half, len(half) + half[::-1]]))
    (operation,) = gate.operations(cirq.LineQubit.range(width))
    return kernel_of_unitary(cirq.unitary(operation).astype(complex))


def is_one_step(gate: Composite) -> bool:
    """Whether `kernel_of_definition` knows the gate."""
    return isinstance(gate, (MultiplexedRotation, Diagonal)) or _is_shuffle(gate)


def kernel_of_definition(gate: Composite) -> Kernel:
    """The gate as its defining equation states it, without work qubits."""
    if isinstance(gate, MultiplexedRotation):
        return rotations(gate.axis, gate.all_angles())
    if isinstance(gate, Diagonal):
        factors = np.ones((1 << gate.bits, 1, 1), dtype=complex)
        factors[: len(gate.phases), 0, 0] = np.exp(1j * gate.phases)
        return Multiplexer(factors, range(gate.bits))
    return Shuffle(_images(gate)).adjoint()


def _is_shuffle(gate: Composite) -> bool:
    if isinstance(gate, (Inverse, Controlled)):
        return _is_shuffle(gate.gate)
    return isinstance(gate, (MultiControlledX, Lookup, Permutation))


def _images(gate: Composite) -> Array:
    """Where a permutation sends each basis state."""
    if isinstance(gate, Inverse):
        return np.argsort(_images(gate.gate))
    if isinstance(gate, Controlled):
        inner = _images(gate.gate)
        return np.concatenate([np.arange(len(inner)), len(inner) + inner])
    states = np.arange(1 << gate.num_qubits())
    if isinstance(gate, MultiControlledX):
        pattern = sum(value << place for place, value in enumerate(reversed(gate.values)))
        return states ^ (states >> 1 == pattern)
    if isinstance(gate, Lookup):
        table = _table(gate)
        return states ^ np.repeat(table, len(states) // len(table))
    # A permutation's first step looks up the bits that change.
    first = next((step.gate for step in gate.steps(COMPACT)), None)
    return states ^ _table(first.lookup) if isinstance(first, FastLookup) else states


def _table(gate: Lookup) -> Array:
    """The word that is loaded for each value of the control and select wires."""
    table = np.zeros(1 << (gate.has_control + gate.select_bits), dtype=np.int64)
    keys = np.arange(len(gate.values)) if gate.keys is None else gate.keys.astype(np.int64)
    keys = keys + (gate.has_control << gate.select_bits)
    for column in np.atleast_2d(gate.values.T):
        table[keys] = table[keys] << gate.width | column.astype(np.int64)
    return table
