"""The HDF5 files that OpenFermion's `MolecularData.save` writes.

OpenFermion's own loader needs the suffix .hdf5, fails on an empty description and checks no size.
"""

from pathlib import Path
from types import SimpleNamespace
from typing import Any, cast

from cirqcare import limits
from cirqcare.chemistry.integrals import Integrals, check_orbital_count
from cirqcare.chemistry.molecule import Molecule
from cirqcare.chemistry.sources import from_molecular_data
from cirqcare.errors import InputError
from cirqcare.formats.read.hdf5 import find_dataset, read_dataset
from cirqcare.formats.text import parsing

_SMALL_BYTES = 2**20
_REQUIRED = ("basis", "charge", "multiplicity", "n_electrons", "nuclear_repulsion")
_INTEGRALS = ("one_body_integrals", "two_body_integrals")


def read_molecular_data(file: Path) -> Integrals | Molecule:
    """The integrals in the file, or its geometry if it has none."""
    import h5py

    with parsing("HDF5 file"), h5py.File(file, "r") as root:
        for name in _REQUIRED + _INTEGRALS:
            if (dataset := find_dataset(root, name)) is None:
                raise InputError(f"This HDF5 file is not a MolecularData: it has no {name}.")
            if name in _INTEGRALS:
                check_orbital_count(max(dataset.shape, default=1))
        record = {name: _entry(root, name) for name in _REQUIRED}
        record |= {name: _entry(root, name, 8 * limits.ORBITALS**4) for name in _INTEGRALS}
        atoms, positions = _entry(root, "geometry/atoms"), _entry(root, "geometry/positions")
        record["geometry"] = []
        if atoms is not None and positions is not None:
            record["geometry"] = list(zip(atoms, positions, strict=True))
    return from_molecular_data(cast(Any, SimpleNamespace(**record)))


def _entry(root: Any, name: str, limit: int = _SMALL_BYTES) -> Any:
    dataset = find_dataset(root, name)
    if dataset is None or dataset.dtype == bool:  # OpenFermion writes False for None.
        return None
    if name in _REQUIRED and dataset.shape:
        raise InputError(f"{name} must be a single value, not of shape {dataset.shape}.")
    values = read_dataset(dataset, limit)
    if values.dtype.kind in "SO":
        values = values.astype(bytes).astype(str)
    return values if values.ndim else values.item()
