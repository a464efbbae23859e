"""What a PySCF molecule or mean field is, and whether it can be trusted. None is changed."""

import copy
import sys
import warnings
from typing import TYPE_CHECKING

import numpy as np
from scipy.spatial.distance import pdist

from cirqcare._arrays import Array
from cirqcare.chemistry.system import System, hill_formula
from cirqcare.errors import InputError
from cirqcare.progress import stage

if TYPE_CHECKING:
    from pyscf.df import DF
    from pyscf.gto import Mole
    from pyscf.scf.hf import SCF

_ORTHONORMAL = 1e-6
_WHOLE = 1e-6
_SAME_ENERGY = 1e-5


def is_instance(source: object, module: str, name: str) -> bool:
    """`isinstance` without a slow import: no instance exists before its module is loaded."""
    return module in sys.modules and isinstance(source, getattr(sys.modules[module], name))


def is_periodic(mole: "Mole") -> bool:
    return hasattr(mole, "lattice_vectors")


def functional_of(mean_field: "SCF") -> str:
    """The functional in lower case, or "hf"."""
    return str(getattr(mean_field, "xc", "hf")).strip().lower()


def fitting_of(mean_field: "SCF") -> "DF | None":
    """The density fitting of a molecule's two-electron integrals, if there is one."""
    fitting = getattr(mean_field, "with_df", None)
    return fitting if is_instance(fitting, "pyscf.df.df", "DF") else None


def working_copy(mean_field: "SCF") -> "SCF":
    """A copy that can be evaluated at other densities without a trace on the original."""
    second_order = is_instance(mean_field, "pyscf.soscf.newton_ah", "_CIAH_SOSCF")
    engine = (mean_field._scf if second_order else mean_field).copy()
    engine.scf_summary, engine.verbose = dict(mean_field.scf_summary), 0
    for name in ("mo_coeff", "mo_occ", "mo_energy"):
        setattr(engine, name, getattr(mean_field, name))
    if hasattr(engine, "with_solvent"):
        engine.with_solvent = copy.copy(engine.with_solvent)
    return engine


def real_atoms(mole: "Mole") -> list[str]:
    """The elements of the atoms that are no ghosts."""
    return [mole.atom_pure_symbol(atom) for atom in range(mole.natm) if mole.atom_charge(atom)]


def describe(
    mole: "Mole",
    electrons: tuple[int, int],
    functional: str,
    energy: float,
    *,
    basis: str | None = None,
    kpoints: int | None = None,
) -> System:
    """The description of a solution with these electrons of spin up and down."""
    atoms = real_atoms(mole)
    return System(
        formula=hill_formula(atoms) or None,
        electrons=sum(electrons),
        charge=int(mole.atom_charges().sum()) - sum(electrons) if atoms else None,
        multiplicity=abs(electrons[0] - electrons[1]) + 1,
        basis=(basis or basis_name(mole)) if atoms else None,
        reference=functional,
        mean_field_energy=float(energy),
        kpoints=kpoints,
    )


def basis_name(mole: "Mole") -> str:
    """The name of the basis, the names of each element's, or "custom"."""
    given = mole.basis if isinstance(mole.basis, dict) else {"": mole.basis}
    if not all(isinstance(name, str) and name.isprintable() for name in given.values()):
        return "custom"
    if len(set(given.values())) == 1:
        return next(iter(given.values()))
    return ", ".join(f"{label}: {name}" for label, name in given.items())


def core_potential_notes(mole: "Mole") -> tuple[str, ...]:
    atoms = (atom for atom in range(mole.natm) if mole.atom_charge(atom))
    cores = sum(mole.atom_nelec_core(atom) for atom in atoms)
    return (f"Effective core potentials stand in for {cores} electrons.",) if cores else ()


def check_converged(mean_field: "SCF") -> None:
    if mean_field.mo_coeff is None or not mean_field.converged:
        raise InputError("The mean field has not converged. Run its kernel() until it does.")


def check_molecular(mean_field: "SCF") -> None:
    """Refuses a molecule's mean field unless it is one converged determinant of real orbitals."""
    restricted = is_instance(mean_field, "pyscf.scf.hf", "RHF")
    if not restricted and not is_instance(mean_field, "pyscf.scf.uhf", "UHF"):
        raise InputError(
            f"{type(mean_field).__name__} mixes the two spins in each orbital. Give a restricted "
            "or an unrestricted mean field: RHF, ROHF, UHF, RKS, ROKS or UKS."
        )
    check_converged(mean_field)
    if np.iscomplexobj(mean_field.mo_coeff):
        raise InputError("The mean field has complex orbitals. A molecule's must be real.")
    filled = np.asarray(mean_field.mo_occ)
    open_shell = is_instance(mean_field, "pyscf.scf.rohf", "ROHF")
    step = 2 if restricted and not open_shell else 1
    if np.abs(filled - step * np.rint(filled / step)).max() > _WHOLE:
        raise InputError(
            "The mean field has partly filled orbitals, and RPA needs one determinant. "
            "Converge it without smearing or fractional occupations."
        )
    mole, counts = mean_field.mol, occupied_counts(mean_field)
    expected = mole.nelec if restricted and not open_shell else mean_field.nelec
    if sum(counts) != sum(expected):
        raise changed(f"it now has {sum(expected)} electrons, and the orbitals hold {sum(counts)}")
    if abs(counts[0] - counts[1]) != abs(expected[0] - expected[1]) and not hasattr(
        mean_field, "smearing_method"
    ):
        raise changed("its spin is not that of the occupied orbitals")
    if mole.natm:
        if stale := unbuilt_change(mole):
            raise changed(f"its `{stale}` was set and build() was not called")
        layers = np.reshape(mean_field.mo_coeff, (-1, *np.shape(mean_field.mo_coeff)[-2:]))
        check_unchanged(mean_field, list(layers), [mean_field.get_ovlp()] * len(layers))
        _check_stored_integrals(mean_field)


def unbuilt_change(mole: "Mole") -> str | None:
    """The attribute, "atom" or "basis", that was set after the molecule was last built."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Advice to install further basis sets.
            atoms = mole.format_atom(mole.atom, unit=mole.unit) if len(mole.atom) else mole._atom
            named = atoms is not mole._atom and isinstance(mole.basis, str)
            shells = mole.format_basis(dict.fromkeys(mole._basis, mole.basis)) if named else None
    except (KeyError, OSError, RuntimeError, TypeError, ValueError):
        return None  # They may name a file that has gone since.
    (labels, places), (built_labels, built_places) = (
        zip(*each, strict=True) for each in (atoms, mole._atom)
    )
    if labels != built_labels or not np.allclose(pdist(places), pdist(built_places), 0, 1e-6):
        return "atom"
    return "basis" if named and shells != mole._basis else None


def occupied_counts(mean_field: "SCF") -> tuple[int, int]:
    """The electrons of spin up and of spin down in a molecule's mean field."""
    filled = np.rint(mean_field.mo_occ)
    up, down = (filled > 0, filled > 1) if filled.ndim == 1 else filled
    return int(up.sum()), int(down.sum())


def check_unchanged(mean_field: "SCF", orbitals: list[Array], overlaps: list[Array]) -> None:
    """Refuses a mean field whose atoms or basis are not those that it converged with."""
    for columns, overlap in zip(orbitals, overlaps, strict=True):
        if len(columns) != len(overlap):
            raise changed(f"it now has {len(overlap)} basis functions, not {len(columns)}")
        columns = columns[:, np.abs(columns).any(axis=0)]
        fault = np.abs(columns.conj().T @ overlap @ columns - np.eye(columns.shape[1])).max()
        if not fault < _ORTHONORMAL * max(1.0, np.abs(columns).max()):
            raise changed(f"its orbitals are no longer orthonormal, by {fault:.1e}")
    before = mean_field.scf_summary.get("nuc")
    if before is not None and abs(before - mean_field.energy_nuc()) > 1e-7:
        raise changed("the repulsion of its nuclei is not the same")
    _check_fitted_integrals(mean_field)


def check_energy(mean_field: "SCF", energy: float) -> None:
    """Refuses a mean field whose orbitals no longer give the energy that it converged to."""
    if abs(energy - mean_field.e_tot) > _SAME_ENERGY:
        raise changed(
            f"with the present molecule, functional and grid its orbitals give {energy:.6f} Ha, "
            f"not {mean_field.e_tot:.6f} Ha"
        )


def check_settings(mean_field: "SCF") -> None:
    """The same, with the energy evaluated as the object itself defines it."""
    with stage("Checking the mean field"):
        check_energy(mean_field, float(working_copy(mean_field).energy_tot()))


def changed(sign: str) -> InputError:
    return InputError(
        f"The molecule or a setting was changed after the mean field converged: {sign}. "
        "Call its reset() and kernel() again, and give each geometry a molecule of its own."
    )


def _check_stored_integrals(mean_field: "SCF") -> None:
    """PySCF keeps the old geometry's integrals if kernel() is run again without reset()."""
    mole, stored = mean_field.mol, mean_field._eri
    pairs = mole.nao * (mole.nao + 1) // 2
    is_model = "get_hcore" in vars(mean_field)
    if stored is None or is_model or stored.size != pairs * (pairs + 1) // 2:
        return
    # (pp|00) for every function p, which moves with the distance of each atom from the first.
    fresh = mole.intor("int2e", shls_slice=(0, mole.nbas, 0, mole.nbas, 0, 1, 0, 1))
    diagonal = np.cumsum(np.arange(mole.nao) + 1) - 1
    kept = stored.ravel()[diagonal * (diagonal + 1) // 2]
    if np.abs(kept - fresh[:, :, 0, 0].diagonal()).max() > 1e-7:
        raise changed("the two-electron integrals that it has stored are those of another geometry")


def _check_fitted_integrals(mean_field: "SCF") -> None:
    """The same holds for fitted integrals, whose auxiliary basis stays on the old atoms."""
    fitting, places = getattr(mean_field, "with_df", None), mean_field.mol.atom_coords()
    auxiliary = getattr(fitting, "auxcell" if is_periodic(mean_field.mol) else "auxmol", None)
    if auxiliary is None or auxiliary.natm != len(places):
        return
    if np.abs(auxiliary.atom_coords() - places).max() > 1e-7:
        raise changed("the fitted integrals that it has stored are those of another geometry")
