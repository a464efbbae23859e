"""Spin and point-group symmetry: a smaller Riccati equation with the same energy."""

from dataclasses import dataclass, field

import numpy as np
import scipy.sparse

from cirqcare._arrays import Array, decoupled_blocks
from cirqcare._report import Report
from cirqcare.chemistry.excitations import spin_basis
from cirqcare.chemistry.mrpa import MrpaMatrices, riccati_hamiltonian
from cirqcare.chemistry.vertices import without_rounding


@dataclass(frozen=True, eq=False)
class Sector(Report):
    """An equation TBT + TA + A*T + B* = 0 that adds c Tr(weight · T) to the energy.

    The weight is the theory's on singlets, and three times that on triplets, which stand for their
    three components.
    """

    a: scipy.sparse.csr_array = field(repr=False)
    b: scipy.sparse.csr_array = field(repr=False)
    weight: scipy.sparse.csr_array = field(repr=False)

    @property
    def dimension(self) -> int:
        return self.a.shape[0]

    @property
    def hamiltonian(self) -> scipy.sparse.csr_array:
        """H = [[−A, −B], [B*, A*]]."""
        return riccati_hamiltonian(self.a, self.b)

    def _rows(self) -> list[tuple[str, ...]]:
        return [("rows", f"{self.dimension:,}"), ("nonzeros of A", f"{self.a.nnz:,}")]


def unreduced(matrices: MrpaMatrices) -> Sector:
    """The equation as it stands."""
    return Sector(
        matrices.a, matrices.b, matrices.b if matrices.weight is None else matrices.weight
    )


def reduced(matrices: MrpaMatrices) -> Sector:
    """One equation that holds all of the energy, with its rank-1 rows first.

    Of a closed shell's spin orbitals it keeps the excitations with M_s = 0, combined to be even or
    odd under the exchange of the two spins. That parts singlets from triplets at every rank. Blocks
    that B does not touch have T = 0 and are left out, so the sector is empty where B is zero.
    """
    sector = unreduced(matrices)
    if matrices.spin_flips:
        basis, multiplicities = spin_basis(matrices.excitations)
        a, b = (without_rounding(basis.T @ matrix @ basis) for matrix in (sector.a, sector.b))
        weight = b if matrices.weight is None else without_rounding(basis.T @ sector.weight @ basis)
        sector = Sector(a, b, scipy.sparse.csr_array(weight * multiplicities[:, None]))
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
