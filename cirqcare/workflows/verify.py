"""Checking the compilation of a problem's circuit with stim, and a file against that circuit."""

import dataclasses
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Unpack

import numpy as np

from cirqcare.fault_tolerant.compiler import CompiledGate, Target
from cirqcare.fault_tolerant.segments import ANGLES_DIFFER, Fault, stim_text
from cirqcare.fault_tolerant.verification import Verification, verify_gate
from cirqcare.formats.atomic import check_not_input, check_writable, write_files
from cirqcare.formats.read.qasm import Reader
from cirqcare.formats.text import FilePath, reading, text_lines
from cirqcare.formats.write.qasm import identifier
from cirqcare.options.circuit import CircuitOptions
from cirqcare.options.settings import EVERY, lists_options
from cirqcare.progress import stage
from cirqcare.workflows.export import sidecar_of, target_for
from cirqcare.workflows.file_check import check_file
from cirqcare.workflows.parts import CircuitPart, detail_rows, part_of
from cirqcare.workflows.planning import TaskKeywords, parse_task
from cirqcare.workflows.sidecar import Candidate, Sidecar, candidates
from cirqcare.workflows.workload import check_max_qubits

_RUN_KEYS = (("measured_qubits", "energy_by_outcome"), ("imaginary_qubits", "imaginary_by_outcome"))


@lists_options(EVERY)
def verify_circuit(
    source: object,
    *,
    part: str = "solution",
    circuit: FilePath | None = None,
    stim: FilePath | None = None,
    fault_tolerant: bool = False,
    clifford_t: bool = False,
    synthesis_error: float | None = None,
    measured: bool = False,
    native_order: bool = False,
    max_qubits: int | None = None,
    **options: Unpack[TaskKeywords],
) -> Verification:
    """Checks the compilation of the circuit that `export_circuit` writes with the same options.

    It shows that the compiled gates do what the uncompiled ones do. It does not show that they
    encode the right matrix: `correlation_energy` and `solve` do that, by simulation.

    Args:
        source: A molecule, a `RiccatiProblem`, or a plan, which has fixed the options.
        part: "run", "trace", "solution", "projector" or "hamiltonian".
        circuit: An OpenQASM file to compare with that circuit. Its Clifford gates may have been
            rewritten freely, but its other gates must stand in the same order. Its sidecar
            supplies the method and the encoding, if you name none, and the Clifford+T form of
            each rotation, which is checked by its matrix.
        stim: A file to write the Clifford segments of our circuit to.
        fault_tolerant: Check the gates that `estimate_cost` counts.
        clifford_t: Check the Clifford+T form, within the error that ε sets aside for it.
        synthesis_error: Check that form within this error of the whole unitary instead.
        measured: Temporary ANDs are undone by measurement.
        native_order: The permutation that moves row k onto the state k is left out.
        max_qubits: Check the gates that `estimate_cost` counts within this many logical qubits.
        b: The matrix B of an equation's trace. By default it is the identity.

    Returns:
        What was checked. A fault is no exception: it is listed there, and `passed` is then false.

    >>> import cirqcare
    >>> verify_circuit(cirqcare.RiccatiProblem(p=-1, q=1, r=3), part="hamiltonian").passed
    True
    """
    settings, b = parse_task(options)
    shape = CircuitOptions(
        part=part,
        fault_tolerant=fault_tolerant,
        clifford_t=clifford_t,
        synthesis_error=synthesis_error,
        measured=measured,
        native_order=native_order,
        max_qubits=max_qubits,
    )
    check_max_qubits(max_qubits)
    if stim is not None:
        check_writable(stim)
        if circuit is not None:
            check_not_input(stim, [circuit, sidecar_of(circuit)])
    if circuit is None:
        built = part_of(source, shape, settings, b)
        target = target_for(built, shape)
        with stage("Checking the compiler"):
            result = verify_gate(built.gate, target)
        result = dataclasses.replace(result, subject=tuple(detail_rows(built.details)))
    else:
        with reading(circuit) as file:
            head = Reader(text_lines(file))
        sidecar = Sidecar.beside(circuit, clifford_t=shape.synthesizes)
        tries = candidates(source, shape, settings, b, sidecar)
        result = _against_best(file, head, sidecar, shape, tries)
    if stim is not None:
        write_files({stim: _stim_lines(result.compiled)})
    return result


def to_stim(circuit: CompiledGate) -> str:
    """The Clifford segments of each routine. A TICK stands for each gate that Stim lacks."""
    return "".join(_stim_lines(circuit))


def _stim_lines(circuit: CompiledGate) -> Iterator[str]:
    for number, routine in enumerate(circuit.routines):
        lines = stim_text(identifier(routine.name, number), routine.operations)
        yield from (f"{line}\n" for line in lines)


def _against_best(
    file: Path, head: Reader, sidecar: Sidecar, shape: CircuitOptions, tries: Iterable[Candidate]
) -> Verification:
    """The first circuit that the file passes as, or else the faults against the likeliest."""
    seen: list[tuple[CircuitPart, Target]] = []
    failed: list[tuple[Candidate, Verification]] = []
    for candidate in tries:
        part = candidate.part
        if any(part.gate == earlier.gate for earlier, _ in seen):
            continue
        seen.append((part, target := target_for(part, shape)))
        if target.qubits(part.gate) == head.qubits and sidecar.describes(part):
            result = _against(file, head.version, sidecar, part, target)
            if result.passed:
                return result
            failed.append((candidate, result))
    # Another fit has other angles. Only in tables and in Clifford+T do those change the gates.
    hidden = shape.spends_qubits or shape.synthesizes or sidecar.fits
    for candidate, result in failed:
        if hidden or all(fault.message.endswith(ANGLES_DIFFER) for fault in result.faults):
            for part in candidate.refitted(sidecar.fits):
                # Without a record there are many fits to try.
                target, quick = target_for(part, shape), not sidecar.fits
                other = _against(file, head.version, sidecar, part, target, quick=quick)
                if other.passed or sidecar.fits:
                    return other
    if failed:
        return failed[0][1]
    as_wide = [(part, target) for part, target in seen if target.qubits(part.gate) == head.qubits]
    return _against(file, head.version, sidecar, *(as_wide or seen)[0])


def _against(
    file: Path,
    version: int,
    sidecar: Sidecar,
    part: CircuitPart,
    target: Target,
    *,
    quick: bool = False,
) -> Verification:
    flat = version == 2 or target.measured
    with stage("Checking the compiler"):
        result = verify_gate(
            part.gate,
            target,
            nested=not (flat and target.unrolls(part.gate)),
            inverse_calls=not flat,
            words=sidecar.words if target.synthesis_error else None,
        )
    with stage("Checking the file"), reading(file):
        result = check_file(result, part.outputs, file, version, quick=quick)
    plan = " and ".join(
        f"{k} {part.details[k]}" for k in ("method", "encoding") if k in part.details
    )
    notes = [f"The file was compared with the circuit of {plan}."]
    if not result.passed and (flags := sidecar.flags()):
        notes.append(f"The sidecar records {flags}. Give ε and all other options as at export.")
    if not result.passed and sidecar.facts and sidecar.describes(part):
        notes.append(
            "The sidecar has our normalization. If the file comes from another machine and was not "
            "edited, rounding may have led its planner to other, equally good angles."
        )
    if not result.passed and target.synthesis_error and sidecar.words is None:
        notes.append(
            f"{sidecar_of(file.name)} is missing. Without it, a rotation may be synthesized "
            "otherwise than it was for the file."
        )
    faults = (*result.faults, *_sidecar_faults(sidecar, part, sidecar_of(file.name)))
    subject = tuple(detail_rows(part.details))
    return dataclasses.replace(result, faults=faults, notes=tuple(notes), subject=subject)


def _sidecar_faults(sidecar: Sidecar, part: CircuitPart, name: str) -> Iterator[Fault]:
    """A run's answer is read from its sidecar, so that is checked too."""
    if part.run is None or not sidecar.facts:
        return
    wanted = zip(_RUN_KEYS, part.outputs.values(), part.run.estimations, strict=False)
    for (qubits, table), wires, estimation in wanted:
        if sidecar.facts.get(qubits) != list(wires):
            yield Fault(name, f"{qubits} should be {list(wires)}")
        if (values := estimation.values()) is not None:
            try:
                miss = np.abs(np.array(sidecar.facts.get(table), float).reshape(-1) - values).max()
            except (TypeError, ValueError):
                miss = np.inf
            if not miss <= 1e-9 * part.alpha:
                yield Fault(name, f"{table} is not the table of this circuit")
