"""A real processor of Google's Quantum Engine. Nothing else opens a connection."""

import contextlib
import functools
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import cirq
import cirq_google
from cirq_google.engine import stream_manager
from cirq_google.engine.processor_config import ProcessorConfig, Run, Snapshot
from google.api_core.exceptions import GoogleAPIError
from google.auth.exceptions import GoogleAuthError

from cirqcare.errors import CirqcareError, InputError
from cirqcare.progress import logger
from cirqcare_hardware.backends.calibration import noise_of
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
        config: The name of a device configuration, instead of the processor's default.
        snapshot: The id of the calibration snapshot from which to take the configuration.
        run: The name of the calibration run whose latest snapshot is taken, instead of an id.
    """

    project: str
    name: str
    engine: cirq_google.engine.AbstractEngine | None = field(default=None, repr=False, kw_only=True)
    config: str | None = field(default=None, kw_only=True)
    snapshot: str | None = field(default=None, kw_only=True)
    run: str | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if not (self.project and self.project.strip() and self.name and self.name.strip()):
            missing = "--processor" if self.project and self.project.strip() else "--project"
            raise InputError(
                f"A real processor needs both --project and --processor, and {missing} is "
                "missing. Give it, or leave out both to use a virtual device."
            )
        if self.snapshot and self.run:
            raise InputError("--snapshot and --run-name each name a calibration. Give only one.")

    @functools.cached_property
    def _remote(self) -> cirq_google.engine.AbstractProcessor:
        engine = self.engine or cirq_google.Engine(project_id=self.project)
        return engine.get_processor(self.name)

    def _reaching(self) -> contextlib.AbstractContextManager[None]:
        return engine_errors(
            f"reach processor {self.name!r} of project {self.project!r}",
            "Check both names and your Google Cloud credentials.",
        )

    @property
    def _revision(self) -> Snapshot | Run | None:
        if self.snapshot:
            return Snapshot(self.snapshot)
        return Run(self.run) if self.run else None

    @property
    def _is_configured(self) -> bool:
        return bool(self.config or self._revision)

    def _configuration(self) -> ProcessorConfig | None:
        """The one that was named, or the default, or None on an engine that has none."""
        remote: Any = self._remote  # Configurations are not part of Cirq's abstract processor.
        found = None
        if hasattr(remote, "get_config"):
            found = remote.get_config(
                device_config_revision=self._revision, config_name=self.config or ""
            )
        if found is None and self._is_configured:
            names = {"configuration": self.config, "snapshot": self.snapshot, "run": self.run}
            wanted = " in ".join(f"{kind} {name!r}" for kind, name in names.items() if name)
            raise DeviceError(
                f"Processor {self.name!r} has no {wanted}. Check the names against its "
                "list_configs(), or leave them out to use its default."
            )
        return found

    def _calibrations(
        self, configuration: ProcessorConfig | None
    ) -> Iterator[cirq_google.Calibration | None]:
        if configuration is not None:
            yield configuration.calibration
        if not self._is_configured:
            yield self._remote.get_current_calibration()

    def device(self) -> Device:
        """The layout and calibration of the processor's configuration, as they are now."""
        with self._reaching():
            configuration = self._configuration()
            if configuration is None:
                grid = self._remote.get_device()
            else:
                grid = configuration.effective_device
            assert isinstance(grid, cirq_google.GridDevice)
            for calibration in self._calibrations(configuration):
                noise = noise_of(calibration, grid) if calibration else None
                # A calibration without any two-qubit gate of the device is refused as input.
                with contextlib.suppress(InputError):
                    device = Device(self.name, grid, noise)
                    if noise is not None and device.couplers.number_of_edges():
                        return device
        logger.warning("%s has no usable calibration, so its fidelity is unknown.", self.name)
        return Device(self.name, grid)

    def sampler(self) -> cirq.Sampler:
        """What runs circuits on the processor's configuration."""
        with self._reaching():
            if not self._is_configured:
                return self._remote.get_sampler()
            self._configuration()
            remote: Any = self._remote
            sampler: cirq.Sampler = remote.get_sampler(
                device_config_name=self.config, device_config_revision=self._revision
            )
            return sampler
