"""Comparing two circuits by the tableaux of their maximal Clifford segments.

The gates that are not Clifford cut a list of operations into segments. Two lists are the same
circuit, up to a global phase, if those gates agree in order and each pair of segments has one
tableau. A tableau takes memory quadratic in the number of qubits, so width is no obstacle.
"""

import functools
import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import stim

from cirqcare.fault_tolerant.operations import Call, Operation, describe, split_angle
from cirqcare.gates.primitives import CCX, CX, Primitive

_STIM_NAMES = {
    **{name: name.upper() for name in ("x", "y", "z", "h", "s", "cx", "cy", "cz", "swap")},
    **{"sdg": "S_DAG", "sx": "SQRT_X", "sxdg": "SQRT_X_DAG", "fanout": "CX", "phase": "I"},
}
_TURNS = {
    "rx": ("I", "SQRT_X", "X", "SQRT_X_DAG"),
    "ry": ("I", "SQRT_Y", "Y", "SQRT_Y_DAG"),
    "rz": ("I", "S", "Z", "S_DAG"),
}
_ANGLE_TOLERANCE = 1e-11
_MOST_FAULTS = 1000
ANGLES_DIFFER = "the angles differ"


@dataclass(frozen=True)
class Fault:
    """A place where a circuit is not what it should be.

    Attributes:
        check: The pass, file or flow in which it was found.
        segment: The number of non-Clifford gates before the place, if it lies in a list of gates.
        gate: The index in that list of the first gate that differs.
        line: That gate's line, if the list is a file.
        qubits: The wires on which the circuits act differently.
    """

    check: str
    message: str
    qubits: tuple[int, ...] = ()
    segment: int | None = None
    gate: int | None = None
    line: int | None = None

    def __str__(self) -> str:
        places = {"line": self.line, "gate": self.gate, "segment": self.segment}
        where = "".join(f", {name} {value}" for name, value in places.items() if value is not None)
        return f"{self.check}{where}: {self.message}"


class Segment(NamedTuple):
    """Clifford gates from index `start` on, and the other gate, if any, that ends them."""

    start: int
    cliffords: tuple[Operation, ...]
    end: Operation | None


class Comparison(NamedTuple):
    """The numbers of non-empty segments and of Clifford gates compared, and what differed."""

    segments: int
    gates: int
    faults: list[Fault]


@functools.lru_cache(maxsize=2**16)
def stim_name(gate: Primitive | Call) -> str | None:
    """Stim's name for a Clifford gate, and None for any other."""
    if isinstance(gate, Primitive) and gate.name in _TURNS:
        quarters, rest = split_angle(gate.angle, math.pi / 2)
        return None if rest else _TURNS[gate.name][quarters % 4]
    return _STIM_NAMES.get(gate.name)


def split(operations: Iterable[Operation]) -> Iterator[Segment]:
    """Cuts at each non-Clifford gate. A controlled swap is read as a Toffoli between two CNOTs."""
    start = 0
    run: list[Operation] = []
    for index, operation in enumerate(operations):
        gate, wires = operation
        if stim_name(gate):
            run.append(operation)
        elif gate.name == "cswap":
            flip = (CX, (wires[2], wires[1]))
            yield Segment(start, (*run, flip), (CCX, wires))
            start, run = index, [flip]
        else:
            yield Segment(start, tuple(run), operation)
            start, run = index + 1, []
    yield Segment(start, tuple(run), None)


def stim_lines(cliffords: Iterable[Operation]) -> Iterator[str]:
    for gate, wires in cliffords:
        if gate.name == "fanout":
            wires = tuple(wire for target in wires[1:] for wire in (wires[0], target))
        if wires:
            yield f"{stim_name(gate)} {' '.join(map(str, wires))}"


def compare(expected: Iterable[Operation], found: Iterable[Operation], check: str) -> Comparison:
    """Proves two lists of operations equal segment by segment, or says where they are not.

    It reads both as it goes, and stops at the thousandth fault.

    >>> from cirqcare.fault_tolerant.synthesis import spell
    >>> compare(spell("t 0, s 1, s 1"), spell("t 0, z 1"), "merge").faults
    []
    >>> (fault,) = compare(spell("t 0, h 0, cx 01"), spell("t 0, h 0, cx 10"), "edit").faults
    >>> fault.segment, fault.gate, fault.qubits
    (1, 2, (0, 1))
    """
    segments, gates, faults = 0, 0, []
    for number, (old, new) in enumerate(zip(split(expected), split(found), strict=False)):
        aligned = old.end == new.end or _outline(old.end) == _outline(new.end)
        if aligned:
            segments += bool(old.cliffords or new.cliffords)
            gates += len(new.cliffords)
        same = old.cliffords == new.cliffords
        wires = () if same else _differing_wires(old.cliffords, new.cliffords)
        if wires or not aligned:
            note = (
                f"the tableaux differ on qubits {', '.join(map(str, wires))}"
                if aligned
                else "the non-Clifford gates no longer match, so nothing after it was compared"
            )
            faults.append(_locate(check, number, old, new, wires, note))
        if not aligned or len(faults) >= _MOST_FAULTS:
            break
        if old.end and new.end and not _same_angle(old.end[0], new.end[0]):
            ends = [Segment(new.start + len(new.cliffords), (), side.end) for side in (old, new)]
            faults.append(_locate(check, number, ends[0], ends[1], (), ANGLES_DIFFER))
    return Comparison(segments, gates, faults)


def _outline(operation: Operation | None) -> tuple | None:
    """A non-Clifford gate but for its angle. Toffolis are alike, and so are their two controls."""
    if operation is None:
        return None
    gate, wires = operation
    if gate.name in ("ccx", "and", "unand"):
        return "ccx", min(wires[:2]), max(wires[:2]), wires[2]
    return (gate if isinstance(gate, Call) else gate.name), wires


def _same_angle(first: Primitive | Call, second: Primitive | Call) -> bool:
    if isinstance(first, Call) or isinstance(second, Call):
        return True
    return abs(math.remainder(first.angle - second.angle, math.tau)) <= _ANGLE_TOLERANCE


@functools.lru_cache(maxsize=2**14)
def _differing_wires(old: Sequence[Operation], new: Sequence[Operation]) -> tuple[int, ...]:
    """The wires whose X or Z the two segments send to different Pauli products."""
    support = sorted({wire for _, wires in (*old, *new) for wire in wires})
    if not support:
        return ()
    places = {wire: place for place, wire in enumerate(support)}

    def tableau(segment: Sequence[Operation]) -> stim.Tableau:
        moved = ((gate, tuple([places[wire] for wire in wires])) for gate, wires in segment)
        return stim.Circuit("\n".join([f"I {len(support) - 1}", *stim_lines(moved)])).to_tableau()

    first, second = tableau(old), tableau(new)
    if first == second:
        return ()
    return tuple(
        wire
        for k, wire in enumerate(support)
        if (first.x_output(k), first.z_output(k)) != (second.x_output(k), second.z_output(k))
    )


def _locate(
    check: str, number: int, old: Segment, new: Segment, wires: tuple[int, ...], note: str
) -> Fault:
    pairs = itertools.zip_longest((*old.cliffords, old.end), (*new.cliffords, new.end))
    offset, (wanted, met) = next((k, pair) for k, pair in enumerate(pairs) if pair[0] != pair[1])
    names = [describe(side) if side else "the end" for side in (met, wanted)]
    message = f"found {names[0]} where {names[1]} was expected; {note}"
    touched = sorted({wire for side in (met, wanted) if side for wire in side[1]})
    return Fault(check, message, wires or tuple(touched), number, new.start + offset)


def stim_text(name: str, operations: Iterable[Operation]) -> Iterator[str]:
    """The lines of a Stim file: each segment, then a TICK for the gate that ends it."""
    yield f"# {name}"
    for segment in split(operations):
        yield from stim_lines(segment.cliffords)
        if segment.end is not None:
            yield f"TICK  # {describe(segment.end)}"
