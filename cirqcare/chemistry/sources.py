"""The objects that stand for a molecule, reduced to the four kinds that cirqcare works with."""

import os
import sys
from typing import Any

import numpy as np

from cirqcare.chemistry.integrals import Integrals, check_orbital_count
from cirqcare.chemistry.molecule import Molecule
from cirqcare.chemistry.reference import Reference
from cirqcare.errors import InputError

_CLOSED_SHELL = "m-RPA needs a closed-shell restricted Hartree-Fock reference"


def is_mean_field(source: Any) -> bool:
    """Whether this is a PySCF mean field of any kind."""
    return _is_instance(source, "pyscf.scf.hf", "SCF")


def is_operator(source: Any) -> bool:
    """Whether this is an OpenFermion `InteractionOperator`."""
    return _is_instance(source, "openfermion", "InteractionOperator")


def normalize(source: Any, electrons: int | None = None) -> Any:
    """A `Molecule`, `Integrals`, `Reference` or checked PySCF RHF object for any source."""
    if isinstance(source, Molecule | Integrals) and source.multiplicity != 1:
        raise InputError(f"Multiplicity {source.multiplicity} is an open shell; {_CLOSED_SHELL}.")
    if isinstance(source, Molecule | Integrals | Reference):
        return source
    if is_mean_field(source):
        _check_mean_field(source)
        return source
    if _is_instance(source, "openfermion", "MolecularData"):
        return from_molecular_data(source)
    if is_operator(source):
        if electrons is None:
            raise InputError("An InteractionOperator has no electron count. Pass electrons=N.")
        return Integrals.from_interaction_operator(source, electrons)
    if isinstance(source, str | os.PathLike):
        raise InputError("Read a file with read_molecule, or a geometry with Molecule.from_string.")
    raise InputError(
        f"Cannot take a {type(source).__name__} as a molecule. Give a Molecule, Integrals, a PySCF "
        "RHF object, or OpenFermion's MolecularData or InteractionOperator."
    )


def from_molecular_data(record: Any) -> Integrals | Molecule:
    """The integrals of a `MolecularData`, or its geometry if none were computed."""
    if record.multiplicity != 1:
        raise InputError(f"Multiplicity {record.multiplicity} is an open shell; {_CLOSED_SHELL}.")
    if record.one_body_integrals is None or record.two_body_integrals is None:
        if isinstance(record.geometry, str) or not record.geometry:
            raise InputError("The MolecularData holds neither integrals nor a geometry.")
        symbols, coordinates = zip(*record.geometry, strict=True)
        return Molecule(symbols, np.array(coordinates), record.basis, record.charge)
    if record.nuclear_repulsion is None:
        raise InputError("The MolecularData lacks nuclear_repulsion. Set it, to 0 if need be.")
    if np.ndim(record.two_body_integrals) != 4:
        raise InputError("The two_body_integrals of the MolecularData must have four axes.")
    return Integrals(
        record.one_body_integrals,
        np.transpose(record.two_body_integrals, (0, 3, 1, 2)),
        record.n_electrons,
        record.nuclear_repulsion,
        atoms=None if isinstance(record.geometry, str) else len(record.geometry or ()) or None,
    )


def _is_instance(source: Any, module: str, name: str) -> bool:
    """`isinstance` without a slow import: no instance exists before its module is loaded."""
    return module in sys.modules and isinstance(source, getattr(sys.modules[module], name))


def _check_mean_field(mean_field: Any) -> None:
    kind = type(mean_field).__name__
    if hasattr(mean_field, "xc"):
        raise InputError(f"{kind} gives Kohn-Sham orbitals; {_CLOSED_SHELL}. Use scf.RHF.")
    if hasattr(mean_field.mol, "lattice_vectors"):
        raise InputError("Periodic systems are not supported. Give a finite fragment.")
    if mean_field.mol.spin or not _is_instance(mean_field, "pyscf.scf.hf", "RHF"):
        raise InputError(f"This {kind} is open-shell or unrestricted; {_CLOSED_SHELL}.")
    if mean_field.mo_coeff is None or not mean_field.converged:
        raise InputError("The mean field has not converged. Run its kernel() until it does.")
    if np.iscomplexobj(mean_field.mo_coeff):
        raise InputError("The mean field has complex orbitals. Only real ones are supported.")
    if not np.isin(mean_field.mo_occ, (0, 2)).all():
        raise InputError(f"The mean field has partly filled orbitals; {_CLOSED_SHELL}.")
    check_orbital_count(len(mean_field.mo_coeff))
