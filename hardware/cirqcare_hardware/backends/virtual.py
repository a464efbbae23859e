"""The offline virtual device: Cirq's noise model for the chip, on an exact density matrix."""

import hashlib
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence

import cirq
import cirq_google
import numpy as np

from cirqcare._arrays import Array
from cirqcare.errors import InputError, LimitError
from cirqcare.progress import track
from cirqcare_hardware.backends.devices import DeviceLike, load_device
from cirqcare_hardware.errors import DeviceError

MOST_QUBITS = 12
"""The widest density matrix that is simulated: 270 MB."""

_IDENTITY = np.eye(4)

_Channel = tuple[tuple[cirq.Qid, ...], Array]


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

    def run_sweep(
        self, program: cirq.AbstractCircuit, params: cirq.Sweepable, repetitions: int = 1
    ) -> Sequence[cirq.Result]:
        return [
            self._sample(cirq.resolve_parameters(program, resolver), resolver, repetitions)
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
        try:
            self.device.grid.validate_circuit(circuit)
        except ValueError as error:
            raise DeviceError(f"{self.device.name} does not accept the circuit: {error}") from error
        # Axis k holds the row and the column bit of qubit k. One-qubit channels wait in `pending`.
        axis = {qubit: index for index, qubit in enumerate(qubits)}
        state = cirq.one_hot(index=(0,) * len(qubits), shape=(4,) * len(qubits), dtype=complex)
        pending = [_IDENTITY] * len(qubits)
        for targets, channel in self._channels(circuit, tuple(qubits)):
            axes = [axis[qubit] for qubit in targets]
            if len(axes) == 1:
                pending[axes[0]] = channel @ pending[axes[0]]
                continue
            first, second = (pending[index] for index in axes)
            if first is not _IDENTITY or second is not _IDENTITY:
                channel = channel @ np.einsum("ac,bd->abcd", first, second).reshape(16, 16)
            pending[axes[0]] = pending[axes[1]] = _IDENTITY
            order = axes + [index for index in range(len(qubits)) if index not in axes]
            state = (channel @ state.transpose(order).reshape(16, -1)).reshape(state.shape)
            state = state.transpose(np.argsort(order))
        for channel in pending:
            state = np.tensordot(state, channel[[0, 3]], (0, 1))
        diagonal = state.real.ravel().clip(0)
        return diagonal / diagonal.sum()

    def _channels(
        self, circuit: cirq.AbstractCircuit, qubits: tuple[cirq.Qid, ...]
    ) -> Iterator[_Channel]:
        for index, moment in enumerate(track(circuit, len(circuit), "simulating moments")):
            for operation in moment:
                if not isinstance(operation.gate, cirq.MeasurementGate):
                    yield _channel(operation)
                elif index < len(circuit) - 1:
                    raise InputError(
                        "The virtual device measures in the last moment only. Move the "
                        "measurements there, as compile_circuit does."
                    )
            kind = qubits, frozenset(map(_kind, moment))
            if kind not in self._noise:
                # Idle qubits decay only if the model sees them. Virtual gates show them for free.
                everyone = cirq.Moment((cirq.Z**0).on_each(qubits))
                noisy = cirq.Circuit(self._model.noisy_moments([everyone, moment], qubits))
                self._noise[kind] = [
                    _channel(op) for op in noisy.all_operations() if not _is_from(moment, op)
                ]
            yield from self._noise[kind]


def _kind(operation: cirq.Operation) -> tuple[object, ...]:
    """What the noise of an operation depends on."""
    gate = operation.gate
    wait = gate.duration if isinstance(gate, cirq.WaitGate) else None
    return type(gate), operation.qubits, operation.tags, wait


def _is_from(moment: cirq.Moment, operation: cirq.Operation) -> bool:
    return any(operation.gate is own.gate for own in moment)


def _channel(operation: cirq.Operation) -> _Channel:
    size = len(operation.qubits)
    if isinstance(operation.gate, cirq.WaitGate | cirq.IdentityGate):
        return operation.qubits[:1], _IDENTITY
    kraus = np.array(cirq.kraus(operation.gate)).reshape(-1, *(2,) * (2 * size))
    product = "kac,kbd->abcd" if size == 1 else "kaecg,kbfdh->abefcdgh"
    return operation.qubits, np.einsum(product, kraus, kraus.conj()).reshape(4**size, 4**size)
