"""The passes of the compiler. Each keeps the global phase, and none moves a non-Clifford gate."""

import functools
import itertools
import math
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from cirqcare import limits
from cirqcare.errors import LimitError
from cirqcare.fault_tolerant import synthesis
from cirqcare.fault_tolerant.operations import Operation, invert, split_angle
from cirqcare.fault_tolerant.synthesis import QUARTER_TURNS, Replacement, spell
from cirqcare.gates.primitives import CX, Primitive
from cirqcare.progress import track

Rule = Callable[[Primitive, int], Replacement | None]
"""Gives the replacement of a gate on some number of wires, or None to keep the gate."""

# For each wire of a Clifford gate, the basis in which the gate is diagonal there.
_BASES = {"x": "x", "z": "z", "s": "z", "sdg": "z", "h": "h", "cx": "zx", "cz": "zz"}
_QUARTERS = {"s": 1, "z": 2, "sdg": 3}
_LOOK_BACK = 24
_SWAPS = {"swap": spell("cx 01, cx 10, cx 01"), "cswap": spell("cx 21, ccx 012, cx 21")}
_TOFFOLIS = {"ccx": synthesis.TOFFOLI, "and": synthesis.AND_WORD}
# The outcome 1 leaves a sign where both controls are 1 (Gidney, arXiv:1709.06648).
_MEASURED_UNAND = spell("h 2, measure 2, cz_if 01, x_if 2")
_TOFFOLI_BY_AND = spell("and 013, cx 32, unand 013")


class Rewritten(NamedTuple):
    """exp(i·phase) times the operations is within `error` of what was given."""

    operations: list[Operation]
    phase: float = 0.0
    error: float = 0.0


class Rewrite(NamedTuple):
    """One pass.

    Attributes:
        rule: Set if the pass replaces non-Clifford gates. Other passes change Clifford gates only.
    """

    name: str
    apply: Callable[[list[Operation]], Rewritten]
    rule: Rule | None = None


def rewrites(
    rotation_error: float | None,
    measured: bool,
    words: dict[str, str],
    spare: int | None = None,
    exact_inverses: bool = False,
) -> list[Rewrite]:
    """The passes in order. With an error for each rotation, they end in Clifford and T gates.

    Args:
        spare: A wire in 0, on which Toffolis are made as ANDs.
        exact_inverses: As in `Target`.
    """

    def clifford_t(gate: Primitive, wires: int) -> Replacement | None:
        assert rotation_error is not None
        if gate.name in ("ry", "rz") and exact_inverses and gate.angle < 0:
            word, phase, error = synthesis.rotation(gate.inverse(), rotation_error, words)
            return Replacement(invert(word), -phase, error)
        if gate.name in ("ry", "rz"):
            return synthesis.rotation(gate, rotation_error, words)
        if gate.name == "unand":
            return Replacement(invert(synthesis.AND_WORD))
        return Replacement(_TOFFOLIS[gate.name]) if gate.name in _TOFFOLIS else None

    def replacing(name: str, rule: Rule) -> Rewrite:
        return Rewrite(name, functools.partial(_substitute, rule), rule)

    passes = [
        Rewrite("lowering", functools.partial(_substitute, _lower)),
        Rewrite("Clifford cancellation", _cancel),
    ]
    if spare is not None:
        apply = functools.partial(_substitute, _toffoli_by_and, extra=(spare,))
        passes.append(Rewrite("Toffolis as ANDs", apply, _toffoli_by_and))
    if measured:
        passes.append(replacing("measured uncomputation", _measure_unand))
    if rotation_error is not None:
        passes.append(replacing("Clifford+T synthesis", clifford_t))
        passes.append(Rewrite("cancellation after synthesis", _cancel))
    return passes


def _lower(gate: Primitive, wires: int) -> Replacement | None:
    """Leaves the gates of OpenQASM 2's library, and no rotation that is a Clifford gate."""
    if gate.name == "phase":
        return Replacement([], gate.angle)
    if gate.name == "fanout":
        return Replacement([(CX, (0, target)) for target in range(1, wires)])
    if gate.name in ("ry", "rz") and not split_angle(gate.angle, math.pi / 2)[1]:
        return synthesis.rotation(gate, 0.0, {})
    return Replacement(_SWAPS[gate.name]) if gate.name in _SWAPS else None


def _measure_unand(gate: Primitive, wires: int) -> Replacement | None:
    return Replacement(_MEASURED_UNAND) if gate.name == "unand" else None


def _toffoli_by_and(gate: Primitive, wires: int) -> Replacement | None:
    return Replacement(_TOFFOLI_BY_AND) if gate.name == "ccx" else None


def _substitute(rule: Rule, operations: list[Operation], extra: tuple[int, ...] = ()) -> Rewritten:
    """A replacement names the gate's own wires, and after them the `extra` ones."""
    uses = Counter(operations)
    placed: dict[Operation, Sequence[Operation]] = {}
    shared: dict[Operation, Operation] = {}
    phases, error, size = [], 0.0, 0
    for operation, count in track(uses.items(), len(uses), "Compiling distinct gates"):
        gate, wires = operation
        replacement = rule(gate, len(wires)) if isinstance(gate, Primitive) else None
        if replacement is None:
            placed[operation] = (operation,)
        else:
            wires += extra
            word = ((new, tuple([wires[k] for k in at])) for new, at in replacement.word)
            placed[operation] = [shared.setdefault(letter, letter) for letter in word]
            phases.append(math.remainder(count * replacement.phase, math.tau))
            error += count * replacement.error
        size += count * len(placed[operation])
        if size > max(limits.FLAT_GATES, len(operations)):
            raise LimitError(
                f"One part of the compiled circuit passes the limit of {limits.FLAT_GATES:,} "
                "gates. Use the fault-tolerant style, which has fewer rotations, or count the "
                "gates: the qref format does."
            )
    flat = itertools.chain.from_iterable(map(placed.__getitem__, operations))
    return Rewritten(list(flat), math.fsum(phases), error)


def _cancel(operations: list[Operation]) -> Rewritten:
    result: list[Operation] = []
    for clifford, run in itertools.groupby(operations, lambda op: op[0].name in _BASES):
        gates = tuple(run)
        result += _cancel_segment(gates) if clifford else gates
    return Rewritten(result)


@functools.lru_cache(maxsize=2**14)
def _cancel_segment(segment: tuple[Operation, ...]) -> list[Operation]:
    """Moves each gate back through those it commutes with, to cancel or merge with its like."""
    kept: list[Operation] = []
    for gate, wires in segment:
        bases = dict(zip(wires, _BASES[gate.name], strict=True))
        merged: list[Operation] | None = None
        for index in range(len(kept) - 1, max(len(kept) - _LOOK_BACK, 0) - 1, -1):
            other, at = kept[index]
            if at == wires and gate.name in _QUARTERS and other.name in _QUARTERS:
                turns = QUARTER_TURNS[(_QUARTERS[gate.name] + _QUARTERS[other.name]) % 4]
                merged = [(turn, wires) for turn in turns]
            elif other == gate and (at == wires or (gate.name == "cz" and at == wires[::-1])):
                merged = []
            elif all(bases.get(w, b) == b for w, b in zip(at, _BASES[other.name], strict=True)):
                continue
            break
        if merged is None:
            kept.append((gate, wires))
        else:
            kept[index : index + 1] = merged
    return kept
