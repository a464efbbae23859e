"""What a file says about one geometry, before the user's options and any check are applied."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TypeVar

from cirqcare.errors import InputError

Line = tuple[int, str]
"""A line's number, from 1, and its text."""

T = TypeVar("T")


@dataclass(frozen=True)
class Doubt:
    """Stands for a value that the file speaks of unclearly. Only an option can settle it.

    Attributes:
        reason: A sentence for the refusal, which goes on to name the option.
        is_weak: The atoms may settle it. An odd number of electrons explains talk of an open
            shell, and bonds of the usual lengths show that a stray "a.u." is not about them.
    """

    reason: str
    is_weak: bool = False


@dataclass(frozen=True)
class Spin:
    """A whole number called "spin", which is 2S to some programs and 2S + 1 to others.

    The number of electrons allows only one of the two.
    """

    value: int


@dataclass(frozen=True)
class Lattice:
    """A periodic cell.

    Attributes:
        vectors: Three rows, in the unit of the positions.
        periodic: Along which of them the atoms repeat. None if the format also uses a cell for
            the box around one molecule.
        complete: False if symmetry operations that were not read would add atoms.
    """

    vectors: Sequence[Sequence[float]]
    periodic: tuple[bool, ...] | None = (True, True, True)
    complete: bool = True


@dataclass(frozen=True)
class Geometry:
    """One frame of a file. None stands for what the file does not state.

    Attributes:
        labels: Element symbols, atomic numbers or atom names, with any mark of a ghost atom.
        positions: Three coordinates for each atom.
        unit: A key of `lengths.ANGSTROMS`.
        multiplicity: 2S + 1.
        basis: The name of a basis set of PySCF.
        title: The comment line, or what the format has in its place.
        notes: What the reader had to assume.
    """

    labels: Sequence[str]
    positions: Sequence[Sequence[float]]
    _: KW_ONLY
    unit: str | Doubt | None = None
    charge: int | Doubt | None = None
    multiplicity: int | Spin | Doubt | None = None
    lattice: Lattice | None = None
    basis: str | None = None
    title: str = ""
    notes: tuple[str, ...] = ()


LazyGeometry = Geometry | Callable[[], Geometry]
"""What a reader yields for each frame. A function lets one bad frame spare the others."""


def agreed(what: str, *stated: T | Doubt | None) -> T | Doubt | None:
    """The one value that several places of a file give. A clear one outweighs an unclear one.

    >>> agreed("charge", None, 2, Doubt("It says ion."))
    2
    >>> agreed("charge", 1, 2).reason
    'The file gives the charge as both 1 and 2.'
    """
    clear = list(dict.fromkeys(x for x in stated if x is not None and not isinstance(x, Doubt)))
    if loose := [x for x in clear if isinstance(x, Spin)]:
        exact = [x for x in clear if not isinstance(x, Spin)]
        if exact and all(exact[0] in (x.value, x.value + 1, 2 * x.value + 1) for x in loose):
            clear = exact
    if len(clear) > 1:
        first, second = (f"spin {x.value}" if isinstance(x, Spin) else x for x in clear[:2])
        return Doubt(f"The file gives the {what} as both {first} and {second}.")
    doubts = sorted((x for x in stated if isinstance(x, Doubt)), key=lambda x: x.is_weak)
    return clear[0] if clear else next(iter(doubts), None)


@contextlib.contextmanager
def on_line(number: int) -> Iterator[None]:
    """Puts the line's number before any refusal raised within."""
    try:
        yield
    except InputError as error:
        raise InputError(f"Line {number}: {error}") from None
