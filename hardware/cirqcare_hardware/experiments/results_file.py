"""The results file: JSON Lines, a header with the whole experiment, then one line for each job.

The header holds the circuits themselves. A run therefore resumes on the same qubits after the
calibration has changed, and a finished one is analysed without the device.
"""

import base64
import dataclasses
import json
import os
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import cirq
import numpy as np
from google.protobuf.message import DecodeError

from cirqcare import limits
from cirqcare._arrays import Array
from cirqcare.errors import InputError
from cirqcare.formats.atomic import check_writable, write_files
from cirqcare_hardware.backends.devices import Device
from cirqcare_hardware.compiler import checks
from cirqcare_hardware.compiler.circuit import Footprint
from cirqcare_hardware.experiments.experiment import DeviceRun, Job, Reading

FORMAT = "cirqcare-hardware-results"
FORMAT_VERSION = 1

_SAME_PROBLEM = 1e-7
_MOST_PROGRAM_BYTES = 10**8
_DAMAGE = (ValueError, KeyError, TypeError, IndexError, AttributeError, DecodeError, zlib.error)


class ResultsFile:
    """A results file that is read once and then only appended to."""

    def __init__(self, path: str | os.PathLike[str], problem: Array, settings: Mapping[str, Any]):
        """Opens nothing yet.

        Args:
            path: The file.
            problem: Numbers that identify the equation.
            settings: The options that shaped the experiment. None matches any stored value.
        """
        self.path = Path(path)
        self._problem = np.concatenate([problem.real, problem.imag])
        self._settings = dict(settings)
        self._complete_bytes = 0

    def load(self) -> tuple[DeviceRun, dict[int, Array]] | None:
        """The stored experiment and the counts that have arrived, or None for a new file."""
        if not self.path.is_file() or not self.path.stat().st_size:
            check_writable(self.path)
            return None
        if self.path.stat().st_size > limits.FILE_BYTES:
            raise self._refusal("is too large to be a results file")
        try:
            content = self.path.read_bytes()
        except OSError as error:
            raise self._refusal(f"cannot be read ({error.strerror})") from error
        # An interrupted write leaves a last line without its end, and that job is run again.
        self._complete_bytes = content.rfind(b"\n") + 1
        try:
            header, *lines = map(json.loads, content[: self._complete_bytes].splitlines())
            self._check_header(header)
            experiment = _experiment(header)
            return experiment, dict(_counts(line, experiment) for line in lines)
        except InputError:
            raise
        except _DAMAGE as error:
            raise self._refusal("is damaged, or is not a results file") from error

    def _check_header(self, header: dict[str, Any]) -> None:
        if header["format"] != FORMAT:
            raise self._refusal("is not a results file")
        if header["format_version"] != FORMAT_VERSION:
            version = header["format_version"]
            raise self._refusal(f"has format version {version!r}, and only version 1 is read")
        for name, value in self._settings.items():
            if value is not None and (stored := header["settings"][name]) != value:
                raise self._refusal(f"was made with {name} {stored!r}, not {value!r}")
        stored, reach = np.array(header["problem"]), _SAME_PROBLEM * np.abs(self._problem).max()
        if stored.shape != self._problem.shape or np.abs(stored - self._problem).max() > reach:
            raise self._refusal("holds the results of another problem")

    def _refusal(self, fault: str) -> InputError:
        return InputError(
            f"{self.path} {fault}. It was left as it is. Repeat the run that made it, or name "
            "another file."
        )

    def create(self, experiment: DeviceRun, device: Device) -> None:
        largest = dataclasses.asdict(experiment.largest)
        largest["qubits"] = [[qubit.row, qubit.col] for qubit in largest["qubits"]]
        header = {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "settings": self._settings,
            "problem": self._problem.tolist(),
            "weights": [experiment.weights.real.tolist(), experiment.weights.imag.tolist()],
            "error": experiment.error,
            "scale": experiment.scale,
            "queries": experiment.queries,
            "largest": largest,
            "readings": [reading._asdict() for reading in experiment.readings],
            "jobs": [
                {"name": name, "shots": shots, "program": _packed(circuit, device)}
                for name, circuit, shots in experiment.jobs
            ],
        }
        line = json.dumps(header).encode() + b"\n"
        write_files({self.path: line})
        self._complete_bytes = len(line)

    def append(self, counts: Mapping[int, Array]) -> None:
        """Adds the counts of some jobs, and returns once they are on the disk."""
        lines = "".join(
            json.dumps({"job": job, "counts": row.tolist()}) + "\n" for job, row in counts.items()
        )
        try:
            with open(self.path, "r+b") as file:
                file.seek(self._complete_bytes)
                file.write(lines.encode())
                file.truncate()
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise InputError(
                f"Cannot write {self.path}: {error.strerror}. The earlier results are kept; "
                "repeat the run to resume."
            ) from error
        self._complete_bytes += len(lines)


def _packed(circuit: cirq.FrozenCircuit, device: Device) -> str:
    return base64.b64encode(zlib.compress(checks.serialized(circuit, device))).decode()


def _job(entry: dict[str, Any]) -> Job:
    program = zlib.decompressobj().decompress(
        base64.b64decode(entry["program"]), _MOST_PROGRAM_BYTES
    )
    name = entry["name"]
    # Names become file names when the circuits are written out.
    if not name.replace("-", "").isalnum():
        raise ValueError(name)
    return Job(name, checks.deserialized(program), int(entry["shots"]))


def _experiment(header: dict[str, Any]) -> DeviceRun:
    real, imaginary = np.array(header["weights"], dtype=float)
    qubits = tuple(cirq.GridQubit(*place) for place in header["largest"]["qubits"])
    jobs = tuple(map(_job, header["jobs"]))
    readings = tuple(Reading(**reading) for reading in header["readings"])
    for reading in readings:
        named = np.append(reading.jobs, reading.readout)
        fits = len(reading.jobs) == 1 + len(reading.ideal) and len(readings) == len(real)
        if not (fits and np.isin(named, range(len(jobs))).all()):
            raise ValueError(reading)
    return DeviceRun(
        jobs,
        readings,
        real + 1j * imaginary if imaginary.any() else real,
        float(header["error"]),
        tuple(map(float, header["scale"])),
        int(header["queries"]),
        Footprint(**{**header["largest"], "qubits": qubits}),
    )


def _counts(line: dict[str, Any], experiment: DeviceRun) -> tuple[int, Array]:
    index, counts = line["job"], np.array(line["counts"], dtype=int)
    job = experiment.jobs[index]
    fits = counts.shape == (2 ** len(job.circuit[-1].qubits),) and counts.sum() == job.shots
    if not fits or index < 0 or counts.min() < 0:
        raise ValueError(line)
    return index, counts
