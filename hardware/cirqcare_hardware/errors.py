"""The refusals that only a device can cause."""

from cirqcare.errors import CirqcareError, LimitError


class DeviceError(CirqcareError):
    """A processor could not be reached, or rejected or failed a job."""


class SignalLostError(LimitError):
    """The device's noise is predicted to leave nothing of a circuit's signal."""
