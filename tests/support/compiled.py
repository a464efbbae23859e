"""Gates and readings that the tests of the compiler and of its formats share."""

import math
from dataclasses import dataclass

import cirq
import numpy as np
import pytest

from cirqcare.approximation.inversion import inverse_polynomial
from cirqcare.encodings.matrices import WeightedEncoding
from cirqcare.encodings.qsvt import MultiplexedQsvt, qsvt
from cirqcare.encodings.shifts import ShiftedOperators
from cirqcare.encodings.sums import WeightedSum
from cirqcare.gates.composite import Block, Inverse, Step
from cirqcare.gates.control import Controlled, MultiControlledX
from cirqcare.gates.primitives import Primitive, phase, ry, rz

MATRIX = np.array([[0.6, 0.2], [-0.3, -0.5]])
SHIFT = 1.5j
_ARITIES = {"x z h s sdg t tdg": 1, "cx cz swap": 2, "ccx cswap fanout": 3}


def needs(module):
    return pytest.importorskip(module, reason=f"{module} is absent; install cirqcare[test]")


def random_gate(seed, steps=30):
    """Four qubits and a work qubit: every primitive, parts, inverses, controls and repetitions."""
    rng = np.random.default_rng(seed)

    def draw(qubits):
        angles = [*rng.uniform(-7, 7, 2), math.pi / 4 * rng.integers(-17, 17)]
        choices = [(turn(angle), 1) for turn in (ry, rz) for angle in angles] + [(phase(0.7), 0)]
        choices += [(Primitive(n), k) for names, k in _ARITIES.items() for n in names.split()]
        gate, arity = choices[rng.integers(len(choices))]
        return Step(gate, tuple(rng.permutation(qubits)[:arity].tolist()))

    inner = Block("inner", 3, (*(draw(3) for _ in range(steps // 3)), Step(phase(0.4))))
    parts = [
        Step(inner, (2, 0, 3), times=2),
        Step(Inverse(inner), (1, 2, 0), times=3),
        Step(Controlled(inner), (3, 1, 0, 2)),
        Step(MultiControlledX((1, 0, 1)), (0, 3, 1, 2)),
        Step(Block("phase", 0, (Step(phase(0.3)),))),
    ]
    body = [*(draw(4) for _ in range(steps)), *parts]
    return Block("random", 4, tuple(body[k] for k in rng.permutation(len(body))))


def resolvent():
    """Encodes a multiple of (SHIFT − MATRIX)⁻¹. Returns the gate, that multiple and its error."""
    encoding = WeightedEncoding(MATRIX)
    alpha = encoding.normalization + abs(SHIFT)
    least = np.linalg.svd(SHIFT * np.eye(2) - MATRIX, compute_uv=False)[-1] / alpha
    polynomial = inverse_polynomial(least, 0.02)
    shifted = ShiftedOperators(encoding, np.array([SHIFT]))
    inverted = MultiplexedQsvt(shifted, (polynomial,), adjoint=True)
    return WeightedSum(inverted, shifted.residual_phases), polynomial.scale * alpha, 0.02


@dataclass(frozen=True)
class Unsolvable:
    """A phase sequence that fails the test if its phases are asked for."""

    degree: int

    def phases(self):
        raise AssertionError("phase factors were solved for")


def long_qsvt(degree):
    return qsvt(WeightedEncoding(MATRIX), Unsolvable(degree))


def own_block(unitary, own):
    """The part of a unitary in which all qubits past the first `own` start and end in 0."""
    stride = len(unitary) >> own
    return unitary[::stride, ::stride]


def cirq_block(circuit, own):
    return own_block(cirq.unitary(circuit), own)
