"""Restricted Hartree-Fock in an orthonormal basis, with orbitals that are the same on every run.

A density here is the projector on the occupied orbitals, without the factor 2 for spin.
"""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cirqcare._arrays import Array
from cirqcare.chemistry.integrals import Integrals
from cirqcare.errors import NoSolutionError
from cirqcare.progress import track

_CONVERGED = 1e-11
_STATIONARY = 1e-3
"""The largest occupied-virtual Fock element of orbitals that pass as Hartree-Fock ones."""
DEGENERATE = 1e-7
"""Orbital energies closer than this many hartree belong to one level."""
_PIVOT_SHARE = 0.0987
"""Small, so that all levels lean on the same atom, and no ratio that symmetry could fix."""
_ITERATIONS = 150
_HISTORY = 10
_RANDOM_GUESSES = 4


class Solution(NamedTuple):
    """Canonical orbitals as columns, their energies, and the electronic energy."""

    orbitals: Array
    orbital_energies: Array
    energy: float


@dataclass(frozen=True, eq=False)
class MeanField:
    """The Fock matrix F(D) = h + 2J(D) − K(D), where `repulsion` gives 2J − K."""

    one_body: Array
    repulsion: Callable[[Array], Array]
    occupied: int

    def fock(self, density: Array) -> Array:
        fock = self.one_body + self.repulsion(density)
        return (fock + fock.T) / 2

    def energy(self, density: Array, fock: Array) -> float:
        return float(np.sum(density * (self.one_body + fock)))

    def density(self, fock: Array) -> Array:
        """Fills the lowest orbitals. A tie at the Fermi level is always broken the same way."""
        energies, orbitals = np.linalg.eigh(fock)
        lowest = fix_degenerate(orbitals, energies)[:, : self.occupied]
        return lowest @ lowest.T

    def solve(self, density: Array) -> Solution | None:
        """Iterates from a guess: with DIIS, and failing that with the virtual levels raised."""
        spread = float(np.ptp(np.linalg.eigvalsh(self.fock(density))))
        for shift in (0.0, min(spread, 1.0), spread):
            if (solution := self._iterate(density, shift)) is not None:
                return solution
        return None

    def _iterate(self, density: Array, shift: float) -> Solution | None:
        focks: deque[Array] = deque(maxlen=_HISTORY)
        errors: deque[Array] = deque(maxlen=_HISTORY)
        for _ in range(_ITERATIONS):
            fock = self.fock(density)
            error = fock @ density - density @ fock
            if np.abs(error).max() < _CONVERGED * max(1.0, np.abs(fock).max() / 10):
                return self._canonical(density, fock)
            focks.append(fock)
            errors.append(error.ravel())
            density = self.density(
                _extrapolate(np.array(focks), np.array(errors)) - shift * density
            )
        return None

    def _canonical(self, density: Array, fock: Array) -> Solution:
        spaces = np.split(np.linalg.eigh(-density)[1], [self.occupied], axis=1)
        energies, rotations = zip(*(np.linalg.eigh(s.T @ fock @ s) for s in spaces), strict=True)
        orbitals = np.hstack([s @ u for s, u in zip(spaces, rotations, strict=True)])
        return Solution(orbitals, np.concatenate(energies), self.energy(density, fock))


def _extrapolate(focks: Array, errors: Array) -> Array:
    """Pulay's DIIS: the affine combination of Fock matrices with the least error."""
    steps = errors[:-1] - errors[-1]
    lengths = np.maximum(np.linalg.norm(steps, axis=1), np.finfo(float).tiny)
    weights = np.linalg.lstsq(steps.T / lengths, -errors[-1], rcond=1e-8)[0] / lengths
    return focks[-1] + np.tensordot(weights, focks[:-1] - focks[-1], 1)


def fix_degenerate(orbitals: Array, energies: Array) -> Array:
    """Settles the rotation within each degenerate level, and every sign."""
    starts = np.flatnonzero(np.abs(np.diff(energies)) > DEGENERATE) + 1
    levels = np.split(orbitals, starts, axis=1)
    return np.hstack([align_with_basis(level, _PIVOT_SHARE) for level in levels])


def align_with_basis(orbitals: Array, share: float = 0.999) -> Array:
    """Rotates orbitals among themselves so that each leans on one basis function.

    The result depends on their span only. Each orbital has the symmetry of its basis function,
    such as π_x, so integrals that vanish by symmetry do vanish. That function is the first whose
    weight is `share` of the largest, so that rounding does not choose between equivalent atoms.
    """
    remaining, rotation = orbitals, np.zeros((orbitals.shape[1],) * 2)
    for column in range(len(rotation)):
        weights = np.linalg.norm(remaining, axis=1)
        direction = remaining[np.argmax(weights > share * weights.max())]
        # Projected a second time, or rounding errors would grow with every column.
        direction = direction - rotation @ (direction @ rotation)
        rotation[:, column] = direction = direction / np.linalg.norm(direction)
        remaining = remaining - np.outer(remaining @ direction, direction)
    return orbitals @ rotation


def solve_integrals(integrals: Integrals) -> tuple[Solution, tuple[str, ...]]:
    """The Hartree-Fock solution in the integrals' own basis, and notes on how it was found.

    If the orbitals are Hartree-Fock ones in any order, that solution is kept and tightened.
    """
    two_body = integrals.two_body

    def repulsion(density: Array) -> Array:
        coulomb = np.tensordot(two_body, density, 2)
        return 2 * coulomb - np.einsum("psrq,rs->pq", two_body, density)

    field = MeanField(integrals.one_body, repulsion, integrals.electrons // 2)
    determinants = _determinants(integrals)
    for density in determinants:
        fock = field.fock(density)
        stationary = np.abs(fock @ density - density @ fock).max() < _STATIONARY
        if stationary and (solution := field.solve(density)) is not None:
            filled = np.flatnonzero(np.diag(density)) + 1
            note = f"The occupied orbitals are not the first ones, but {filled.tolist()}."
            return solution, (note,) if filled[-1] > field.occupied else ()
    guesses = [determinants[0], *_other_guesses(field)]
    solutions = [field.solve(guess) for guess in track(guesses, len(guesses), "SCF guesses")]
    converged = [solution for solution in solutions if solution is not None]
    if not converged:
        raise NoSolutionError(
            f"The orbitals are not Hartree-Fock ones, and SCF converged from none of "
            f"{len(guesses)} guesses. Give the integrals in converged Hartree-Fock orbitals."
        )
    least = min(solution.energy for solution in converged)
    lowest = [solution for solution in converged if solution.energy < least + 1e-8]
    return lowest[0], (
        "The given orbitals are not Hartree-Fock ones, so SCF was run in their basis from "
        f"{len(guesses)} guesses. The lowest solution is used; {len(lowest)} of them reached it.",
    )


def _determinants(integrals: Integrals) -> list[Array]:
    """Densities that fill some of the given orbitals, lowest in energy first."""
    core = np.diag(integrals.one_body)
    pair = 2 * np.einsum("ppqq->pq", integrals.two_body) - np.einsum("pqqp->pq", integrals.two_body)
    occupied, own = integrals.electrons // 2, np.diag(pair)

    def descend(filled: Array) -> Array:
        """Moves one pair at a time, for as long as that lowers the energy."""
        for _ in range(integrals.orbitals**2):
            levels = 2 * (core + pair @ filled)
            change = (levels + own) - (levels - own)[:, None] - 2 * pair
            change[~np.outer(filled, ~filled)] = 0
            if change.min() > -1e-9:
                break
            filled = filled.copy()
            filled[list(np.unravel_index(np.argmin(change), change.shape))] ^= True
        return filled

    first = np.arange(integrals.orbitals) < occupied
    deepest = np.argsort(np.argsort(core, kind="stable")) < occupied
    candidates = {tuple(each): each for each in (first, descend(first), descend(deepest))}
    ranked = sorted(candidates.values(), key=lambda n: round((2 * core + pair @ n) @ n, 9))
    return [np.diag(filled.astype(float)) for filled in ranked]


def _other_guesses(field: MeanField) -> Iterator[Array]:
    size = len(field.one_body)
    yield field.density(field.one_body)
    uniform = field.fock(np.eye(size) * field.occupied / size)
    yield field.density(uniform)
    random = np.random.default_rng(0)
    spacing = np.ptp(np.linalg.eigvalsh(uniform)) / size
    for _ in range(_RANDOM_GUESSES):
        noise = random.normal(size=(size, size))
        yield field.density(uniform + spacing * (noise + noise.T) / 2)
