"""The options that turn a molecule into a problem."""

import numbers
import re
from dataclasses import dataclass
from typing import TypedDict

from cirqcare.errors import InputError
from cirqcare.options.base import OptionGroup, is_positive, option

_LEAST_GAP = 1e-10


class ChemistryKeywords(TypedDict, total=False):
    """The fields of `MoleculeOptions` that shape the matrices."""

    rank: int
    theory: str
    frozen_core: int
    electrons: int | None
    localize: str | None
    cutoff: float | None
    threshold: float | None
    scattering: str
    gap: float | None


class MoleculeKeywords(ChemistryKeywords, total=False):
    """All fields of `MoleculeOptions`."""

    per: str | int | None
    symmetry: bool | None


@dataclass(frozen=True, kw_only=True)
class MoleculeOptions(OptionGroup):
    """The theory, the orbitals that it correlates, and what is dropped."""

    HEADING = "Molecule"

    rank: int = option(1, "The most electrons that one excitation moves: the m of m-RPA.")
    theory: str = option(
        "rccd",
        "Which random-phase approximation.",
        choices={"rccd": "ring coupled-cluster doubles, with exchange", "drpa": "direct RPA"},
    )
    frozen_core: int = option(0, "Leave this many of the lowest orbitals uncorrelated.")
    electrons: int | None = option(None, "Their number, for an InteractionOperator.", flag=False)
    localize: str | None = option(
        None,
        "How to localize the orbitals. Default boys where a truncation or encoding gains by it.",
        choices={
            "boys": "least spread",
            "pipek-mezey": "fewest atoms",
            "none": "keep canonical orbitals",
        },
    )
    cutoff: float | None = option(None, "Drop integrals between orbitals farther apart, in Å.")
    threshold: float | None = option(None, "Drop integrals below this, in hartree.")
    scattering: str = option(
        "two",
        "How many electrons an integral may move.",
        choices={"two": "keep all", "one": "the single-electron approximation"},
    )
    gap: float | None = option(
        None, "A lower bound on the eigenvalues of A ± B, in hartree. Default: computed."
    )
    per: str | int | None = option(
        None,
        "Let the error ε be per 'atom', or per repeat unit, given their number.",
        flag_type=str,
        metavar="atom|N",
    )
    symmetry: bool | None = option(
        None, "Split the matrices by spin and point group. Every method but paper does by default."
    )

    def check(self) -> None:
        if not isinstance(self.rank, numbers.Real):
            raise InputError(f"The rank must be a whole number, not {self.rank!r}.")
        if self.gap is not None and not (is_positive(self.gap) and self.gap >= _LEAST_GAP):
            raise InputError(
                f"The gap must be a positive number of hartree, from {_LEAST_GAP:g} on, "
                f"not {self.gap!r}."
            )
        if self.per not in (None, "atom") and not re.fullmatch("0*[1-9][0-9]{0,11}", str(self.per)):
            raise InputError(f"--per takes 'atom' or the number of repeat units, not {self.per!r}.")
