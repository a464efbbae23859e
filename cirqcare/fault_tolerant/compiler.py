"""Compiling a gate to the elementary gates that other tools take, or to Clifford and T gates."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import cirq

from cirqcare import limits
from cirqcare._report import Report, format_count
from cirqcare.errors import InputError, LimitError
from cirqcare.fault_tolerant.operations import CONDITIONED, MEASURE, Call, Operation, Routine
from cirqcare.fault_tolerant.rewrites import Rewrite, rewrites
from cirqcare.fault_tolerant.routines import estimate_operands, link
from cirqcare.fault_tolerant.synthesis import LEAST_ERROR
from cirqcare.gates.composite import COMPACT, Composite, Style
from cirqcare.gates.counts import count_gates, rounded_rotations
from cirqcare.gates.primitives import Primitive
from cirqcare.gates.rotations import t_gates_per_rotation
from cirqcare.gates.unroll import unroll
from cirqcare.progress import track

_GATES_PER_T = 2.5
_MOST_IN_ONE_LIST = 500_000
_MEASUREMENT_KEY = "uncomputed"


@dataclass(frozen=True)
class Target:
    """What to compile to.

    Attributes:
        synthesis_error: If given, only Clifford and T gates are left, and the synthesis moves the
            whole circuit by at most this much in the operator norm.
        measured: Undo each AND by a measurement and Clifford gates. The circuit acts as before,
            whatever the outcomes are.
        spare_qubit: Add a last qubit, on which each other Toffoli is made as an AND. With
            `measured`, every Toffoli then takes four T gates (Jones, arXiv:1212.5069).
        exact_inverses: Synthesize a rotation by −θ as the very inverse of that by θ. A compiled
            part and its inverse then cancel exactly, as amplitude estimation needs.
    """

    style: Style = COMPACT
    synthesis_error: float | None = None
    measured: bool = False
    spare_qubit: bool = False
    exact_inverses: bool = False

    def __post_init__(self) -> None:
        if self.synthesis_error is not None and not 0 < self.synthesis_error < 1:
            raise InputError(f"The synthesis error must lie in (0, 1); got {self.synthesis_error}.")

    def qubits(self, gate: Composite) -> int:
        """All qubits of the compiled circuit."""
        return count_gates(gate, self.style).qubits + self.spare_qubit

    def rotation_error(self, gate: Composite) -> float | None:
        """Each rotation's equal share of the synthesis error."""
        if self.synthesis_error is None:
            return None
        return self.synthesis_error / max(count_gates(gate, self.style).rotations, 1)

    def table_error(self, gate: Composite) -> float:
        """How far the rounding of its angle tables may move the circuit."""
        return rounded_rotations(gate, self.style).total() * math.pi / 2**self.style.angle_bits

    def gates_per_rotation(self, gate: Composite) -> float:
        error = self.rotation_error(gate)
        return 1 if error is None else _GATES_PER_T * t_gates_per_rotation(error)

    def flat_size(self, gate: Composite) -> float:
        """About how many gates the unrolled circuit has, from its counts."""
        counts = count_gates(gate, self.style)
        size = counts.size + 2 * counts.total("swap", "cswap")
        size += 3 * counts.uncomputations * self.measured
        if self.synthesis_error is not None:
            ands = counts.total("and") + counts.uncomputations * (not self.measured)
            size += 14 * counts.total("ccx", "cswap") + 9 * ands
        return size + counts.rotations * (self.gates_per_rotation(gate) - 1)

    def nested_size(self, gate: Composite) -> float:
        """About how many qubit operands the circuit has when each part is written once."""
        return estimate_operands(gate, self.style, per_rotation=self.gates_per_rotation(gate))

    def unrolls(self, gate: Composite) -> bool:
        """Whether a flat file is compiled as one list of gates, or else part by part.

        One list lets Clifford gates cancel across the ends of parts, but must be held in memory.
        """
        size = self.flat_size(gate)
        return size <= _MOST_IN_ONE_LIST or (
            size <= limits.FLAT_GATES and self.nested_size(gate) > limits.NESTED_OPERANDS / 2
        )


@dataclass(frozen=True, eq=False)
class CompiledGate(Report):
    """A circuit of the gates x, z, h, s, sdg, t, tdg, cx, cz, ccx, ry and rz.

    The Toffolis that make and undo an AND keep the names "and" and "unand".

    Attributes:
        routines: The parts, each before its callers. The last is the whole circuit, and a flat
            circuit has no other. Its first wires are the gate's; the rest start and end in 0.
        error: A bound on the distance from the gate in the operator norm, phase included. It sums
            the measured error of each synthesized rotation and the rounding of angle tables.
        words: The gates h, s, t and x that were chosen for Rz, by its angle in [0, π/4].
    """

    routines: tuple[Routine, ...] = field(repr=False)
    error: float
    words: dict[str, str] = field(repr=False)

    @property
    def qubits(self) -> int:
        return self.routines[-1].qubits

    @cached_property
    def gates(self) -> dict[str, int]:
        """How often each elementary gate is applied."""
        totals: list[Counter[str]] = []
        for routine in self.routines:
            total: Counter[str] = Counter()
            for gate, count in Counter(gate for gate, _ in routine.operations).items():
                if isinstance(gate, Primitive):
                    total[gate.name] += count
                    continue
                for name, inner in totals[gate.routine].items():
                    applied = Primitive(name).inverse().name if gate.inverse else name
                    total[applied] += count * gate.times * inner
            totals.append(total)
        return dict(sorted(totals[-1].items()))

    @property
    def t_gates(self) -> int:
        return self.gates.get("t", 0) + self.gates.get("tdg", 0)

    @cached_property
    def phase(self) -> float:
        """The circuit is exp(i·phase) times its elementary gates, over all routines."""
        phases: list[float] = []
        for routine in self.routines:
            calls = Counter(gate for gate, _ in routine.operations if isinstance(gate, Call))
            inner = (
                (-1) ** call.inverse * count * call.times * phases[call.routine] % math.tau
                for call, count in calls.items()
            )
            phases.append(math.fsum([routine.phase, *inner]) % math.tau)
        return phases[-1]

    def operations(self) -> Iterator[Operation]:
        """The elementary gates one by one, with every call opened."""

        def opened(routine: Routine, places: tuple[int, ...], back: bool) -> Iterator[Operation]:
            for gate, wires in reversed(routine.operations) if back else routine.operations:
                placed = tuple([places[wire] for wire in wires])
                if isinstance(gate, Primitive):
                    yield gate.inverse() if back else gate, placed
                    continue
                for _ in range(gate.times):
                    yield from opened(self.routines[gate.routine], placed, back != gate.inverse)

        if len(self.routines) == 1:
            return iter(self.routines[0].operations)
        return opened(self.routines[-1], tuple(range(self.qubits)), False)

    def to_cirq(self) -> cirq.Circuit:
        """Ordinary Cirq gates on line qubits, with a `CircuitOperation` for each call."""
        line = cirq.LineQubit.range(self.qubits)
        parts: list[cirq.FrozenCircuit] = []
        known: dict[Operation, list[cirq.Operation]] = {}
        for routine in self.routines:
            operations = []
            for operation in routine.operations:
                if operation not in known:
                    known[operation] = _to_cirq(operation, line, parts)
                operations += known[operation]
            if routine.phase:
                operations += Primitive("phase", routine.phase).operations(())
            parts.append(cirq.FrozenCircuit(operations))
        idle = sorted(set(line) - parts[-1].all_qubits())
        # cirq.decompose would drop an I, and with it the qubit and the numbering of the others.
        return cirq.Circuit((cirq.Z**0).on_each(idle), parts[-1].moments)

    def _rows(self) -> list[tuple[str, ...]]:
        rows = [(name, format_count(count)) for name, count in self.gates.items()]
        return [("qubits", str(self.qubits)), ("error", f"{self.error:.2g}"), *rows]


def _to_cirq(
    operation: Operation, line: list[cirq.LineQubit], parts: list[cirq.FrozenCircuit]
) -> list[cirq.Operation]:
    gate, wires = operation
    qubits = [line[wire] for wire in wires]
    if isinstance(gate, Call):
        part, used = parts[gate.routine], parts[gate.routine].all_qubits()
        moved: dict[cirq.Qid, cirq.Qid] = {
            old: new for old, new in zip(line, qubits, strict=False) if old != new and old in used
        }
        times = -gate.times if gate.inverse else gate.times
        return [cirq.CircuitOperation(part, repetitions=times, qubit_map=moved)]
    if gate == MEASURE:
        return [cirq.measure(*qubits, key=_MEASUREMENT_KEY)]
    if gate in CONDITIONED:
        plain = CONDITIONED[gate].operations(qubits)
        return [inner.with_classical_controls(_MEASUREMENT_KEY) for inner in plain]
    return gate.operations(qubits)


Observer = Callable[[Rewrite, Routine, list[Operation], list[Operation]], None]


def compile_gate(
    gate: Composite,
    target: Target | None = None,
    *,
    nested: bool = False,
    inverse_calls: bool = False,
    words: Mapping[str, str] | None = None,
    observer: Observer | None = None,
) -> CompiledGate:
    """Lowers a gate to elementary gates and cancels what Clifford gates it can.

    >>> from cirqcare.gates.arithmetic import Add
    >>> compile_gate(Add(16), Target(synthesis_error=1e-6, measured=True)).t_gates
    60

    Args:
        nested: Compile each distinct part once and call it, instead of unrolling the tree.
        inverse_calls: In a nested circuit, call a part backwards instead of compiling its inverse.
        words: Those of an earlier compilation, to repeat it. One that is not good enough is
            replaced.
        observer: Is shown each pass, with its routine and the operations before and after it.
    """
    target = target or Target()
    error_each = target.rotation_error(gate)
    if error_each is not None and error_each < LEAST_ERROR:
        raise LimitError(
            f"Each rotation's share of the synthesis error is {error_each:.1e}; the least that can "
            f"be confirmed is {LEAST_ERROR:g}. Allow a larger error, or use the fault-tolerant "
            "style, which has fewer rotations."
        )
    chosen = dict(words or {})
    routines: list[Routine] = []
    errors: list[float] = []
    operands = 0
    sources = _sources(gate, target, nested, inverse_calls)
    for source in track(sources, len(sources), "Compiling the parts") if nested else sources:
        spare = None
        if target.spare_qubit:
            spare, source = source.qubits, _with_spare(source)
        operations, phase, error = source.operations, 0.0, 0.0
        for rewrite in rewrites(error_each, target.measured, chosen, spare, target.exact_inverses):
            result = rewrite.apply(operations)
            if observer is not None:
                observer(rewrite, source, operations, result.operations)
            operations, phase, error = result.operations, phase + result.phase, error + result.error
        calls = (inner for inner, _ in operations if isinstance(inner, Call))
        error += sum(call.times * errors[call.routine] for call in calls)
        errors.append(error)
        routines.append(Routine(source.name, source.qubits, operations, phase % math.tau))
        if nested:
            operands += routines[-1].operands
            _check_nested_size(operands)
    return CompiledGate(tuple(routines), errors[-1] + target.table_error(gate), chosen)


def _with_spare(routine: Routine) -> Routine:
    """The routine on one more wire, which it hands on to those that it calls."""
    operations: list[Operation] = [
        (gate, (*wires, routine.qubits)) if isinstance(gate, Call) else (gate, wires)
        for gate, wires in routine.operations
    ]
    return Routine(routine.name, routine.qubits + 1, operations)


def _sources(gate: Composite, target: Target, nested: bool, inverse_calls: bool) -> list[Routine]:
    if nested:
        if target.measured and inverse_calls:
            raise InputError("A measurement cannot be called backwards. Leave out inverse_calls.")
        _check_nested_size(target.nested_size(gate))
        routines, operands = [], 0
        for routine in link(gate, target.style, inverse_calls=inverse_calls):
            routines.append(routine)
            _check_nested_size(operands := operands + routine.operands)
        return routines
    if (size := target.flat_size(gate)) > limits.FLAT_GATES:
        raise LimitError(
            f"The unrolled circuit has about {format_count(size)} gates; the limit is "
            f"{format_count(limits.FLAT_GATES)}. Take a smaller part, or keep it nested, as qasm3 "
            "does."
        )
    shared: dict = {}
    operations = [shared.setdefault(placed, placed) for placed in unroll(gate, target.style)]
    return [Routine(gate.label, count_gates(gate, target.style).qubits, operations)]


def _check_nested_size(operands: float) -> None:
    if operands > limits.NESTED_OPERANDS:
        raise LimitError(
            f"Even with each part written once, the circuit has about {format_count(operands)} "
            f"qubit operands or more; the limit is {format_count(limits.NESTED_OPERANDS)}. "
            "Take a smaller part or a larger epsilon, or count its gates: the qref format does."
        )
