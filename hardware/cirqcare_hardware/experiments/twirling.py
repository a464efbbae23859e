"""Pauli twirling of CZ gates, which turns their coherent errors into stochastic ones."""

import functools
import itertools
from collections.abc import Iterator, Sequence

import cirq
import numpy as np

from cirqcare_hardware.compiler.steps import MatrixStep

TWIRLS = 4
"""The circuits in one balanced set."""

_PAULIS = [cirq.unitary(gate).astype(complex) for gate in (cirq.I, cirq.X, cirq.Z, cirq.Y)]
"""Bit 0 of the index is the X part and bit 1 the Z part, so a product is an exclusive or."""

_GROUP = ((0, 0), (1, 2), (2, 3), (3, 1))
"""II, XZ, ZY, YX. Each other Pauli anticommutes with two of them, and so averages to nothing."""


def twirled(steps: Sequence[MatrixStep], rng: np.random.Generator) -> Iterator[list[MatrixStep]]:
    """`TWIRLS` circuits with the same unitary, from steps whose two-wire gates are all CZ.

    Each CZ stands between a random Pauli and its image. Over the set, these Paulis run through a
    coset of `_GROUP`. A CZ's usual errors (ZI, IZ, ZZ, XX, YY) then cancel exactly to first
    order, where independent draws would only shrink them as the root of their number.
    """
    gates = sum(len(step.wires) == 2 for step in steps)
    orders = rng.permuted(np.tile(np.arange(TWIRLS), (gates, 1)), axis=1)
    draws = np.array(_GROUP)[orders] ^ rng.integers(4, size=(gates, 1, 2))
    for twirl in range(TWIRLS):
        paulis = iter(draws[:, twirl].tolist())
        yield list(itertools.chain.from_iterable(_dressed(step, paulis) for step in steps))


def _dressed(step: MatrixStep, paulis: Iterator[list[int]]) -> list[MatrixStep]:
    if len(step.wires) == 1:
        return [step]
    first, second = next(paulis)
    # CZ adds a Z on one qubit for an X on the other.
    images = first ^ (second & 1) << 1, second ^ (first & 1) << 1
    return [*_pair(step.wires, (first, second)), step, *_pair(step.wires, images)]


@functools.lru_cache(maxsize=2**12)
def _pair(wires: tuple[int, ...], paulis: tuple[int, int]) -> tuple[MatrixStep, ...]:
    return tuple(MatrixStep((w,), _PAULIS[index]) for w, index in zip(wires, paulis, strict=True))
