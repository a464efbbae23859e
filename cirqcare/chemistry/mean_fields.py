"""PySCF's molecular mean fields: running one, and reading the determinant of one."""

import copy
import functools
import re
import warnings
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np
import scipy.linalg

from cirqcare import limits
from cirqcare._arrays import Array
from cirqcare.chemistry import scf
from cirqcare.chemistry.determinant import Determinant, Transform
from cirqcare.chemistry.pyscf_objects import (
    check_energy,
    check_settings,
    core_potential_notes,
    describe,
    fitting_of,
    functional_of,
    real_atoms,
    working_copy,
)
from cirqcare.chemistry.saddles import minimized, saddle_notes
from cirqcare.errors import InputError, NoSolutionError
from cirqcare.progress import stage

if TYPE_CHECKING:
    from pyscf.gto import Mole
    from pyscf.scf.hf import SCF

_DESCENTS = 10
_SCREENED = 1e-8
"""The gradient that a field can reach whose integrals are fitted, screened or on a grid."""
_POLISHING_ITERATIONS = 30
_CANONICAL = 1e-3

NOT_CONVERGED = (
    "The mean field did not converge. Check the geometry, its unit, the charge and the "
    "multiplicity, or converge a PySCF mean field yourself and pass that."
)


def run_mean_field(mole: "Mole", functional: str, *, density_fit: bool, basis: str | None) -> "SCF":
    """Hartree-Fock or Kohn-Sham, unrestricted for an open shell. The molecule is not changed.

    Args:
        basis: The name of the molecule's basis, by which the fitting basis is chosen.
    """
    mean_field = _unconverged(mole, functional)
    if density_fit:
        mean_field = mean_field.density_fit(auxbasis=fitting_basis(mole, basis))
    mean_field.chkfile, mean_field.conv_tol, mean_field.max_cycle = None, 1e-10, 100
    overlap = mean_field.get_ovlp()
    if scipy.linalg.eigvalsh(overlap)[0] < 1e-9:
        raise InputError(
            f"The basis {basis or 'given'} is linearly dependent at this geometry. "
            "Choose one with fewer diffuse functions, and check the unit of length."
        )
    with stage(f"Converging the mean field in {mole.nao} orbitals"):
        guess = mean_field.get_init_guess()
        filled, tied = _lowest_levels(mean_field.get_fock(dm=guess), overlap, mole.nelec)
        mean_field.kernel(filled if tied else guess)
        if not mean_field.converged:
            return _descended(mean_field, filled)
        if tied and not mole.spin:
            return _descended(mean_field, mean_field.make_rdm1())
    return mean_field


def fitting_basis(mole: "Mole", basis: str | None) -> dict[str, object]:
    """PySCF's set for Coulomb and exchange. That for Coulomb alone would fit (ia|jb) badly."""
    from pyscf.df import make_auxbasis

    named = copy.copy(mole)
    named.basis = basis or mole.basis
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Advice to install further basis sets.
        return make_auxbasis(named)


def determinant_of(mean_field: "SCF", *, basis: str | None, own: bool) -> Determinant:
    """The orbitals and integrals of a converged mean field, which is left as it was.

    Kohn-Sham and density-fitted orbitals are used as they are. Others are converged further,
    because the correlation energy is first order in their error.

    Args:
        basis: The name of the basis, if the molecule does not know it.
        own: The mean field came from `run_mean_field`, and so is converged further in any case.
    """
    engine, functional = working_copy(mean_field), functional_of(mean_field)
    orbitals, density, relaxed = _spin_layers(mean_field)
    occupied = tuple(int(layer.trace()) for layer in density)
    exact = functional == "hf" and fitting_of(engine) is None
    if relaxed:
        engine = engine.to_uks() if hasattr(engine, "xc") else engine.to_uhf()
    coulomb_exchange, transform, packed = _integrals(engine, exact)
    hartree_fock = _hartree_fock_field(engine, orbitals, occupied, coulomb_exchange)
    alone = functional == "hf" and len(occupied) == 2 and sum(occupied) == 1
    field = hartree_fock if exact or alone else _own_field(engine, orbitals, occupied)
    notes: list[str] = []
    with stage("Converging the mean field"):
        if exact or relaxed or alone:
            solution = _converged(field, density, scf.CONVERGED if packed else _SCREENED)
        elif own:
            solution = field.iterate(density, _SCREENED, 0, _POLISHING_ITERATIONS) or _canonical(
                field, density
            )
        else:
            solution, notes = _as_it_is(mean_field, field, density)
    moved = abs(solution.energy - mean_field.e_tot) > 1e-6
    if moved and not own and (exact or relaxed or alone):
        check_settings(mean_field)
    if relaxed and not alone:
        notes.append(
            "The restricted open-shell orbitals were relaxed to unrestricted ones, which lowered "
            f"the mean-field energy by {mean_field.e_tot - solution.energy:.2e} Ha."
        )
    elif exact and moved:
        notes.append(
            "The mean field was converged again with exact integrals and no solvent or dispersion "
            f"term, which moved its energy by {solution.energy - mean_field.e_tot:.2e} Ha."
        )
    if fitting_of(engine) is not None:
        size = engine.with_df.get_naoaux()
        notes.append(f"The two-electron integrals are density-fitted with {size} functions.")
    if hasattr(engine, "with_solvent") and not exact:
        notes.append("The solvent shapes the orbitals, and is left out of the total energy.")
    energy = solution.energy
    if not exact:
        energy = hartree_fock.evaluate(field.filled(solution.orbitals))[1]
    mole, counts = mean_field.mol, (occupied[0], occupied[-1])
    return Determinant(
        orbitals=orbitals @ solution.orbitals,
        levels=solution.orbital_energies,
        occupied=occupied,
        energy=energy,
        transform=transform,
        system=describe(mole, counts, functional, solution.energy, basis=basis),
        atoms=len(real_atoms(mole)) or None,
        notes=(*notes, *core_potential_notes(mole), *saddle_notes(field, solution)),
        mole=mole,
    )


def checked_functional(name: str) -> str:
    """The name in lower case, provided that it is "hf" or a functional that PySCF can run."""
    if not isinstance(name, str):
        raise InputError(f"The reference is a name such as 'hf' or 'pbe', not {name!r}.")
    functional = name.strip().lower()
    if functional == "hf":
        return functional
    from pyscf.dft import libxc
    from pyscf.scf.dispersion import parse_dft

    try:
        core, _, dispersion = parse_dft(functional)
        known = re.search("[a-z]", functional) and re.fullmatch(r"[\w\s,.*+()-]+", functional)
        libxc.parse_xc(core if known else "unknown")
        unsupported = libxc.needs_laplacian(core)
    except NotImplementedError:
        raise InputError(f"PySCF does not support the functional {name[:40]!r}.") from None
    except (AssertionError, IndexError, KeyError, RuntimeError, ValueError):
        raise InputError(
            f"Unknown reference {name[:40]!r}. Give hf, or a functional of PySCF such as pbe or "
            "pbe0. Open shells are made unrestricted without being asked."
        ) from None
    if dispersion:
        raise InputError(
            f"The dispersion term of {name} does not change the orbitals, and RPA has its own "
            "dispersion. Give the functional without that term."
        )
    if unsupported:
        raise InputError(f"PySCF cannot run {name}, which needs the density's Laplacian.")
    return functional


def _unconverged(mole: "Mole", functional: str) -> "SCF":
    if functional == "hf":
        from pyscf.scf import hf, uhf

        return uhf.UHF(mole) if mole.spin else hf.RHF(mole)
    from pyscf.dft import rks, uks

    return (uks.UKS if mole.spin else rks.RKS)(mole, xc=functional)


def _lowest_levels(fock: Array, overlap: Array, counts: tuple[int, int]) -> tuple[Array, bool]:
    """PySCF's density for a Fock matrix, and whether a tie would let rounding choose the state."""
    layers, tied = [], False
    for matrix, count in zip(np.reshape(fock, (-1, *overlap.shape)), counts, strict=False):
        energies, orbitals = scipy.linalg.eigh(matrix, overlap)
        filled = scf.fix_degenerate(orbitals, energies)[:, :count]
        layers.append(filled @ filled.T)
        if 0 < count < len(overlap):
            tied |= energies[count] - energies[count - 1] < scf.DEGENERATE
    return 2 * layers[0] if len(layers) == 1 else np.array(layers), tied


def _descended(mean_field: "SCF", density: Array) -> "SCF":
    """A local minimum of the energy, for when the guess has no claim to be the ground state."""
    from pyscf.scf.stability import rhf_internal, uhf_internal

    downhill = uhf_internal if mean_field.mol.spin else rhf_internal
    second_order = mean_field.newton()
    second_order.kernel(dm0=density)
    for _ in range(_DESCENTS):
        orbitals, stable = downhill(second_order, with_symmetry=False, return_status=True)
        if stable:
            break
        second_order.kernel(orbitals, second_order.mo_occ)
    if not second_order.converged:
        raise NoSolutionError(NOT_CONVERGED)
    return second_order


def _spin_layers(mean_field: "SCF") -> tuple[Array, Array, bool]:
    """Each spin's orbitals, the density in them, and whether they are restricted open-shell."""
    orbitals, filled = np.asarray(mean_field.mo_coeff), np.rint(mean_field.mo_occ)
    shared = filled.ndim == 1 and bool((filled == 1).any())
    if shared:
        orbitals, filled = np.array([orbitals] * 2), np.array([filled > 0, filled > 1], float)
    elif filled.ndim == 1:
        orbitals, filled = orbitals[None], filled[None] / 2
    return orbitals, np.array([np.diag(layer) for layer in filled]), shared


def _integrals(
    engine: "SCF", exact: bool
) -> tuple[Callable[[Array], tuple[Array, Array]], Transform, bool]:
    """The map from densities to J and K, the integrals' transform, and whether both are exact."""
    from pyscf import ao2mo
    from pyscf.scf import hf

    mole, fitting = engine.mol, fitting_of(engine)
    # A model Hamiltonian keeps its integrals in `_eri`, as PySCF's manual recommends.
    packed = None if fitting else engine._eri
    if packed is None and not fitting and mole.nao <= limits.ORBITALS:
        packed = engine._eri = mole.intor("int2e", aosym="s8")

    def transform(orbitals: Sequence[Array], spins: tuple[int, int]) -> Array:
        table = mole if packed is None else packed
        if all(each is orbitals[0] for each in orbitals):
            full = fitting.ao2mo(orbitals[0]) if fitting else ao2mo.full(table, orbitals[0])
            return ao2mo.restore(1, full, orbitals[0].shape[1])
        general = fitting.ao2mo if fitting else functools.partial(ao2mo.general, table)
        return general(orbitals, compact=False).reshape([each.shape[1] for each in orbitals])

    if packed is not None:
        return functools.partial(hf.dot_eri_dm, packed, hermi=1), transform, exact
    return functools.partial((engine if fitting else hf.RHF(mole)).get_jk, mole), transform, False


def _hartree_fock_field(
    engine: "SCF",
    orbitals: Array,
    occupied: tuple[int, ...],
    coulomb_exchange: Callable[[Array], tuple[Array, Array]],
) -> scf.MeanField:
    back = orbitals.swapaxes(1, 2)

    def repulsion(density: Array) -> Array:
        coulomb, exchange = coulomb_exchange(orbitals @ density @ back)
        return back @ (2 / len(density) * coulomb.sum(axis=0) - exchange) @ orbitals

    one_body = back @ engine.get_hcore() @ orbitals
    return scf.MeanField.hartree_fock(one_body, repulsion, occupied, float(engine.energy_nuc()))


def _own_field(engine: "SCF", orbitals: Array, occupied: tuple[int, ...]) -> scf.MeanField:
    """The field as the PySCF object defines it, with its functional, fitting and solvent."""
    back, one_body = orbitals.swapaxes(1, 2), engine.get_hcore()

    def evaluate(density: Array) -> tuple[Array, float]:
        layers = orbitals @ density @ back
        matrix = 2 * layers[0] if len(layers) == 1 else layers
        potential = engine.get_veff(engine.mol, matrix)
        fock = np.asarray(engine.get_fock(h1e=one_body, vhf=potential, dm=matrix))
        return back @ fock @ orbitals, float(engine.energy_tot(matrix, one_body, potential))

    return scf.MeanField(evaluate, occupied)


def _converged(field: scf.MeanField, density: Array, tolerance: float) -> scf.Solution:
    solution = field.solve(density, tolerance) or field.solve(minimized(field, density), _SCREENED)
    if solution is None:
        raise NoSolutionError(NOT_CONVERGED)
    return solution


def _canonical(field: scf.MeanField, density: Array) -> scf.Solution:
    return field.canonical(density, *field.evaluate(density))


def _as_it_is(
    mean_field: "SCF", field: scf.MeanField, density: Array
) -> tuple[scf.Solution, list[str]]:
    """The object's own orbitals and orbital energies, unless it has been localized since.

    Returns:
        The solution, and a note if those energies are not the ones that its Fock matrix gives.
    """
    fock, energy = field.evaluate(density)
    check_energy(mean_field, energy)
    size = fock.shape[1]
    if np.abs(fock * (1 - np.eye(size))).max() > _CANONICAL:
        return field.canonical(density, fock, energy), []
    levels, notes = np.reshape(mean_field.mo_energy, (-1, size)), []
    diagonal = fock.diagonal(axis1=1, axis2=2)
    if (off := np.abs(levels - diagonal).max()) > _CANONICAL:
        if np.any(mean_field.level_shift):
            levels = diagonal
            notes.append(f"A level shift of {off:.2g} Ha was taken out of the orbital energies.")
        else:
            notes.append(
                f"Warning: the orbital energies in mo_energy differ by up to {off:.2g} Ha from "
                "those of the mean field's Fock matrix. They were used as they are."
            )
    order = np.lexsort((levels, -density.diagonal(axis1=1, axis2=2)))
    turns = np.eye(size)[order].swapaxes(1, 2)
    ordered = np.take_along_axis(levels, order, 1)
    return scf.Solution(turns, ordered, float(mean_field.e_tot)), notes
