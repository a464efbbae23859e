"""Gates that are made of gates: the tree that circuits and counts are both read from.

Wires are integers, and a register's first wire is its most significant bit. Within a gate of n
qubits, wires 0 to n - 1 are its own, wires from n on are its work qubits, which it finds and
leaves in 0, and wires -b to -1 are the phase-gradient register that the whole circuit shares.
"""

import abc
import dataclasses
import hashlib
import weakref
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import cirq
import numpy as np
import scipy.sparse

from cirqcare import limits
from cirqcare.errors import LimitError
from cirqcare.gates.primitives import Primitive


@dataclass(frozen=True)
class Style:
    """What a decomposition saves: qubits, or non-Clifford gates.

    Attributes:
        fault_tolerant: Spend work qubits on ladders of ANDs, select-swap lookups and rotations
            by table. Otherwise keep the circuit narrow enough to simulate, with exact angles.
        angle_bits: The width b of an angle table. Each rotation by table is off by at most π/2ᵇ.
        lookup_qubits: The most qubits that one lookup may spend on saving Toffolis, if limited.
    """

    fault_tolerant: bool = False
    angle_bits: int = 32
    lookup_qubits: int | None = None

    def allows(self, qubits: int) -> bool:
        """Whether one lookup may spend so many qubits."""
        return self.lookup_qubits is None or qubits <= self.lookup_qubits


COMPACT = Style()
FAULT_TOLERANT = Style(fault_tolerant=True)


class Step(NamedTuple):
    """One gate on some wires.

    Attributes:
        frame: The frame steps of a gate cancel when its other steps are left out, so its
            controlled form need not control them.
        part: The heading under which the step is counted, unless a step within it names one.
        times: How often the gate is applied.
    """

    gate: "Primitive | Composite"
    wires: Sequence[int] = ()
    frame: bool = False
    part: str = ""
    times: int = 1


@dataclass(frozen=True, eq=False)
class Composite(cirq.Gate):
    """A gate defined by its steps. Subclasses are frozen dataclasses with `eq=False`.

    A subclass gives `_num_qubits_` and `steps`. Two gates are equal when their fields are.
    """

    @abc.abstractmethod
    def _num_qubits_(self) -> int:
        """The number of wires, work qubits aside."""

    @abc.abstractmethod
    def steps(self, style: Style) -> Iterable[Step]:
        """The gates within, in the order in which they act."""

    def work(self, style: Style) -> int:
        """The number of work qubits that `steps` names."""
        return 0

    def tally(self, style: Style) -> Iterable[Step]:
        """Steps that cost what `steps` costs, in any order and without wires.

        A gate with many steps overrides this, and may put zeros where angles would be.
        """
        totals: Counter[tuple[Primitive | Composite, bool, str]] = Counter()
        for step in self.steps(style):
            totals[step.gate, step.frame, step.part] += step.times
        return [Step(gate, (), frame, part, times) for (gate, frame, part), times in totals.items()]

    @cached_property
    def _tallies(self) -> dict[Style, tuple[Step, ...]]:
        return {}

    def with_control(self) -> "Composite | None":
        """A controlled form, control first, that is cheaper than controlling each step."""
        return None

    @property
    def is_query(self) -> bool:
        """Whether the gate counts as one call to an oracle, whatever it holds."""
        return False

    @property
    def label(self) -> str:
        """The name in diagrams and exports."""
        return type(self).__name__

    def num_qubits(self) -> int:
        return self._num_qubits_()

    def _qid_shape_(self) -> tuple[int, ...]:
        return (2,) * self._num_qubits_()

    def _has_unitary_(self) -> bool:
        return True

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
        work = (cirq.NamedQubit(f"work{i}") for i in own_work(self, COMPACT))
        return self._operations([*qubits, *work])

    def _apply_unitary_(self, args: cirq.ApplyUnitaryArgs) -> Any:
        """Lends the state its work qubits. Cirq would build the whole unitary of such a gate."""
        own, work, state = self.num_qubits(), self.work(COMPACT), args.target_tensor
        if work and 4**own < state.size:
            return NotImplemented  # Here the unitary is the smaller of the two.
        if work:
            if state.size << work > 2**limits.SIMULATED_QUBITS:
                raise LimitError(
                    f"With its {work} work qubits, {self.label} needs more amplitudes than "
                    f"{limits.SIMULATED_QUBITS} qubits have. Read it with block() or run_sparse."
                )
            wider = np.zeros((2,) * work + state.shape, state.dtype)
            wider[(0,) * work] = state
            axes = [*(work + axis for axis in args.axes), *range(work)]
            args = cirq.ApplyUnitaryArgs(wider, np.empty_like(wider), axes)
        line = cirq.LineQubit.range(own + work)
        result: Any = cirq.apply_unitaries(self._operations(line), line, args)
        return result[(0,) * work] if work else result

    def _operations(self, places: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
        for gate, wires, _, _, times in self.steps(COMPACT):
            targets = [places[wire] for wire in wires]
            for _ in range(times):
                if isinstance(gate, Primitive):
                    yield from gate.operations(targets)
                else:
                    yield gate.on(*targets)

    def __pow__(self, exponent: Any) -> Any:
        return self if exponent == 1 else inverse(self) if exponent == -1 else NotImplemented

    def controlled(
        self, num_controls: Any = None, control_values: Any = None, control_qid_shape: Any = None
    ) -> cirq.Gate:
        from cirqcare.gates.control import Controlled

        plain = cirq.ControlledGate(self, num_controls, control_values, control_qid_shape)
        if plain.control_qid_shape == (2,) and list(plain.control_values.expand()) == [(1,)]:
            return Controlled(self)
        return plain

    def _circuit_diagram_info_(self, args: Any) -> tuple[str, ...]:
        return (self.label,) * self.num_qubits()

    def __str__(self) -> str:
        return self.label

    @classmethod
    def _json_namespace_(cls) -> str:
        return "cirqcare"

    def _json_dict_(self) -> dict[str, Any]:
        from cirqcare.gates.serialization import FORMAT_VERSION, encode_fields

        return {"format_version": FORMAT_VERSION, "fields": encode_fields(self)}

    @cached_property
    def _key(self) -> Hashable:
        return type(self), *(_hashable(getattr(self, f.name)) for f in dataclasses.fields(self))

    @cached_property
    def _hash(self) -> int:
        return hash(self._key)

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Composite):
            return NotImplemented
        return self is other or (self._hash == other._hash and self._key == other._key)

    def __getstate__(self) -> dict[str, Any]:
        # Cached hashes do not carry over to another process.
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}


# Cirq then writes a part that recurs once, and refers to it after that.
cirq.SerializableByKey.register(Composite)  # type: ignore[type-abstract]


def _hashable(value: Any) -> Hashable:
    if scipy.sparse.issparse(value):
        entries = value.tocoo()
        return value.shape, _hashable((np.array(entries.coords, dtype=np.int64), entries.data))
    if isinstance(value, np.ndarray):
        if value.dtype == object:
            return value.shape, tuple(value.flat)
        return value.shape, value.dtype.str, hashlib.sha256(value.ravel().data).digest()
    if dataclasses.is_dataclass(value) and type(value).__eq__ is object.__eq__:
        return type(value).__qualname__, *(
            _hashable(getattr(value, f.name)) for f in dataclasses.fields(value)
        )
    if isinstance(value, (tuple, list, range)):
        return tuple(map(_hashable, value))
    return value


@dataclass(frozen=True, eq=False)
class Inverse(Composite):
    """The adjoint of a gate."""

    gate: Composite

    def _num_qubits_(self) -> int:
        return self.gate.num_qubits()

    def steps(self, style: Style) -> Iterable[Step]:
        return undo(self.gate.steps(style))

    def work(self, style: Style) -> int:
        return self.gate.work(style)

    def tally(self, style: Style) -> Iterable[Step]:
        return undo(tallied(self.gate, style))

    def with_control(self) -> Composite | None:
        form = self.gate.with_control()
        return None if form is None else Inverse(form)

    @property
    def is_query(self) -> bool:
        return self.gate.is_query

    @property
    def label(self) -> str:
        label = self.gate.label
        return label[:-1] if label.endswith("†") else f"{label}†"


@dataclass(frozen=True, eq=False)
class Block(Composite):
    """A fixed list of steps under a name."""

    name: str
    qubits: int
    body: tuple[Step, ...] = dataclasses.field(repr=False)

    def _num_qubits_(self) -> int:
        return self.qubits

    def steps(self, style: Style) -> Iterable[Step]:
        return self.body

    @property
    def label(self) -> str:
        return self.name


def inverse(gate: Primitive | Composite) -> Any:
    """The adjoint, of the same kind as the gate."""
    if isinstance(gate, Primitive):
        return gate.inverse()
    return gate.gate if isinstance(gate, Inverse) else Inverse(gate)


def undo(steps: Iterable[Step]) -> list[Step]:
    """The steps that reverse the given ones."""
    return [step._replace(gate=inverse(step.gate)) for step in reversed(list(steps))]


def within(outer: Iterable[Step], inner: Iterable[Step]) -> Iterator[Step]:
    """Does `outer`, then `inner`, then undoes `outer`. Only `inner` will need a control."""
    frame = [step._replace(frame=True) for step in outer]
    yield from frame
    yield from inner
    yield from undo(frame)


def registers(*sizes: int) -> list[list[int]]:
    """Consecutive wires, cut into registers of the given sizes.

    >>> registers(1, 2)
    [[0], [1, 2]]
    """
    starts = [sum(sizes[:i]) for i in range(len(sizes))]
    return [list(range(start, start + size)) for start, size in zip(starts, sizes, strict=True)]


def tallied(gate: Composite, style: Style) -> tuple[Step, ...]:
    """The gate's tally, worked out once."""
    if style not in gate._tallies:
        gate._tallies[style] = tuple(gate.tally(style))
    return gate._tallies[style]


_WORK: "weakref.WeakKeyDictionary[Composite, dict[Style, range]]" = weakref.WeakKeyDictionary()


def own_work(gate: Composite, style: Style) -> range:
    """Where a gate's work qubits lie in the circuit's pool: just above those of its children.

    A gate therefore uses the same ones wherever it stands, and `.stop` is all that it needs.
    """
    known = _WORK.setdefault(gate, {})
    if style not in known:
        children = (step.gate for step in tallied(gate, style) if step.times)
        start = max(
            (own_work(child, style).stop for child in children if isinstance(child, Composite)),
            default=0,
        )
        known[style] = range(start, start + gate.work(style))
    return known[style]
