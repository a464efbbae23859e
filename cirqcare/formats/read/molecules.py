"""Reading a molecule or a crystal from a file of any supported format."""

import contextlib
import dataclasses
import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, Unpack

from cirqcare import limits, progress
from cirqcare.chemistry.crystal import Crystal
from cirqcare.chemistry.integrals import Integrals
from cirqcare.chemistry.molecule import Molecule, whole_number
from cirqcare.errors import InputError, LimitError
from cirqcare.formats.read.geometry.assembly import assemble
from cirqcare.formats.read.geometry.record import Geometry, LazyGeometry
from cirqcare.formats.read.kinds import format_of
from cirqcare.formats.read.registry import MOLECULE, TABLE, Holds, InputFormat, format_names
from cirqcare.formats.text import FilePath, reading
from cirqcare.options.base import flag_of
from cirqcare.options.reading import GeometryKeywords, ReadingOptions


class Frame(NamedTuple):
    """One geometry of a file, or why it could not be read.

    Attributes:
        number: Its place in the file, from 1.
        comment: The comment line or title.
        source: What `read_molecule` returns for this frame. None if it is refused.
        refusal: The reason, in that case.
    """

    number: int
    comment: str
    source: Molecule | Crystal | Integrals | None
    refusal: str | None = None


def read_molecule(
    path: FilePath,
    *,
    basis: str | None = None,
    charge: int | None = None,
    multiplicity: int | None = None,
    frame: int | None = None,
    unit: str | None = None,
    cartesian: bool = False,
    kpoints: str | Sequence[int] | None = None,
    pseudo: str | None = None,
) -> Molecule | Crystal | Integrals:
    """Reads a geometry or a set of integrals. The file's content tells its format.

    An option overrides what the file says. Where the file speaks of charge, spin or units and is
    not understood, it is refused until that option is given. A file of integrals takes only
    `multiplicity`.

    Args:
        path: The file, such as XYZ, PDB, SDF, CIF, a Gaussian input or an FCIDUMP.
        basis: The name of a basis set of PySCF. By default the one that a program's input names,
            or else "sto-3g" for a molecule and "gth-szv" for a crystal.
        charge: The total charge. By default the file's, or else 0.
        multiplicity: 2S + 1. By default the file's, or else the lowest possible.
        frame: Which of several geometries to read, counted from 1.
        unit: "angstrom", "bohr", "nm" or "pm". By default the file's, or else ångström.
        cartesian: Use Cartesian shells (six d functions) in place of spherical ones (five).
        kpoints: The k-point mesh of a crystal, such as (2, 2, 2). A periodic file needs it.
        pseudo: The name of a crystal's GTH pseudopotential. "gth-pade" goes with a GTH basis.

    Returns:
        A `Molecule`, a `Crystal` for a periodic file, or `Integrals`. Its `notes` say what had to
        be assumed.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "oxygen.xyz")
    ...     _ = file.write_text("2\\nmultiplicity=3\\nO 0 0 0\\nO 0 0 1.21")
    ...     read_molecule(file, basis="6-31g")
    Molecule(symbols=('O', 'O'), basis='6-31g', charge=0, multiplicity=3)
    """
    options = ReadingOptions(
        basis=basis,
        charge=charge,
        multiplicity=multiplicity,
        frame=frame,
        unit=unit,
        cartesian=cartesian,
        kpoints=kpoints,
        pseudo=pseudo,
    )
    with reading(path) as file:
        return molecule_in(file, _molecular_format(file), options)


def read_frames(path: FilePath, **options: Unpack[GeometryKeywords]) -> list[Frame]:
    """Reads each frame of a file apart, so that one which is refused loses no other.

    Args:
        path: A file that `read_molecule` takes. One with a single molecule gives one frame.
        **options: Those of `read_molecule`, except `frame`. They apply to every frame.

    Returns:
        The frames in the file's order.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "atoms.xyz")
    ...     _ = file.write_text("1\\nhelium\\nHe 0 0 0\\n1\\na typo\\nZz 0 0 0")
    ...     [(frame.comment, frame.refusal is None) for frame in read_frames(file)]
    [('helium', True), ('', False)]
    """
    parsed = ReadingOptions(**options)
    with reading(path) as file:
        found = _molecular_format(file)
        if found.holds is not Holds.GEOMETRY:
            return [Frame(1, "", molecule_in(file, found, parsed))]
        listed = list(itertools.islice(_until_fault(found.read(file)), limits.FRAMES + 1))
        if not listed:
            raise InputError("The file holds no atoms.")
        if len(listed) > limits.FRAMES:
            raise LimitError(f"The file has more than {limits.FRAMES:,} frames. Split it.")
    frames, first = [], _if_readable(listed[0])
    for number, each in enumerate(progress.track(listed, len(listed), "Reading frames"), start=1):
        title = ""
        try:
            geometry = _parsed(each)
            title = geometry.title
            source = assemble(geometry, parsed, first if number > 1 else None)
            frames.append(Frame(number, title, source))
        except (InputError, LimitError) as error:
            frames.append(Frame(number, title, None, str(error)))
    return frames


def molecule_in(
    file: Path, found: InputFormat, options: ReadingOptions
) -> Molecule | Crystal | Integrals:
    """`read_molecule` for a file whose format is known."""
    if found.holds is Holds.GEOMETRY:
        return _chosen(found.read(file), options)
    refuse_geometry_options(found.description, **options.given() | {"multiplicity": None})
    source: Molecule | Integrals = found.read(file)
    if options.multiplicity in (None, source.multiplicity):
        return source
    return dataclasses.replace(source, multiplicity=options.multiplicity)


def refuse_geometry_options(what: str, **options: object) -> None:
    """Refuses the options of a geometry where they would have no effect."""
    if given := [flag_of(name) for name, x in options.items() if x is not None and x is not False]:
        raise InputError(
            f"Only a geometry takes {' and '.join(given)}, and this is {what}. "
            f"Leave {'them' if given[1:] else 'it'} out."
        )


def _molecular_format(file: Path) -> InputFormat:
    found = format_of(file)
    if found.holds not in MOLECULE:
        seems = "is in no known format of" if found is TABLE else f"is {found.description}, not"
        raise InputError(
            f"This {seems} a molecule. Give a file in one of these formats: "
            f"{format_names(*MOLECULE)}. A Riccati equation goes to `cirqcare solve`."
        )
    return found


def _chosen(frames: Iterator[LazyGeometry], options: ReadingOptions) -> Molecule | Crystal:
    if options.frame == "all":
        raise InputError(
            "Only one frame can be used here. Give its number with --frame; `cirqcare energy` "
            "takes --frame all."
        )
    wanted = 1 if options.frame is None else whole_number("The frame", options.frame)
    first = chosen = None
    total = 0
    for total, each in enumerate(frames, start=1):
        first = first or each
        if total == wanted:
            chosen = each
            if options.frame is not None:
                break
    if first is None:
        raise InputError("The file holds no atoms.")
    if options.frame is None and total > 1:
        _parsed(first)  # A wrong count of atoms can look like a second frame.
        raise InputError(
            f"The file has {total} frames. Choose one with --frame, 1 to {total}, or give "
            "--frame all to `cirqcare energy`."
        )
    if chosen is None:
        raise InputError(f"There is no frame {wanted}. --frame takes 1 to {total} for this file.")
    return assemble(_parsed(chosen), options, None if wanted == 1 else _if_readable(first))


def _parsed(frame: LazyGeometry) -> Geometry:
    return frame() if callable(frame) else frame


def _if_readable(frame: LazyGeometry) -> Geometry | None:
    with contextlib.suppress(InputError, LimitError):
        return _parsed(frame)
    return None


def _until_fault(frames: Iterator[LazyGeometry]) -> Iterator[LazyGeometry]:
    """A fault that stops the reader becomes one last frame, unless it comes before the first."""
    started = False
    try:
        for frame in frames:
            started = True
            yield frame
    except (InputError, LimitError) as error:
        if not started:
            raise

        def refuse(reason: Exception = error) -> Geometry:
            raise InputError(f"{reason} The rest of the file was not read.")

        yield refuse
