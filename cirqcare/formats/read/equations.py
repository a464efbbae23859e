"""Reading a Riccati equation, or one matrix, from files."""

import functools
import os
from collections.abc import Mapping
from pathlib import Path

from cirqcare import limits
from cirqcare._arrays import Array
from cirqcare.errors import InputError
from cirqcare.formats.read.containers import Container, unique
from cirqcare.formats.read.kinds import format_of
from cirqcare.formats.read.registry import MOLECULE, TABLE, Holds, format_names
from cirqcare.formats.read.selection import (
    FORMS,
    KNOWN_FORMS,
    LETTERS,
    Selection,
    listing,
    select_equation,
)
from cirqcare.formats.text import FilePath, is_folder, reading
from cirqcare.riccati.coefficients import as_matrix
from cirqcare.riccati.problem import RiccatiProblem, with_notes


def read_riccati(
    path: FilePath | Mapping[str, FilePath], *, discrete: bool = False
) -> RiccatiProblem:
    """Reads an equation, whose form is told by the names and shapes of its matrices.

    The forms are P, Q, R (XQX − XP − P†X − R = 0); A, G, Q (Q + A†X + XA − XGX = 0); and SciPy's
    A, B, Q, R with an optional E and an optional cross term S or N. Whatever else the file holds
    is named in the problem's `notes`. A solution X in it is never read.

    Args:
        path: An .npz, .mat, Octave text or .json file; a folder with a file for each matrix, like
            A.csv; or a mapping from each letter to its file, as `read_matrix` takes it.
        discrete: The matrices are those of a discrete-time equation. The file may say so too, with
            a variable `discrete`.

    Returns:
        The equation, ready for `solve`.

    Raises:
        InputError: The file is malformed, holds no equation, or holds two.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "lqr.json")
    ...     _ = file.write_text('{"A": -1, "B": 2, "Q": 3, "R": 4, "mass": 0.2}')
    ...     read_riccati(file).notes
    ('Ignored in the input: mass.',)
    """
    if isinstance(path, Mapping):
        return _problem(_named_files(path, discrete))
    if is_folder(path):
        files, others = _open_folder(Path(path))
        return _problem(select_equation(files, discrete=discrete, workspace=False, unread=others))
    with reading(path, limits.MATRIX_FILE_BYTES) as file:
        found = format_of(file)
        if found.holds in MOLECULE:
            raise InputError(f"This is {found.description}. A molecule goes to `cirqcare energy`.")
        if found.holds is not Holds.EQUATION:
            raise InputError(
                f"This looks like {found.description}, which holds one matrix at most. Give an "
                f"{format_names(Holds.EQUATION)} file, or a folder with a file for each matrix, "
                "like A.csv."
            )
        workspace = found.name != ".json"
        return _problem(select_equation(found.read(file), discrete=discrete, workspace=workspace))


def read_matrix(path: FilePath) -> Array:
    """Reads one matrix from a file.

    Args:
        path: An .npy, Matrix Market or CSV file, or an .npz, .mat, Octave text or .json file that
            holds one matrix. Where it holds several, add the variable's name after a colon, as in
            "workspace.mat:plant.A".

    Returns:
        A dense two-dimensional array, which is complex only if an entry is.

    Raises:
        InputError: The file is malformed, or does not hold exactly one matrix of that name.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "A.csv")
    ...     _ = file.write_text("0;1,5\\n-2;3")
    ...     read_matrix(file)
    array([[ 0. ,  1.5],
           [-2. ,  3. ]])
    """
    path, variable = _split_variable(path)
    with reading(path, limits.MATRIX_FILE_BYTES) as file:
        found = format_of(file)
        if found.name == "XYZ" and file.suffix.lower() != ".xyz":
            found = TABLE  # Labelled rows can pass for atoms.
        if found.holds in MOLECULE:
            raise InputError(f"This is {found.description}. Give {format_names(Holds.MATRIX)}.")
        if found.holds is Holds.MATRIX:
            if variable is not None:
                raise InputError(f"This is {found.description}, whose matrix has no name.")
            return as_matrix("The matrix", found.read(file))
        container: Container = found.read(file)
        names = [name for name in container if variable in (None, name)]
        if len(names) != 1:
            wanted = "one matrix" if variable is None else listing([variable])
            raise InputError(
                f"Expected {wanted}, but found {listing(list(container))}. "
                "Name one of them as FILE:VARIABLE."
            )
        return as_matrix("The matrix", container[names[0]]())


def _split_variable(path: FilePath) -> tuple[FilePath, str | None]:
    if isinstance(path, str | os.PathLike) and not os.path.exists(path):
        file, _, variable = os.fspath(path).rpartition(":")
        if os.path.isfile(file):
            return file, variable
    return path, None


def _open_folder(folder: Path) -> tuple[Container, list[str]]:
    """The files that are named by one letter, and the names of the others."""
    try:
        files = sorted(file for file in folder.iterdir() if not file.name.startswith("."))
        readers = [(f.stem, functools.partial(read_matrix, f)) for f in files if len(f.stem) == 1]
        return unique(readers), [file.name for file in files if len(file.stem) != 1]
    except (OSError, InputError) as error:
        raise InputError(f"{folder}: {error}") from None


def _named_files(files: Mapping[str, FilePath], discrete: bool) -> Selection:
    """The user named each matrix, so all are used and none is chosen by its shape."""
    if unknown := [name for name in files if str(name).upper() not in LETTERS | {"X"}]:
        raise InputError(f"No equation has a matrix {unknown[0]!r}. {KNOWN_FORMS}")
    named = unique([(name.lower().replace("n", "s"), file) for name, file in files.items()])
    notes = ("Ignored in the input: X.",) if named.pop("x", None) else ()
    for form in FORMS:
        if set(named) - set("es" if form == "ABQR" else "") == set(form.lower()):
            matrices = {letter: read_matrix(file) for letter, file in named.items()}
            return Selection(form, matrices, discrete, notes)
    raise InputError(f"Found {listing(list(files))}, which is no equation. {KNOWN_FORMS}")


def _problem(selection: Selection) -> RiccatiProblem:
    form, matrices, discrete, notes = selection
    if form == "ABQR":
        problem = (RiccatiProblem.discrete if discrete else RiccatiProblem.continuous)(**matrices)
    elif form == "AGQ":
        problem = RiccatiProblem.from_gramian(**matrices, discrete=discrete)
    elif discrete:
        raise InputError("P, Q, R describe a continuous equation. For --discrete give A, B, Q, R.")
    else:
        problem = RiccatiProblem(**matrices)
    return with_notes(problem, notes)
