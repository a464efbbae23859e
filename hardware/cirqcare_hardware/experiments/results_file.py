"""The results file: JSON Lines, a header with the whole design, then one line for each event.

The header holds the circuits themselves. A run therefore resumes after the calibration has
changed, and a finished one is analysed without the device.
"""

import json
import os
import zlib
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from google.protobuf.message import DecodeError

from cirqcare import limits
from cirqcare._arrays import Array
from cirqcare.errors import InputError
from cirqcare.formats.atomic import check_writable, write_files
from cirqcare.progress import stage
from cirqcare_hardware.experiments.headers import Header, design_of, header_of
from cirqcare_hardware.experiments.record import Event, Record
from cirqcare_hardware.experiments.regression import RegressionDesign

Settings = Mapping[str, str | float | None]

FORMAT = "cirqcare-hardware-results"
FORMAT_VERSION = 2

_SAME_PROBLEM = 1e-7
_DAMAGE = (
    ValueError,
    OverflowError,
    KeyError,
    TypeError,
    IndexError,
    AttributeError,
    DecodeError,
    zlib.error,
)


class ResultsFile:
    """A results file that is read once and then only appended to."""

    def __init__(self, path: str | os.PathLike[str], problem: Array, settings: Settings) -> None:
        """Opens nothing yet.

        Args:
            path: The file.
            problem: Numbers that identify the equation.
            settings: The options that shaped the run. None matches any stored value.
        """
        self.path = Path(path)
        self._problem = np.concatenate([problem.real, problem.imag])
        self._settings = dict(settings)
        self._complete_bytes = 0

    def load(self) -> Record | None:
        """The stored run, whose further events go to the file, or None for a new file."""
        if not self.path.is_file() or not self.path.stat().st_size:
            check_writable(self.path)
            return None
        if self.path.stat().st_size > limits.FILE_BYTES:
            raise self._refusal("is too large to be a results file")
        try:
            content = self.path.read_bytes()
        except OSError as error:
            raise self._refusal(f"cannot be read ({error.strerror})") from error
        # An interrupted write leaves a last line without its end, and that event is dropped.
        self._complete_bytes = content.rfind(b"\n") + 1
        try:
            header, *lines = map(json.loads, content[: self._complete_bytes].splitlines())
            self._check_header(header)
            with stage("Reading the results file"):
                record = Record(design_of(header))
                for line in lines:
                    record.apply(line)
        except InputError:
            raise
        except _DAMAGE as error:
            raise self._refusal("is damaged, or is not a results file") from error
        record.save = self._append
        return record

    def _check_header(self, header: Header) -> None:
        if header["format"] != FORMAT:
            raise self._refusal("is not a results file")
        if header["format_version"] not in (1, FORMAT_VERSION):
            version = header["format_version"]
            raise self._refusal(f"has format version {version!r}, and only 1 and 2 are read")
        if header["format_version"] == 1:
            header["settings"]["mitigation"] = RegressionDesign.mitigation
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

    def create(self, record: Record, description: Mapping[str, object]) -> None:
        """Writes the header of a new run, whose events then go to the file."""
        with stage("Writing the results file"):
            header = {
                "format": FORMAT,
                "format_version": FORMAT_VERSION,
                "settings": self._settings | {"mitigation": record.design.mitigation},
                "description": dict(description),
                "problem": self._problem.tolist(),
                **header_of(record.design),
            }
            line = json.dumps(header).encode() + b"\n"
            write_files({self.path: line})
        self._complete_bytes = len(line)
        record.save = self._append

    def _append(self, event: Event) -> None:
        """Returns once the event is on the disk."""
        line = json.dumps(event).encode() + b"\n"
        try:
            with open(self.path, "r+b") as file:
                file.seek(self._complete_bytes)
                file.write(line)
                file.truncate()
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise InputError(
                f"Cannot write {self.path}: {error.strerror}. The earlier results are kept; "
                "repeat the run to resume."
            ) from error
        self._complete_bytes += len(line)
