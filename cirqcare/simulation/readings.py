"""Reads a block-encoding's block out of its gates, and holds its three readings equal."""

from collections import Counter
from collections.abc import Sequence
from typing import Literal

import numpy as np

from cirqcare._arrays import Array
from cirqcare.encodings.base import BlockEncoding, Space
from cirqcare.errors import InputError
from cirqcare.gates.composite import COMPACT, FAULT_TOLERANT, Composite, Style
from cirqcare.gates.control import Controlled
from cirqcare.gates.counts import count_gates
from cirqcare.gates.primitives import Primitive
from cirqcare.gates.unroll import check_flat_size, unroll
from cirqcare.simulation.dense import check_fused_size, run_fused
from cirqcare.simulation.sparse import run_sparse, run_sparse_batch

_MOST_DENSE_QUBITS = 18
_DENSE_AMPLITUDES = 2**20
_MOST_EXHAUSTIVE_WIRES = 12
_LEAKAGE = 1e-9


def block_from_gates(
    encoding: BlockEncoding,
    *,
    columns: Sequence[int] | None = None,
    style: Style = COMPACT,
    simulator: Literal["auto", "sparse", "fused"] = "auto",
) -> Array:
    """⟨0|U|0⟩ on the encoding's rows and columns, by simulating its circuit.

    Args:
        columns: The positions of the columns to read. By default, all.
        simulator: "auto" takes "fused" for a narrow circuit in the compact style.

    Raises:
        AssertionError: A column reaches a system state that is no row, or a work qubit is dirty.

    >>> from cirqcare import SparseEncoding
    >>> block_from_gates(SparseEncoding([[1, -2], [0, 2]]), columns=[1]).real.round(12)
    array([[-0.5],
           [ 0.5]])
    """
    states = encoding.column_states[_positions(encoding, columns)].tolist()
    if simulator == "auto":
        narrow = count_gates(encoding).qubits <= _MOST_DENSE_QUBITS
        simulator = "fused" if narrow and not style.fault_tolerant else "sparse"
    if simulator == "sparse":
        outputs = run_sparse_batch(encoding, states, style=style, keep_zero=_flags(encoding))
    elif simulator != "fused":
        raise InputError(f"Unknown simulator {simulator!r}. Choose 'auto', 'sparse' or 'fused'.")
    elif style.fault_tolerant:
        raise InputError("The fused simulator runs the compact style only. Choose 'sparse'.")
    else:
        outputs = _fused_outputs(encoding, states)
    return _on_rows(outputs, encoding.rows, encoding.label)


def check_readings(
    encoding: BlockEncoding, *, tolerance: float = 1e-9, columns: Sequence[int] | None = None
) -> None:
    """Raises an AssertionError, naming what differs, unless gates, block and counts agree.

    The elementary gates are simulated. They must give `block()`, phase included, keep the matrix
    apart from its padding, and leave work qubits in 0. The controlled form must do the same when
    it is on, and nothing when it is off. In both styles, and for both forms, `count_gates` must
    equal a count of the unrolled circuit.

    Args:
        encoding: Any block-encoding, your own included.
        tolerance: The largest difference allowed in an entry of the block.
        columns: The positions of the columns to simulate. By default, all.

    Returns:
        None, if everything agrees.

    >>> from cirqcare import SparseEncoding
    >>> check_readings(SparseEncoding([[1, -2j], [0, 2]]))

    A block reading that forgets the phases is caught:

    >>> class Careless(SparseEncoding):
    ...     def _compute_block(self):
    ...         return abs(super()._compute_block())
    >>> check_readings(Careless([[1, -2j], [0, 2]]))
    Traceback (most recent call last):
    AssertionError: The gates of Sparse differ from block() by 0.707 in row 0, column 1.
    """
    if not 0 <= tolerance < np.inf:
        raise InputError(f"The tolerance must be finite and not negative, not {tolerance}.")
    positions = _positions(encoding, columns)
    for gate in (encoding, Controlled(encoding)):
        for style in (COMPACT, FAULT_TOLERANT):
            _check_counts(gate, style)
    if encoding.block().shape != encoding.shape:
        raise AssertionError(
            f"The block of {encoding.label} has shape {encoding.block().shape}, "
            f"not {encoding.shape}."
        )
    read = block_from_gates(encoding, columns=columns, simulator="sparse")
    _check_block(encoding, read, positions, tolerance, encoding.label)
    _check_controlled(encoding, positions, tolerance)
    if columns is None:
        # Padding that reaches a row shows as a leak of the adjoint.
        block_from_gates(encoding.adjoint(), simulator="sparse")
    if encoding.num_qubits() <= _MOST_EXHAUSTIVE_WIRES:
        _check_all_states(encoding, tolerance)


def _positions(encoding: BlockEncoding, columns: Sequence[int] | None) -> Array:
    if not isinstance(encoding, BlockEncoding):
        raise InputError(f"Give a BlockEncoding, not a {type(encoding).__name__}.")
    count = encoding.shape[1]
    chosen = np.arange(count) if columns is None else np.asarray(columns)
    valid = chosen.ndim == 1 and chosen.size and chosen.dtype.kind in "iu"
    if not valid or chosen.min() < 0 or chosen.max() >= count:
        raise InputError(f"columns must list one or more integers from 0 to {count - 1}.")
    return chosen


def _flags(encoding: BlockEncoding) -> range:
    """The wires that read 0 in every row."""
    return range(encoding.num_qubits() - encoding.rows.qubits)


def _fused_outputs(encoding: BlockEncoding, states: Sequence[int]) -> list[dict[int, complex]]:
    check_fused_size(encoding)
    size = 2 ** encoding.num_qubits()
    group = max(_DENSE_AMPLITUDES // size, 1)
    outputs = []
    for start in range(0, len(states), group):
        inputs = np.arange(size)[:, None] == states[start : start + group]
        passed = run_fused(encoding, inputs)[: 2**encoding.rows.qubits]
        outputs += [dict(enumerate(column)) for column in passed.T.tolist()]
    return outputs


def _on_rows(outputs: Sequence[dict[int, complex]], rows: Space, label: str) -> Array:
    row_of = {state: row for row, state in enumerate(rows.listing().tolist())}
    block = np.zeros((rows.size, len(outputs)), dtype=complex)
    for column, terms in enumerate(outputs):
        for state, amplitude in terms.items():
            if state in row_of:
                block[row_of[state], column] = amplitude
            elif abs(amplitude) > _LEAKAGE:
                raise AssertionError(
                    f"{label} leaks amplitude {abs(amplitude):.3g} to system state {state}, "
                    "which is not one of its rows."
                )
    return block


def _check_block(
    encoding: BlockEncoding, read: Array, positions: Array, tolerance: float, label: str
) -> None:
    errors = np.abs(read - encoding.block()[:, positions])
    row, column = np.unravel_index(errors.argmax(), errors.shape)
    if not errors[row, column] <= tolerance:
        raise AssertionError(
            f"The gates of {label} differ from block() by {errors[row, column]:.3g} "
            f"in row {row}, column {positions[column]}."
        )


def _check_controlled(encoding: BlockEncoding, positions: Array, tolerance: float) -> None:
    gate, control = Controlled(encoding), 1 << encoding.num_qubits()
    states = encoding.column_states[positions].tolist()
    flags = [wire + 1 for wire in _flags(encoding)]
    on = run_sparse_batch(gate, [control | state for state in states], keep_zero=flags)
    outputs = [{state ^ control: value for state, value in terms.items()} for terms in on]
    read = _on_rows(outputs, encoding.rows, gate.label)
    _check_block(encoding, read, positions, tolerance, gate.label)
    off = run_sparse_batch(gate, states, keep_zero=range(1 + encoding.ancillas))
    for state, terms in zip(states, off, strict=True):
        if _distance(terms, {state: 1}) > tolerance:
            raise AssertionError(f"{gate.label} changes state {state} when its control is 0.")


def _check_all_states(encoding: BlockEncoding, tolerance: float) -> None:
    """Within QSVT an encoding meets every state of its wires. One generic sum tests them all."""
    size = 2 ** encoding.num_qubits()
    amplitudes = np.exp(2j * np.pi * np.random.default_rng(0).random(size)).tolist()
    off, gate = dict(enumerate(amplitudes)), Controlled(encoding)
    on = {size + state: value for state, value in run_sparse(encoding, off).items()}
    if _distance(run_sparse(gate, dict(enumerate(amplitudes * 2))), off | on) > tolerance:
        raise AssertionError(
            f"Outside the block, {gate.label} is not {encoding.label} under a control."
        )


def _distance(first: dict[int, complex], second: dict[int, complex]) -> float:
    return max(abs(first.get(state, 0) - second.get(state, 0)) for state in first | second)


def _check_counts(gate: Composite, style: Style) -> None:
    check_flat_size(gate, style, "Check its parts, or a smaller instance.")
    counts = count_gates(gate, style)
    stated: Counter[str] = Counter()
    for (_, name), count in counts.gates.items():
        stated[name] += count
    del stated["table rotation"]
    seen = Counter(part.name for part, _ in unroll(gate, style) if isinstance(part, Primitive))
    calls = unroll(gate, style, keep=lambda part: part.is_query)
    seen["query"] = sum(isinstance(part, Composite) for part, _ in calls)
    if seen != stated:
        differences = "; ".join(
            f"{name}: {stated[name]} counted, {seen[name]} unrolled"
            for name in sorted(seen | stated)
            if seen[name] != stated[name]
        )
        kind = "fault-tolerant" if style.fault_tolerant else "compact"
        raise AssertionError(f"The {kind} counts of {gate.label} are wrong. {differences}.")
