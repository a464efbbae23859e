"""Direct RPA for crystals: complex Bloch orbitals, in blocks of momentum transfer.

A pair takes an electron from band i at k to band a at k + q. A couples pairs of the same q, and B
couples q with −q. Rows are ordered by q, then k, then a, then i.
"""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import scipy.sparse

from cirqcare._arrays import Array
from cirqcare.chemistry.bands import Bands, unfolded
from cirqcare.chemistry.determinant import without_noise
from cirqcare.chemistry.excitations import Excitation
from cirqcare.chemistry.frozen_core import core_notes
from cirqcare.chemistry.metals import metal_notes
from cirqcare.chemistry.pyscf_objects import (
    core_potential_notes,
    describe,
    functional_of,
    real_atoms,
)
from cirqcare.chemistry.reference import BaseReference, Rings, Shell
from cirqcare.chemistry.scf import settled
from cirqcare.chemistry.system import System
from cirqcare.errors import InputError
from cirqcare.progress import stage

if TYPE_CHECKING:
    from pyscf.pbc.df import GDF
    from pyscf.scf.hf import SCF

_ON_MESH = 1e-6
_PADDING = 1e20
"""PySCF gives a higher energy than this to the columns that fill in for dependent functions."""


@dataclass(frozen=True, eq=False, kw_only=True)
class PeriodicReference(BaseReference):
    """An insulator on a mesh of k-points. Its energy is per cell.

    Attributes:
        gaps: ε_a − ε_i for each pair.
        coupling: (ai|bj), for orbitals that are normalized over all the cells.
        scattering: (ai|jb), likewise.
        excitations: The pairs. Band n at the k-th point is spatial orbital k · bands + n.
        occupied: The filled bands that are not frozen.
        virtual: The empty bands.
    """

    shell: ClassVar[Shell] = "periodic"

    gaps: Array = field(repr=False)
    coupling: scipy.sparse.csr_array = field(repr=False)
    scattering: scipy.sparse.csr_array = field(repr=False)
    excitations: tuple[Excitation, ...] = field(repr=False)
    occupied: int
    virtual: int
    energy: float
    atoms: int | None = None
    notes: tuple[str, ...] = ()
    system: System = field(default=System(), repr=False)

    @property
    def sizes(self) -> tuple[tuple[int, ...], tuple[int, ...]]:
        return (self.occupied,), (self.virtual,)

    def count_excitations(self, rank: int) -> int:
        return len(self.gaps)

    def rings(self) -> Rings:
        a = scipy.sparse.csr_array(scipy.sparse.diags_array(self.gaps) + 2 * self.scattering)
        return Rings(a, 2 * self.coupling, self.excitations)

    def exchange(self) -> scipy.sparse.csr_array:
        raise InputError(
            "Exchange between the pairs of a crystal diverges as the momentum transfer goes to "
            "zero, and is not computed. Use --theory drpa."
        )


def periodic_reference(
    mean_field: "SCF", frozen: int, *, basis: str | None = None, notes: tuple[str, ...] = ()
) -> PeriodicReference:
    """The reference of a converged periodic mean field, whose orbitals are used as they are."""
    bands = Bands.of(mean_field)
    cell, count, occupied = mean_field.mol, len(bands.kpoints), bands.occupied
    orbitals = np.array(
        [settled(c, e, occupied) for c, e in zip(bands.orbitals, bands.levels, strict=True)]
    )
    holes, particles = orbitals[:, :, frozen:occupied], orbitals[:, :, occupied:]
    shifted = _shifted_points(cell.get_scaled_kpts(bands.kpoints))
    coulomb = _coulomb_engine(mean_field, bands.kpoints)
    with stage("Transforming the integrals"):
        scattering, coupling = _pair_integrals(coulomb, bands.kpoints, shifted, particles, holes)
    size = bands.levels.shape[1]
    q, k, a, i = np.indices((count, count, size - occupied, occupied - frozen)).reshape(4, -1)
    a, i = shifted[q, k] * size + occupied + a, k * size + frozen + i
    gaps = bands.levels.ravel()[a] - bands.levels.ravel()[i]
    kept = np.flatnonzero(gaps < _PADDING)
    functional = functional_of(mean_field)
    energy = (
        mean_field.e_tot if functional == "hf" else _exchange_energy(mean_field, bands, coulomb)
    )
    return PeriodicReference(
        gaps=gaps[kept],
        coupling=coupling[kept][:, kept],
        scattering=scattering[kept][:, kept],
        excitations=tuple(Excitation((2 * int(a[n]),), (2 * int(i[n]),)) for n in kept),
        occupied=occupied - frozen,
        virtual=size - occupied,
        energy=float(energy),
        atoms=len(real_atoms(cell)),
        notes=(
            *notes,
            *metal_notes(cell),
            *core_potential_notes(cell),
            *core_notes(frozen, bands.levels, [occupied] * count),
        ),
        system=describe(
            cell, (occupied, occupied), functional, mean_field.e_tot, basis=basis, kpoints=count
        ),
    )


def _shifted_points(scaled: Array) -> Array:
    """The index of k + q for each q and k, where the q-th transfer is k_q − k_0."""
    steps = (scaled[:, None] - scaled[0] + scaled)[:, :, None] - scaled
    matches = np.abs(steps - np.rint(steps)).max(axis=3) < _ON_MESH
    if (matches.sum(axis=2) != 1).any():
        raise InputError(
            "The k-points are not a regular mesh, so momentum is not conserved among them. "
            "Make them with cell.make_kpts()."
        )
    return matches.argmax(axis=2)


def _coulomb_engine(mean_field: "SCF", kpoints: Array) -> "GDF":
    """The mean field's own, or a copy with all pairs of k-points if it was built for J alone."""
    engine = mean_field.with_df
    if not getattr(engine, "_j_only", False):
        return engine
    whole = type(engine)(mean_field.mol, kpoints)
    for name in ("auxbasis", "mesh", "exp_to_discard", "linear_dep_threshold", "max_memory"):
        setattr(whole, name, getattr(engine, name))
    whole.verbose = 0
    with stage("Fitting the integrals between k-points"):
        return whole.build(j_only=False)


def _pair_integrals(
    coulomb: "GDF", kpoints: Array, shifted: Array, particles: Array, holes: Array
) -> tuple[scipy.sparse.csr_array, scipy.sparse.csr_array]:
    """(ai|jb) and (ai|bj), made exactly Hermitian and symmetric."""
    count, pairs = len(kpoints), particles.shape[2] * holes.shape[2]
    if not pairs:
        return (scipy.sparse.csr_array((0, 0)),) * 2
    opposite = np.argmax(shifted == 0, axis=1)
    blocks = _fitted_blocks if _has_factors(coulomb) else _plane_wave_blocks
    same, crossed = blocks(coulomb, kpoints, shifted, opposite, particles, holes)
    grid: list[list[scipy.sparse.csr_array | None]] = [[None] * count for _ in range(count)]
    for q, minus_q in enumerate(opposite):
        grid[q][minus_q] = without_noise((crossed[q] + crossed[minus_q].T) / (2 * count))
    diagonal = [without_noise((block + block.conj().T) / (2 * count)) for block in same]
    matrices = (scipy.sparse.block_diag(diagonal), scipy.sparse.block_array(grid))
    scattering, coupling = map(scipy.sparse.csr_array, matrices)
    if max(np.abs(matrix.data.imag).max(initial=0) for matrix in (scattering, coupling)) < 1e-12:
        return scattering.real, coupling.real
    return scattering, coupling


def _has_factors(coulomb: "GDF") -> bool:
    """Gaussian fitting alone. Mixed fitting derives from it, and adds plane waves."""
    from pyscf.pbc import df

    return isinstance(coulomb, df.GDF) and not isinstance(coulomb, df.MDF)


def _fitted_blocks(
    coulomb: "GDF", kpoints: Array, shifted: Array, opposite: Array, particles: Array, holes: Array
) -> tuple[list[Array], list[Array]]:
    """For each q, the integrals from three-index factors: (ai|jb) = Σ_P ± V_Pai V*_Pbj."""
    functions, factors, signs = holes.shape[1], [], []
    for targets in shifted:
        columns = []
        for k, target in enumerate(targets):
            parts, sign_of_rows = [], []
            for real, imaginary, sign in coulomb.sr_loop(kpoints[[target, k]], compact=False):
                table = (real + 1j * imaginary).reshape(-1, functions, functions)
                parts.append(
                    (particles[target].conj().T @ table @ holes[k]).reshape(len(table), -1)
                )
                sign_of_rows += [sign] * len(table)
            columns.append(np.vstack(parts))
        factors.append(np.hstack(columns))
        signs.append(np.array(sign_of_rows))
    left = [factor.T * sign for factor, sign in zip(factors, signs, strict=True)]
    same = [first @ factor.conj() for first, factor in zip(left, factors, strict=True)]
    return same, [first @ factors[minus_q] for first, minus_q in zip(left, opposite, strict=True)]


def _plane_wave_blocks(
    coulomb: "GDF", kpoints: Array, shifted: Array, opposite: Array, particles: Array, holes: Array
) -> tuple[list[Array], list[Array]]:
    """The same from PySCF's transform, whose first three axes are the k-points of p, q and r."""
    count, (virtual, occupied) = len(kpoints), (particles.shape[2], holes.shape[2])
    size, k = count * virtual * occupied, np.arange(count)
    # PySCF's transform needs four sets of the same width, so all active bands go through it.
    table = coulomb.ao2mo_7d(np.concatenate([particles, holes], axis=2), kpoints)
    v, o = slice(virtual), slice(virtual, None)
    same, crossed = [], []
    for q, minus_q in enumerate(opposite):
        block = table[..., v, o, o, v][shifted[q][:, None], k[:, None], k]
        same.append(np.einsum("klaijb->kailbj", block).reshape(size, size))
        block = table[..., v, o, v, o][shifted[q][:, None], k[:, None], shifted[minus_q]]
        crossed.append(np.einsum("klaibj->kailbj", block).reshape(size, size))
    return same, crossed


def _exchange_energy(mean_field: "SCF", bands: Bands, coulomb: "GDF") -> float:
    """The Hartree-Fock energy per cell of Kohn-Sham orbitals."""
    from pyscf.pbc.scf.khf import KRHF

    hartree_fock = KRHF(mean_field.mol, bands.kpoints, exxdiv=mean_field.exxdiv)
    hartree_fock.with_df, hartree_fock.verbose = coulomb, 0
    filled = bands.orbitals[:, :, : bands.occupied]
    one_body = np.reshape(unfolded(mean_field).get_hcore(), (len(filled), filled.shape[1], -1))
    with stage("Computing the exchange energy"):
        return float(hartree_fock.energy_tot(2 * filled @ filled.conj().swapaxes(1, 2), one_body))
