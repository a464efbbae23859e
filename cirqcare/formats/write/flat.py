"""The text of a flat file, made piece by piece from a circuit whose parts are compiled once.

A long circuit repeats a few parts on the same qubits, so their text is kept and written again.
Memory is set by the parts, and not by how often they are used.
"""

import functools
import itertools
from collections import OrderedDict
from collections.abc import Callable, Iterator
from typing import NamedTuple

from cirqcare.fault_tolerant.compiler import CompiledGate
from cirqcare.fault_tolerant.operations import Call, Operation
from cirqcare.gates.primitives import Primitive
from cirqcare.progress import track

Statement = Callable[[Primitive, tuple[int, ...]], str]
"""Gives the line of one elementary gate, with its line break."""

Loop = Callable[[int, int], tuple[str, str]]
"""Gives the text before and after the body of a loop, from its count and the loops around it."""

_PIECE_GATES = 2**15
_KEPT_CHARACTERS = 2**26
_KEPT_LINES = 2**15


class _Run(NamedTuple):
    """Elementary gates that follow each other in a routine."""

    routine: int
    start: int
    stop: int


def flat_text(
    circuit: CompiledGate, statement: Statement, loop: Loop | None = None
) -> Iterator[str]:
    """The lines of all gates in order, many to a piece. No routine may be called backwards.

    Args:
        loop: Writes a long part that is repeated as a loop, in a format that has loops.
    """
    writer = _Writer(circuit, statement, loop)
    pieces = writer.pieces(len(circuit.routines) - 1, tuple(range(circuit.qubits)), 0)
    yield from track(pieces, writer.lengths[-1], "Writing the circuit")


def written_gates(circuit: CompiledGate, *, loops: bool) -> int:
    """How many gates `flat_text` writes out."""
    sizes: list[int] = []
    for routine in circuit.routines:
        calls = [gate for gate, _ in routine.operations if isinstance(gate, Call)]
        inner = ((1 if loops else call.times) * sizes[call.routine] for call in calls)
        sizes.append(len(routine.operations) - len(calls) + sum(inner))
    return sizes[-1]


class _Writer:
    def __init__(self, circuit: CompiledGate, statement: Statement, loop: Loop | None) -> None:
        self.routines, self.loop = circuit.routines, loop
        self.statement = functools.lru_cache(maxsize=_KEPT_LINES)(statement)
        self.kept: OrderedDict[tuple[_Run | int, tuple[int, ...]], str] = OrderedDict()
        self.characters = 0
        # For each routine: its runs and calls, its gates, whether it is one piece, and its pieces.
        self.items: list[list[_Run | tuple[Call, tuple[int, ...]]]] = []
        self.sizes: list[int] = []
        self.short: list[bool] = []
        self.lengths: list[int] = []
        for number, routine in enumerate(self.routines):
            self._outline(number, routine.operations)

    def _outline(self, number: int, operations: list[Operation]) -> None:
        calls = [(k, op[0], op[1]) for k, op in enumerate(operations) if isinstance(op[0], Call)]
        items: list[_Run | tuple[Call, tuple[int, ...]]] = []
        start, size, length, plain = 0, len(operations) - len(calls), 0, True
        for stop, call, wires in [*calls, (len(operations), None, ())]:
            cuts = [*range(start, stop, _PIECE_GATES), stop]
            items += [_Run(number, *ends) for ends in itertools.pairwise(cuts)]
            start, length = stop + 1, length + len(cuts) - 1
            if call is not None:
                assert not call.inverse
                items.append((call, wires))
                inner = 1 if self.short[call.routine] else self.lengths[call.routine]
                size += call.times * self.sizes[call.routine]
                length += inner + 2 if self._loops(call) else inner * call.times
                plain &= self.short[call.routine] and not self._loops(call)
        self.items.append(items)
        self.sizes.append(size)
        self.short.append(plain and size <= _PIECE_GATES)
        self.lengths.append(length)

    def _loops(self, call: Call) -> bool:
        return self.loop is not None and call.times > 1

    def pieces(self, number: int, places: tuple[int, ...], depth: int) -> Iterator[str]:
        for item in self.items[number]:
            if isinstance(item, _Run):
                yield self._text(item, places)
                continue
            call, wires = item
            inner = tuple([places[wire] for wire in wires])
            if self.loop is not None and self._loops(call):
                before, after = self.loop(call.times, depth)
                yield before
                yield from self._called(call.routine, inner, depth + 1)
                yield after
            else:
                for _ in range(call.times):
                    yield from self._called(call.routine, inner, depth)

    def _called(self, number: int, places: tuple[int, ...], depth: int) -> Iterator[str]:
        if self.short[number]:
            yield self._text(number, places)
        else:
            yield from self.pieces(number, places, depth)

    def _text(self, part: _Run | int, places: tuple[int, ...]) -> str:
        """The text of a run, or of a short routine, on the given qubits."""
        if (text := self.kept.get((part, places))) is not None:
            self.kept.move_to_end((part, places))
            return text
        if isinstance(part, _Run):
            run = self.routines[part.routine].operations[part.start : part.stop]
            lines = {
                (gate, wires): self.statement(gate, tuple([places[wire] for wire in wires]))
                for gate, wires in set(run)
            }
            text = "".join(map(lines.__getitem__, run))
            if self.short[part.routine] and part.routine < len(self.routines) - 1:
                return text  # The routine's whole text is kept instead.
        else:
            text = "".join(self.pieces(part, places, 0))
        self.kept[part, places] = text
        self.characters += _weight(text, places)
        while self.characters > _KEPT_CHARACTERS:
            (_, oldest), dropped = self.kept.popitem(last=False)
            self.characters -= _weight(dropped, oldest)
        return text


def _weight(text: str, places: tuple[int, ...]) -> int:
    """About the bytes of one kept text, with its key."""
    return len(text) + 8 * len(places) + 200
