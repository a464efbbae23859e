"""Excitations of a closed-shell determinant: counting, listing and indexing them.

Spin orbital 2p + σ is spatial orbital p with spin σ, as in OpenFermion. A *label* numbers a spin
orbital from 0 among the virtual ones (a particle) or among the occupied ones (a hole). A *string*
is a set of particles a₁ > a₂ > … and of holes i₁ > i₂ > …, and stands for the operator

    K† = a†(a₁) a†(a₂) … a(i₂) a(i₁).

An excitation of rank r is a string of r particles and r holes.
"""

import itertools
import math
from dataclasses import dataclass
from numbers import Integral
from typing import NamedTuple

import numpy as np
import scipy.sparse
import scipy.special

from cirqcare import limits
from cirqcare._arrays import Array
from cirqcare.errors import InputError, LimitError


class Kind(NamedTuple):
    """How many particles and how many holes a string has."""

    particles: int
    holes: int


class Excitation(NamedTuple):
    """The spin orbitals that an excitation fills and empties, each in descending order."""

    particles: tuple[int, ...]
    holes: tuple[int, ...]


@dataclass(frozen=True)
class Strings:
    """The strings over a number of particle labels and hole labels, numbered within each kind."""

    particles: int
    holes: int

    def count(self, kind: Kind) -> int:
        return math.comb(self.particles, kind.particles) * math.comb(self.holes, kind.holes)

    def labels(self, kind: Kind) -> tuple[Array, Array]:
        """The particles and the holes of every string of a kind, a row each, in index order."""
        particles = _subsets(self.particles, kind.particles)
        holes = _subsets(self.holes, kind.holes)
        return np.repeat(particles, len(holes), axis=0), np.tile(holes, (len(particles), 1))

    def index(self, particles: Array, holes: Array) -> Array:
        """The index of each row's string among those of its kind."""
        hole_sets = math.comb(self.holes, holes.shape[1])
        return _subset_index(particles) * hole_sets + _subset_index(holes)


def highest_rank(occupied: int, virtual: int, rank: int) -> int:
    """The highest rank up to `rank` that has excitations, given the spatial orbital counts."""
    if not isinstance(rank, Integral) or isinstance(rank, bool) or rank < 1:
        raise InputError(f"The rank must be a whole number of at least 1, not {rank!r}.")
    if rank > limits.RANK:
        raise LimitError(f"Rank {rank} passes the limit of {limits.RANK}. Choose a lower rank.")
    return min(int(rank), 2 * occupied, 2 * virtual)


def count_excitations(occupied: int, virtual: int, rank: int) -> int:
    """N_m = Σ_r C(2·occupied, r) C(2·virtual, r) over ranks 1 to m, spin flips included.

    >>> count_excitations(2, 2, 3)
    68
    """
    strings = Strings(2 * virtual, 2 * occupied)
    ranks = range(1, highest_rank(occupied, virtual, rank) + 1)
    return sum(strings.count(Kind(r, r)) for r in ranks)


def check_storable(occupied: int, virtual: int, rank: int) -> None:
    """Refuses more excitations than a stored matrix may have rows."""
    count = count_excitations(occupied, virtual, rank)
    if count > limits.EXCITATIONS:
        raise LimitError(
            f"At rank {rank} there are {count:,} excitations, and at most {limits.EXCITATIONS:,} "
            "can be stored or simulated. Lower the rank, choose a smaller basis, or count the "
            "cost with `cirqcare estimate --encoding integrals`, which stores no matrix."
        )


def list_excitations(occupied: int, virtual: int, rank: int) -> tuple[Excitation, ...]:
    """The excitations of ranks 1 to m in the order of the m-RPA rows, rank 1 first.

    >>> list_excitations(1, 1, 2)[-2:]
    (Excitation(particles=(3,), holes=(1,)), Excitation(particles=(3, 2), holes=(1, 0)))
    """
    check_storable(occupied, virtual, rank)
    strings = Strings(2 * virtual, 2 * occupied)
    listed: list[Excitation] = []
    for r in range(1, highest_rank(occupied, virtual, rank) + 1):
        particles, holes = strings.labels(Kind(r, r))
        rows = zip((particles + strings.holes).tolist(), holes.tolist(), strict=True)
        listed.extend(Excitation(tuple(filled), tuple(emptied)) for filled, emptied in rows)
    return tuple(listed)


def spin_basis(excitations: tuple[Excitation, ...]) -> tuple[scipy.sparse.csr_array, Array]:
    """Orthonormal columns of definite spin-exchange parity, and 1 (even) or 3 (odd) for each."""
    position = {excitation: row for row, excitation in enumerate(excitations)}
    basis = scipy.sparse.lil_array((len(excitations), len(excitations)))
    multiplicities: list[int] = []
    for row, excitation in enumerate(excitations):
        if sum(p % 2 for p in excitation.particles) != sum(h % 2 for h in excitation.holes):
            continue
        flipped = (tuple(sorted((p ^ 1 for p in side), reverse=True)) for side in excitation)
        partner = position[Excitation(*flipped)]
        # Sorting again swaps the two spins of each orbital that holds both.
        sign = (-1) ** sum(len(side) - len({p // 2 for p in side}) for side in excitation)
        for parity, multiplicity in ((1, 1), (-1, 3)):
            column = len(multiplicities)
            if partner > row:
                basis[row, column] = np.sqrt(0.5)
                basis[partner, column] = parity * sign * np.sqrt(0.5)
            elif partner == row and parity == sign:
                basis[row, column] = 1.0
            else:
                continue
            multiplicities.append(multiplicity)
    return basis.tocsr()[:, : len(multiplicities)], np.array(multiplicities, dtype=float)


def singlet_basis(occupied: int, virtual: int) -> scipy.sparse.csr_array:
    """The singlet of each pair of spatial orbitals, as a column over the excitations of rank 1."""
    a, i, spin = np.indices((virtual, occupied, 2)).reshape(3, -1)
    places = ((2 * a + spin) * 2 * occupied + 2 * i + spin, a * occupied + i)
    size = occupied * virtual
    return scipy.sparse.csr_array((np.full(len(a), np.sqrt(0.5)), places), shape=(4 * size, size))


def _subsets(labels: int, size: int) -> Array:
    """Every descending row of `size` labels, in the order of `_subset_index`."""
    rows = list(itertools.combinations(range(labels - 1, -1, -1), size))
    return np.array(rows[::-1], dtype=np.int64).reshape(len(rows), size)


def _subset_index(rows: Array) -> Array:
    """The combinatorial number system: Σ_k C(row[k], size − k)."""
    size = rows.shape[1]
    labels = np.arange(rows.max(initial=0) + 1)
    index = np.zeros(len(rows), dtype=np.int64)
    for k in range(size):
        index += np.rint(scipy.special.comb(labels, size - k)).astype(np.int64)[rows[:, k]]
    return index
