"""The Hartree-Fock solution of given integrals, whose orbitals may be any orthonormal ones."""

from collections.abc import Iterator

import numpy as np

from cirqcare._arrays import Array
from cirqcare.chemistry.integrals import Integrals
from cirqcare.chemistry.molecule import spin_counts
from cirqcare.chemistry.saddles import minimized
from cirqcare.chemistry.scf import MeanField, Solution
from cirqcare.errors import NoSolutionError
from cirqcare.progress import track

_STATIONARY = 1e-3
"""The largest occupied-virtual Fock element of orbitals that pass as Hartree-Fock ones."""
_NEARBY = 0.3
"""The most that a density may move in spectral norm, and still be the same state relaxed."""
_RANDOM_GUESSES = 4


def field_of_integrals(integrals: Integrals) -> MeanField:
    """Restricted for a singlet in one set of orbitals, and otherwise unrestricted."""
    counts = spin_counts(integrals.electrons, integrals.multiplicity)
    two_body = integrals.two_body

    def own(two_body: Array, density: Array, share: int) -> Array:
        return share * np.tensordot(two_body, density, 2) - np.einsum(
            "psrq,rs->pq", two_body, density
        )

    if integrals.multiplicity == 1 and integrals.spin_down is None:
        return MeanField.hartree_fock(
            integrals.one_body[None],
            lambda density: own(two_body, density[0], 2)[None],
            counts[:1],
            integrals.constant,
        )
    one_down, two_down, mixed = integrals.down

    def repulsion(density: Array) -> Array:
        up, down = density
        return np.array(
            [
                own(two_body, up, 1) + np.tensordot(mixed, down, 2),
                own(two_down, down, 1) + np.tensordot(up, mixed, 2),
            ]
        )

    one_body = np.array([integrals.one_body, one_down])
    return MeanField.hartree_fock(one_body, repulsion, counts, integrals.constant)


def solve_integrals(integrals: Integrals, field: MeanField) -> tuple[Solution, tuple[str, ...]]:
    """The Hartree-Fock solution in the integrals' own basis, and notes on how it was found.

    If the orbitals are Hartree-Fock ones in any order, that solution is kept and tightened.
    """
    restricted = len(field.occupied) == 1
    determinants = _determinants(integrals, field.occupied)
    for density in determinants:
        fock = field.fock(density)
        stationary = np.abs(fock @ density - density @ fock).max() < _STATIONARY
        if stationary and (solution := field.solve(density)) is not None:
            return solution, _order_notes(density)
    if not restricted and (solution := field.solve(determinants[0])) is not None:
        moved = field.filled(solution.orbitals) - determinants[0]
        if np.abs(np.linalg.eigvalsh(moved)).max() < _NEARBY:
            note = "The given orbitals were relaxed to the nearest unrestricted Hartree-Fock ones."
            return solution, (*_order_notes(determinants[0]), note)
    one_body = np.array([integrals.one_body, integrals.down.one_body][: len(field.occupied)])
    # Random guesses would break the spatial symmetry that other programs keep in an open shell.
    guesses = [determinants[0], *_other_guesses(field, one_body, _RANDOM_GUESSES * restricted)]
    solutions = [field.solve(guess) for guess in track(guesses, len(guesses), "SCF guesses")]
    if all(solution is None for solution in solutions):
        solutions = [field.solve(minimized(field, guess)) for guess in guesses]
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


def _order_notes(density: Array) -> tuple[str, ...]:
    filled = [(np.flatnonzero(np.diag(layer)) + 1).tolist() for layer in density]
    if all(max(each, default=0) == len(each) for each in filled):
        return ()
    which = f"{filled[0]}" if len(filled) == 1 else f"{filled[0]} (up) and {filled[1]} (down)"
    return (f"The occupied orbitals are not the first ones, but {which}.",)


def _determinants(integrals: Integrals, occupied: tuple[int, ...]) -> list[Array]:
    """Densities that fill some of the given orbitals, lowest in energy first."""
    core, pair = _diagonal_energies(integrals, len(occupied))
    own, size = np.diag(pair), integrals.orbitals
    spin = np.arange(len(core)) // size

    def descend(filled: Array) -> Array:
        """Moves one electron or pair at a time, for as long as that lowers the energy."""
        for _ in range(size**2):
            levels = 2 * (core + pair @ filled)
            change = (levels + own) - (levels - own)[:, None] - 2 * pair
            change[~np.outer(filled, ~filled) | (spin[:, None] != spin)] = 0
            if change.min() > -1e-9:
                break
            filled = filled.copy()
            filled[list(np.unravel_index(np.argmin(change), change.shape))] ^= True
        return filled

    counts = np.array(occupied)[:, None]
    first = (np.arange(size) < counts).ravel()
    deepest = (np.argsort(np.argsort(core.reshape(-1, size), kind="stable")) < counts).ravel()
    candidates = {tuple(each): each for each in (first, descend(first), descend(deepest))}
    ranked = sorted(candidates.values(), key=lambda n: round((2 * core + pair @ n) @ n, 9))
    return [filled.reshape(-1, size, 1) * np.eye(size) for filled in ranked]


def _diagonal_energies(integrals: Integrals, spins: int) -> tuple[Array, Array]:
    """h and P such that occupation numbers n have an energy in proportion to 2h·n + n·Pn."""
    coulomb = np.einsum("ppqq->pq", integrals.two_body)
    exchange = np.einsum("pqqp->pq", integrals.two_body)
    if spins == 1:
        return np.diag(integrals.one_body), 2 * coulomb - exchange
    one_down, two_down, mixed = integrals.down
    between = np.einsum("ppqq->pq", mixed)
    among_down = np.einsum("ppqq->pq", two_down) - np.einsum("pqqp->pq", two_down)
    core = np.concatenate([np.diag(integrals.one_body), np.diag(one_down)])
    return core, np.block([[coulomb - exchange, between], [between.T, among_down]])


def _other_guesses(field: MeanField, one_body: Array, randoms: int) -> Iterator[Array]:
    size = one_body.shape[1]
    yield field.density(one_body)
    uniform = field.fock(np.array([np.eye(size) * count / size for count in field.occupied]))
    yield field.density(uniform)
    random = np.random.default_rng(0)
    spacing = np.ptp(np.linalg.eigvalsh(uniform)) / size
    for _ in range(randoms):
        noise = random.normal(size=(size, size))
        yield field.density(uniform + spacing * (noise + noise.T) / 2)
