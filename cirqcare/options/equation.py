"""The options of a Riccati equation."""

from dataclasses import dataclass
from typing import TypedDict

from cirqcare.options.base import OptionGroup, option


class EquationKeywords(TypedDict, total=False):
    """The fields of `EquationOptions`."""

    antistabilizing: bool
    scaling: bool


@dataclass(frozen=True, kw_only=True)
class EquationOptions(OptionGroup):
    """Which solution is wanted, and whether the equation may be rescaled."""

    HEADING = "Equation"

    antistabilizing: bool = option(
        False, "Take the solution for which P − QX has its eigenvalues in the right half-plane."
    )
    scaling: bool = option(True, "Rescale the equation by powers of two where that saves queries.")
