"""From a converged determinant and a way to get its integrals, to a reference."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import scipy.sparse

from cirqcare._arrays import Array
from cirqcare.chemistry import localization
from cirqcare.chemistry.frozen_core import core_notes
from cirqcare.chemistry.guesses import field_of_integrals, solve_integrals
from cirqcare.chemistry.integrals import FOUR_FOLD, Integrals
from cirqcare.chemistry.pairs import PairReference, RestrictedPairs, UnrestrictedPairs
from cirqcare.chemistry.reference import Reference
from cirqcare.chemistry.saddles import saddle_notes
from cirqcare.chemistry.scf import settled
from cirqcare.chemistry.system import System
from cirqcare.progress import stage

if TYPE_CHECKING:
    from pyscf.gto import Mole

NOISE = 1e-10
"""Integrals below this many hartree are rounding error, and are set to zero."""

_CONVERTED_AT_ONCE = 2**22
_ONE_ELECTRON = (
    "With one electron the orbitals are the exact one-electron states, and the true correlation "
    "energy is zero. What direct RPA gives is its self-interaction error."
)

Transform = Callable[[Sequence[Array], tuple[int, int]], Array]
"""Gives (pq|rs) for four sets of orbitals, given the spin of pq and that of rs."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Determinant:
    """Canonical orbitals of a molecule: one set if they are restricted, and otherwise two.

    Attributes:
        orbitals: For each set, the orbitals as columns, the occupied ones first.
        levels: Their energies.
        occupied: How many of each set are occupied.
        energy: The Hartree-Fock energy of the orbitals.
        real: Whether (pq|rs) = (pq|sr), as it is for real orbitals.
        mole: The molecule whose basis functions the orbitals are made of, if there is one.
    """

    orbitals: Array
    levels: Array
    occupied: tuple[int, ...]
    energy: float
    transform: Transform
    system: System
    atoms: int | None
    notes: tuple[str, ...]
    real: bool = True
    mole: "Mole | None" = None

    def full_reference(self, frozen: int, localize: str | None) -> Reference:
        """Every integral between the orbitals that are not frozen. They must be restricted."""
        (occupied,), (levels,) = self.occupied, self.levels
        orbitals = settled(self.orbitals[0], levels, occupied)[:, frozen:]
        fock, centres = np.diag(levels[frozen:]), None
        if localize is not None:
            turn, centres = localization.localize(self.mole, orbitals, occupied - frozen, localize)
            orbitals, fock = orbitals @ turn, turn.T @ fock @ turn
            fock = np.where(np.abs(fock + fock.T) < 2 * NOISE, 0, (fock + fock.T) / 2)
        with stage("Transforming the integrals"):
            two_body = _cleaned(self.transform([orbitals] * 4, (0, 0)))
        return Reference(
            fock=fock,
            two_body=two_body,
            occupied=occupied - frozen,
            energy=self.energy,
            atoms=self.atoms,
            centres=centres,
            notes=self._notes(frozen),
            system=self.system,
        )

    def pair_reference(self, frozen: int) -> PairReference:
        """The integrals (ia|jb) alone."""
        spaces, gaps = [], []
        for orbitals, levels, count in zip(self.orbitals, self.levels, self.occupied, strict=True):
            fixed = settled(orbitals, levels, count)
            spaces.append((fixed[:, count:], fixed[:, frozen:count]))
            gaps.append(levels[count:, None] - levels[frozen:count])
        with stage("Transforming the integrals"):
            coupling = self._between_pairs(spaces, swapped=False)
            scattering = coupling if self.real else self._between_pairs(spaces, swapped=True)
        return (RestrictedPairs if len(gaps) == 1 else UnrestrictedPairs)(
            gaps=tuple(gaps),
            coupling=coupling,
            scattering=scattering,
            energy=self.energy,
            atoms=self.atoms,
            notes=self._notes(frozen),
            system=self.system,
        )

    def _between_pairs(
        self, spaces: list[tuple[Array, Array]], *, swapped: bool
    ) -> scipy.sparse.csr_array:
        """(ai|bj), or (ai|jb) if `swapped`, over the pairs of all spins."""
        sizes = [virtual.shape[1] * occupied.shape[1] for virtual, occupied in spaces]
        rows = [slice(end - size, end) for size, end in zip(sizes, np.cumsum(sizes), strict=True)]
        matrix = np.zeros((sum(sizes),) * 2)
        for left, right in itertools.combinations_with_replacement(range(len(spaces)), 2):
            if sizes[left] and sizes[right]:
                second = spaces[right][::-1] if swapped else spaces[right]
                block = self.transform([*spaces[left], *second], (left, right))
                block = (block.swapaxes(2, 3) if swapped else block).reshape(sizes[left], -1)
                matrix[rows[left], rows[right]] += block / (2 if left == right else 1)
        return without_noise(matrix + matrix.T)

    def _notes(self, frozen: int) -> tuple[str, ...]:
        alone = self.system.electrons == 1 and not self.system.kohn_sham
        return (
            *self.notes,
            *[_ONE_ELECTRON] * alone,
            *core_notes(frozen, self.levels, self.occupied),
        )


def determinant_of_integrals(integrals: Integrals) -> Determinant:
    """Solves Hartree-Fock in the orbitals of the integrals."""
    field = field_of_integrals(integrals)
    solution, notes = solve_integrals(integrals, field)
    _, two_down, mixed = integrals.down
    tables = {(0, 0): integrals.two_body, (0, 1): mixed, (1, 1): two_down}
    return Determinant(
        orbitals=solution.orbitals,
        levels=solution.orbital_energies,
        occupied=field.occupied,
        energy=solution.energy,
        transform=lambda orbitals, spins: _rotated(tables[spins], orbitals),
        system=System(
            formula=integrals.formula,
            electrons=integrals.electrons,
            charge=integrals.charge,
            multiplicity=integrals.multiplicity,
            basis=integrals.basis,
            reference="hf",
            mean_field_energy=solution.energy,
        ),
        atoms=integrals.atoms,
        notes=(*integrals.notes, *notes, *saddle_notes(field, solution)),
        real=False,
    )


def without_noise(matrix: Array) -> scipy.sparse.csr_array:
    """The matrix in sparse form, without what is zero but for rounding. It is overwritten."""
    for row in matrix:
        row[np.abs(row) < NOISE] = 0
    # SciPy's conversion takes several times the memory of what it converts.
    parts = np.array_split(matrix, 1 + matrix.size // _CONVERTED_AT_ONCE)
    return scipy.sparse.vstack(list(map(scipy.sparse.csr_array, parts)), format="csr")


def _rotated(two_body: Array, orbitals: Sequence[Array]) -> Array:
    """The integrals in new orbitals, a few slices at a time to spare memory."""
    rotated = np.empty([each.shape[1] for each in orbitals])
    for start in range(0, len(rotated), 8):
        block = np.tensordot(orbitals[0][:, start : start + 8].T, two_body, 1)
        for each in orbitals[1:]:
            block = np.tensordot(block, each, (1, 0))
        rotated[start : start + 8] = block
    return rotated


def _cleaned(two_body: Array) -> Array:
    """Makes the 4-fold symmetry exact and the noise zero, in place."""
    for axes in FOUR_FOLD.values():
        for part, image in zip(two_body, two_body.transpose(axes), strict=True):
            part[...] = image[...] = (part + image) / 2
    for part in two_body:
        part[np.abs(part) < NOISE] = 0
    return two_body
