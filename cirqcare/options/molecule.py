"""The options that turn a molecule into a problem."""

import numbers
import re
from dataclasses import dataclass
from typing import Literal, TypedDict

from cirqcare.errors import InputError
from cirqcare.options.base import OptionGroup, is_positive, option

_LEAST_GAP = 1e-10


def _number_or_word(text: str) -> int | str:
    word = str(text).strip().lower()
    return int(word) if re.fullmatch("[-+]?[0-9]{1,12}", word) else word


class ChemistryKeywords(TypedDict, total=False):
    """The fields of `MoleculeOptions` that shape the matrices."""

    rank: int
    theory: str | None
    reference: str | None
    density_fit: bool
    frozen_core: int | Literal["auto"]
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
    theory: str | None = option(
        None,
        "Which random-phase approximation. Default rccd where it is defined, and drpa elsewhere.",
        choices="cirqcare.chemistry.theories.registry:THEORIES",
    )
    reference: str | None = option(
        None,
        "The orbitals of a geometry: hf for Hartree-Fock, or a Kohn-Sham functional of PySCF such "
        "as pbe. Open shells are unrestricted. Default hf.",
        metavar="hf|FUNCTIONAL",
    )
    density_fit: bool = option(
        False, "Fit the two-electron integrals in an auxiliary basis, to save time and memory."
    )
    frozen_core: int | Literal["auto"] = option(
        0,
        "Leave this many of the lowest orbitals uncorrelated, or with 'auto' the inner shells.",
        flag_type=str,
        parse=_number_or_word,
        metavar="N|auto",
    )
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
        if self.frozen_core != "auto" and not isinstance(self.frozen_core, numbers.Real):
            raise InputError(
                f"--frozen-core takes a whole number of orbitals or auto, not {self.frozen_core!r}."
            )
        if not isinstance(self.reference, str | None):
            raise InputError(f"The reference is a name such as hf or pbe, not {self.reference!r}.")
        if self.density_fit not in (True, False):
            raise InputError(f"density_fit must be True or False, not {self.density_fit!r}.")
        if self.gap is not None and not (is_positive(self.gap) and self.gap >= _LEAST_GAP):
            raise InputError(
                f"The gap must be a positive number of hartree, from {_LEAST_GAP:g} on, "
                f"not {self.gap!r}."
            )
        if self.per not in (None, "atom") and not re.fullmatch("0*[1-9][0-9]{0,11}", str(self.per)):
            raise InputError(f"--per takes 'atom' or the number of repeat units, not {self.per!r}.")
