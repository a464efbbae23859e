"""The options that say how a file is read."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypedDict

from cirqcare.errors import InputError
from cirqcare.options.base import OptionGroup, option


class GeometryKeywords(TypedDict, total=False):
    """The options that apply to each frame of a file."""

    basis: str | None
    charge: int | None
    multiplicity: int | None
    unit: str | None
    cartesian: bool
    kpoints: str | Sequence[int] | None
    pseudo: str | None


class ReadingKeywords(GeometryKeywords, total=False):
    """The fields of `ReadingOptions`, as keywords."""

    frame: int | Literal["all"] | None
    discrete: bool


def _frame(text: str) -> int | str:
    if text.lower() == "all":
        return "all"
    try:
        return int(text)
    except ValueError:
        raise InputError(f"--frame takes a number from 1, or all, not {text!r}.") from None


@dataclass(frozen=True, kw_only=True)
class ReadingOptions(OptionGroup):
    """What a file leaves open. The readers check these, since only they know the format."""

    HEADING = "File"

    basis: str | None = option(
        None,
        "A basis set of PySCF, for a geometry. Default: the one that a program's input names, "
        "else sto-3g for a molecule and gth-szv for a crystal.",
        metavar="NAME",
    )
    charge: int | None = option(None, "The total charge. Default: the file's, else 0.")
    multiplicity: int | None = option(
        None, "The spin, as 2S + 1. Default: the file's, else the lowest possible."
    )
    frame: int | Literal["all"] | None = option(
        None,
        "Which of several geometries to read, counted from 1. `energy` also takes all.",
        flag_type=str,
        parse=_frame,
        metavar="N",
    )
    unit: str | None = option(
        None,
        "The coordinates' unit: angstrom, bohr, nm or pm. Default: the file's, else angstrom.",
        metavar="NAME",
    )
    cartesian: bool = option(
        False, "Use six Cartesian d functions in place of five spherical ones."
    )
    kpoints: str | Sequence[int] | None = option(
        None, "The k-point mesh of a crystal, such as 2,2,2.", flag_type=str, metavar="A,B,C"
    )
    pseudo: str | None = option(
        None, "A crystal's GTH pseudopotential. Default gth-pade, with a GTH basis.", metavar="NAME"
    )
    discrete: bool = option(False, "The equation is in discrete time.")
