"""Checking the circuit of a problem with stim, and a file against that circuit."""

import dataclasses
import json
import os
from pathlib import Path
from typing import Any, Unpack

from cirqcare.errors import InputError
from cirqcare.fault_tolerant.compiler import CompiledGate
from cirqcare.fault_tolerant.segments import Fault, compare, stim_text
from cirqcare.fault_tolerant.synthesis import LETTERS
from cirqcare.fault_tolerant.verification import Verification, verify_gate
from cirqcare.formats.atomic import check_not_input, check_writable, write_files
from cirqcare.formats.read.qasm import Program, parse_qasm
from cirqcare.formats.text import FilePath, read_text, reading, text_lines
from cirqcare.formats.write.qasm import identifier, to_qasm3
from cirqcare.options.circuit import CircuitOptions
from cirqcare.options.settings import EVERY, lists_options
from cirqcare.workflows.export import sidecar_of, target_for
from cirqcare.workflows.parts import part_of
from cirqcare.workflows.planning import TaskKeywords, parse_task


@lists_options(EVERY)
def verify_circuit(
    source: Any,
    *,
    part: str = "solution",
    circuit: FilePath | None = None,
    stim: FilePath | None = None,
    fault_tolerant: bool = False,
    clifford_t: bool = False,
    synthesis_error: float | None = None,
    measured: bool = False,
    native_order: bool = False,
    **options: Unpack[TaskKeywords],
) -> Verification:
    """Checks the circuit that `export_circuit` writes with the same options.

    A fault is no exception: it is listed in the result, whose `passed` is then false.

    Args:
        circuit: An OpenQASM file to compare with that circuit. Its Clifford gates may have been
            rewritten freely, but its other gates must stand in the same order. The words of
            Clifford+T rotations are taken from its sidecar, and each is checked by its matrix.
        stim: A file to write the Clifford segments of our circuit to.
    """
    settings, b = parse_task(options)
    shape = CircuitOptions(
        part=part,
        fault_tolerant=fault_tolerant,
        clifford_t=clifford_t,
        synthesis_error=synthesis_error,
        measured=measured,
        native_order=native_order,
    )
    program = None
    if circuit is not None:
        with reading(circuit) as file:
            program = parse_qasm(text_lines(file))
    if stim is not None:
        check_writable(stim)
        if circuit is not None:
            check_not_input(stim, [circuit])
    built = part_of(source, shape, settings, b)
    target = target_for(built, shape)
    nested = None if program is None else program.version == 3 and not measured
    words = _words_beside(circuit) if circuit and target.synthesis_error else None
    result = verify_gate(built.gate, target, nested=nested, words=words)
    if circuit is not None and program is not None:
        result = _with_file(result, program, Path(circuit).name)
    if stim is not None:
        write_files({stim: to_stim(result.compiled)})
    return result


def to_stim(circuit: CompiledGate) -> str:
    """The Clifford segments of each routine. A TICK stands for each gate that Stim lacks."""
    names = (identifier(routine.name, number) for number, routine in enumerate(circuit.routines))
    pairs = zip(names, circuit.routines, strict=True)
    return "".join(f"{line}\n" for name, part in pairs for line in stim_text(name, part.operations))


def _words_beside(circuit: FilePath) -> dict[str, str] | None:
    if not os.path.exists(sidecar_of(circuit)):
        return None
    with reading(sidecar_of(circuit)) as file:
        try:
            words = json.loads(read_text(file))["words"]
            if all(isinstance(word, str) and set(word) <= set(LETTERS) for word in words.values()):
                return words
        except (AttributeError, LookupError, RecursionError, TypeError, ValueError):
            pass
        raise InputError("This sidecar has no readable Clifford+T words. Export again.")


def _with_file(result: Verification, program: Program, name: str) -> Verification:
    expected = result.compiled.routines[-1].operations
    if result.nested:
        expected = parse_qasm(enumerate(to_qasm3(result.compiled).splitlines())).operations
    comparison = compare(expected, program.operations, name)
    lines = program.lines
    faults = [
        dataclasses.replace(fault, line=lines[min(fault.gate or 0, len(lines) - 1)])
        if lines
        else fault
        for fault in comparison.faults
    ]
    if program.qubits != result.qubits:
        message = (
            f"the file has {program.qubits} qubits and our circuit {result.qubits}; give the "
            "part and the options that it was exported with"
        )
        faults.insert(0, Fault(name, message))
    return dataclasses.replace(
        result,
        gates=len(program.operations),
        checked_gates=comparison.gates,
        segments=result.segments + comparison.segments,
        faults=(*faults, *result.faults),
    )
