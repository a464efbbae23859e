"""Checks that the simulators share."""

from collections.abc import Sequence

import numpy as np

from cirqcare import limits
from cirqcare._arrays import Array
from cirqcare._report import format_count
from cirqcare.errors import InputError, LimitError
from cirqcare.gates.composite import Composite

USE_BLOCKS = "Use the block reading (the simulator 'blocks'), or a smaller problem."


def check_wires(gate: Composite, wires: Sequence[int], name: str) -> None:
    for wire in wires:
        if not isinstance(wire, (int, np.integer)) or not 0 <= wire < gate.num_qubits():
            raise InputError(
                f"{name} names wire {wire!r}, but the wires of {gate.label} are "
                f"0 to {gate.num_qubits() - 1}."
            )


def check_clean(stray: Array, scale: float, fault: str, *, tolerance: float = 1e-10) -> None:
    """Fails if amplitudes that should be zero are more than rounding, relative to `scale`."""
    largest = float(np.abs(stray).max(initial=0))
    if largest > tolerance * scale:
        raise AssertionError(f"{fault}, with amplitude {largest:.3g}.")


def check_dense_size(qubits: int, steps: int, vectors: int = 1) -> None:
    """Refuses state vectors that are too large, or too many passes over them."""
    if vectors << qubits > 1 << limits.SIMULATED_QUBITS:
        several = f" for each of {format_count(vectors)} states" if vectors > 1 else ""
        raise LimitError(
            f"The simulation needs {qubits} qubits{several}; the limit is one state of "
            f"{limits.SIMULATED_QUBITS} qubits. {USE_BLOCKS}"
        )
    if steps > limits.FLAT_GATES or (steps * vectors << qubits) > limits.AMPLITUDE_UPDATES:
        raise LimitError(
            f"The simulation takes {format_count(steps)} steps on {qubits} qubits; the limits are "
            f"{format_count(limits.FLAT_GATES)} steps and "
            f"{format_count(limits.AMPLITUDE_UPDATES)} amplitude updates. {USE_BLOCKS}"
        )
