"""Reading a file that may hold either a molecule or a Riccati equation."""

from collections.abc import Mapping

from cirqcare.chemistry.integrals import Integrals
from cirqcare.chemistry.molecule import Molecule
from cirqcare.errors import InputError
from cirqcare.formats.read.equations import read_riccati
from cirqcare.formats.read.kinds import EQUATIONS, MOLECULES, kind_of
from cirqcare.formats.read.molecules import read_molecule, refuse_geometry_options
from cirqcare.formats.text import FilePath, is_folder, reading
from cirqcare.riccati.problem import RiccatiProblem


def read_problem(
    path: FilePath | Mapping[str, FilePath],
    *,
    basis: str | None = None,
    charge: int | None = None,
    frame: int | None = None,
    unit: str | None = None,
    discrete: bool = False,
) -> Molecule | Integrals | RiccatiProblem:
    """`read_molecule` or `read_riccati`, as the content calls for.

    An option of the other kind is refused.
    """
    if not isinstance(path, Mapping) and not is_folder(path):
        with reading(path) as file:
            kind = kind_of(file)
            if kind not in MOLECULES + EQUATIONS:
                raise InputError(
                    "This is neither a molecule (XYZ, FCIDUMP, MolecularData) nor an equation "
                    "(.npz, .mat, .json, or a folder with a file for each matrix, like A.csv)."
                )
            if kind in MOLECULES and discrete:
                raise InputError(f"--discrete is for equations, and this is {kind.value}.")
        if kind in MOLECULES:
            return read_molecule(path, basis=basis, charge=charge, frame=frame, unit=unit)
    refuse_geometry_options("an equation", basis=basis, charge=charge, frame=frame, unit=unit)
    return read_riccati(path, discrete=discrete)
