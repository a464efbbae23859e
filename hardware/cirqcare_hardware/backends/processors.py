"""A real processor of Google's Quantum Engine. Only this module can reach the network."""

import contextlib
import functools
from collections.abc import Iterator
from dataclasses import dataclass, field

import cirq
import cirq_google
from cirq_google.engine import (
    calibration_to_noise_properties,
    stream_manager,
    virtual_engine_factory,
)
from google.api_core.exceptions import GoogleAPIError
from google.auth.exceptions import GoogleAuthError

from cirqcare.errors import CirqcareError, InputError
from cirqcare.progress import logger
from cirqcare_hardware.backends.devices import Device
from cirqcare_hardware.errors import DeviceError

# The client wraps API errors in EngineException, a failed job is a RuntimeError, an invalid
# circuit a ValueError, and an unknown id of the virtual engine a KeyError.
_ENGINE_ERRORS = (
    cirq_google.engine.EngineException,
    stream_manager.StreamError,
    GoogleAPIError,
    GoogleAuthError,
    RuntimeError,
    ValueError,
    KeyError,
    OSError,
)


@contextlib.contextmanager
def engine_errors(task: str, remedy: str) -> Iterator[None]:
    """Turns what an Engine or a sampler raises into a `DeviceError`."""
    try:
        yield
    except CirqcareError:
        raise
    except _ENGINE_ERRORS as error:
        raise DeviceError(f"Could not {task}: {str(error).rstrip('.')}. {remedy}") from error


@dataclass(frozen=True, eq=False)
class Processor:
    """Names a real processor. Credentials are looked up at first use, not before.

    Attributes:
        project: The Google Cloud project that is billed.
        name: The processor's id.
        engine: An engine to use instead of `cirq_google.Engine(project)`, such as a virtual one.
    """

    project: str
    name: str
    engine: cirq_google.engine.AbstractEngine | None = field(default=None, repr=False, kw_only=True)

    def __post_init__(self) -> None:
        if not (self.project and self.project.strip() and self.name and self.name.strip()):
            missing = "--processor" if self.project and self.project.strip() else "--project"
            raise InputError(
                f"A real processor needs both --project and --processor, and {missing} is "
                "missing. Give it, or leave out both to use a virtual device."
            )

    @functools.cached_property
    def _remote(self) -> cirq_google.engine.AbstractProcessor:
        engine = self.engine or cirq_google.Engine(project_id=self.project)
        return engine.get_processor(self.name)

    def _reaching(self) -> contextlib.AbstractContextManager[None]:
        return engine_errors(
            f"reach processor {self.name!r} of project {self.project!r}",
            "Check both names and your Google Cloud credentials.",
        )

    def device(self) -> Device:
        """The processor's layout and current calibration."""
        with self._reaching():
            grid, calibration = self._remote.get_device(), self._remote.get_current_calibration()
        assert isinstance(grid, cirq_google.GridDevice)
        if calibration is not None:
            times = {
                **calibration_to_noise_properties.DEFAULT_GATE_NS,
                **virtual_engine_factory.extract_gate_times_ns_from_device(grid),
            }
            # Which metrics a calibration holds differs from one processor to the next.
            with contextlib.suppress(KeyError, ValueError, ZeroDivisionError):
                noise = cirq_google.noise_properties_from_calibration(
                    calibration, gate_times_ns=times
                )
                device = Device(self.name, grid, noise)
                if device.couplers.number_of_edges():
                    return device
        logger.warning("%s has no usable calibration: choosing qubits by layout alone.", self.name)
        return Device(self.name, grid)

    def sampler(self) -> cirq.Sampler:
        with self._reaching():
            return self._remote.get_sampler()
