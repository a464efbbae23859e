"""The bands of a crystal: running its mean field, and refusing a metal."""

from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from cirqcare._arrays import Array
from cirqcare.chemistry.crystal import Crystal, check_filled_bands
from cirqcare.chemistry.mean_fields import NOT_CONVERGED, fitting_basis
from cirqcare.chemistry.metals import sign_of_metal
from cirqcare.chemistry.pyscf_objects import (
    changed,
    check_converged,
    check_unchanged,
    is_instance,
)
from cirqcare.errors import InputError, NoSolutionError
from cirqcare.progress import stage

if TYPE_CHECKING:
    from pyscf.scf.hf import SCF

_LEAST_GAP = 1e-3
_WHOLE = 1e-6


class Bands(NamedTuple):
    """Bloch orbitals and their energies, with the k-point as the first axis.

    Attributes:
        occupied: The number of filled bands, which come first.
    """

    kpoints: Array
    orbitals: Array
    levels: Array
    occupied: int

    @classmethod
    def of(cls, mean_field: "SCF") -> Self:
        """Reads a restricted mean field on a mesh, or at one k-point. A metal is refused."""
        mean_field = unfolded(mean_field)
        on_mesh = is_instance(mean_field, "pyscf.pbc.scf.khf", "KSCF")
        kpoints = np.reshape(mean_field.kpts if on_mesh else mean_field.kpt, (-1, 3))
        orbitals = np.array(mean_field.mo_coeff if on_mesh else [mean_field.mo_coeff])
        if len(orbitals) != len(kpoints):
            raise changed(f"it now has {len(kpoints)} k-points, not {len(orbitals)}")
        levels = np.reshape(mean_field.mo_energy, (len(kpoints), -1))
        filled = np.reshape(mean_field.mo_occ, levels.shape)
        if np.abs(filled - 2 * np.rint(filled / 2)).max() > _WHOLE:
            raise _metal("some of its orbitals are partly filled")
        counts = np.count_nonzero(filled > 1, axis=1)
        if np.ptp(counts):
            raise _metal(f"its k-points hold from {counts.min()} to {counts.max()} electron pairs")
        order = np.lexsort((levels, filled < 1))
        levels = np.take_along_axis(levels, order, 1)
        _check_gap(levels, int(counts[0]))
        return cls(kpoints, np.take_along_axis(orbitals, order[:, None], 2), levels, int(counts[0]))


def unfolded(mean_field: "SCF") -> "SCF":
    """The mean field on its whole mesh, if it keeps only the k-points that symmetry leaves."""
    reduced = hasattr(mean_field, "kpts") and hasattr(mean_field.kpts, "kpts_ibz")
    return mean_field.to_khf() if reduced else mean_field


def check_periodic(mean_field: "SCF") -> None:
    """Refuses a periodic mean field unless it is a converged closed-shell insulator."""
    cell = mean_field.mol
    names = {kind.__name__ for kind in type(mean_field).__mro__}
    if not names & {"KRHF", "RHF"} or names & {"KROHF", "ROHF"}:
        raise InputError(
            f"{type(mean_field).__name__} is not a closed-shell mean field. Crystals are computed "
            "without spin polarization: give KRHF or KRKS."
        )
    check_filled_bands(cell.nelectron)
    if mean_field.mo_coeff is not None:
        bands = Bands.of(mean_field)  # A metal often fails to converge, and is named first.
    check_converged(mean_field)
    if np.any(mean_field.level_shift) and not mean_field.conv_check:
        raise InputError(
            "The band energies still hold the mean field's level shift. Set conv_check = True and "
            "run its kernel() again, which takes the shift out."
        )
    if 2 * bands.occupied != cell.nelectron:
        raise changed(f"it now has {cell.nelectron} electrons, not {2 * bands.occupied}")
    from pyscf.pbc.scf.hf import get_ovlp

    check_unchanged(mean_field, list(bands.orbitals), list(get_ovlp(cell, bands.kpoints)))


def run_crystal(crystal: Crystal, functional: str) -> "SCF":
    """Restricted Hartree-Fock or Kohn-Sham with Gaussian density fitting and Ewald exchange."""
    from pyscf.pbc import dft, scf

    cell = crystal.to_pyscf()
    if sign := sign_of_metal(cell):
        raise _metal(sign)
    kpoints = cell.make_kpts(crystal.kpoints)
    mean_field = (
        scf.KRHF(cell, kpoints) if functional == "hf" else dft.KRKS(cell, kpoints, xc=functional)
    ).density_fit(auxbasis=None if crystal.pseudo else fitting_basis(cell, crystal.basis))
    mean_field.chkfile, mean_field.conv_tol, mean_field.conv_tol_grad = None, 1e-10, 1e-6
    with stage("Fitting the integrals between k-points"):
        mean_field.with_df.build(j_only=False)
    with stage(f"Converging the mean field in {cell.nao} orbitals at {len(kpoints)} k-points"):
        mean_field.kernel()
    Bands.of(mean_field)
    if not mean_field.converged:
        raise NoSolutionError(f"{NOT_CONVERGED} In a crystal this often means a metal.")
    return mean_field


def _check_gap(levels: Array, occupied: int) -> None:
    gap = levels[:, occupied:].min(initial=np.inf) - levels[:, :occupied].max()
    if gap < _LEAST_GAP:
        raise _metal(f"its band gap on this mesh is {gap:.1g} Ha")


def _metal(sign: str) -> InputError:
    return InputError(
        f"The crystal is a metal: {sign}. The Riccati equation needs a gap, so only "
        "insulators and semiconductors can be computed."
    )
