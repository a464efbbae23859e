"""From any description of a molecule to its Hartree-Fock `Reference`."""

import dataclasses
from typing import Any

import numpy as np
import scipy.linalg

from cirqcare._arrays import Array
from cirqcare.chemistry import localization, scf, sources
from cirqcare.chemistry.integrals import FOUR_FOLD, Integrals, check_orbital_count
from cirqcare.chemistry.molecule import Molecule, whole_number
from cirqcare.chemistry.reference import Reference
from cirqcare.errors import InputError, NoSolutionError
from cirqcare.progress import logger

_NOISE = 1e-10
"""Integrals below this many hartree are rounding error, and are set to zero."""

_DESCENTS = 10

_NOT_CONVERGED = (
    "Hartree-Fock did not converge. Check the geometry, its unit and the charge, or converge "
    "a PySCF RHF object yourself and pass that."
)


def as_reference(
    source: Any, *, localize: str | None = None, frozen_core: int = 0, electrons: int | None = None
) -> Reference:
    """The closed-shell Hartree-Fock reference of a molecule. The source is left as it was.

    Args:
        source: A `Molecule`, `Integrals`, a `Reference`, a converged PySCF RHF object, or
            OpenFermion's `MolecularData` or `InteractionOperator`.
        localize: "boys" or "pipek-mezey" to localize the orbitals, which needs a geometry.
        frozen_core: How many of the lowest orbitals to leave out of the correlation energy.
        electrons: The number of electrons, which an `InteractionOperator` does not know.

    >>> reference = as_reference(Molecule.from_string("H 0 0 0; H 0 0 0.7414"))
    >>> round(reference.energy, 8), reference.occupied, reference.virtual
    (-1.11668439, 1, 1)
    """
    source = sources.normalize(source, electrons)
    active, _ = orbital_counts(source, frozen_core=frozen_core, electrons=electrons)
    frozen = int(frozen_core)
    if localize is not None:
        localization.check_localization(localize)
        if not has_geometry(source):
            raise InputError(
                "Localizing orbitals needs a geometry, and this input gives integrals. "
                "Give an XYZ file, or truncate by magnitude (--threshold)."
            )
    if isinstance(source, Reference):
        reference = _without_core(source, frozen)
    elif isinstance(source, Integrals):
        reference = _from_integrals(source, frozen)
    else:
        mean_field = _run_pyscf(source) if isinstance(source, Molecule) else source
        reference = _from_mean_field(mean_field, frozen, localize)
    if not frozen:
        return reference
    note = f"The lowest {frozen} of {frozen + active} occupied orbitals are frozen."
    return dataclasses.replace(reference, notes=(*reference.notes, note))


def orbital_counts(
    source: Any, *, frozen_core: int = 0, electrons: int | None = None
) -> tuple[int, int]:
    """The occupied and virtual orbitals that `as_reference` would give, without running SCF.

    >>> orbital_counts(Molecule.from_string("Li 0 0 0; H 0 0 1.6"), frozen_core=1)
    (1, 4)
    """
    source = sources.normalize(source, electrons)
    if isinstance(source, Reference):
        occupied, orbitals = source.occupied, source.orbitals
    elif isinstance(source, Integrals):
        occupied, orbitals = source.electrons // 2, source.orbitals
    elif isinstance(source, Molecule):
        molecule = source.to_pyscf()
        occupied, orbitals = molecule.nelectron // 2, int(molecule.nao)
    else:
        occupied, orbitals = int(np.count_nonzero(source.mo_occ)), len(source.mo_occ)
    if electrons is not None and electrons != 2 * occupied:
        raise InputError(f"The input has {2 * occupied} electrons. Leave out {electrons=}.")
    frozen = whole_number("The frozen core", frozen_core)
    if not 0 <= frozen < occupied:
        raise InputError(
            f"Cannot freeze {frozen} of {occupied} occupied orbitals. "
            f"--frozen-core takes 0 to {occupied - 1} here."
        )
    return occupied - frozen, orbitals - occupied


def has_geometry(source: Any) -> bool:
    """Whether the source places its basis functions in space, so that it can be localized."""
    if sources.is_operator(source):
        return False
    source = sources.normalize(source)
    return isinstance(source, Molecule) or (sources.is_mean_field(source) and source.mol.natm > 0)


def _without_core(reference: Reference, frozen: int) -> Reference:
    if not frozen:
        return reference
    if np.abs(reference.fock[:frozen, frozen:]).max() > _NOISE or reference.centres is not None:
        raise InputError("A localized reference has no core to freeze. Freeze it when localizing.")
    return dataclasses.replace(
        reference,
        fock=reference.fock[frozen:, frozen:],
        two_body=reference.two_body[frozen:, frozen:, frozen:, frozen:],
        occupied=reference.occupied - frozen,
    )


def _from_integrals(integrals: Integrals, frozen: int) -> Reference:
    solution, notes = scf.solve_integrals(integrals)
    occupied = integrals.electrons // 2
    orbitals = _settled(solution.orbitals, solution.orbital_energies, occupied)[:, frozen:]
    return Reference(
        fock=np.diag(solution.orbital_energies[frozen:]),
        two_body=_cleaned(_rotated(integrals.two_body, orbitals)),
        occupied=occupied - frozen,
        energy=solution.energy + integrals.constant,
        atoms=integrals.atoms,
        notes=(*integrals.notes, *notes),
    )


def _run_pyscf(molecule: Molecule) -> Any:
    import pyscf.scf

    mole = molecule.to_pyscf()
    check_orbital_count(mole.nao)
    if mole.nao > 40:
        logger.info("Hartree-Fock in %d orbitals", mole.nao)
    mean_field = pyscf.scf.hf.RHF(mole)
    mean_field.chkfile, mean_field.conv_tol, mean_field.max_cycle = None, 1e-10, 100
    overlap = mean_field.get_ovlp()
    if scipy.linalg.eigvalsh(overlap)[0] < 1e-9:
        raise InputError(
            f"The basis {molecule.basis} is linearly dependent at this geometry. "
            "Choose one with fewer diffuse functions, and check the unit of length."
        )
    guess = mean_field.get_init_guess()
    energies, orbitals = scipy.linalg.eigh(mean_field.get_fock(dm=guess), overlap)
    occupied = mole.nelectron // 2
    filled = scf.fix_degenerate(orbitals, energies)[:, :occupied]
    # At a tie between the last filled and the first empty level, rounding would choose the state.
    tied = occupied < mole.nao and energies[occupied] - energies[occupied - 1] < scf.DEGENERATE
    mean_field.kernel(2 * filled @ filled.T if tied else guess)
    if not mean_field.converged:
        return _descended(mean_field, 2 * filled @ filled.T)
    return _descended(mean_field, mean_field.make_rdm1()) if tied else mean_field


def _descended(mean_field: Any, density: Array) -> Any:
    """A local minimum of the energy, for when the guess has no claim to be the ground state."""
    from pyscf.scf.stability import rhf_internal

    second_order = mean_field.newton()
    second_order.kernel(dm0=density)
    for _ in range(_DESCENTS):
        orbitals, stable = rhf_internal(second_order, with_symmetry=False, return_status=True)
        if stable:
            break
        second_order.kernel(orbitals, second_order.mo_occ)
    if not second_order.converged:
        raise NoSolutionError(_NOT_CONVERGED)
    return second_order


def _from_mean_field(mean_field: Any, frozen: int, localize: str | None) -> Reference:
    from pyscf import ao2mo

    mole, occupied = mean_field.mol, int(np.count_nonzero(mean_field.mo_occ))
    # A model Hamiltonian keeps its integrals in `_eri`, as PySCF's manual recommends.
    packed = mole.intor("int2e", aosym="s8") if mean_field._eri is None else mean_field._eri
    solution = _tightened(mean_field, packed)
    orbitals = _settled(solution.orbitals, solution.orbital_energies, occupied)[:, frozen:]
    fock, centres = np.diag(solution.orbital_energies[frozen:]), None
    if localize is not None:
        rotation, centres = localization.localize(mole, orbitals, occupied - frozen, localize)
        orbitals, fock = orbitals @ rotation, rotation.T @ fock @ rotation
        fock = np.where(np.abs(fock + fock.T) < 2 * _NOISE, 0, (fock + fock.T) / 2)
    energy = solution.energy + float(mean_field.energy_nuc())
    notes = []
    if abs(energy - mean_field.e_tot) > 1e-6:
        notes.append(
            "The mean field was converged again with exact integrals and no solvent or dispersion "
            f"term, which moved its energy by {energy - mean_field.e_tot:.2e} Ha."
        )
    if cores := sum(mole.atom_nelec_core(atom) for atom in range(mole.natm)):
        notes.append(f"Effective core potentials stand in for {cores} electrons.")
    two_body = ao2mo.restore(1, ao2mo.full(packed, orbitals), orbitals.shape[1])
    return Reference(
        fock=fock,
        two_body=_cleaned(two_body),
        occupied=occupied - frozen,
        energy=energy,
        atoms=mole.natm or None,
        centres=centres,
        notes=tuple(notes),
    )


def _tightened(mean_field: Any, packed: Array) -> scf.Solution:
    """The correlation energy is first order in the orbitals' error, so PySCF's is too large."""
    from pyscf.scf.hf import dot_eri_dm

    basis = np.asarray(mean_field.mo_coeff)

    def repulsion(density: Array) -> Array:
        coulomb, exchange = dot_eri_dm(packed, basis @ density @ basis.T, hermi=1)
        return basis.T @ (2 * coulomb - exchange) @ basis

    filled = np.asarray(mean_field.mo_occ) / 2
    field = scf.MeanField(basis.T @ mean_field.get_hcore() @ basis, repulsion, int(filled.sum()))
    solution = field.solve(np.diag(filled))
    if solution is None:
        raise NoSolutionError(_NOT_CONVERGED)
    return solution._replace(orbitals=basis @ solution.orbitals)


def _settled(orbitals: Array, energies: Array, occupied: int) -> Array:
    parts = (slice(occupied), slice(occupied, None))
    return np.hstack([scf.fix_degenerate(orbitals[:, part], energies[part]) for part in parts])


def _rotated(two_body: Array, orbitals: Array) -> Array:
    """The integrals in new orbitals, a few slices at a time to spare memory."""
    rotated = np.empty((orbitals.shape[1],) * 4)
    for start in range(0, len(rotated), 8):
        block = np.tensordot(orbitals[:, start : start + 8].T, two_body, 1)
        for _ in range(3):
            block = np.tensordot(block, orbitals, (1, 0))
        rotated[start : start + 8] = block
    return rotated


def _cleaned(two_body: Array) -> Array:
    """Makes the 4-fold symmetry exact and the noise zero, in place."""
    for axes in FOUR_FOLD.values():
        for part, image in zip(two_body, two_body.transpose(axes), strict=True):
            part[...] = image[...] = (part + image) / 2
    for part in two_body:
        part[np.abs(part) < _NOISE] = 0
    return two_body
