"""Compiles any unitary Cirq circuit, with final measurements, to a Google device."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import cirq
from cirq_google.engine import engine_validator

from cirqcare._report import Report, format_count
from cirqcare.errors import InputError
from cirqcare_hardware.backends.devices import Device, DeviceLike, load_device
from cirqcare_hardware.compiler import checks
from cirqcare_hardware.compiler.native import schedule, synthesize
from cirqcare_hardware.compiler.placement import check_width, place
from cirqcare_hardware.compiler.steps import fuse, lower
from cirqcare_hardware.errors import DeviceError, SignalLostError

LEAST_FIDELITY = 0.05
"""Below this predicted fidelity a signal counts as lost: it would take 400 times the shots."""

MOST_NANOSECONDS = 40_000
"""The longest circuit that Google's processors take."""

_STATE_CHECK_QUBITS = 16
_STATE_CHECK_GATES = 20_000


@dataclass(frozen=True)
class Footprint(Report):
    """What a native circuit takes of a device.

    Attributes:
        qubits: The qubits that it touches.
        two_qubit_gates: Its native two-qubit gates.
        depth: Its moments.
        duration: Its length in nanoseconds, readout included.
        log_fidelity: The logarithm of the probability that no gate, idle qubit or readout fails,
            or None on a device without calibration.
    """

    qubits: tuple[cirq.Qid, ...]
    two_qubit_gates: int
    depth: int
    duration: float
    log_fidelity: float | None

    @property
    def fidelity(self) -> float | None:
        return None if self.log_fidelity is None else math.exp(self.log_fidelity)

    @property
    def survives(self) -> bool:
        """Whether the predicted fidelity is known, and is at least `LEAST_FIDELITY`."""
        return self.fidelity is not None and self.fidelity >= LEAST_FIDELITY

    def require_signal(self, remedy: str) -> None:
        if self.fidelity is None:
            raise SignalLostError(
                f"The device has no usable calibration, so it is unknown whether a circuit of "
                f"{self.two_qubit_gates:,} two-qubit gates will survive the noise. Name a "
                "configuration or device that has one, or pass --run-anyway (run_anyway=True in "
                "Python)."
            )
        if not self.survives:
            raise SignalLostError(
                f"A circuit of {self.two_qubit_gates:,} two-qubit gates will not survive the "
                f"noise: its predicted fidelity is {self._fidelity_text()}, below "
                f"{LEAST_FIDELITY}. {remedy}, or pass --run-anyway (run_anyway=True in Python)."
            )

    def _fidelity_text(self) -> str:
        if self.log_fidelity is None:
            return "unknown: the device has no calibration"
        exponent = self.log_fidelity / math.log(10)
        return f"{10**exponent:.3g}" if exponent > -99 else f"1e{exponent:.0f}"

    def _rows(self) -> list[tuple[str, ...]]:
        verdict = (
            "" if self.survives or self.fidelity is None else ": it will not survive the noise"
        )
        moments = engine_validator.MAX_MOMENTS
        excess = f", more than the Engine's {moments:,}" if self.depth > moments else ""
        overrun = f", more than the Engine's {MOST_NANOSECONDS / 1000:g} µs"
        overrun *= self.duration > MOST_NANOSECONDS
        places = " ".join(str(qubit).removeprefix("q").replace(" ", "") for qubit in self.qubits)
        return [
            ("qubits", f"{len(self.qubits)}: {places}"),
            ("two-qubit gates", format_count(self.two_qubit_gates)),
            ("depth", f"{self.depth:,} moments{excess}"),
            ("duration", f"{self.duration / 1000:,.2f} µs{overrun}"),
            ("predicted fidelity", self._fidelity_text() + verdict),
        ]


def footprint(circuit: cirq.AbstractCircuit, device: Device) -> Footprint:
    """Counts a native circuit, and multiplies out the calibrated error rates along it."""
    chip = device.couplers
    duration = log_fidelity = 0.0
    two_qubit_gates = 0
    started: set[cirq.Qid] = set()  # A qubit that still rests in |0⟩ does not decay.
    for moment in circuit:
        gates = {type(op.gate): op.gate for op in moment if op.gate is not None}
        length = max(map(device.nanoseconds, gates.values()), default=0.0)
        errors = []
        for operation in moment:
            if isinstance(operation.gate, cirq.MeasurementGate):
                errors += [chip.nodes[qubit]["readout"] for qubit in operation.qubits]
            elif len(operation.qubits) == 2:
                errors.append(chip.edges[operation.qubits]["error"])
                two_qubit_gates += 1
            else:
                errors.append(chip.nodes[operation.qubits[0]]["error"])
        if cirq.MeasurementGate not in gates:
            errors += [length * chip.nodes[qubit]["idle"] for qubit in started - moment.qubits]
        started |= moment.qubits
        duration += length
        log_fidelity += sum(math.log1p(-error) for error in errors)
    predicted = None if device.noise is None else log_fidelity
    return Footprint(tuple(sorted(started)), two_qubit_gates, len(circuit), duration, predicted)


@dataclass(frozen=True, eq=False)
class CompiledCircuit(Report):
    """A circuit that a device accepts, equal to its source up to global phase and the layouts.

    Attributes:
        circuit: Native gates on the device's qubits.
        device: The device.
        start: The device qubit that holds each of the source's qubits before the circuit.
        end: The same after it. Measurements already follow their qubits.
        footprint: Qubits, gates, depth, duration and predicted fidelity.
        program: The Engine's serialized `Program` message.
        checks: The checks that it passed.
    """

    circuit: cirq.FrozenCircuit = field(repr=False)
    device: Device
    start: Mapping[cirq.Qid, cirq.GridQubit] = field(repr=False)
    end: Mapping[cirq.Qid, cirq.GridQubit] = field(repr=False)
    footprint: Footprint
    program: bytes = field(repr=False)
    checks: tuple[str, ...]

    def _rows(self) -> list[tuple[str, ...]]:
        return [
            ("device", f"{self.device.name}, {self.device.entangler} gates"),
            *self.footprint._rows(),
            ("program", f"{len(self.program):,} bytes"),
            ("checked by", ", ".join(self.checks)),
        ]


def compile_circuit(
    circuit: cirq.AbstractCircuit, device: DeviceLike = "willow_pink", *, seed: int = 0
) -> CompiledCircuit:
    """Places, routes and rewrites a circuit for a device, and checks the result.

    Global phase is not kept, so add any controls first. Work qubits that a gate allocates when
    it decomposes get device qubits too.

    Args:
        circuit: Unitary gates on any qubits, and measurements at the end.
        device: "willow_pink", "weber", "rainbow", or a device.
        seed: Fixes the search for a route.

    Returns:
        The native circuit, with its place on the chip, its size and its predicted fidelity.

    Raises:
        InputError: The device is unknown, or an operation is not unitary or a final measurement.
        LimitError: The circuit has too many qubits or gates.

    >>> toffoli = cirq.Circuit(cirq.CCX(*cirq.LineQubit.range(3)))
    >>> compile_circuit(toffoli, "willow_pink").footprint.two_qubit_gates
    7
    """
    device = load_device(device)
    qubits = sorted(circuit.all_qubits())
    if not qubits:
        raise InputError("The circuit acts on no qubits, so there is nothing to compile.")
    check_width(len(qubits), device)
    unitary, measurements = _without_measurements(circuit)
    steps, with_work = lower(unitary.all_operations(), qubits)
    steps = fuse(steps)
    placement = place(steps, len(with_work), device, seed=seed)
    routed, cells = placement.route.apply(steps)
    start, end = (
        {qubit: placement.qubits[cell] for qubit, cell in zip(qubits, layout, strict=False)}
        for layout in (placement.route.start, cells)
    )
    native = synthesize(fuse(routed), device.entangler)
    moments = schedule(native, placement.qubits, device.entangler, rigid=False)

    passed = {"stim": checks.same_tableau(steps, placement.route, cells)}
    is_small = len(placement.qubits) <= _STATE_CHECK_QUBITS
    if is_small and sum(map(len, moments)) <= _STATE_CHECK_GATES:
        passed["state vector"] = checks.same_state(unitary, cirq.Circuit(moments), start, end)
    if failed := [name for name, agrees in passed.items() if not agrees]:
        raise DeviceError(
            f"The compiled circuit differs from its source, by {' and '.join(failed)}. Check that "
            "each gate's decomposition matches its unitary."
        )
    if measurements:
        moments.append(cirq.Moment(op.transform_qubits(end.__getitem__) for op in measurements))
    compiled = cirq.FrozenCircuit.from_moments(*moments)
    program = checks.serialized(compiled, device)
    names = ("validation", "serializer round trip", *passed)
    return CompiledCircuit(
        compiled, device, start, end, footprint(compiled, device), program, names
    )


def _without_measurements(
    circuit: cirq.AbstractCircuit,
) -> tuple[cirq.Circuit, list[cirq.Operation]]:
    gates, measurements = [], []
    measured: set[cirq.Qid] = set()
    for operation in circuit.all_operations():
        if measured.intersection(operation.qubits):
            raise InputError(
                f"Cannot compile {operation}: it follows a measurement of its qubit. Only final "
                "measurements are supported; cirq.defer_measurements moves them to the end."
            )
        if isinstance(operation.gate, cirq.MeasurementGate):
            measurements.append(operation.untagged)
            measured.update(operation.qubits)
        else:
            gates.append(operation)
    return cirq.Circuit(gates), measurements
