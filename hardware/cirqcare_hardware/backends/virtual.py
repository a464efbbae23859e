"""The offline virtual device: Cirq's noise model for the chip, on an exact density matrix."""

import functools
import hashlib
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence

import cirq
import cirq_google
import numpy as np

from cirqcare._arrays import Array
from cirqcare.errors import InputError, LimitError
from cirqcare.progress import track
from cirqcare_hardware.backends.devices import DeviceLike, load_device, validate

MOST_QUBITS = 12
"""The widest density matrix that is simulated: 270 MB."""

_IDENTITY = np.eye(4, dtype=complex)

_Channel = tuple[list[int], Array]
_Prefix = tuple[tuple[cirq.Qid, ...], list[cirq.Moment], Array, list[Array]]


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
        self._noise: dict[Hashable, list[_Channel]] = {}
        self._latest: _Prefix | None = None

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
        qubits = sorted(circuit.all_qubits())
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
        qubits = sorted(circuit.all_qubits())
        if len(qubits) > MOST_QUBITS:
            raise LimitError(
                f"The virtual device holds a density matrix of at most {MOST_QUBITS} qubits, and "
                f"the circuit has {len(qubits)}. Pass a trajectory sampler, such as that of "
                "cirq_google.engine.create_default_noisy_quantum_virtual_machine."
            )
        *body, last = circuit.moments
        if any(isinstance(op.gate, cirq.MeasurementGate) for moment in body for op in moment):
            raise InputError(
                "The virtual device measures in the last moment only. Move the measurements "
                "there, as compile_circuit does."
            )
        # Circuits that differ only in the basis of their measurement share all that goes before.
        order, shared = tuple(qubits), body[:-1]
        if self._latest is None or self._latest[:2] != (order, shared):
            validate(shared, self.device)
            start = cirq.one_hot(index=(0,) * len(order), shape=(4,) * len(order), dtype=complex)
            self._latest = (
                order,
                shared,
                *self._evolved(start, [_IDENTITY] * len(order), shared, order),
            )
        ending = [*body[-1:], last]
        validate(ending, self.device)
        state, pending = self._evolved(*self._latest[2:], ending, order)
        for channel in pending:
            state = np.tensordot(state, channel[[0, 3]], (0, 1))
        diagonal = state.real.ravel().clip(0)
        return diagonal / diagonal.sum()

    def _evolved(
        self,
        state: Array,
        pending: list[Array],
        moments: Sequence[cirq.Moment],
        qubits: tuple[cirq.Qid, ...],
    ) -> tuple[Array, list[Array]]:
        """Axis k holds the row and column bits of qubit k. One-qubit channels wait in `pending`."""
        pending, axis = list(pending), {qubit: index for index, qubit in enumerate(qubits)}
        for moment in track(moments, len(moments), "Simulating moments"):
            gates = [
                ([axis[qubit] for qubit in op.qubits], _gate_channel(op.gate))
                for op in moment
                if not isinstance(op.gate, cirq.MeasurementGate | cirq.WaitGate | cirq.IdentityGate)
            ]
            for axes, channel in (*gates, *self._moment_noise(moment, qubits)):
                if len(axes) == 1:
                    pending[axes[0]] = channel.dot(pending[axes[0]])
                    continue
                first, second = pending[axes[0]], pending[axes[1]]
                if first is not _IDENTITY or second is not _IDENTITY:
                    channel = channel.dot(_side_by_side(first, second))
                    pending[axes[0]] = pending[axes[1]] = _IDENTITY
                order, back = _orders(*axes, len(qubits))
                flat = channel.dot(state.transpose(order).reshape(16, -1))
                state = flat.reshape(state.shape).transpose(back)
        return state, pending

    def _moment_noise(self, moment: cirq.Moment, qubits: tuple[cirq.Qid, ...]) -> list[_Channel]:
        kind = qubits, frozenset(map(_kind, moment))
        known = self._noise.get(kind)
        if known is None:
            # Idle qubits decay only if the model sees them. Virtual gates show them for free.
            everyone = cirq.Moment((cirq.Z**0).on_each(qubits))
            noisy = cirq.Circuit(self._model.noisy_moments([everyone, moment], qubits))
            known = self._noise[kind] = _merged(
                ([qubits.index(qubit) for qubit in op.qubits], _channel(op.gate))
                for op in noisy.all_operations()
                if not _is_from(moment, op) and op.gate != cirq.Z**0
            )
        return known


def _kind(operation: cirq.Operation) -> tuple[object, ...]:
    """What the noise of an operation depends on."""
    gate = operation.gate
    wait = gate.duration if isinstance(gate, cirq.WaitGate) else None
    return type(gate), operation.qubits, operation.tags, wait


def _is_from(moment: cirq.Moment, operation: cirq.Operation) -> bool:
    return any(operation.gate is own.gate for own in moment)


def _channel(gate: cirq.Gate | None) -> Array:
    size = cirq.num_qubits(gate)
    kraus = np.array(cirq.kraus(gate)).reshape(-1, *(2,) * (2 * size))
    product = "kac,kbd->abcd" if size == 1 else "kaecg,kbfdh->abefcdgh"
    return np.einsum(product, kraus, kraus.conj()).reshape(4**size, 4**size)


_gate_channel = functools.lru_cache(maxsize=2**14)(_channel)


def _side_by_side(first: Array, second: Array) -> Array:
    return (first[:, None, :, None] * second[None, :, None, :]).reshape(16, 16)


@functools.cache
def _orders(first: int, second: int, count: int) -> tuple[list[int], list[int]]:
    """The transposition that brings two axes to the front, and its inverse."""
    order = [first, second, *(index for index in range(count) if index not in (first, second))]
    return order, np.argsort(order).tolist()


def _merged(channels: Iterable[_Channel]) -> list[_Channel]:
    """Multiplies each channel into the last one on its qubits, where that covers them."""
    result: list[_Channel] = []
    for axes, channel in channels:
        place = next((i for i in reversed(range(len(result))) if {*result[i][0]} & {*axes}), None)
        if place is not None and result[place][0] == axes:
            result[place] = axes, channel @ result[place][1]
        else:
            result.append((axes, channel))
    return result
