"""Spin and point-group symmetry: a smaller Riccati equation with the same energy."""

from dataclasses import dataclass, field

import numpy as np
import scipy.sparse

from cirqcare._arrays import Array, decoupled_blocks
from cirqcare._report import Report
from cirqcare.chemistry.excitations import Excitation
from cirqcare.chemistry.mrpa import MrpaMatrices
from cirqcare.chemistry.vertices import without_rounding


@dataclass(frozen=True, eq=False)
class Sector(Report):
    """An equation TBT + AT + TA + B = 0 that adds c Tr(weight · T) to the energy.

    The weight is B on singlets and 3B on triplets, which stand for their three components.
    """

    a: scipy.sparse.csr_array = field(repr=False)
    b: scipy.sparse.csr_array = field(repr=False)
    weight: scipy.sparse.csr_array = field(repr=False)

    @property
    def dimension(self) -> int:
        return self.a.shape[0]

    @property
    def hamiltonian(self) -> scipy.sparse.csr_array:
        """H = [[−A, −B], [B, A]]."""
        return scipy.sparse.block_array([[-self.a, -self.b], [self.b, self.a]], format="csr")

    def _rows(self) -> list[tuple[str, ...]]:
        return [("rows", f"{self.dimension:,}"), ("nonzeros of A", f"{self.a.nnz:,}")]


def reduced(matrices: MrpaMatrices) -> Sector:
    """One equation that holds all of the energy, with its rank-1 rows first.

    It keeps the excitations with M_s = 0, combined to be even or odd under the exchange of the
    two spins. That parts singlets from triplets at every rank. Blocks that B does not touch have
    T = 0 and are left out, so the sector is empty where B is zero.
    """
    basis, multiplicities = _spin_basis(matrices.excitations)
    a, b = (without_rounding(basis.T @ matrix @ basis) for matrix in (matrices.a, matrices.b))
    sector = Sector(a, b, scipy.sparse.csr_array(b * multiplicities[:, None]))
    kept = _coupled_rows(sector)
    return _restricted(sector, np.sort(np.concatenate(kept)) if kept else np.arange(0))


def independent_blocks(sector: Sector) -> list[Sector]:
    """The equations that a sector falls apart into. Their energies add up to its own."""
    return [_restricted(sector, rows) for rows in _coupled_rows(sector)]


def _coupled_rows(sector: Sector) -> list[Array]:
    touched = np.diff(sector.b.indptr) > 0
    if not touched.any():
        return []
    return [rows for rows in decoupled_blocks(abs(sector.a) + abs(sector.b)) if touched[rows].any()]


def _restricted(sector: Sector, rows: Array) -> Sector:
    return Sector(*(matrix[rows][:, rows] for matrix in (sector.a, sector.b, sector.weight)))


def _spin_basis(excitations: tuple[Excitation, ...]) -> tuple[scipy.sparse.csr_array, Array]:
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
