"""Reading a file that may hold either a molecule or a Riccati equation."""

from collections.abc import Mapping
from typing import Unpack

from cirqcare.chemistry.crystal import Crystal
from cirqcare.chemistry.integrals import Integrals
from cirqcare.chemistry.molecule import Molecule
from cirqcare.errors import InputError
from cirqcare.formats.read.equations import read_riccati
from cirqcare.formats.read.kinds import format_of
from cirqcare.formats.read.molecules import molecule_in, refuse_geometry_options
from cirqcare.formats.read.registry import MOLECULE, Holds, format_names
from cirqcare.formats.text import FilePath, is_folder, reading
from cirqcare.options.reading import ReadingKeywords, ReadingOptions
from cirqcare.riccati.problem import RiccatiProblem


def read_problem(
    path: FilePath | Mapping[str, FilePath], **options: Unpack[ReadingKeywords]
) -> Molecule | Crystal | Integrals | RiccatiProblem:
    """`read_molecule` or `read_riccati`, as the content calls for.

    An option of the other kind is refused.
    """
    parsed = ReadingOptions(**options)
    if not isinstance(path, Mapping) and not is_folder(path):
        with reading(path) as file:
            found = format_of(file)
            if found.holds is Holds.MATRIX:
                raise InputError(
                    f"This is neither a molecule ({format_names(*MOLECULE)}) nor an equation "
                    f"({format_names(Holds.EQUATION)}; or a folder with a file for each matrix, "
                    "like A.csv)."
                )
            if found.holds in MOLECULE:
                if parsed.discrete:
                    raise InputError(
                        f"--discrete is for equations, and this is {found.description}."
                    )
                return molecule_in(file, found, parsed)
    refuse_geometry_options("an equation", **parsed.given() | {"discrete": None})
    return read_riccati(path, discrete=parsed.discrete)
