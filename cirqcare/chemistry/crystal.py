"""A crystal as the atoms of one cell, with a basis set and a mesh of k-points."""

import math
import os
import re
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from cirqcare import limits
from cirqcare._arrays import Array, frozen_copy
from cirqcare.chemistry.basis_sets import import_pyscf, load_basis
from cirqcare.chemistry.molecule import (
    check_atom_count,
    checked_positions,
    element_symbol,
    parse_geometry,
    whole_number,
)
from cirqcare.errors import InputError, LimitError

if TYPE_CHECKING:
    from pyscf.pbc.gto import Cell

_USUAL_PSEUDO = "gth-pade"
_THINNEST_ANGSTROM, _WIDEST_ANGSTROM = 0.3, 1e3
_CLOSEST_IMAGES_ANGSTROM = 0.05


@dataclass(frozen=True, eq=False)
class Crystal:
    """A neutral, closed-shell solid that is periodic in three directions.

    Attributes:
        symbols: The elements in one cell, given as symbols or as atomic numbers.
        coordinates: Their Cartesian positions in ångström, shape (atoms, 3).
        cell: The three lattice vectors in ångström, as rows.
        kpoints: The number of k-points along each reciprocal vector. The mesh includes Γ.
        basis: The name of a basis set of PySCF.
        pseudo: The name of a GTH pseudopotential of PySCF. For a GTH basis None becomes
            "gth-pade". Any other basis comes with its own core potentials, or with none.
        notes: What a reader had to assume. They are passed on to every result.

    >>> Crystal.from_string("He 0 0 0", 3 * np.eye(3), kpoints=(2, 1, 1))
    Crystal(symbols=('He',), kpoints=(2, 1, 1), basis='gth-szv', pseudo='gth-pade')
    """

    symbols: tuple[str, ...]
    coordinates: Array = field(repr=False)
    cell: Array = field(repr=False)
    _: KW_ONLY
    kpoints: tuple[int, int, int] = (1, 1, 1)
    basis: str = "gth-szv"
    pseudo: str | None = None
    notes: tuple[str, ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        if isinstance(self.symbols, str) or not hasattr(self.symbols, "__len__"):
            raise InputError("Give the symbols as a sequence, or use Crystal.from_string.")
        check_atom_count(len(self.symbols))
        if not isinstance(self.basis, str) or not isinstance(self.pseudo, str | None):
            raise InputError("Give the basis and the pseudopotential by name, such as 'gth-szv'.")
        for name, value in (
            ("symbols", tuple(map(element_symbol, self.symbols))),
            ("coordinates", checked_positions(self.coordinates, len(self.symbols))),
            ("cell", _lattice(self.cell)),
            ("kpoints", mesh_of(self.kpoints)),
            ("pseudo", self.pseudo or (_USUAL_PSEUDO if self._is_gth else None)),
            ("notes", tuple(self.notes)),
        ):
            object.__setattr__(self, name, value)
        _check_images(self.coordinates, self.cell)
        self.to_pyscf()  # Refuses an unknown basis or a half-filled band now rather than later.

    @classmethod
    def from_string(
        cls,
        geometry: str,
        cell: ArrayLike,
        *,
        kpoints: tuple[int, int, int] = (1, 1, 1),
        basis: str = "gth-szv",
        pseudo: str | None = None,
    ) -> Self:
        """Reads the atoms of one cell from text.

        Args:
            geometry: "element x y z" in ångström, atoms apart by semicolons or line breaks.
            cell: The three lattice vectors in ångström, as rows.
            kpoints: The number of k-points along each reciprocal vector.
            basis: The name of a basis set of PySCF.
            pseudo: The name of a GTH pseudopotential of PySCF.

        Returns:
            The crystal.
        """
        symbols, coordinates = parse_geometry(geometry)
        lattice = _lattice(cell)
        return cls(symbols, coordinates, lattice, kpoints=kpoints, basis=basis, pseudo=pseudo)

    @property
    def _is_gth(self) -> bool:
        return _key(self.basis).startswith("gth")

    def to_pyscf(self) -> "Cell":
        """One cell as a `pyscf.pbc.gto.Cell`."""
        library = import_pyscf().gto.basis
        from pyscf.pbc import gto

        elements = set(self.symbols)
        cell = gto.Cell()
        if self._is_gth:
            cell.basis = _load("basis", self.basis, library.GTH_ALIAS, library.load, elements)
        else:
            cell.basis, potentials = load_basis(self.basis, elements)
            cell.ecp = {} if self.pseudo else potentials
        if self.pseudo:
            known, load = library.PP_ALIAS, library.load_pseudo
            cell.pseudo = _load("pseudopotential", self.pseudo, known, load, elements)
        cell.atom = list(zip(self.symbols, self.coordinates.tolist(), strict=True))
        # PySCF's lattice sums need a right-handed cell, and negating all three vectors gives one.
        cell.a = self.cell * np.sign(np.linalg.det(self.cell))
        cell.unit, cell.verbose = "angstrom", 0
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About an odd number of electrons, refused below.
            cell.build(dump_input=False, parse_arg=False)
        check_filled_bands(cell.nelectron)
        return cell


def check_filled_bands(electrons: int) -> None:
    """Refuses an odd number of electrons in a cell."""
    if electrons % 2:
        raise InputError(
            f"The cell has an odd number of electrons ({electrons}), so a band is half filled and "
            "the crystal is a metal. The Riccati equation needs a gap: only insulators and "
            "semiconductors can be computed."
        )


def mesh_of(kpoints: str | Iterable[int]) -> tuple[int, int, int]:
    """The three sizes of a k-point mesh, from numbers or from text.

    >>> mesh_of("3,1,1"), mesh_of("2x2x2")
    ((3, 1, 1), (2, 2, 2))
    """
    sizes: list[int] = []
    if isinstance(kpoints, str):
        words = re.split(r"[\s,x×]+", kpoints.strip().lower())
        if all(re.fullmatch("[0-9]{1,9}", word) for word in words):
            sizes = list(map(int, words))
    elif isinstance(kpoints, Iterable):
        sizes = [whole_number("A number of k-points", size) for size in kpoints]
    if len(sizes) != 3 or min(sizes) < 1:
        raise InputError(f"--kpoints takes three positive numbers, like 3,1,1, not {kpoints!r}.")
    if (count := math.prod(sizes)) ** 2 > limits.EXCITATIONS:
        raise LimitError(
            f"{count:,} k-points give at least {count**2:,} excitations, and the limit is "
            f"{limits.EXCITATIONS:,}. Choose a coarser mesh (--kpoints)."
        )
    return sizes[0], sizes[1], sizes[2]


def _key(name: str) -> str:
    return re.sub(r"[-_ ]", "", name.lower())


def _load(
    what: str, name: str, known: Mapping[str, str], load: Any, elements: set[str]
) -> dict[str, Any]:
    """By name only: PySCF would also take a path or a text, and evaluate parts of it."""
    spelling = _key(name)
    if spelling not in known:
        usual = "gth-szv or gth-dzvp" if what == "basis" else "gth-pade or gth-pbe"
        raise InputError(f"Unknown {what} {name[:40]!r}. Give one of PySCF's, such as {usual}.")
    while os.path.exists(spelling):
        spelling += "-"
    loaded = {}
    for symbol in sorted(elements):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # Advice to install further basis sets.
                loaded[symbol] = load(spelling, symbol)
        except (RuntimeError, KeyError, OSError):
            raise InputError(
                f"The {what} {name} has nothing for {symbol}. Choose another."
            ) from None
    return loaded


def _lattice(cell: ArrayLike) -> Array:
    try:
        vectors = frozen_copy(np.asarray(cell).astype(float, casting="same_kind"))
    except (TypeError, ValueError):
        raise InputError("The cell must be three lattice vectors of real numbers.") from None
    if vectors.shape != (3, 3):
        raise InputError(f"The cell must have shape (3, 3), a vector a row, not {vectors.shape}.")
    if not (np.abs(vectors) < _WIDEST_ANGSTROM).all():
        raise InputError(f"The lattice vectors must be finite, and below {_WIDEST_ANGSTROM:g} Å.")
    if np.linalg.svd(vectors, compute_uv=False)[-1] < _THINNEST_ANGSTROM:
        raise InputError(
            "The lattice vectors span almost no volume. Give three independent ones in ångström, "
            "with vacuum along any direction that is not periodic."
        )
    return vectors


def _check_images(coordinates: Array, cell: Array) -> None:
    fractions = coordinates @ np.linalg.inv(cell)
    steps = fractions[:, None] - fractions
    distances = np.linalg.norm((steps - np.rint(steps)) @ cell, axis=2) + np.eye(len(fractions))
    if distances.min() < _CLOSEST_IMAGES_ANGSTROM:
        first, second = np.unravel_index(np.argmin(distances), distances.shape)
        raise InputError(
            f"Atoms {first + 1} and {second + 1} are the same atom in neighbouring cells. "
            "List each atom of the cell once."
        )
