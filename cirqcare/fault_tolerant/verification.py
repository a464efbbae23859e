"""Checking every pass of the compiler on a gate, and the flows of the gate's Clifford parts."""

import cmath
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from cirqcare._report import Report, format_count
from cirqcare.fault_tolerant.compiler import CompiledGate, Target, compile_gate
from cirqcare.fault_tolerant.flows import check_parts
from cirqcare.fault_tolerant.operations import Operation, Routine, describe, matrix_of
from cirqcare.fault_tolerant.rewrites import Rewrite
from cirqcare.fault_tolerant.segments import Fault, compare, stim_name
from cirqcare.fault_tolerant.synthesis import Replacement
from cirqcare.gates.composite import Composite
from cirqcare.gates.primitives import Primitive

_ROUNDING = 1e-13
_FAULTS_SHOWN = 10
_MOST_UNROLLED = 1_000_000
SCOPE = (
    "This checks the compilation, not the matrix: a circuit built with a wrong sign would pass. "
    "To check the matrix, simulate it with `cirqcare energy` or `cirqcare solve`."
)


@dataclass(frozen=True)
class Verification(Report):
    """What was checked, and what was found. Tableaux and flows do not see a global phase.

    The checks show that the compiled gates do what the uncompiled ones do. They do not show that
    either encodes the right matrix.

    Attributes:
        qubits: Those of the compiled circuit.
        gates: The gates of the compiled circuit, or of the file if one was given.
        checked_gates: Those of them that lie in a segment whose tableau was compared.
        passes: The compiler's passes, each of which was checked.
        segments: Pairs of Clifford segments compared, over all passes.
        replacements: Distinct non-Clifford gates whose replacement was checked by its matrix.
        flows: The stabilizer flows that were checked, in lookups and in chosen rotations.
        widest_flow: The qubits of the widest part whose flows were checked.
        nested: Whether each distinct part was checked once, and not the unrolled circuit.
        faults: Each place where a check failed, with its line if it lies in a file.
        compiled: Our circuit, in elementary gates.
        scope: What a pass does and does not show, in words.
        notes: What was assumed about a file.
        subject: The rows of the report that say what the circuit computes.
    """

    qubits: int
    gates: int
    checked_gates: int
    passes: tuple[str, ...]
    segments: int
    replacements: int
    flows: int
    widest_flow: int
    nested: bool
    faults: tuple[Fault, ...]
    compiled: CompiledGate = field(repr=False, compare=False, metadata={"json": False})
    scope: str = field(default=SCOPE, repr=False)
    notes: tuple[str, ...] = ()
    subject: tuple[tuple[str, ...], ...] = field(default=(), repr=False, metadata={"json": False})

    @property
    def passed(self) -> bool:
        return not self.faults

    @property
    def share(self) -> float:
        """The share of the gates that was checked by tableau."""
        return self.checked_gates / self.gates if self.gates else 1.0

    def __repr__(self) -> str:
        result = "passed" if self.passed else f"failed, faults: {len(self.faults)}"
        return f"<Verification of {format_count(self.gates)} gates: {result}>"

    def _rows(self) -> list[tuple[str, ...]]:
        reading = "each distinct part once" if self.nested else "unrolled"
        unshown = len(self.faults) - _FAULTS_SHOWN
        return [
            ("result", "passed" if self.passed else f"FAILED, faults: {len(self.faults)}"),
            *(("fault", str(fault)) for fault in self.faults[:_FAULTS_SHOWN]),
            *[("", f"and {unshown} more")] * (unshown > 0),
            *self.subject,
            ("circuit", f"{format_count(self.gates)} gates on {self.qubits} qubits, {reading}"),
            ("compiler passes", ", ".join(self.passes)),
            ("checked by tableau", f"{self.share:.1%} of the gates"),
            ("Clifford segments compared", format_count(self.segments)),
            ("gates checked by matrix", f"{format_count(self.replacements)} distinct ones"),
            ("stabilizer flows", f"{format_count(self.flows)}, on up to {self.widest_flow} qubits"),
            *(("note", note) for note in self.notes),
            ("scope", self.scope),
        ]


def verify_gate(
    gate: Composite,
    target: Target | None = None,
    *,
    nested: bool | None = None,
    inverse_calls: bool = True,
    words: Mapping[str, str] | None = None,
) -> Verification:
    """Compiles a gate and checks each pass, by tableau or, for a non-Clifford gate, by matrix.

    >>> from cirqcare.gates.arithmetic import Add
    >>> result = verify_gate(Add(100))
    >>> result.passed, result.qubits, round(result.share, 2)
    (True, 299, 0.75)

    Args:
        nested: Check each distinct part once. By default that is done past a million gates.
        inverse_calls: As in `compile_gate`. A measured circuit never has them.
        words: As in `compile_gate`.
    """
    target = target or Target()
    if nested is None:
        nested = target.flat_size(gate) > _MOST_UNROLLED
    passes: dict[str, None] = {}
    replaced: set[Primitive] = set()
    faults: list[Fault] = []
    segments = 0

    def observe(
        rewrite: Rewrite, routine: Routine, before: list[Operation], after: list[Operation]
    ) -> None:
        nonlocal segments
        passes[rewrite.name] = None
        check = f"{rewrite.name} of {routine.name}"
        if rewrite.rule is None:
            comparison = compare(before, after, check)
            segments += comparison.segments
            faults.extend(comparison.faults)
            return
        for old, wires in dict.fromkeys(before):
            if not isinstance(old, Primitive) or old in replaced:
                continue
            if (new := rewrite.rule(old, len(wires))) is not None:
                replaced.add(old)
                if (miss := _distance(old, len(wires), new)) > new.error + _ROUNDING:
                    message = f"the replacement of {describe((old, wires))} is off by {miss:.2g}"
                    faults.append(Fault(check, message, wires, gate=before.index((old, wires))))

    compiled = compile_gate(
        gate,
        target,
        nested=nested,
        inverse_calls=inverse_calls and not target.measured,
        words=words,
        observer=observe,
    )
    flows, widest, broken = check_parts(gate, target.style)
    cliffords = [n for name, n in compiled.gates.items() if _is_clifford(name)]
    return Verification(
        qubits=compiled.qubits,
        gates=sum(compiled.gates.values()),
        checked_gates=sum(cliffords),
        passes=tuple(passes),
        segments=segments,
        replacements=len(replaced),
        flows=flows,
        widest_flow=widest,
        nested=nested,
        faults=(*faults, *broken),
        compiled=compiled,
    )


def _is_clifford(name: str) -> bool:
    # Lowering has left no rotation by a Clifford angle.
    return name not in ("ry", "rz") and stim_name(Primitive(name)) is not None


def _distance(gate: Primitive, qubits: int, replacement: Replacement) -> float:
    """The worst distance, over both outcomes of a measurement, on the inputs that are promised."""
    exact = matrix_of([(gate, tuple(range(qubits)))], qubits)
    inputs = {"and": [0, 2, 4, 6], "unand": [0, 2, 4, 7]}.get(gate.name, list(range(len(exact))))
    if any(qubits in wires for _, wires in replacement.word):  # It borrows a last wire in 0.
        exact, qubits, inputs = np.kron(exact, np.eye(2)), qubits + 1, [2 * k for k in inputs]
    factor = cmath.exp(1j * replacement.phase)
    forms = (factor * matrix_of(replacement.word, qubits, outcome=bit) for bit in (0, 1))
    return max(float(np.linalg.norm((form - exact)[:, inputs], 2)) for form in forms)
