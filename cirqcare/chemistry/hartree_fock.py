"""From any description of a molecule or a crystal to its reference."""

import dataclasses

import numpy as np

from cirqcare import limits
from cirqcare.chemistry import localization, sources
from cirqcare.chemistry.bands import run_crystal
from cirqcare.chemistry.crystal import Crystal
from cirqcare.chemistry.determinant import NOISE, Determinant, determinant_of_integrals
from cirqcare.chemistry.frozen_core import FrozenCore, core_notes
from cirqcare.chemistry.integrals import Integrals
from cirqcare.chemistry.mean_fields import determinant_of, run_mean_field
from cirqcare.chemistry.molecule import Molecule
from cirqcare.chemistry.periodic import periodic_reference
from cirqcare.chemistry.pyscf_objects import check_settings
from cirqcare.chemistry.reference import BaseReference, Reference
from cirqcare.chemistry.sources import Census, MoleculeLike, Source
from cirqcare.errors import InputError, LimitError


def as_reference(
    source: MoleculeLike,
    *,
    localize: str | None = None,
    frozen_core: FrozenCore = 0,
    electrons: int | None = None,
    reference: str | None = None,
    density_fit: bool = False,
    direct: bool = False,
) -> BaseReference:
    """The mean-field orbitals and integrals that a correlation energy starts from.

    Open shells get unrestricted orbitals. The source is left as it was.

    Args:
        source: A `Molecule`, a `Crystal`, `Integrals`, a PySCF molecule or converged mean field,
            OpenFermion's `MolecularData` or `InteractionOperator`, or a result of this function.
        localize: "boys" or "pipek-mezey" to localize the orbitals of a closed-shell geometry.
        frozen_core: How many of the lowest orbitals to leave out of the correlation energy, or
            "auto" for the atoms' inner shells.
        electrons: The number of electrons, which an `InteractionOperator` does not know.
        reference: For a geometry, "hf" (the default) or a Kohn-Sham functional such as "pbe".
        density_fit: For a geometry, fit the two-electron integrals in an auxiliary basis.
        direct: Keep only the integrals (ia|jb), which is enough for the theories "drpa" and
            "sosex" and takes far less memory. Open shells and crystals never keep more.

    Returns:
        The reference, which every function that takes a molecule takes too. `energy` is the
        Hartree-Fock energy of its orbitals, and `system` says what was computed. Unless `direct`,
        that of a closed shell also has `fock`, `two_body`, `occupied` and `virtual`.

    Raises:
        InputError: An option does not fit the source, or the source is a metal.
        NoSolutionError: The mean field does not converge.
        LimitError: The integrals would not fit in memory.

    >>> reference = as_reference(Molecule.from_string("H 0 0 0; H 0 0 0.7414"))
    >>> round(reference.energy, 8), reference.occupied, reference.virtual
    (-1.11668439, 1, 1)
    >>> as_reference(Molecule.from_string("Li 0 0 0")).system.multiplicity
    2
    """
    source = sources.normalize(source, electrons)
    census = sources.take_census(
        source,
        frozen_core=frozen_core,
        electrons=electrons,
        reference=reference,
        density_fit=density_fit,
    )
    return build_reference(source, census, localize=localize, direct=direct)


def build_reference(
    source: Source, census: Census, *, localize: str | None, direct: bool
) -> BaseReference:
    """`as_reference`, for a source whose census has been taken."""
    if localize is not None:
        localization.check_localization(localize)
        check_localizable(census)
        if not has_geometry(source):
            raise InputError(
                "Localizing orbitals needs a geometry, and this input gives integrals. "
                "Give an XYZ file, or truncate by magnitude (--threshold)."
            )
    if isinstance(source, BaseReference):
        return _without_core(source, census.frozen) if isinstance(source, Reference) else source
    whole = census.shell == "restricted" and (localize is not None or not direct)
    if not whole:
        census.check_pairs()
    elif census.orbitals > limits.ORBITALS:
        raise LimitError(
            f"There are {census.orbitals} orbitals, and the limit is {limits.ORBITALS} where all "
            "their integrals are needed. Choose a smaller basis or an active space, or use "
            "--theory drpa or sosex with a stored encoding, which need only the integrals (ia|jb)."
        )
    if isinstance(source, Crystal):
        mean_field = run_crystal(source, census.functional)
        return periodic_reference(mean_field, census.frozen, basis=source.basis, notes=source.notes)
    if census.shell == "periodic":
        check_settings(source)
        return periodic_reference(source, census.frozen)
    determinant = _determinant(source, census)
    if whole:
        return determinant.full_reference(census.frozen, localize)
    return determinant.pair_reference(census.frozen)


def check_localizable(census: Census) -> None:
    """Refuses to localize or truncate anything but a closed-shell molecule."""
    if census.shell != "restricted":
        raise InputError(
            "Localization, truncation and --encoding integrals work on the table of a closed-shell "
            f"molecule's integrals, and this reference is {census.shell}. Leave out --localize, "
            "--cutoff, --threshold and --scattering, and use a stored encoding."
        )


def orbital_counts(
    source: MoleculeLike, *, frozen_core: FrozenCore = 0, electrons: int | None = None
) -> tuple[int, int]:
    """The occupied and virtual orbitals that `as_reference` would give, without running SCF.

    They are those of spin up for an open shell, and those of one k-point for a crystal.

    >>> orbital_counts(Molecule.from_string("Li 0 0 0; H 0 0 1.6"), frozen_core=1)
    (1, 4)
    """
    source = sources.normalize(source, electrons)
    census = sources.take_census(source, frozen_core=frozen_core, electrons=electrons)
    return census.occupied[0], census.virtual[0]


def has_geometry(source: MoleculeLike) -> bool:
    """Whether the source places its basis functions in space, so that it can be localized."""
    if sources.is_operator(source):
        return False
    if sources.is_mean_field(source):
        return bool(source.mol.natm)
    return not isinstance(sources.normalize(source), Integrals | BaseReference)


def _determinant(source: Source, census: Census) -> Determinant:
    if isinstance(source, Integrals):
        return determinant_of_integrals(source)
    if sources.is_mean_field(source):
        return determinant_of(source, basis=None, own=False)
    mole, basis, notes = (
        (source.to_pyscf(), source.basis, source.notes)
        if isinstance(source, Molecule)
        else (source, None, ())
    )
    mean_field = run_mean_field(mole, census.functional, density_fit=census.fitted, basis=basis)
    found = determinant_of(mean_field, basis=basis, own=True)
    return dataclasses.replace(found, notes=(*notes, *found.notes))


def _without_core(reference: Reference, frozen: int) -> Reference:
    if not frozen:
        return reference
    if np.abs(reference.fock[:frozen, frozen:]).max() > NOISE or reference.centres is not None:
        raise InputError("A localized reference has no core to freeze. Freeze it when localizing.")
    notes = core_notes(frozen, [np.diag(reference.fock)], [reference.occupied])
    return dataclasses.replace(
        reference,
        fock=reference.fock[frozen:, frozen:],
        two_body=reference.two_body[frozen:, frozen:, frozen:, frozen:],
        occupied=reference.occupied - frozen,
        notes=(*reference.notes, *notes),
    )
