"""The offline virtual device: Cirq's noise model for the chip, on an exact density matrix."""

import functools
import hashlib
from collections import Counter
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import cirq
import cirq_google
import numpy as np

from cirqcare._arrays import Array
from cirqcare.errors import InputError, LimitError
from cirqcare.progress import track
from cirqcare_hardware.backends.devices import Device, DeviceLike, load_device, validate

MOST_QUBITS = 12
"""The widest density matrix that is simulated: 134 MB."""

_MOST_PATCHES, _MOST_LAYERS = 4, 2**15
_WORTH_A_BAR = 2**24  # Moments times the entries of the state.
_PASSIVE = (cirq.MeasurementGate, cirq.WaitGate, cirq.IdentityGate)
_IDENTITY = np.eye(4)
# Takes the entries of a qubit's density matrix to the means of I, X, Y and Z, which are real.
_TO_PAULIS = np.array([cirq.unitary(gate).T.ravel() for gate in (cirq.I, cirq.X, cirq.Y, cirq.Z)])
_ZERO = np.array([1.0, 0, 0, 1])
_DIAGONAL = np.array([[1, 0, 0, 1], [1, 0, 0, -1]]) / 2


class _Layer(NamedTuple):
    """What one moment does: a channel on each qubit, and then one on each of some pairs."""

    singles: Array
    pairs: dict[tuple[int, int], Array]


class VirtualDevice(cirq.Sampler):
    """Samples native circuits with final measurements under a device's noise model.

    The channels are those of `cirq_google.NoiseModelFromGoogleNoiseProperties`, asked for once
    for each kind of moment. The density matrix is computed once for a circuit, so shots are free.
    The same seed, circuit and number of earlier runs of that circuit give the same samples.
    """

    def __init__(self, device: DeviceLike = "willow_pink", *, seed: int | None = None) -> None:
        self.device = load_device(device)
        noise = self.device.noise
        self._model = (
            cirq.NO_NOISE
            if noise is None
            else cirq_google.NoiseModelFromGoogleNoiseProperties(noise)
        )
        self._entropy = np.random.SeedSequence(seed).generate_state(4).tolist()
        self._runs: Counter[int] = Counter()
        self._patches: dict[frozenset[cirq.Qid], _Patch] = {}

    def run_sweep(
        self, program: cirq.AbstractCircuit, params: cirq.Sweepable, repetitions: int = 1
    ) -> Sequence[cirq.Result]:
        return [
            self._sample(
                cirq.resolve_parameters(program, resolver) if resolver else program,
                resolver,
                repetitions,
            )
            for resolver in cirq.to_resolvers(params)
        ]

    def _sample(
        self, circuit: cirq.AbstractCircuit, resolver: cirq.ParamResolver, repetitions: int
    ) -> cirq.Result:
        gates = [
            (op.gate, op.qubits)
            for op in (circuit[-1] if len(circuit) else ())
            if isinstance(op.gate, cirq.MeasurementGate)
        ]
        if not gates:
            raise InputError("The circuit's last moment measures nothing. Add a measurement.")
        qubits = sorted(_qubits(circuit))
        probabilities = self.probabilities(circuit)
        # A stream for each circuit, so that a run that resumes does not reuse its first draws.
        label = int.from_bytes(hashlib.sha256(probabilities.round(3).tobytes()).digest()[:8])
        self._runs[label] += 1
        rng = np.random.default_rng([*self._entropy, label, self._runs[label]])
        outcomes = rng.choice(len(probabilities), repetitions, p=probabilities)
        records = {}
        for gate, measured in gates:
            places = [len(qubits) - 1 - qubits.index(qubit) for qubit in measured]
            bits = (outcomes[:, None] >> np.array(places) & 1) ^ np.array(gate.full_invert_mask())
            records[gate.key] = bits.astype(np.int8)
        return cirq.ResultDict(params=resolver, measurements=records)

    def probabilities(self, circuit: cirq.AbstractCircuit) -> Array:
        """The exact distribution of the readings, over the circuit's qubits in sorted order."""
        qubits = _qubits(circuit)
        if len(qubits) > MOST_QUBITS:
            raise LimitError(
                f"The virtual device holds a density matrix of at most {MOST_QUBITS} qubits, and "
                f"the circuit has {len(qubits)}. Pass a trajectory sampler, such as that of "
                "cirq_google.engine.create_default_noisy_quantum_virtual_machine."
            )
        if qubits not in self._patches:
            if len(self._patches) >= _MOST_PATCHES:
                del self._patches[next(iter(self._patches))]
            self._patches[qubits] = _Patch(sorted(qubits), self.device, self._model)
        return self._patches[qubits].probabilities(circuit.moments)


class _Patch:
    """Simulates the circuits on one set of qubits, and remembers what they have in common.

    Axis k of a state holds the Paulis of qubit k. Moments are remembered by their identity, since
    the circuits of a run share them, and comparing two takes longer than applying one.
    """

    def __init__(self, qubits: list[cirq.Qid], device: Device, model: cirq.NoiseModel) -> None:
        self._axis = {qubit: index for index, qubit in enumerate(qubits)}
        self._device, self._model = device, model
        self._nothing = np.tile(_IDENTITY, (len(qubits), 1, 1))
        self._layers: dict[int, tuple[cirq.Moment, _Layer]] = {}
        self._noise: dict[Hashable, _Layer] = {}
        self._latest: tuple[Sequence[cirq.Moment], Array, Array] | None = None

    def probabilities(self, moments: Sequence[cirq.Moment]) -> Array:
        # Circuits that differ only in the basis of their measurement share all that goes before.
        shared = tuple(moments[:-2])
        if self._latest is None or self._latest[0] != shared:
            start = functools.reduce(np.multiply.outer, [_ZERO] * len(self._axis))
            self._latest = shared, *self._evolved(start, self._nothing, shared)
        state, pending = self._evolved(*self._latest[1:], moments[-2:-1])
        state, pending = _applied(self._new_layer(moments[-1]), state, pending)
        for channel in _DIAGONAL @ pending:
            state = state.reshape(4, -1).T @ channel.T
        diagonal = state.ravel().clip(0)
        return diagonal / diagonal.sum()

    def _evolved(
        self, state: Array, pending: Array, moments: Sequence[cirq.Moment]
    ) -> tuple[Array, Array]:
        # A bar for each of a run's short circuits would only flicker.
        is_long = len(moments) * max(state.size, 4**6) > _WORTH_A_BAR
        for moment in track(moments, len(moments), "Simulating moments") if is_long else moments:
            known = self._layers.get(id(moment))
            if known is None:
                if any(isinstance(op.gate, cirq.MeasurementGate) for op in moment.operations):
                    raise InputError(
                        "The virtual device measures in the last moment only. Move the "
                        "measurements there, as compile_circuit does."
                    )
                if len(self._layers) > _MOST_LAYERS:
                    self._layers.clear()
                # The moment is kept, so that no other can take its identity.
                known = self._layers[id(moment)] = moment, self._new_layer(moment)
            state, pending = _applied(known[1], state, pending)
        return state, pending

    def _new_layer(self, moment: cirq.Moment) -> _Layer:
        validate([moment], self._device)
        kind = frozenset(map(_kind, moment.operations))
        if kind not in self._noise:
            self._noise[kind] = self._noise_of(moment)
        noise = self._noise[kind]
        singles, pairs = self._nothing.copy(), dict(noise.pairs)
        for operation in moment.operations:
            if isinstance(operation.gate, _PASSIVE):
                continue
            axes, channel = self._placed(operation, _gate_channel(operation.gate))
            if len(axes) == 1:
                singles[axes[0]] = channel
            else:
                first, second = axes
                pairs[first, second] = pairs[first, second] @ channel
        return _Layer(noise.singles @ singles, pairs)

    def _noise_of(self, moment: cirq.Moment) -> _Layer:
        """The channels that follow a moment's gates, with a pair for each gate on two qubits."""
        # Idle qubits decay only if the model sees them. Virtual gates show them for free.
        everyone = cirq.Moment((cirq.Z**0).on_each(self._axis))
        noisy = cirq.Circuit(self._model.noisy_moments([everyone, moment], list(self._axis)))
        singles = self._nothing.copy()
        pairs = {
            (min(axes), max(axes)): np.eye(16)
            for op in moment
            if len(axes := [self._axis[qubit] for qubit in op.qubits]) == 2
            and not isinstance(op.gate, _PASSIVE)
        }
        for operation in noisy.all_operations():
            if any(operation.gate is own.gate for own in moment) or operation.gate == cirq.Z**0:
                continue
            axes, channel = self._placed(operation, _channel(operation.gate))
            pair = next((pair for pair in pairs if axes[0] in pair), None)
            if pair is None:
                singles[axes[0]] = channel @ singles[axes[0]]
                continue
            if len(axes) == 1:
                channel = np.kron(*(channel if axis in axes else _IDENTITY for axis in pair))
            pairs[pair] = channel @ pairs[pair]
        return _Layer(singles, pairs)

    def _placed(self, operation: cirq.Operation, channel: Array) -> tuple[list[int], Array]:
        """The operation's axes in rising order, and its channel for that order."""
        axes = [self._axis[qubit] for qubit in operation.qubits]
        if axes[0] <= axes[-1]:
            return axes, channel
        return axes[::-1], channel.reshape(4, 4, 4, 4).transpose(1, 0, 3, 2).reshape(16, 16)


def _qubits(circuit: cirq.AbstractCircuit) -> frozenset[cirq.Qid]:
    """What `all_qubits` gives, without hashing each operation's qubits anew."""
    return frozenset().union(*(moment.qubits for moment in circuit.moments))


def _applied(layer: _Layer, state: Array, pending: Array) -> tuple[Array, Array]:
    """One-qubit channels wait in `pending` until their qubit meets another."""
    pending = layer.singles @ pending
    for (first, second), channel in layer.pairs.items():
        waiting = pending[first, :, None, :, None] * pending[second, None, :, None, :]
        pending[first] = pending[second] = _IDENTITY
        order, back = _orders(first, second, state.ndim)
        flat = channel.dot(waiting.reshape(16, 16)).dot(state.transpose(order).reshape(16, -1))
        state = flat.reshape(state.shape).transpose(back)
    return state, pending


def _kind(operation: cirq.Operation) -> tuple[object, ...]:
    """What the noise of an operation depends on."""
    gate = operation.gate
    wait = gate.duration if isinstance(gate, cirq.WaitGate) else None
    return type(gate), operation.qubits, operation.tags, wait


def _channel(gate: cirq.Gate | None) -> Array:
    """The matrix by which a gate or a channel maps the means of the Paulis."""
    size = cirq.num_qubits(gate)
    kraus = np.array(cirq.kraus(gate)).reshape(-1, *(2,) * (2 * size))
    product = "kac,kbd->abcd" if size == 1 else "kaecg,kbfdh->abefcdgh"
    entries = np.einsum(product, kraus, kraus.conj()).reshape(4**size, 4**size)
    basis = _TO_PAULIS if size == 1 else np.kron(_TO_PAULIS, _TO_PAULIS)
    return (basis @ entries @ basis.conj().T).real / 2**size


_gate_channel = functools.lru_cache(maxsize=2**14)(_channel)


@functools.cache
def _orders(first: int, second: int, count: int) -> tuple[list[int], list[int]]:
    """The transposition that brings two axes to the front, and its inverse."""
    order = [first, second, *(index for index in range(count) if index not in (first, second))]
    return order, np.argsort(order).tolist()
