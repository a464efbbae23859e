"""Self-consistent fields in an orthonormal basis, with orbitals that are the same on every run.

A density here is a stack of projectors on the occupied orbitals: one for a restricted field,
without the factor 2 for spin, and two for an unrestricted one. Fock matrices are stacked alike.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from cirqcare._arrays import Array

CONVERGED = 1e-11
DEGENERATE = 1e-7
"""Orbital energies closer than this many hartree belong to one level."""
_PIVOT_SHARE = 0.0987
"""Small, so that all levels lean on the same atom, and no ratio that symmetry could fix."""
_ITERATIONS = 150
_HISTORY = 10


class Solution(NamedTuple):
    """For each spin, canonical orbitals as columns and their energies. Then the total energy."""

    orbitals: Array
    orbital_energies: Array
    energy: float


@dataclass(frozen=True, eq=False)
class MeanField:
    """A Hartree-Fock or Kohn-Sham energy as a function of the density.

    Attributes:
        evaluate: Gives the Fock matrices and the energy of a density.
        occupied: The number of occupied orbitals in each layer of the stack.
    """

    evaluate: Callable[[Array], tuple[Array, float]]
    occupied: tuple[int, ...]

    @classmethod
    def hartree_fock(
        cls,
        one_body: Array,
        repulsion: Callable[[Array], Array],
        occupied: tuple[int, ...],
        constant: float,
    ) -> Self:
        """The field F(D) = h + repulsion(D), where the repulsion is J − K for each spin.

        A lone electron feels no repulsion, so its virtual orbitals are those of h, as in PySCF.
        """

        def evaluate(density: Array) -> tuple[Array, float]:
            fock = one_body if occupied in ((1, 0), (0, 1)) else one_body + repulsion(density)
            fock = (fock + fock.swapaxes(1, 2)) / 2
            return fock, float(np.sum(density * (one_body + fock))) / len(occupied) + constant

        return cls(evaluate, occupied)

    def fock(self, density: Array) -> Array:
        return self.evaluate(density)[0]

    def filled(self, orbitals: Array) -> Array:
        """The density in which the first orbitals of each spin are occupied."""
        spaces = (each[:, :count] for each, count in zip(orbitals, self.occupied, strict=True))
        return np.array([space @ space.T for space in spaces])

    def density(self, fock: Array) -> Array:
        """Fills the lowest orbitals. A tie at the Fermi level is always broken the same way."""
        levels = map(np.linalg.eigh, fock)
        return self.filled(np.array([fix_degenerate(c, energies) for energies, c in levels]))

    def solve(self, density: Array, tolerance: float = CONVERGED) -> Solution | None:
        """Iterates from a guess: with DIIS, and failing that with the virtual levels raised."""
        spread = float(np.ptp(np.linalg.eigvalsh(self.fock(density))))
        for shift in (0.0, min(spread, 1.0), spread):
            if (solution := self.iterate(density, tolerance, shift)) is not None:
                return solution
        return None

    def iterate(
        self, density: Array, tolerance: float, shift: float = 0.0, iterations: int = _ITERATIONS
    ) -> Solution | None:
        """One run of DIIS, with the virtual levels raised by `shift`."""
        focks: deque[Array] = deque(maxlen=_HISTORY)
        errors: deque[Array] = deque(maxlen=_HISTORY)
        for _ in range(iterations):
            fock, energy = self.evaluate(density)
            error = fock @ density - density @ fock
            if np.abs(error).max() < tolerance * max(1.0, np.abs(fock).max() / 10):
                return self.canonical(density, fock, energy)
            focks.append(fock)
            errors.append(error.ravel())
            density = self.density(
                _extrapolate(np.array(focks), np.array(errors)) - shift * density
            )
        return None

    def canonical(self, density: Array, fock: Array, energy: float) -> Solution:
        """The orbitals that make the Fock matrix diagonal among the occupied and the virtual."""
        orbitals, levels = [], []
        for projector, matrix, count in zip(density, fock, self.occupied, strict=True):
            spaces = np.split(np.linalg.eigh(-projector)[1], [count], axis=1)
            energies, turns = zip(*(np.linalg.eigh(s.T @ matrix @ s) for s in spaces), strict=True)
            orbitals.append(np.hstack([s @ u for s, u in zip(spaces, turns, strict=True)]))
            levels.append(np.concatenate(energies))
        return Solution(np.array(orbitals), np.array(levels), energy)


def settled(orbitals: Array, energies: Array, occupied: int) -> Array:
    """Applies `fix_degenerate` to the occupied orbitals and to the virtual ones."""
    parts = (slice(occupied), slice(occupied, None))
    return np.hstack([fix_degenerate(orbitals[:, part], energies[part]) for part in parts])


def _extrapolate(focks: Array, errors: Array) -> Array:
    """Pulay's DIIS: the affine combination of Fock matrices with the least error."""
    steps = errors[:-1] - errors[-1]
    lengths = np.maximum(np.linalg.norm(steps, axis=1), np.finfo(float).tiny)
    weights = np.linalg.lstsq(steps.T / lengths, -errors[-1], rcond=1e-8)[0] / lengths
    return focks[-1] + np.tensordot(weights, focks[:-1] - focks[-1], 1)


def fix_degenerate(orbitals: Array, energies: Array) -> Array:
    """Settles the rotation within each degenerate level, and every sign or phase."""
    starts = np.flatnonzero(np.abs(np.diff(energies)) > DEGENERATE) + 1
    levels = np.split(orbitals, starts, axis=1)
    return np.hstack([align_with_basis(level, _PIVOT_SHARE) for level in levels])


def align_with_basis(orbitals: Array, share: float = 0.999) -> Array:
    """Rotates orbitals among themselves so that each leans on one basis function.

    The result depends on their span only. Each orbital has the symmetry of its basis function,
    such as π_x, so integrals that vanish by symmetry do vanish. That function is the first whose
    weight is `share` of the largest, so that rounding does not choose between equivalent atoms.
    """
    remaining, rotation = orbitals, np.zeros((orbitals.shape[1],) * 2, orbitals.dtype)
    for column in range(len(rotation)):
        weights = np.linalg.norm(remaining, axis=1)
        direction = remaining[np.argmax(weights > share * weights.max())].conj()
        # Projected a second time, or rounding errors would grow with every column.
        direction = direction - rotation @ (direction @ rotation.conj())
        rotation[:, column] = direction = direction / np.linalg.norm(direction)
        remaining = remaining - np.outer(remaining @ direction, direction.conj())
    return orbitals @ rotation
