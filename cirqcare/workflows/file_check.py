"""Comparing an OpenQASM file with a compiled circuit, gate by gate or definition by definition."""

import dataclasses
import itertools
from collections.abc import Iterable, Iterator
from pathlib import Path

from cirqcare import limits
from cirqcare._report import format_count
from cirqcare.errors import LimitError
from cirqcare.fault_tolerant.operations import MEASURE, Call, Operation
from cirqcare.fault_tolerant.segments import Fault, compare
from cirqcare.fault_tolerant.verification import Verification
from cirqcare.formats.read.qasm import Reader
from cirqcare.formats.text import text_lines
from cirqcare.formats.write.base import Outputs
from cirqcare.formats.write.qasm import output_bits, qasm3_pieces
from cirqcare.progress import track

Numbered = Iterable[tuple[Operation, int]]
"""Operations with their lines."""

_QUICK_GATES = 50_000
_MOST_FAULTS = 1000


def check_file(
    result: Verification, outputs: Outputs, file: Path, version: int, *, quick: bool = False
) -> Verification:
    """Adds the comparison of the file with `result.compiled` and its final measurements.

    Args:
        quick: Do not unroll a long file whose definitions differ from ours.
    """
    if version == 3 and result.gates > _QUICK_GATES:
        by_parts = _by_parts(result, outputs, file)
        # A file whose definitions are not ours may still unroll to the same gates.
        if by_parts.passed or quick or result.gates > limits.FLAT_GATES:
            return by_parts
    if result.gates > limits.VERIFIED_GATES:
        raise LimitError(
            f"The circuit has {format_count(result.gates)} gates, and a flat file is read up to "
            f"{format_count(limits.VERIFIED_GATES)}. Check a qasm3 export of it, or leave out the "
            "file to check the compiler alone."
        )
    return _unrolled(result, outputs, file)


def _unrolled(result: Verification, outputs: Outputs, file: Path) -> Verification:
    most = max(limits.FLAT_GATES, min(10 * result.gates, limits.VERIFIED_GATES))
    final = [(MEASURE, (wire,)) for wire in output_bits(outputs).values()]
    expected = itertools.chain(result.compiled.operations(), final)
    reader, gates = Reader(text_lines(file)), 0

    def found() -> Iterator[Operation]:
        nonlocal gates
        operations = (operation for operation, _ in reader.operations(most))
        batches = iter(lambda: list(itertools.islice(operations, _QUICK_GATES)), [])
        for batch in track(batches, -(-result.gates // _QUICK_GATES), "Comparing the gates"):
            gates += len(batch)
            yield from batch

    comparison = compare(expected, rest := found(), file.name)
    for _ in rest:  # What follows a fault must still be readable, and is counted.
        pass
    faults = _located(comparison.faults, Reader(text_lines(file)).operations(most))
    result = dataclasses.replace(result, gates=gates, checked_gates=comparison.gates)
    return _concluded(result, outputs, file, reader, comparison.segments, faults)


def _by_parts(result: Verification, outputs: Outputs, file: Path) -> Verification:
    """Where both circuits call a gate or enter a loop, those two bodies are compared in turn.

    Their names and their order in the file do not matter.
    """
    pieces = qasm3_pieces(result.compiled, outputs)
    ours = Reader(enumerate(line for piece in pieces for line in piece.split("\n")))
    theirs = Reader(text_lines(file))
    pairs: list[tuple[int | None, int | None]] = [(None, None)]
    seen, segments, faults = set(pairs), 0, list[Fault]()
    for our_block, their_block in pairs:
        calls: tuple[list[int], list[int]] = [], []
        expected = _anonymous(ours.outline(our_block), calls[0])
        found = _anonymous(theirs.outline(their_block), calls[1])
        comparison = compare(expected, found, file.name)
        for _ in found:
            pass
        segments += comparison.segments
        if comparison.faults:
            again = Reader(text_lines(file)) if their_block is None else theirs
            faults += _located(comparison.faults, again.outline(their_block))
            if len(faults) >= _MOST_FAULTS:
                break
            continue
        fresh = [pair for pair in dict.fromkeys(zip(*calls, strict=True)) if pair not in seen]
        seen.update(fresh)
        pairs += fresh
    return _concluded(result, outputs, file, theirs, segments, faults)


def _anonymous(statements: Numbered, blocks: list[int]) -> Iterator[Operation]:
    """The operations, with the number of each call's block moved to a list."""
    for (gate, wires), _ in statements:
        if isinstance(gate, Call):
            blocks.append(gate.routine)
            gate = gate._replace(routine=0)
        yield gate, wires


def _concluded(
    result: Verification,
    outputs: Outputs,
    file: Path,
    reader: Reader,
    segments: int,
    faults: list[Fault],
) -> Verification:
    """Adds the checks of the file's width and of its classical bits."""
    if reader.qubits != result.qubits:
        message = (
            f"the file has {reader.qubits} qubits and our circuit {result.qubits}; give the "
            "part and the options that it was exported with"
        )
        faults = [Fault(file.name, message), *faults]
    bits = output_bits(outputs)
    if not faults and (wrong := [bit for bit in bits if reader.bits.get(bit) != bits[bit]]):
        faults = [Fault(file.name, f"{wrong[0]} should hold qubit {bits[wrong[0]]}'s outcome")]
    return dataclasses.replace(
        result, segments=result.segments + segments, faults=(*faults, *result.faults)
    )


def _located(faults: list[Fault], operations: Numbered) -> list[Fault]:
    """Gives each fault the line of its gate, or past the end that of the last gate."""
    if not faults:
        return []
    wanted, lines, last = {fault.gate or 0 for fault in faults}, {}, None
    for index, (_, last) in enumerate(itertools.islice(operations, max(wanted) + 1)):
        if index in wanted:
            lines[index] = last
    return [dataclasses.replace(fault, line=lines.get(fault.gate or 0, last)) for fault in faults]
