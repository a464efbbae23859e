"""Reading a molecule from a file of any supported format."""

from cirqcare.chemistry.integrals import Integrals
from cirqcare.chemistry.molecule import Molecule
from cirqcare.errors import InputError
from cirqcare.formats.read.fcidump import read_fcidump
from cirqcare.formats.read.kinds import MOLECULES, FileKind, kind_of
from cirqcare.formats.read.molecular_data import read_molecular_data
from cirqcare.formats.read.xyz import read_xyz
from cirqcare.formats.text import FilePath, reading


def read_molecule(
    path: FilePath,
    *,
    basis: str | None = None,
    charge: int | None = None,
    frame: int | None = None,
    unit: str | None = None,
) -> Molecule | Integrals:
    """Reads an XYZ, FCIDUMP or OpenFermion `MolecularData` file, whatever its suffix.

    The options apply to XYZ, and are refused for the other formats.

    Args:
        path: The file.
        basis: The name of a basis set; by default "sto-3g".
        charge: The total charge; by default that of a comment "charge=…", or else 0.
        frame: Which of several geometries to read, counted from 1.
        unit: "angstrom" (the default), "bohr", "nm" or "pm".
    """
    with reading(path) as file:
        kind = kind_of(file)
        if kind is FileKind.XYZ:
            return read_xyz(file, basis=basis, charge=charge, frame=frame, unit=unit)
        if kind not in MOLECULES:
            raise InputError(
                f"This looks like {kind.value}, not a molecule. Give an XYZ, FCIDUMP or "
                "MolecularData file. A Riccati equation goes to `cirqcare solve`."
            )
        refuse_geometry_options(kind.value, basis=basis, charge=charge, frame=frame, unit=unit)
        return read_fcidump(file) if kind is FileKind.FCIDUMP else read_molecular_data(file)


def refuse_geometry_options(what: str, **options: object) -> None:
    """Refuses the options of an XYZ file where they would have no effect."""
    if given := [f"--{name}" for name, value in options.items() if value is not None]:
        raise InputError(
            f"Only an XYZ file takes {' and '.join(given)}, and this is {what}. "
            f"Leave {'them' if given[1:] else 'it'} out."
        )
