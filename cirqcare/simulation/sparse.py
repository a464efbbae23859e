"""Runs the elementary gates of a circuit that is wide but visits few basis states.

Basis states are Python integers over the gate's own wires, the first wire most significant.

A phase gradient of up to five qubits is prepared and simulated like any other register. A wider
one would multiply the states by 2ᵇ, so its adders run on |0⟩ instead, and the value v that they
leave is exchanged for the phase exp(2πiv/2ᵇ) that adding v gives to the gradient state.
"""

import cmath
import math
import operator
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from typing import cast

import numpy as np

from cirqcare._arrays import Array, bits_for
from cirqcare.errors import InputError
from cirqcare.gates.composite import COMPACT, Composite, Style
from cirqcare.gates.counts import count_gates, uses_gradient
from cirqcare.gates.primitives import Primitive
from cirqcare.gates.rotations import PhaseGradient, walsh_transform
from cirqcare.gates.unroll import check_flat_size, unroll
from cirqcare.progress import track
from cirqcare.simulation._checks import check_clean, check_wires
from cirqcare.simulation._sliced import SlicedState

_Placed = tuple[Primitive, tuple[int, ...]]

_PREPARED_GRADIENT_BITS = 5
_TABLE_ENTRIES_PER_TURN = 64
_GATES_BETWEEN_REPORTS = 1000
_HADAMARD = np.array([1, 1, 1, -1]) / math.sqrt(2)
_PHASES = {"z": -1, "cz": -1, "s": 1j, "sdg": -1j, "t": 1j**0.5, "tdg": (-1j) ** 0.5}
_CHANGED_WIRES = {
    **dict.fromkeys(("x", "h", "ry", "cx", "ccx", "and", "unand"), slice(-1, None)),
    **dict.fromkeys(("swap", "cswap"), slice(-2, None)),
    "fanout": slice(1, None),
}
_POST_SELECT = Primitive("post-select")


def run_sparse(
    gate: Composite,
    state: Mapping[int, complex],
    *,
    style: Style = COMPACT,
    keep_zero: Sequence[int] = (),
) -> dict[int, complex]:
    """The state after the gate, as amplitudes by basis state.

    Args:
        keep_zero: Wires that are post-selected on 0, each as soon as no later gate can change
            it. The result is not normalized again, and dropped states are checked no further.

    Raises:
        AssertionError: A work qubit does not end in 0, or an AND breaks its promise.
        LimitError: The circuit has too many gates, or reaches too many basis states.

    >>> from cirqcare.gates.arithmetic import Add
    >>> run_sparse(Add(100), {3 << 100 | 4: 1}) == {3 << 100 | 7: 1}
    True
    """
    return _run(gate, [state], style, keep_zero)[0]


def run_sparse_batch(
    gate: Composite,
    basis_states: Iterable[int],
    *,
    style: Style = COMPACT,
    keep_zero: Sequence[int] = (),
) -> list[dict[int, complex]]:
    """What `run_sparse` gives for each of several basis states, in one pass over the gates."""
    return _run(gate, [{state: 1} for state in basis_states], style, keep_zero)


def _run(
    gate: Composite, inputs: Sequence[Mapping[int, complex]], style: Style, keep_zero: Sequence[int]
) -> list[dict[int, complex]]:
    check_wires(gate, keep_zero, "keep_zero")
    check_flat_size(gate, style, "Simulate a part of it, or use its block reading.")
    own, width = gate.num_qubits(), count_gates(gate, style).qubits
    state = _initial_state(inputs, own, width)
    gates = cast(list[_Placed], list(unroll(gate, style)))
    gradient = range(0)
    if uses_gradient(gate, style) and style.angle_bits > _PREPARED_GRADIENT_BITS:
        ends = count_gates(PhaseGradient(style.angle_bits)).size
        gates, gradient = gates[ends:-ends], range(width - style.angle_bits, width)
    gates = _with_post_selection(gates, keep_zero)

    machine = _Machine(state, gradient)
    starts = range(0, len(gates), _GATES_BETWEEN_REPORTS)
    for start in track(starts, len(starts), "Thousands of gates simulated"):
        machine.run(gates[start : start + _GATES_BETWEEN_REPORTS])
    machine.finish()
    dirty = reduce(operator.or_, state.slices[own:width], 0)
    machine.require_zero(dirty, f"{gate.label} leaves a work qubit dirty")
    state.discard(dirty)

    results: list[dict[int, complex]] = [{} for _ in inputs]
    labels = state.register(range(width, len(state.slices))).tolist()
    outputs = zip(labels, state.wide_register(range(own)), state.amplitudes.tolist(), strict=True)
    for label, basis_state, amplitude in outputs:
        results[label][basis_state] = amplitude
    return results


def _initial_state(inputs: Sequence[Mapping[int, complex]], own: int, width: int) -> SlicedState:
    """All inputs in one superposition, told apart by a label on extra wires at the end."""
    label_bits = bits_for(len(inputs))
    basis_states, amplitudes = [], []
    for label, terms in enumerate(inputs):
        for basis_state, amplitude in terms.items():
            if not isinstance(basis_state, (int, np.integer)) or int(basis_state) >> own:
                raise InputError(
                    f"{basis_state!r} is no basis state of {own} wires. "
                    f"Give an integer from 0 to 2**{own} - 1."
                )
            if not cmath.isfinite(amplitude):
                raise InputError(f"The amplitude of state {basis_state} must be finite.")
            basis_states.append(int(basis_state) << (width - own + label_bits) | label)
            amplitudes.append(amplitude)
    return SlicedState(basis_states, np.array(amplitudes), width + label_bits)


def _with_post_selection(gates: list[_Placed], keep_zero: Sequence[int]) -> list[_Placed]:
    waiting = set(keep_zero)
    for position in reversed(range(len(gates))):
        if not waiting:
            break
        primitive, wires = gates[position]
        if settled := waiting.intersection(wires[_CHANGED_WIRES.get(primitive.name, slice(0))]):
            gates.insert(position + 1, (_POST_SELECT, tuple(settled)))
            waiting -= settled
    return [(_POST_SELECT, tuple(waiting)), *gates]


class _Ladder:
    """Rotations about one axis and CNOTs, all on one target, gathered into one step.

    A CNOT reverses the later rotations where its control is 1. The ladder is therefore one
    rotation by Σₛ (-1)^(s·k) turns[s], for controls in state k, and then the CNOTs in `parity`.
    """

    def __init__(self, name: str, target: int) -> None:
        self.name, self.target = name, target
        self.controls: dict[int, int] = {}
        self.turns: defaultdict[int, float] = defaultdict(float)
        self.parity = 0

    def absorb(self, name: str, angle: float, wires: Sequence[int]) -> bool:
        if name == self.name and wires[0] == self.target:
            self.turns[self.parity] += angle
            return True
        # The table of turns doubles with each control, so a thinly filled ladder is cut short.
        has_room = 1 << len(self.controls) <= _TABLE_ENTRIES_PER_TURN * len(self.turns)
        if name == "cx" and wires[1] == self.target and has_room:
            self.parity ^= self.controls.setdefault(wires[0], 1 << len(self.controls))
            return True
        return False

    def apply(self, state: SlicedState) -> None:
        turns = np.zeros(1 << max(self.turns).bit_length())
        turns[list(self.turns)] = list(self.turns.values())
        halves = walsh_transform(turns) / 2
        select = list(self.controls)[: bits_for(len(turns))][::-1]
        if self.name == "rz":
            factors = np.exp(1j * np.concatenate([-halves, halves]))
            state.amplitudes *= factors[state.register([self.target, *select])]
        else:
            index = state.register(select)
            cos, sin = np.cos(halves)[index], np.sin(halves)[index]
            state.mix(self.target, cos, -sin, sin, cos)
        for wire, bit in self.controls.items():
            if self.parity & bit:
                state.slices[self.target] ^= state.slices[wire]


class _Machine:
    """Applies elementary gates to a state."""

    def __init__(self, state: SlicedState, gradient: range) -> None:
        self.state, self.gradient = state, gradient
        self.ladder: _Ladder | None = None
        self.phase = 0.0
        self.norm = float(np.abs(state.amplitudes).max(initial=0))

    def run(self, gates: Iterable[_Placed]) -> None:
        state, slices = self.state, self.state.slices
        for (name, angle), wires in gates:
            if self.ladder is not None:
                if self.ladder.absorb(name, angle, wires):
                    continue
                self.ladder.apply(state)
                self.ladder = None
            if name == "x":
                slices[wires[0]] ^= state.ones
            elif name == "cx":
                slices[wires[1]] ^= slices[wires[0]]
            elif name in ("ccx", "and", "unand"):
                first, second, target = wires
                if name == "and" and slices[target]:
                    self.require_zero(slices[target], f"An AND finds wire {target} not in 0")
                slices[target] ^= slices[first] & slices[second]
                if name == "unand" and slices[target]:
                    self.require_zero(slices[target], f"Undoing an AND leaves wire {target} dirty")
            elif name == "fanout":
                for wire in wires[1:]:
                    slices[wire] ^= slices[wires[0]]
            elif name in ("swap", "cswap"):
                change = slices[wires[-1]] ^ slices[wires[-2]]
                if name == "cswap":
                    change &= slices[wires[0]]
                slices[wires[-1]] ^= change
                slices[wires[-2]] ^= change
            else:
                self._apply_other(name, angle, wires)

    def _apply_other(self, name: str, angle: float, wires: Sequence[int]) -> None:
        state = self.state
        if name in ("h", "ry"):
            self._settle_gradient()
        if name in ("ry", "rz"):
            self.ladder = _Ladder(name, wires[0])
            self.ladder.absorb(name, angle, wires)
        elif name == "h":
            state.mix(wires[0], *_HADAMARD)
        elif name == "phase":
            self.phase = math.remainder(self.phase + angle, math.tau)
        elif name == _POST_SELECT.name:
            state.discard(reduce(operator.or_, (state.slices[wire] for wire in wires), 0))
        else:
            active = state.where(state.slices[wires[0]] & state.slices[wires[-1]])
            state.amplitudes *= np.where(active, _PHASES[name], 1)

    def _settle_gradient(self) -> None:
        """Turns what was added to the gradient into a phase, before states can interfere."""
        slices = [self.state.slices[wire] for wire in self.gradient]
        if any(slices):
            turns: Array = np.zeros(len(self.state.amplitudes))
            for row in self.state.unpack(slices[::-1]):
                turns = (turns + row) / 2
            self.state.amplitudes *= np.exp(1j * math.tau * turns)
            self.state.slices[self.gradient.start : self.gradient.stop] = [0] * len(slices)

    def require_zero(self, value: int, fault: str) -> None:
        check_clean(self.state.amplitudes[self.state.where(value)], self.norm, fault)

    def finish(self) -> None:
        if self.ladder is not None:
            self.ladder.apply(self.state)
        self._settle_gradient()
        self.state.amplitudes *= cmath.exp(1j * self.phase)
