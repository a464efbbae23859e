"""Telling a metal by its structure.

A coarse mesh can miss the Fermi surface, and Hartree-Fock exchange opens a gap where bands touch.
So the bands of a mean field do not always show that a crystal is a metal.
"""

import itertools
from typing import TYPE_CHECKING

import numpy as np

from cirqcare._arrays import Array

if TYPE_CHECKING:
    from pyscf.pbc.gto import Cell

_SAME_SITE_BOHR = 1e-3
_NONMETALS = {1, 2, *range(5, 11), *range(14, 19), *range(32, 37), *range(50, 55), 85, 86}
"""By atomic number. Metalloids and tin are among them, since they form semiconductors."""
_BOND_STRETCH = 1.35
_CLOSE_PACKED = 8


def sign_of_metal(cell: "Cell") -> str | None:
    """What in the structure shows the crystal to be a metal, if anything does."""
    lattice = cell.lattice_vectors()
    fractions = cell.atom_coords() @ np.linalg.inv(lattice)
    if cell.nelectron % (2 * _primitive_cells(fractions, lattice, np.array(cell.elements))):
        return "its primitive cell has an odd number of electrons, so a band is half filled"
    from pyscf.data.radii import COVALENT

    numbers = _atomic_numbers(cell)
    if len(numbers) == 1 and not numbers & _NONMETALS and max(numbers) < len(COVALENT):
        reach = 2 * _BOND_STRETCH * COVALENT[max(numbers)]
        if _neighbours(fractions, lattice, reach) >= _CLOSE_PACKED:
            return f"it is densely packed {cell.elements[0]}"
    return None


def metal_notes(cell: "Cell") -> tuple[str, ...]:
    """A warning where the gap that a mean field has is likely to be no true one."""
    sign = sign_of_metal(cell)
    if sign is None and _NONMETALS & _atomic_numbers(cell):
        return ()
    return (
        f"Warning: the crystal may be a metal, as {sign or 'all of its elements are metals'}. If "
        "so, its gap comes from the coarse mesh or from exchange, and the energy will not "
        "converge with the mesh.",
    )


def _atomic_numbers(cell: "Cell") -> set[int]:
    from pyscf.gto import charge

    return set(map(charge, cell.elements)) - {0}


def _primitive_cells(fractions: Array, lattice: Array, elements: Array) -> int:
    """The translations that take the crystal to itself, counted within one cell."""
    alike = elements[:, None] == elements

    def is_symmetry(shift: Array) -> bool:
        steps = fractions[:, None] + shift - fractions
        distances = np.linalg.norm((steps - np.rint(steps)) @ lattice, axis=2)
        return bool(((distances < _SAME_SITE_BOHR) & alike).any(axis=1).all())

    return sum(map(is_symmetry, fractions[alike[0]] - fractions[0]))


def _neighbours(fractions: Array, lattice: Array, reach: float) -> int:
    """The atoms within `reach` of the first, in its own cell and the next two on every side."""
    steps = fractions - fractions[0]
    cells = np.array(list(itertools.product(range(-2, 3), repeat=3)))
    distances = np.linalg.norm((cells[:, None] + steps - np.rint(steps)) @ lattice, axis=2)
    return int(np.count_nonzero(distances < reach)) - 1
