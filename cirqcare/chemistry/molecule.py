"""A molecule as atoms in space, with a basis set, a charge and a spin."""

import numbers
import re
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import pdist, squareform

from cirqcare import limits
from cirqcare._arrays import Array, frozen_copy
from cirqcare.chemistry.basis_sets import import_pyscf, load_basis
from cirqcare.errors import InputError, LimitError

if TYPE_CHECKING:
    from pyscf.gto import Mole

_GHOST = re.compile(
    r"(?:ghost[-_:]?|gh[-_:]|x[-_:]|@)([a-z]\w*)|(?:gh|ghost)\((\w+)\)", re.IGNORECASE
)
_CLOSEST_ANGSTROM = 0.05
_FARTHEST_ANGSTROM = 1e6
_CHAIN_BOND, _CHAIN_PERIOD = 0.74, 2.24


@dataclass(frozen=True, eq=False, repr=False)
class Molecule:
    """Atoms in space, with a basis set, a charge and a spin.

    Attributes:
        symbols: The elements, given as symbols in any case or as atomic numbers. A label such as
            "ghost-He", "X-He", "@He" or "Gh(He)" adds its atom to `ghosts`.
        coordinates: Positions in ångström, shape (atoms, 3).
        basis: The name of a basis set of PySCF. Core potentials that belong to it are used.
        charge: The total charge.
        multiplicity: 2S + 1. None becomes the lowest that the number of electrons allows.
        ghosts: The indices, from 0, of the atoms that bring basis functions and nothing else.
        cartesian: Whether shells are Cartesian (six d functions) in place of spherical (five).
        notes: What a reader had to assume. They are passed on to every result.

    >>> Molecule.from_string("li 0 0 0; 1 0 0 1.595")
    Molecule(symbols=('Li', 'H'), basis='sto-3g', charge=0)
    >>> Molecule.from_string("H 0 0 0; ghost-H 0 0 0.74")
    Molecule(symbols=('H', 'H'), basis='sto-3g', charge=0, multiplicity=2, ghosts=(1,))
    """

    symbols: tuple[str, ...]
    coordinates: Array
    basis: str = "sto-3g"
    charge: int = 0
    _: KW_ONLY
    multiplicity: int | None = None
    ghosts: tuple[int, ...] = ()
    cartesian: bool = False
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if isinstance(self.symbols, str) or not hasattr(self.symbols, "__len__"):
            raise InputError("Give the symbols as a sequence, or use Molecule.from_string.")
        check_atom_count(len(self.symbols))
        if not isinstance(self.basis, str):
            raise InputError("Give the basis by its name, such as 'sto-3g'.")
        if not isinstance(self.cartesian, bool | np.bool_):
            raise InputError(f"cartesian must be True or False, not {self.cartesian!r}.")
        labels, marked = zip(*map(split_ghost, self.symbols), strict=True)
        for name, value in (
            ("symbols", tuple(map(element_symbol, labels))),
            ("coordinates", checked_positions(self.coordinates, len(labels))),
            ("charge", whole_number("The charge", self.charge)),
            ("ghosts", _ghost_indices(self.ghosts, marked)),
            ("notes", tuple(self.notes)),
        ):
            object.__setattr__(self, name, value)
        # This also refuses an unknown basis or an impossible spin now rather than later.
        object.__setattr__(self, "multiplicity", self.to_pyscf().spin + 1)

    def __repr__(self) -> str:
        usual = {"multiplicity": 1, "ghosts": (), "cartesian": False}
        names = [name for name, value in usual.items() if getattr(self, name) != value]
        shown = (f"{n}={getattr(self, n)!r}" for n in ("symbols", "basis", "charge", *names))
        return f"Molecule({', '.join(shown)})"

    @classmethod
    def from_string(
        cls,
        geometry: str,
        basis: str = "sto-3g",
        charge: int = 0,
        *,
        multiplicity: int | None = None,
        cartesian: bool = False,
    ) -> Self:
        """Reads a geometry that is written out as text.

        Args:
            geometry: "element x y z" in ångström, atoms apart by semicolons or line breaks.
            basis: The name of a basis set of PySCF.
            charge: The total charge.
            multiplicity: 2S + 1. By default the lowest possible.
            cartesian: Use Cartesian shells in place of spherical ones.

        Returns:
            The molecule.

        >>> Molecule.from_string("O 0 0 0; O 0 0 1.2075", multiplicity=3).multiplicity
        3
        """
        symbols, coordinates = parse_geometry(geometry)
        return cls(
            symbols, coordinates, basis, charge, multiplicity=multiplicity, cartesian=cartesian
        )

    def to_pyscf(self) -> "Mole":
        """The same molecule as a `pyscf.gto.Mole`."""
        gto = import_pyscf().gto
        shells, potentials = load_basis(self.basis, set(self.symbols))
        real = [symbol for atom, symbol in enumerate(self.symbols) if atom not in self.ghosts]
        cores = sum(potentials[symbol][0] for symbol in real if symbol in potentials)
        electrons = sum(map(gto.charge, real)) - cores - self.charge
        if electrons <= 0:
            raise InputError(f"A charge of {self.charge} leaves no electrons. Check --charge.")
        labels = [
            "GHOST-" * (atom in self.ghosts) + symbol for atom, symbol in enumerate(self.symbols)
        ]
        molecule = gto.Mole(
            atom=list(zip(labels, self.coordinates.tolist(), strict=True)),
            unit="angstrom",
            basis={label: shells[label.removeprefix("GHOST-")] for label in sorted(set(labels))},
            ecp={symbol: found for symbol, found in potentials.items() if symbol in real},
            cart=bool(self.cartesian),
            verbose=0,
        )
        molecule.spin = None  # The neutral molecule may have another spin.
        molecule.build(dump_input=False, parse_arg=False)
        up, down = spin_counts(electrons, self.multiplicity)
        if up > molecule.nao:
            raise InputError(
                f"{electrons} electrons with multiplicity {up - down + 1} do not fit in the "
                f"{molecule.nao} orbitals of {self.basis}. Check --charge and --multiplicity, "
                "or choose a larger --basis."
            )
        molecule.charge, molecule.spin = self.charge, up - down
        return molecule


def hydrogen_chain(atoms: int, *, basis: str = "sto-3g") -> Molecule:
    """A straight chain of H₂ units along z, with bonds of 0.74 Å and gaps of 1.5 Å.

    Args:
        atoms: The number of atoms, which must be even.
        basis: The name of a basis set of PySCF.

    Returns:
        The chain, with its first atom at the origin.

    >>> hydrogen_chain(4).coordinates[:, 2]
    array([0.  , 0.74, 2.24, 2.98])
    """
    atoms = whole_number("The number of atoms", atoms)
    if atoms < 2 or atoms % 2:
        raise InputError(f"A chain of H₂ units has 2, 4, 6, … atoms, not {atoms}.")
    check_atom_count(atoms)
    unit, end = np.divmod(np.arange(atoms), 2)
    heights = _CHAIN_PERIOD * unit + _CHAIN_BOND * end
    return Molecule(("H",) * atoms, np.outer(heights, [0, 0, 1]), basis)


def check_atom_count(atoms: int) -> None:
    """Refuses more atoms than the limit on orbitals, as each brings at least one."""
    if atoms < 1:
        raise InputError("The molecule has no atoms.")
    if atoms > limits.BASIS_FUNCTIONS:
        raise LimitError(
            f"{atoms} atoms need more than the limit of {limits.BASIS_FUNCTIONS} orbitals. "
            "Take a smaller fragment."
        )


def parse_geometry(geometry: str) -> tuple[tuple[str, ...], Array]:
    """The labels and coordinates in "label x y z", atoms apart by semicolons or line breaks."""
    labels, coordinates = [], []
    for atom in filter(str.strip, re.split(r"[;\n]", geometry)):
        try:
            label, x, y, z = atom.replace(",", " ").split()
            coordinates.append([float(x), float(y), float(z)])
        except ValueError:
            raise InputError(
                f"Cannot read the atom {atom.strip()[:60]!r}. Write it like 'H 0 0 0.74'."
            ) from None
        labels.append(label)
    return tuple(labels), np.array(coordinates)


def spin_counts(electrons: int, multiplicity: int | None) -> tuple[int, int]:
    """The electrons of spin up and of spin down. None stands for the lowest multiplicity.

    >>> spin_counts(9, None), spin_counts(16, 3)
    ((5, 4), (9, 7))
    """
    unpaired = electrons % 2
    if multiplicity is not None:
        unpaired = whole_number("The multiplicity", multiplicity) - 1
    if not 0 <= unpaired <= electrons or (electrons - unpaired) % 2:
        raise InputError(
            f"{electrons} electrons cannot have multiplicity {multiplicity}: 2S + 1 must be "
            f"{'even' if electrons % 2 else 'odd'}, from {1 + electrons % 2} to {electrons + 1}. "
            "Check --multiplicity and --charge."
        )
    return (electrons + unpaired) // 2, (electrons - unpaired) // 2


def split_ghost(label: object) -> tuple[str, bool]:
    """The label without its mark of a ghost atom, and whether it had one.

    >>> split_ghost("ghost-He"), split_ghost("Xe")
    (('He', True), ('Xe', False))
    """
    text = str(label).strip()
    match = _GHOST.fullmatch(text)
    return (match[1] or match[2], True) if match else (text, False)


def element_symbol(label: object) -> str:
    """The symbol for an atomic number, a symbol in any case, or a numbered label like "C12"."""
    elements = import_pyscf().data.elements.ELEMENTS[1:]
    text = str(label).strip()
    if re.fullmatch(r"[0-9]{1,3}(\.0*)?", text) and 1 <= float(text) <= len(elements):
        return elements[int(float(text)) - 1]
    if match := re.fullmatch(r"([A-Za-z]{1,2})[-_]?[0-9]*", text):
        symbol = match[1].capitalize()
        symbol = "H" if symbol in ("D", "T") else symbol
        if symbol in elements:
            return symbol
    raise InputError(f"{text[:20]!r} is not an element. Give a symbol or an atomic number.")


def whole_number(name: str, value: object) -> int:
    """The value as an int, provided that nothing is lost."""
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        return int(value)
    if isinstance(value, float) and value.is_integer():
        return int(value)
    raise InputError(f"{name} must be a whole number, not {value!r}.")


def _ghost_indices(given: Iterable[int], marked: Sequence[bool]) -> tuple[int, ...]:
    if not isinstance(given, Iterable):
        raise InputError(f"ghosts must list the indices of atoms, such as (1,), not {given!r}.")
    indices = {whole_number("The index of a ghost atom", index) for index in given}
    if outside := indices - set(range(len(marked))):
        raise InputError(
            f"There is no atom {min(outside)} to make a ghost: indices run from 0 to "
            f"{len(marked) - 1}."
        )
    indices |= set(np.flatnonzero(marked).tolist())
    if len(indices) == len(marked):
        raise InputError("Every atom is a ghost. At least one must be real.")
    return tuple(sorted(indices))


def checked_positions(coordinates: ArrayLike, atoms: int) -> Array:
    """A read-only copy of the coordinates, provided that they are finite and apart."""
    try:
        positions = frozen_copy(np.asarray(coordinates).astype(float, casting="same_kind"))
    except (TypeError, ValueError):
        raise InputError("The coordinates must be real numbers, three for each atom.") from None
    if positions.shape != (atoms, 3):
        raise InputError(f"The coordinates must have shape ({atoms}, 3), not {positions.shape}.")
    sound = (np.abs(positions) < _FARTHEST_ANGSTROM).all(axis=1)
    if not sound.all():
        atom = int(np.argmin(sound))
        raise InputError(
            f"Atom {atom + 1} is at {positions[atom].tolist()}. Coordinates must be finite, "
            f"not NaN, and below {_FARTHEST_ANGSTROM:g} Å."
        )
    distances = squareform(pdist(positions)) + np.eye(atoms)
    if distances.min() < _CLOSEST_ANGSTROM:
        first, second = np.unravel_index(np.argmin(distances), distances.shape)
        raise InputError(
            f"Atoms {first + 1} and {second + 1} are only {distances.min():.3g} Å apart. "
            "Remove the duplicate, or check the unit."
        )
    return positions
