"""A run's design as the JSON header of a results file, and back.

Version 1 holds a run with the regression, and one Engine program for each job. Version 2 holds
either kind of run. Its circuits have most operations in common, so it holds one Engine program of
the distinct operations, and lists of indices into it.
"""

import base64
import dataclasses
import zlib
from collections.abc import Iterable, Sequence
from typing import Any

import cirq
import cirq_google
import numpy as np

from cirqcare._arrays import Array
from cirqcare_hardware.compiler import checks
from cirqcare_hardware.compiler.circuit import Footprint
from cirqcare_hardware.experiments.extrapolation import (
    BASES,
    LEVELS,
    SIGNS,
    ExtrapolationDesign,
    Terms,
)
from cirqcare_hardware.experiments.jobs import Job, Reading, RunDesign
from cirqcare_hardware.experiments.regression import RegressionDesign
from cirqcare_hardware.experiments.twirling import TWIRLS

Header = dict[str, Any]

_MOST_BYTES = 2 * 10**8
_INDEX = np.dtype("<i4")


def header_of(design: RunDesign) -> Header:
    """The entries of a version 2 header that describe the design."""
    largest = dataclasses.asdict(design.largest)
    largest["qubits"] = [[qubit.row, qubit.col] for qubit in largest["qubits"]]
    header = {
        "weights": _parts(design.weights),
        "error": design.error,
        "scale": design.scale,
        "queries": design.queries,
        "largest": largest,
        "readings": [reading._asdict() for reading in design.readings],
        "jobs": [{"name": job.name, "shots": job.shots} for job in design.jobs],
        **_packed_circuits(job.circuit for job in design.jobs),
    }
    if isinstance(design, ExtrapolationDesign):
        header |= {
            "labels": design.labels.tolist(),
            "pairs": design.terms.pairs.tolist(),
            "coefficients": _parts(design.terms.coefficients),
            "references": _parts(design.references),
            "factors": _parts(design.factors),
            "tolerances": design.tolerances.tolist(),
            "gates": design.gates.tolist(),
            "notes": design.notes,
        }
    return header


def design_of(header: Header) -> RunDesign:
    """The design in a header of either version. Bad data raises what Python raises for it."""
    if header["format_version"] == 1:
        circuits = [checks.deserialized(_unpacked(job["program"])) for job in header["jobs"]]
    else:
        circuits = _circuits(header)
    jobs = tuple(_job(*pair) for pair in zip(header["jobs"], circuits, strict=True))
    readings = tuple(Reading(**reading) for reading in header["readings"])
    for reading in readings:
        named = np.append(reading.jobs, reading.readout)
        if len(reading.readout) != 2 or not np.isin(named, range(len(jobs))).all():
            raise ValueError(reading)
    qubits = tuple(cirq.GridQubit(*place) for place in header["largest"]["qubits"])
    common = (
        jobs,
        readings,
        _joined(header["weights"]),
        float(header["error"]),
        tuple(map(float, header["scale"])),
        int(header["queries"]),
        Footprint(**{**header["largest"], "qubits": qubits}),
    )
    if header["settings"]["mitigation"] == RegressionDesign.mitigation:
        regression = RegressionDesign(*common)
        rows_fit = all(len(reading.jobs) == 1 + len(reading.ideal) for reading in readings)
        if not rows_fit or len(readings) != len(regression.weights):
            raise ValueError(readings)
        return regression
    run = ExtrapolationDesign(
        *common,
        labels=np.array(header["labels"], dtype=int).reshape(len(readings), 2),
        terms=Terms(np.array(header["pairs"], dtype=int), _joined(header["coefficients"])),
        references=_joined(header["references"]),
        factors=_joined(header["factors"]),
        tolerances=np.array(header["tolerances"], dtype=float),
        gates=np.array(header["gates"], dtype=int),
        notes=tuple(map(str, header.get("notes", ()))),
    )
    _check_shapes(run)
    return run


def _check_shapes(run: ExtrapolationDesign) -> None:
    count = len(run.factors)
    fits = (
        {np.shape(each.jobs) for each in run.readings} == {(len(LEVELS), TWIRLS * len(BASES))}
        and {(*row,) for row in run.labels.tolist()} == set(np.ndindex(count, len(SIGNS)))
        and {each.shape for each in (run.references, run.tolerances, run.gates)} == {(count,)}
        and np.isfinite(run.terms.of(run.factors) @ run.weights).all()
    )
    if not fits:
        raise ValueError("the entries do not match the readings")


def _job(entry: Header, circuit: cirq.FrozenCircuit) -> Job:
    name, shots = entry["name"], int(entry["shots"])
    # Names become file names when the circuits are written out.
    if not name.replace("-", "").isalnum() or shots < 1 or not circuit[-1]:
        raise ValueError(name)
    return Job(name, circuit, shots)


def _parts(values: Array) -> list[Any]:
    return [values.real.tolist(), values.imag.tolist()]


def _joined(parts: list[Any]) -> Array:
    real, imaginary = np.array(parts, dtype=float)
    return real + 1j * imaginary if imaginary.any() else real


def _packed(data: bytes) -> str:
    return base64.b64encode(zlib.compress(data)).decode()


def _unpacked(text: str) -> bytes:
    return zlib.decompressobj().decompress(base64.b64decode(text), _MOST_BYTES)


def _packed_lists(lists: Iterable[Sequence[int]]) -> str:
    """Lists of indices as 32-bit integers, with -1 after each list."""
    return _packed(np.array([i for each in lists for i in (*each, -1)], _INDEX).tobytes())


def _lists(text: str) -> list[list[int]]:
    indices = np.frombuffer(_unpacked(text), _INDEX)
    return [each[:-1].tolist() for each in np.split(indices, np.flatnonzero(indices < 0) + 1)[:-1]]


def _packed_circuits(circuits: Iterable[cirq.FrozenCircuit]) -> Header:
    operations: dict[cirq.Operation, int] = {}
    moments: dict[tuple[int, ...], int] = {}

    def index(moment: cirq.Moment) -> int:
        members = tuple(operations.setdefault(op, len(operations)) for op in moment.operations)
        return moments.setdefault(members, len(moments))

    lists = [list(map(index, circuit.moments)) for circuit in circuits]
    table = cirq.FrozenCircuit.from_moments(*map(cirq.Moment.from_ops, operations))
    program = cirq_google.CIRCUIT_SERIALIZER.serialize(table).SerializeToString()
    return {
        "operations": _packed(program),
        "moments": _packed_lists(moments),
        "circuits": _packed_lists(lists),
    }


def _circuits(header: Header) -> list[cirq.FrozenCircuit]:
    operations = list(checks.deserialized(_unpacked(header["operations"])).all_operations())
    moments = [
        cirq.Moment.from_ops(*(operations[i] for i in each)) for each in _lists(header["moments"])
    ]
    return [
        cirq.FrozenCircuit.from_moments(*(moments[i] for i in each))
        for each in _lists(header["circuits"])
    ]
