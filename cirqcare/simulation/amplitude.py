"""The probability that a circuit succeeds, from a simulation of its gates."""

from collections.abc import Sequence

import numpy as np

from cirqcare.errors import InputError
from cirqcare.gates.composite import Composite
from cirqcare.simulation._checks import check_wires
from cirqcare.simulation.dense import check_fused_size, run_fused
from cirqcare.simulation.qsim import run_qsim


def success_probability(gate: Composite, flags: Sequence[int], *, simulator: str) -> float:
    """The probability that all the wires in `flags` read 0 in the state gate|0⟩.

    Args:
        simulator: "gates" runs the flattened circuit on qsim, "fused" runs `run_fused`.

    >>> from cirqcare.gates.preparation import StatePreparation
    >>> gate = StatePreparation(np.array([0.6, 0.8]), 1)
    >>> round(success_probability(gate, [0], simulator="gates"), 5)
    0.36
    """
    check_wires(gate, flags, "flags")
    if simulator == "gates":
        state = run_qsim(gate)
    elif simulator == "fused":
        check_fused_size(gate)
        state = run_fused(gate, np.eye(1, 2 ** gate.num_qubits())[0])
    else:
        raise InputError(f"Unknown simulator {simulator!r}. Choose 'gates' or 'fused'.")
    weights = (np.abs(state) ** 2).reshape((2,) * gate.num_qubits())
    passed = weights[tuple(0 if wire in flags else slice(None) for wire in range(weights.ndim))]
    # In single precision the norm drifts over many gates.
    return min(float(passed.sum() / weights.sum()), 1.0)
