"""The input formats. Detection, refusals and help texts all read this one list.

A format names its reader as text, so that listing the formats imports none of them.
"""

import enum
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


class Holds(enum.Enum):
    """What a format holds, and so what its reader returns when it is given the file's `Path`."""

    GEOMETRY = "an iterator of `Geometry`, or of functions that return one: one for each frame"
    HAMILTONIAN = "`Integrals`, or a `Molecule` that needs no option"
    EQUATION = "a mapping from each matrix's name to a function that reads it"
    MATRIX = "one array"


MOLECULE = (Holds.GEOMETRY, Holds.HAMILTONIAN)


@dataclass(frozen=True)
class InputFormat:
    """One input format, and how to recognize it.

    A file is tried against every format's `signature`, then every `pattern`, then the `suffixes`,
    and last every `hint`. Within a round the first format in `FORMATS` wins.

    Attributes:
        name: The name in a list of formats, such as "PDB".
        description: The name in a sentence, such as "a PDB file".
        holds: What the reader returns.
        reader: "module:function". A module that starts with a dot is in this package.
        signature: A regular expression for the first bytes of a binary file.
        pattern: One that is found near the start of a text file of this format and no other.
            Case is ignored, and ^ and $ match at each line.
        suffixes: In lower case, with the dot.
        hint: Like `pattern`, for text that only suggests the format.
    """

    name: str
    description: str
    holds: Holds
    reader: str
    signature: bytes | None = None
    pattern: str | None = None
    suffixes: tuple[str, ...] = ()
    hint: str | None = None

    @property
    def read(self) -> Callable[..., Any]:
        """The reader, imported on first use."""
        package = __name__.rpartition(".")[0] if self.reader.startswith(".") else ""
        reader: Callable[..., Any] = pkgutil.resolve_name(package + self.reader)
        return reader


_COUNT = r'\A(\s*+#.*+)*+\s*+"?\d+"?([ \t]++[a-z][a-z. ]{0,20}+)?[ \t;,]*\n'
_ATOM = r'[ \t"]*+(@|ghost.|x-)?[a-z]{1,2}\d*+([ \t;,"]++[+-]?[\d.][\d.ed+-]*+){3}'
_NAMED_ATOM = r"[ \t]*+[a-z]\S{0,9}+([ \t]++[+-]?\d*+\.\d++){3}"
_NUMBERED_ATOM = r"[ \t]*+\d++([ \t;]++[^\s;]++){3}"
_LABEL = r"[ \t]*+[a-z@][\w():@-]*+"
_PAIR = r"[ \t]*+[+-]?\d{1,3}[ \t,]++\d{1,3}"
_FIRST_ROW = r"[ \t]*+([a-z]{1,2}\d*+)(?:[ \t]++1)?[ \t]*"
_PARAGRAPH = r"(.*+\n){1,20}?[ \t]*+\n"
_COMMENTS = r"\A(\s*+[#!].*+)*+\s*+"
# Five integers in either byte order: type, rows, columns, whether complex, length of the name.
_MATLAB_4 = (
    rb"[\0-\x34]\0{3}.{8}[\0\x01]\0{3}[\x02-\x40]\0{3}[A-Za-z]"
    rb"|\0\0[\x03\x04].{9}\0{3}[\0\x01]\0{3}[\x02-\x40][A-Za-z]"
)

FORMATS: list[InputFormat] = [
    InputFormat(
        "XYZ",
        "an XYZ file",
        Holds.GEOMETRY,
        ".xyz:read_xyz",
        pattern=rf"{_COUNT}.*+\n{_ATOM}",
        suffixes=(".xyz", ".extxyz"),
        hint=rf"{_COUNT}(.*\n)*?({_ATOM}|{_NAMED_ATOM}|{_NUMBERED_ATOM})|\A\s*+{_ATOM}",
    ),
    InputFormat(
        "QCSchema",
        "a QCSchema file",
        Holds.GEOMETRY,
        ".qcschema:read_qcschema",
        pattern=r'\A\s*+\{(?s:(?=.*?"qc_?schema)|(?=.*?"symbols"\s*:)(?=.*?"geometry"\s*:))',
    ),
    InputFormat(
        "CIF",
        "a CIF file",
        Holds.GEOMETRY,
        ".cif:read_cif",
        pattern=r"^[ \t]*+_(cell_length_a|atom_site[_.])",
        suffixes=(".cif",),
    ),
    InputFormat(
        "MOL, SDF",
        "a MOL or SDF file",
        Holds.GEOMETRY,
        ".molfile:read_molfile",
        pattern=r"^[\d \t]{6,}+V[23]000[ \t]*$|^M[ \t]+END[ \t]*$",
        suffixes=(".mol", ".sdf", ".sd"),
    ),
    InputFormat(
        "PDB",
        "a PDB file",
        Holds.GEOMETRY,
        ".pdb:read_pdb",
        pattern=r"^(ATOM[ \t]|HETATM)[ \t]*+\d++[ \t]++\d?[a-z].*\d[.,]\d{3}",
        suffixes=(".pdb", ".ent"),
    ),
    InputFormat(
        "ORCA",
        "an ORCA input",
        Holds.GEOMETRY,
        ".orca:read_orca",
        pattern=rf"^[ \t]*+(\*[ \t]*+(xyz|int|gzmt|pdb)\w*+{_PAIR}|%[ \t]*coords\b)",
    ),
    InputFormat(
        "Psi4, Q-Chem",
        "a Psi4 or Q-Chem input",
        Holds.GEOMETRY,
        ".zmatrix:read_molecule_blocks",
        pattern=r"^[ \t]*+(molecule([ \t]+\w+)?[ \t]*\{|\$molecule)[ \t]*$",
    ),
    InputFormat(
        "Gaussian",
        "a Gaussian input",
        Holds.GEOMETRY,
        ".gaussian:read_gaussian",
        pattern=rf"\A(\s*+[%!].*+)*+\s*+#{_PARAGRAPH}{_PARAGRAPH}{_PAIR}.*+\n[ \t]*\w",
        suffixes=(".gjf", ".com", ".gau", ".gzmat"),
        hint=r"\A\s*+%(chk|mem|nproc)",
    ),
    InputFormat(
        "Z-matrix",
        "a Z-matrix",
        Holds.GEOMETRY,
        ".zmatrix:read_zmatrix",
        pattern=rf"{_COMMENTS}{_PAIR}[ \t]*\n(--\n|{_ATOM}|{_LABEL}[ \t]*\n{_LABEL}[ \t,]++[1a-z])",
        suffixes=(".zmat", ".zmt", ".zmatrix"),
        hint=rf"^{_FIRST_ROW}\n{_LABEL}[ \t,]++(1|\1)[ \t,]++[\w.*]++[ \t]*$",
    ),
    InputFormat(
        "FCIDUMP",
        "an FCIDUMP file",
        Holds.HAMILTONIAN,
        ".fcidump:read_fcidump",
        pattern=r'^[ \t"]*+([&$][ \t]*FCI|NORB[ \t]*=)',
        suffixes=(".fcidump",),
    ),
    InputFormat(
        "MolecularData",
        "a MolecularData file",
        Holds.HAMILTONIAN,
        ".molecular_data:read_molecular_data",
        signature=rb"\x89HDF\r\n",
    ),
    InputFormat(
        ".npz",
        "a NumPy archive",
        Holds.EQUATION,
        ".containers:open_npz",
        signature=rb"PK(\x03\x04|\x05\x06)",
    ),
    InputFormat(
        ".mat",
        "a MATLAB file",
        Holds.EQUATION,
        ".matlab:open_mat",
        signature=rb"MATLAB (5\.0|7\.3)|" + _MATLAB_4,
    ),
    InputFormat(
        "Octave text",
        "an Octave text file",
        Holds.EQUATION,
        ".octave:open_octave",
        pattern=r"\A\s*+[#%] Created by Octave|^[#%]\s*name:.*\n[#%]\s*type:",
    ),
    InputFormat(
        ".json",
        "a JSON file",
        Holds.EQUATION,
        ".containers:open_json",
        pattern=r"\A\s*+\{",
        suffixes=(".json",),
    ),
    InputFormat(
        ".npy", "a NumPy array", Holds.MATRIX, ".containers:open_npy", signature=rb"\x93NUMPY"
    ),
    InputFormat(
        "Matrix Market",
        "a Matrix Market file",
        Holds.MATRIX,
        ".tables:read_matrix_market",
        pattern=r"\A\s*+%%?matrixmarket",
        suffixes=(".mtx", ".mm"),
    ),
    TABLE := InputFormat("CSV", "a table", Holds.MATRIX, ".tables:read_table"),
]
"""Every format. Text that no other format claims is taken for a table."""


def format_names(*holds: Holds) -> str:
    """The names of the formats that hold these things, as a phrase.

    >>> format_names(Holds.MATRIX)
    '.npy, Matrix Market or CSV'
    """
    *others, last = (each.name for each in FORMATS if each.holds in holds)
    return f"{', '.join(others)} or {last}" if others else last
