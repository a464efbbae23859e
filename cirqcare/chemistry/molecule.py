"""A molecule as atoms in space, with a basis set and a charge."""

import numbers
import re
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from scipy.spatial.distance import pdist, squareform

from cirqcare import limits
from cirqcare._arrays import Array, frozen_copy
from cirqcare.chemistry.basis_sets import import_pyscf, load_basis
from cirqcare.errors import InputError, LimitError

_CLOSEST_ANGSTROM = 0.05
_FARTHEST_ANGSTROM = 1e6
_CHAIN_BOND, _CHAIN_PERIOD = 0.74, 2.24


@dataclass(frozen=True, eq=False)
class Molecule:
    """A closed-shell molecule.

    Attributes:
        symbols: The elements, given as symbols in any case or as atomic numbers.
        coordinates: Positions in ångström, shape (atoms, 3).
        basis: The name of a basis set of PySCF. Core potentials that belong to it are used.
        charge: The total charge.

    >>> Molecule.from_string("li 0 0 0; 1 0 0 1.595")
    Molecule(symbols=('Li', 'H'), basis='sto-3g', charge=0)
    """

    symbols: tuple[str, ...]
    coordinates: Array = field(repr=False)
    basis: str = "sto-3g"
    charge: int = 0

    def __post_init__(self) -> None:
        if isinstance(self.symbols, str) or not hasattr(self.symbols, "__len__"):
            raise InputError("Give the symbols as a sequence, or use Molecule.from_string.")
        check_atom_count(len(self.symbols))
        if not isinstance(self.basis, str):
            raise InputError("Give the basis by its name, such as 'sto-3g'.")
        object.__setattr__(self, "symbols", tuple(map(element_symbol, self.symbols)))
        object.__setattr__(self, "coordinates", _positions(self.coordinates, len(self.symbols)))
        object.__setattr__(self, "charge", whole_number("The charge", self.charge))
        self.to_pyscf()  # Refuses an unknown basis or an open shell now rather than later.

    @classmethod
    def from_string(cls, geometry: str, basis: str = "sto-3g", charge: int = 0) -> Self:
        """Reads "element x y z" in ångström, atoms apart by semicolons or line breaks."""
        symbols, coordinates = [], []
        for atom in filter(str.strip, re.split(r"[;\n]", geometry)):
            try:
                symbol, x, y, z = atom.replace(",", " ").split()
                coordinates.append([float(x), float(y), float(z)])
            except ValueError:
                raise InputError(
                    f"Cannot read the atom {atom.strip()[:60]!r}. Write it like 'H 0 0 0.74'."
                ) from None
            symbols.append(symbol)
        return cls(tuple(symbols), np.array(coordinates), basis, charge)

    def to_pyscf(self) -> Any:
        """The same molecule as a `pyscf.gto.Mole`."""
        gto = import_pyscf().gto
        shells, potentials = load_basis(self.basis, set(self.symbols))
        cores = sum(potentials[symbol][0] for symbol in self.symbols if symbol in potentials)
        electrons = sum(map(gto.charge, self.symbols)) - cores - self.charge
        if electrons <= 0:
            raise InputError(f"A charge of {self.charge} leaves no electrons. Check --charge.")
        if electrons % 2:
            raise InputError(
                f"The molecule has an odd number of electrons ({electrons}), so it is an open "
                "shell, and m-RPA needs a closed-shell reference. If it is an ion, give --charge."
            )
        molecule = gto.Mole(
            atom=list(zip(self.symbols, self.coordinates.tolist(), strict=True)),
            unit="angstrom",
            basis=shells,
            ecp=potentials,
            verbose=0,
        )
        molecule.spin = None  # The neutral molecule may be a radical.
        molecule.build(dump_input=False, parse_arg=False)
        if electrons > 2 * molecule.nao:
            raise InputError(
                f"{electrons} electrons do not fit in the {molecule.nao} orbitals of {self.basis}. "
                "Check --charge, or choose a larger --basis."
            )
        molecule.charge, molecule.spin = self.charge, 0
        return molecule


def hydrogen_chain(atoms: int, *, basis: str = "sto-3g") -> Molecule:
    """A straight chain of H₂ units along z, with bonds of 0.74 Å and gaps of 1.5 Å.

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
    if atoms > limits.ORBITALS:
        raise LimitError(
            f"{atoms} atoms need more than the limit of {limits.ORBITALS} orbitals. "
            "Take a smaller fragment."
        )


def element_symbol(label: Any) -> str:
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


def whole_number(name: str, value: Any) -> int:
    """The value as an int, provided that nothing is lost."""
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        return int(value)
    if isinstance(value, float) and value.is_integer():
        return int(value)
    raise InputError(f"{name} must be a whole number, not {value!r}.")


def _positions(coordinates: Any, atoms: int) -> Array:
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
