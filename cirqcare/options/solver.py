"""The options that choose the circuit."""

from dataclasses import dataclass
from typing import TypedDict

from cirqcare.errors import InputError, LimitError
from cirqcare.options.base import OptionGroup, check_fraction, is_positive, option

ENERGY_ERROR = 1.6e-3
"""Chemical accuracy, in hartree."""

MATRIX_ERROR = 1e-3

_FINEST_ENERGY_ERROR = 1e-15


class SolverKeywords(TypedDict, total=False):
    """The fields of `SolverOptions`."""

    method: str | None
    encoding: str | None
    epsilon: float | None


@dataclass(frozen=True, kw_only=True)
class SolverOptions(OptionGroup):
    """The method, the way in which it reads the matrix, and the error that it may make."""

    HEADING = "Solver"

    method: str | None = option(
        None,
        "The algorithm. Default: tuned for a matrix; for an energy, the first that can give it.",
        choices="cirqcare.energy.methods.registry:METHODS",
        also={"auto": "whichever takes the fewest T gates"},
    )
    encoding: str | None = option(
        None,
        "How the circuit reads the matrix. Default: chosen by the planner.",
        choices="cirqcare.encodings.registry:ENCODINGS",
    )
    epsilon: float | None = option(
        None,
        "The allowed error ε. Default 1.6e-3 hartree for an energy, and a relative 1e-3 otherwise.",
    )

    def check(self) -> None:
        if self.epsilon is not None and not is_positive(self.epsilon):
            raise InputError(
                "The error ε must be a positive number of hartree for an energy, and a number "
                f"between 0 and 1 for a matrix, not {self.epsilon!r}."
            )

    def energy_error(self) -> float:
        """ε as an absolute error, in hartree."""
        epsilon = self.epsilon or ENERGY_ERROR
        if epsilon < _FINEST_ENERGY_ERROR:
            raise LimitError(
                f"An error of {epsilon:g} Ha is past double precision; the limit is "
                f"{_FINEST_ENERGY_ERROR:g} Ha. Allow a larger error."
            )
        return epsilon

    def relative_error(self) -> float:
        """ε as a fraction of a matrix's norm."""
        epsilon = self.epsilon or MATRIX_ERROR
        check_fraction("The relative error ε", epsilon)
        return epsilon
