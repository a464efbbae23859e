"""A Google processor as the compiler sees it: qubits, couplers, one entangler and error rates."""

import functools
import statistics
import weakref
from collections.abc import Iterable
from dataclasses import dataclass, field

import cirq
import cirq_google
import networkx as nx
from cirq_google import engine

from cirqcare._report import Report
from cirqcare.errors import InputError
from cirqcare_hardware.errors import DeviceError

ENTANGLERS: dict[str, cirq.Gate] = {
    "CZ": cirq.CZ,
    "SYC": cirq_google.SYC,
    "SQRT_ISWAP": cirq.SQRT_ISWAP,
}
"""The two-qubit gates that circuits are compiled to, in order of preference."""

ONE_QUBIT_GATE = cirq.PhasedXZGate(x_exponent=0.5, z_exponent=0, axis_phase_exponent=0)
_MOST_REMEMBERED = 2**16


@dataclass(frozen=True, eq=False)
class Device(Report):
    """A processor's layout and calibration. `load_device` builds one.

    Attributes:
        name: The processor's id.
        grid: Cirq's description, which validates circuits.
        noise: The calibration, from which Cirq builds the noise model. Without one, qubits are
            chosen by the layout alone and no fidelity is predicted.
    """

    name: str
    grid: cirq_google.GridDevice = field(repr=False)
    noise: cirq_google.GoogleNoiseProperties | None = field(default=None, repr=False)

    @functools.cached_property
    def entangler(self) -> str:
        """The first of `ENTANGLERS` that the device both accepts and has calibrated.

        Sycamore chips accept CZ but hold no error rate for it, so that their noise model would
        run it almost without noise.
        """
        gateset = self.grid.metadata.gateset
        accepted = [name for name, gate in ENTANGLERS.items() if gate in gateset]
        if self.noise is not None:
            calibrated = {key.gate_type for key in self.noise.gate_pauli_errors}
            accepted = [name for name in accepted if type(ENTANGLERS[name]) in calibrated]
        if not accepted or ONE_QUBIT_GATE not in gateset:
            raise InputError(
                f"Device {self.name!r} must offer PhasedXZ and one of {', '.join(ENTANGLERS)}, "
                "with error rates if it has a calibration. Choose another device."
            )
        return accepted[0]

    @functools.cached_property
    def couplers(self) -> nx.Graph:
        """The usable qubits and couplers: all of them, or those that the calibration covers.

        Edges carry `error`, per entangler, and `coherent`, the part of it that is known to come
        from wrong angles. Nodes carry `error`, per one-qubit gate, `idle`, per nanosecond, and
        `readout`, the mean over 0 and 1. Gate errors are Pauli errors.
        """
        graph = nx.Graph()
        for qubit in sorted(self.grid.metadata.qubit_set):
            rates = self._qubit_rates(qubit)
            if rates is not None:
                graph.add_node(qubit, **rates)
        for pair in sorted(sorted(pair) for pair in self.grid.metadata.qubit_pairs):
            error = self._gate_error(ENTANGLERS[self.entangler], *pair)
            if error is not None and all(qubit in graph for qubit in pair):
                graph.add_edge(*pair, error=error, coherent=self._coherent_error(*pair))
        return graph

    @property
    def median_error(self) -> float:
        """The median error of the entangler, or zero without a calibration."""
        return statistics.median([error for *_, error in self.couplers.edges(data="error")] or [0])

    def nanoseconds(self, gate: cirq.Gate) -> float:
        """The duration of a native gate, or zero where the device states none."""
        if self.noise is not None:
            return self.noise.gate_times_ns.get(type(gate), 0.0)
        durations = self.grid.metadata.gate_durations or {}
        stated = (time for family, time in durations.items() if gate in family)
        return float(next(stated, cirq.Duration()).total_nanos())

    def _gate_error(self, gate: cirq.Gate, *qubits: cirq.Qid) -> float | None:
        if self.noise is None:
            return 0.0
        return self.noise.gate_pauli_errors.get(cirq.OpIdentifier(type(gate), *qubits))

    def _coherent_error(self, *pair: cirq.Qid) -> float:
        key = cirq.OpIdentifier(type(ENTANGLERS[self.entangler]), *pair)
        gate = None if self.noise is None else self.noise.fsim_errors.get(key)
        return 0.0 if gate is None else float(1 - abs(cirq.unitary(gate).trace() / 4) ** 2)

    def _qubit_rates(self, qubit: cirq.Qid) -> dict[str, float] | None:
        noise, error = self.noise, self._gate_error(ONE_QUBIT_GATE, qubit)
        if noise is None:
            return {"error": 0.0, "idle": 0.0, "readout": 0.0}
        if error is None or qubit not in noise.t1_ns or qubit not in noise.readout_errors:
            return None
        return {
            "error": error,
            "idle": cirq.qis.decoherence_pauli_error(noise.t1_ns[qubit], noise.tphi_ns[qubit], 1),
            "readout": statistics.fmean(noise.readout_errors[qubit]),
        }

    def _rows(self) -> list[tuple[str, ...]]:
        rows = [("device", self.name), ("usable qubits", str(len(self.couplers)))]
        median = f", median error {self.median_error:.2%}" if self.median_error else ""
        return [*rows, ("two-qubit gate", self.entangler + median)]


_ACCEPTED: weakref.WeakKeyDictionary[Device, set[cirq.Operation]] = weakref.WeakKeyDictionary()


def validate(moments: Iterable[cirq.Moment], device: Device) -> None:
    """Raises `DeviceError` unless the device accepts the moments of a circuit.

    The circuits of a run have most of their operations in common, so each is checked once.
    """
    accepted = _ACCEPTED.setdefault(device, set())
    new = {operation for moment in moments for operation in moment.operations} - accepted
    try:
        for operation in new:
            device.grid.validate_operation(operation)
    except ValueError as error:
        raise DeviceError(f"{device.name} does not accept the circuit: {error}") from error
    if len(accepted) > _MOST_REMEMBERED:
        accepted.clear()
    accepted.update(new)


DeviceLike = str | cirq_google.GridDevice | Device


def load_device(
    device: DeviceLike, *, noise: cirq_google.GoogleNoiseProperties | None = None
) -> Device:
    """One of the virtual processors that ship with cirq-google, or any `GridDevice`. Offline.

    Args:
        device: "willow_pink", "weber", "rainbow", or a device.
        noise: A calibration to use instead of the device's own.

    Returns:
        The layout and the calibration, which the compiler and the virtual device take.

    >>> print(load_device("rainbow"))
    device          rainbow
    usable qubits   23
    two-qubit gate  SYC, median error 0.88%
    """
    if isinstance(device, cirq_google.GridDevice):
        return Device("custom", device, noise)
    known = device if isinstance(device, Device) else _virtual_device(str(device))
    return known if noise is None else Device(known.name, known.grid, noise)


@functools.cache
def _virtual_device(name: str) -> Device:
    names = engine.list_virtual_processors()
    if name not in names:
        raise InputError(
            f"Unknown device {name!r}. The virtual devices are {', '.join(names)}; a real "
            "processor is named by --project and --processor."
        )
    grid = engine.create_device_from_processor_id(name)
    return Device(name, grid, engine.load_device_noise_properties(name))
