"""Seeded random circuits that use every elementary gate and every table gate."""

import numpy as np

from cirqcare.gates.arithmetic import Add, LessThan
from cirqcare.gates.composite import Block, Inverse, Step
from cirqcare.gates.control import Controlled, MultiControlledX
from cirqcare.gates.lookup import Lookup, Permutation
from cirqcare.gates.preparation import StatePreparation
from cirqcare.gates.primitives import Primitive
from cirqcare.gates.rotations import Diagonal, MultiplexedRotation

_WIDTHS = {
    "phase": 0,
    **dict.fromkeys(["x", "z", "h", "s", "sdg", "t", "tdg", "ry", "rz"], 1),
    **dict.fromkeys(["cx", "cz", "swap"], 2),
    **dict.fromkeys(["ccx", "cswap", "fanout"], 3),
}


def random_circuit(seed, qubits=5):
    """All kinds of gate, shuffled, with a part that recurs plain, undone and controlled."""
    rng = np.random.default_rng(seed)

    def place(gate, width, among):
        return Step(gate, tuple(rng.permutation(among)[:width].tolist()))

    def primitives(among):
        return [
            place(Primitive(name, rng.normal() * (name in ("ry", "rz", "phase"))), width, among)
            for name, width in _WIDTHS.items()
        ]

    part = Block("part", 3, tuple(primitives(3)))
    monomial = [step for step in primitives(3) if step.gate.name not in ("h", "ry")]
    shuffle = Block("shuffle", 3, tuple(monomial))
    permutation = Permutation(rng.permutation(4)[:2], rng.permutation(4)[:2], 2)
    composites = [
        *[part, Inverse(part), Controlled(part)] * 3,
        *[shuffle, Inverse(shuffle)],
        *[permutation, Controlled(Inverse(permutation))],
        Permutation(np.arange(5), rng.permutation(8)[:5], 3),
        MultiplexedRotation("y", rng.normal(size=7), 3),
        Controlled(MultiplexedRotation("z", rng.normal(size=3), 2)),
        Inverse(Diagonal(rng.normal(size=3), 2)),
        MultiControlledX(tuple(rng.integers(2, size=4).tolist())),
        Lookup(rng.integers(4, size=3), 3, 2, np.array([1, 4, 6])),
        Lookup(rng.integers(2, size=(3, 2)), 2, 1, has_control=True),
        StatePreparation(rng.normal(size=(2, 3)) + 1j * rng.normal(size=(2, 3)), 2, 1),
        *[Add(2), LessThan(2)],
    ]
    steps = primitives(qubits) + [place(gate, gate.num_qubits(), qubits) for gate in composites]
    return Block("random", qubits, tuple(steps[i] for i in rng.permutation(len(steps))))
