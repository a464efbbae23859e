"""The objects that stand for a molecule or a crystal, and what they hold before any SCF."""

import os
from typing import TYPE_CHECKING, NamedTuple, TypeAlias, TypeGuard, Union

import numpy as np

from cirqcare import limits
from cirqcare.chemistry.bands import Bands, check_periodic
from cirqcare.chemistry.crystal import Crystal
from cirqcare.chemistry.frozen_core import FrozenCore, frozen_count
from cirqcare.chemistry.integrals import Integrals
from cirqcare.chemistry.mean_fields import checked_functional
from cirqcare.chemistry.molecule import Molecule, element_symbol, spin_counts
from cirqcare.chemistry.pyscf_objects import (
    check_molecular,
    fitting_of,
    functional_of,
    is_instance,
    is_periodic,
    occupied_counts,
    unbuilt_change,
)
from cirqcare.chemistry.reference import BaseReference, Reference, Shell
from cirqcare.chemistry.system import hill_formula
from cirqcare.errors import InputError, LimitError

if TYPE_CHECKING:
    from openfermion import InteractionOperator, MolecularData
    from pyscf.gto import Mole
    from pyscf.scf.hf import SCF

MoleculeLike: TypeAlias = Union[
    Molecule,
    Crystal,
    Integrals,
    BaseReference,
    "Mole",
    "SCF",
    "MolecularData",
    "InteractionOperator",
]
"""Whatever has a correlation energy: our own classes, a PySCF molecule or converged mean field,
or OpenFermion's `MolecularData` or `InteractionOperator`."""

Source: TypeAlias = Union[Molecule, Crystal, Integrals, BaseReference, "Mole", "SCF"]
"""The same, once OpenFermion's objects are converted and PySCF's checked."""


class Census(NamedTuple):
    """The kind and the size of the reference that a source will give.

    Attributes:
        functional: "hf", or the Kohn-Sham functional.
        occupied: The active occupied orbitals of each spin: one number unless it is unrestricted.
        virtual: Likewise. For a crystal both are per k-point.
        frozen: The orbitals below the active ones.
        fitted: Whether the integrals are density-fitted.
    """

    shell: Shell
    functional: str
    occupied: tuple[int, ...]
    virtual: tuple[int, ...]
    frozen: int = 0
    kpoints: int = 1
    fitted: bool = False

    @property
    def kohn_sham(self) -> bool:
        return self.functional != "hf"

    @property
    def orbitals(self) -> int:
        """All spatial orbitals, frozen ones too."""
        return self.frozen + self.occupied[0] + self.virtual[0]

    @property
    def pairs(self) -> int:
        """The particle-hole pairs of direct RPA, where a singlet counts as one."""
        return self.kpoints**2 * int(np.dot(self.occupied, self.virtual))

    def check_pairs(self) -> None:
        """Refuses a size at which the integrals (ia|jb) would not fit."""
        if self.orbitals > limits.BASIS_FUNCTIONS:
            raise LimitError(
                f"There are {self.orbitals} orbitals, and the limit is {limits.BASIS_FUNCTIONS}. "
                "Choose a smaller basis."
            )
        if self.pairs > limits.PAIRS:
            raise LimitError(
                f"{self.orbitals} orbitals give {self.pairs:,} excitations in direct RPA, and at "
                f"most {limits.PAIRS:,} can be stored. Choose a smaller basis, --frozen-core auto"
                f"{', or fewer --kpoints' * (self.kpoints > 1)}."
            )


def is_mean_field(source: object) -> TypeGuard["SCF"]:
    """Whether this is a PySCF mean field of any kind."""
    return is_instance(source, "pyscf.scf.hf", "SCF")


def _is_molecular_data(source: object) -> TypeGuard["MolecularData"]:
    return is_instance(source, "openfermion", "MolecularData")


def is_operator(source: object) -> TypeGuard["InteractionOperator"]:
    """Whether this is an OpenFermion `InteractionOperator`."""
    return is_instance(source, "openfermion", "InteractionOperator")


def normalize(source: MoleculeLike, electrons: int | None = None) -> Source:
    """One of our own classes, or a PySCF molecule or mean field that has been checked."""
    if isinstance(source, Molecule | Crystal | Integrals | BaseReference):
        return source
    if is_mean_field(source):
        (check_periodic if is_periodic(source.mol) else check_molecular)(source)
        return source
    if is_instance(source, "pyscf.gto.mole", "MoleBase"):
        return _built(source)
    if _is_molecular_data(source):
        return from_molecular_data(source)
    if is_operator(source):
        if electrons is None:
            raise InputError("An InteractionOperator has no electron count. Pass electrons=N.")
        return Integrals.from_interaction_operator(source, electrons)
    if isinstance(source, str | os.PathLike):
        raise InputError("Read a file with read_molecule, or a geometry with Molecule.from_string.")
    raise InputError(
        f"Cannot take a {type(source).__name__} as a molecule. Give a Molecule, a Crystal, "
        "Integrals, a PySCF molecule or mean field, or OpenFermion's MolecularData or "
        "InteractionOperator."
    )


def from_molecular_data(record: "MolecularData") -> Integrals | Molecule:
    """The integrals of a `MolecularData`, or its geometry if none were computed."""
    atoms = () if isinstance(record.geometry, str) else record.geometry or ()
    if record.one_body_integrals is None or record.two_body_integrals is None:
        if not atoms:
            raise InputError("The MolecularData holds neither integrals nor a geometry.")
        symbols, coordinates = zip(*atoms, strict=True)
        spin = record.multiplicity
        return Molecule(
            symbols, np.array(coordinates), record.basis, record.charge, multiplicity=spin
        )
    if record.nuclear_repulsion is None:
        raise InputError("The MolecularData lacks nuclear_repulsion. Set it, to 0 if need be.")
    if np.ndim(record.two_body_integrals) != 4:
        raise InputError("The two_body_integrals of the MolecularData must have four axes.")
    try:
        formula = hill_formula(element_symbol(label) for label, _ in atoms)
    except InputError:  # A model's sites need not be elements.
        formula = ""
    return Integrals(
        record.one_body_integrals,
        np.transpose(record.two_body_integrals, (0, 3, 1, 2)),
        record.n_electrons,
        record.nuclear_repulsion,
        atoms=len(atoms) or None,
        multiplicity=record.multiplicity,
        formula=formula or None,
        charge=int(record.charge or 0) if formula else None,
        basis=record.basis if isinstance(record.basis, str) and record.basis else None,
    )


def take_census(
    source: Source,
    *,
    frozen_core: FrozenCore = 0,
    electrons: int | None = None,
    reference: str | None = None,
    density_fit: bool = False,
) -> Census:
    """Counts orbitals without running SCF, and refuses options that the source contradicts."""
    census, mole = _whole_census(source)
    total = 2 * census.frozen + census.occupied[0] + census.occupied[-1]
    if electrons is not None and electrons != total:
        raise InputError(f"The input has {total} electrons. Leave out {electrons=}.")
    functional = census.functional if reference is None else checked_functional(reference)
    if mole is None or is_mean_field(source):
        given = "a converged mean field" if mole else "integrals"
        if functional != census.functional:
            raise InputError(
                f"--reference {functional} needs a geometry, and this input gives {given}, with "
                f"the reference {census.functional}. Leave the option out, or give the geometry."
            )
        if density_fit and not census.fitted:
            raise InputError(
                f"--density-fit needs a geometry, and this input gives {given} without fitting. "
                "Leave the option out, or give the geometry or a density-fitted mean field."
            )
    up, down = sorted((census.occupied[0], census.occupied[-1]), reverse=True)
    frozen = frozen_count(frozen_core, mole, up, down)
    if frozen and isinstance(source, BaseReference) and not isinstance(source, Reference):
        raise InputError("This reference has fixed its core. Freeze it in as_reference.")
    return census._replace(
        functional=functional,
        occupied=tuple(count - frozen for count in census.occupied),
        frozen=frozen,
        fitted=census.fitted or density_fit,
    )


def _whole_census(source: Source) -> tuple[Census, "Mole | None"]:
    """The census with nothing frozen, and the source's PySCF molecule if it has one."""

    def census(shell: Shell, counts: tuple[int, int], orbitals: int) -> Census:
        occupied = tuple(map(int, counts[: 2 if shell == "unrestricted" else 1]))
        return Census(shell, "hf", occupied, tuple(int(orbitals) - count for count in occupied))

    if isinstance(source, BaseReference):
        occupied, virtual = source.sizes
        functional = source.system.reference or "hf"
        return Census(source.shell, functional, occupied, virtual, kpoints=source.cells), None
    if isinstance(source, Integrals):
        counts = spin_counts(source.electrons, source.multiplicity)
        closed = source.multiplicity == 1 and source.spin_down is None
        return census("restricted" if closed else "unrestricted", counts, source.orbitals), None
    if isinstance(source, Crystal):
        cell, points = source.to_pyscf(), int(np.prod(source.kpoints))
        return census("periodic", cell.nelec, cell.nao)._replace(kpoints=points, fitted=True), cell
    if not is_mean_field(source):
        mole = source.to_pyscf() if isinstance(source, Molecule) else source
        return census("unrestricted" if mole.spin else "restricted", mole.nelec, mole.nao), mole
    if is_periodic(source.mol):
        bands = Bands.of(source)
        found = census("periodic", (bands.occupied,) * 2, bands.levels.shape[1])
        found = found._replace(kpoints=len(bands.kpoints), fitted=True)
    else:
        counts = occupied_counts(source)
        closed = np.ndim(source.mo_occ) == 1 and counts[0] == counts[1]
        found = census(
            "restricted" if closed else "unrestricted", counts, np.shape(source.mo_occ)[-1]
        )
        found = found._replace(fitted=fitting_of(source) is not None)
    return found._replace(functional=functional_of(source)), source.mol


def _built(mole: "Mole") -> "Mole":
    """A quiet copy, so that running SCF leaves the user's molecule alone."""
    if is_periodic(mole):
        raise InputError(
            "A PySCF cell has no k-points. Give a converged KRHF or KRKS object, or a Crystal."
        )
    built = mole.copy()
    built.verbose, built.output = 0, None
    try:
        if not built._built:
            built.build(dump_input=False, parse_arg=False)
        up, down = built.nelec
    except (AssertionError, KeyError, RuntimeError, ValueError) as error:
        raise InputError(f"PySCF cannot build this molecule: {error}") from None
    if not built.natm or not 0 < max(up, down) <= built.nao:
        raise InputError(
            f"The PySCF molecule has {built.natm} atoms, {up + down} electrons and {built.nao} "
            "basis functions. Check its atoms, charge and spin."
        )
    if stale := unbuilt_change(built):
        raise InputError(
            f"The PySCF molecule's `{stale}` was set after it was built. Call its build() again."
        )
    built.spin, built.symmetry = abs(up - down), False
    return built
