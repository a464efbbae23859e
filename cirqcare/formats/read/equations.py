"""Reading a Riccati equation, or one matrix, from files."""

import functools
from collections.abc import Mapping
from pathlib import Path

from cirqcare import limits
from cirqcare._arrays import Array
from cirqcare.errors import InputError
from cirqcare.formats.read.containers import Container, open_json, open_npz, read_npy, unique
from cirqcare.formats.read.kinds import EQUATIONS, MOLECULES, FileKind, kind_of
from cirqcare.formats.read.matlab import open_mat
from cirqcare.formats.read.tables import read_matrix_market, read_table
from cirqcare.formats.text import FilePath, excerpt, is_folder, reading
from cirqcare.riccati.coefficients import as_matrix
from cirqcare.riccati.problem import RiccatiProblem

_OPENERS = {FileKind.NPZ: open_npz, FileKind.MAT: open_mat, FileKind.JSON: open_json}
_FORMS = {"PQR": "", "AGQ": "", "ABQR": "ES"}
"""The matrices that each form needs, and those that it may have besides."""
_LETTERS = set("ABEGPQRS")
_KNOWN_FORMS = (
    "Give P, Q, R (XQX − XP − P†X − R = 0), or A, G, Q (0 = Q + A†X + XA − XGX), "
    "or SciPy's A, B, Q, R with optional E and S."
)


def read_riccati(
    path: FilePath | Mapping[str, FilePath], *, discrete: bool = False
) -> RiccatiProblem:
    """Reads an equation, whose form is told by the names of its matrices.

    The forms are P, Q, R (the paper's), A, G, Q, and SciPy's A, B, Q, R with optional E and S.
    Other names, X among them, are never read.

    Args:
        path: An .npz, .mat or .json file; a folder with a file for each matrix, like A.csv; or a
            mapping from each name to its file. See `read_matrix` for those files.
        discrete: Whether the matrices are those of a discrete-time equation.
    """
    if isinstance(path, Mapping):
        if unknown := [name for name in path if str(name).upper() not in _LETTERS | {"X"}]:
            raise InputError(f"No equation has a matrix {unknown[0]!r}. {_KNOWN_FORMS}")
        files = {name: functools.partial(read_matrix, file) for name, file in path.items()}
        return _problem(dict(files), discrete)
    if is_folder(path):
        return _problem(_open_folder(Path(path)), discrete)
    with reading(path, limits.MATRIX_FILE_BYTES) as file:
        kind = kind_of(file)
        if kind in MOLECULES:
            raise InputError(f"This is {kind.value}. A molecule goes to `cirqcare energy`.")
        if kind not in EQUATIONS:
            raise InputError(
                f"This looks like {kind.value}, which holds one matrix at most. Give an .npz, "
                ".mat or .json file, or a folder with a file for each matrix, like A.csv."
            )
        return _problem(_OPENERS[kind](file), discrete)


def read_matrix(path: FilePath) -> Array:
    """Reads .npy, Matrix Market, CSV, or an .npz, .mat or .json file that holds one matrix."""
    with reading(path, limits.MATRIX_FILE_BYTES) as file:
        kind, name = kind_of(file), "The matrix"
        if kind is FileKind.NPY:
            with open(file, "rb") as stream:
                return as_matrix(name, read_npy(name, stream))
        if kind is FileKind.MATRIX_MARKET:
            return as_matrix(name, read_matrix_market(file))
        if kind in (FileKind.TABLE, FileKind.XYZ) and file.suffix.lower() != ".xyz":
            return as_matrix(name, read_table(file))  # Labelled rows can pass for atoms.
        if kind in MOLECULES:
            raise InputError(f"This is {kind.value}. Give .npy, Matrix Market or CSV.")
        container = _OPENERS[kind](file)
        if len(container) != 1:
            raise InputError(f"Expected one matrix, but found {_listing(container)}.")
        return as_matrix(name, container.popitem()[1]())


def _open_folder(folder: Path) -> Container:
    try:
        files = sorted(file for file in folder.iterdir() if len(file.stem) == 1)
        return unique([(file.stem, functools.partial(read_matrix, file)) for file in files])
    except (OSError, InputError) as error:
        raise InputError(f"{folder}: {error}") from None


def _listing(container: Container) -> str:
    names = [name if name.isalnum() and len(name) < 20 else excerpt(name) for name in container]
    return ", ".join(names[:12] + ["…"] * (len(names) > 12)) or "no matrix"


def _problem(container: Container, discrete: bool) -> RiccatiProblem:
    # Lower case serves too, but a capital wins: p beside P is more likely a size.
    readers = {
        name.strip().upper(): container[name]
        for name in sorted(container, reverse=True)
        if name.strip().upper() in _LETTERS
    }
    forms = [form for form in _FORMS if set(form) <= set(readers)]
    if not forms:
        raise InputError(f"Found {_listing(container)}, which is no equation. {_KNOWN_FORMS}")
    form = forms[-1]
    if extra := sorted(set(readers) - set(form + _FORMS[form])):
        raise InputError(
            f"Found {', '.join(extra)} beside {', '.join(form)}, so the equation is ambiguous. "
            f"{_KNOWN_FORMS}"
        )
    if "N" in container and form == "ABQR" and "S" not in readers:
        raise InputError("N may be MATLAB's cross term. If so name it S, and if not remove it.")
    if discrete and form == "PQR":
        raise InputError("P, Q, R describe a continuous equation. For --discrete give A, B, Q, R.")
    matrices = {name.lower(): read() for name, read in sorted(readers.items())}
    if form == "PQR":
        return RiccatiProblem(**matrices)
    if form == "AGQ":
        return RiccatiProblem.from_gramian(**matrices, discrete=discrete)
    # MATLAB's care and dare take [] for an E or S that is left out.
    for name in "es":
        if 0 in getattr(matrices.get(name), "shape", ()):
            del matrices[name]
    return (RiccatiProblem.discrete if discrete else RiccatiProblem.continuous)(**matrices)
