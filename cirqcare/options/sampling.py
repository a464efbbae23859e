"""The options that say how a number is measured."""

from dataclasses import dataclass
from typing import TypedDict

from cirqcare.errors import InputError
from cirqcare.options.base import OptionGroup, check_fraction, option

LEAST_FAILURE_PROBABILITY = 1e-10


class SamplingKeywords(TypedDict, total=False):
    """The fields of `SamplingOptions`."""

    failure_probability: float
    estimator: str | None
    readout: str | None


@dataclass(frozen=True, kw_only=True)
class SamplingOptions(OptionGroup):
    """The amplitude estimation that turns a circuit into an energy or a trace."""

    HEADING = "Sampling"

    failure_probability: float = option(0.05, "The allowed chance of missing ε.")
    estimator: str | None = option(
        None,
        "How the amplitude is estimated. Default: the method's own.",
        choices="cirqcare.estimation.estimators.registry:ESTIMATORS",
    )
    readout: str | None = option(
        None,
        "How the energy is measured. Default: the method's own.",
        choices={"hadamard": "a Hadamard test, signed", "direct": "magnitude only, fewer queries"},
    )

    def check(self) -> None:
        check_fraction("The failure probability", self.failure_probability)
        if self.failure_probability < LEAST_FAILURE_PROBABILITY:
            raise InputError(
                f"The failure probability must lie in [{LEAST_FAILURE_PROBABILITY:g}, 1), "
                f"but it is {self.failure_probability}."
            )
