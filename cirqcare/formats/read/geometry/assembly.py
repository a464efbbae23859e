"""From what a file says and what the user's options say to a molecule or a crystal."""

import itertools
from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from ase.data import atomic_numbers
from scipy.spatial.distance import cdist

from cirqcare._arrays import Array
from cirqcare.chemistry.crystal import Crystal, mesh_of
from cirqcare.chemistry.molecule import Molecule, check_atom_count, checked_positions, whole_number
from cirqcare.errors import InputError
from cirqcare.formats.read.geometry.labels import Label, read_label, settle
from cirqcare.formats.read.geometry.lengths import (
    ANGSTROMS,
    check_assumed_angstrom,
    check_stated_unit,
    has_bonds,
    note_unbonded_angstrom,
    unit_named,
)
from cirqcare.formats.read.geometry.record import Doubt, Geometry, Lattice, Spin
from cirqcare.options.reading import ReadingOptions

T = TypeVar("T")

_VACUUM_ANGSTROM = 4.0
"""A molecule that is this far from its periodic images only sits in a box."""


def assemble(
    geometry: Geometry, options: ReadingOptions, first: Geometry | None = None
) -> Molecule | Crystal:
    """An option overrides what the file says, and settles what it leaves in doubt.

    Args:
        first: The first frame of the same file, if this is a later one.
    """
    notes = list(geometry.notes)
    unit = _unit(geometry, options, first)
    scale = ANGSTROMS[unit or "angstrom"]
    labels, positions = _atoms(geometry)
    if len(labels) < len(geometry.labels):
        notes.append("Dummy atoms, which have no nucleus and no basis functions, were left out.")
    positions = scale * positions
    symbols, decided = settle(labels, positions)
    notes += decided
    ghosts = tuple(atom for atom, label in enumerate(labels) if label.is_ghost)
    charge = _stated(geometry.charge, options.charge, "--charge")
    real = (symbol for atom, symbol in enumerate(symbols) if atom not in ghosts)
    electrons = sum(atomic_numbers[symbol] for symbol in real) - whole_number(
        "The charge", charge or 0
    )
    multiplicity = _multiplicity(geometry, options, electrons, notes)
    if first is not None:
        notes += _unshared(first, charge, multiplicity)
    if geometry.lattice and _is_crystal(geometry.lattice, scale, positions, options, notes):
        if charge or ghosts or options.cartesian or multiplicity not in (None, 1):
            raise InputError(
                "A crystal must be neutral and have no unpaired electrons, no ghost atoms and no "
                "--cartesian shells. To override the file, give --charge 0 or --multiplicity 1."
            )
        return _crystal(symbols, positions, geometry.lattice, scale, options, notes)
    if options.kpoints is not None or options.pseudo is not None:
        raise InputError(
            "--kpoints and --pseudo are for a crystal, and this file has no periodic cell. Give a "
            'CIF file, or an XYZ file with Lattice="…" and pbc="T T T" in its comment line.'
        )
    if unit is None:
        notes += check_assumed_angstrom(symbols, positions)
    elif options.unit is None and geometry.unit == "angstrom":
        notes += note_unbonded_angstrom(symbols, positions) if first is None else ()
    elif options.unit is None:
        notes += check_stated_unit(symbols, positions, unit)
    if electrons % 2 and charge is None and multiplicity is None:
        notes.append(
            "No charge or spin is given and the number of electrons is odd, so this is a neutral "
            "doublet. For an ion, give --charge."
        )
    basis = geometry.basis if options.basis is None else options.basis
    return Molecule(
        tuple(symbols),
        positions,
        "sto-3g" if basis is None else basis,
        charge or 0,
        multiplicity=multiplicity,
        ghosts=ghosts,
        cartesian=options.cartesian,
        notes=tuple(notes),
    )


def _atoms(geometry: Geometry) -> tuple[list[Label], Array]:
    """The labels and positions without the dummy atoms."""
    check_atom_count(len(geometry.labels))
    labels = [read_label(label) for label in geometry.labels]
    kept = [atom for atom, label in enumerate(labels) if not label.is_dummy]
    check_atom_count(len(kept))
    positions = np.array(geometry.positions, dtype=float)[kept]
    if not (np.abs(positions) < 1e100).all():
        checked_positions(positions, len(kept))  # It names the atom.
    return [labels[atom] for atom in kept], positions


def _stated(in_file: T | Doubt | None, option: T | None, flag: str) -> T | None:
    if option is not None:
        return option
    if isinstance(in_file, Doubt):
        raise InputError(f"{in_file.reason} Give {flag}.")
    return in_file


def _unit(geometry: Geometry, options: ReadingOptions, first: Geometry | None) -> str | None:
    """None if nothing tells. A file has one unit, so its first frame speaks for a silent one."""
    if options.unit is not None and not unit_named(str(options.unit)):
        raise InputError(f"Unknown unit {options.unit!r}. --unit takes {', '.join(ANGSTROMS)}.")
    in_file = geometry.unit or (first.unit if first else None)
    if isinstance(in_file, Doubt) and in_file.is_weak and _is_bonded(geometry, 3):
        in_file = None
    unit = _stated(in_file, options.unit, "--unit, such as --unit bohr or --unit angstrom")
    if unit is None and first is not None and _is_bonded(first, 2):
        return "angstrom"
    return unit and unit_named(unit)


def _is_bonded(geometry: Geometry, least_atoms: int) -> bool:
    """Whether there are so many atoms, and read in ångström some have a bond."""
    labels, positions = _atoms(geometry)
    symbols = [str(label.named or label.element) for label in labels]
    return len(labels) >= least_atoms and has_bonds(symbols, positions)


def _multiplicity(
    geometry: Geometry, options: ReadingOptions, electrons: int, notes: list[str]
) -> int | None:
    in_file = geometry.multiplicity
    if options.multiplicity is not None:
        return options.multiplicity
    if isinstance(in_file, Doubt) and in_file.is_weak and electrons % 2:
        return None
    # A file's spin belongs to the file's charge.
    own = geometry.charge if isinstance(geometry.charge, int) else options.charge
    shift = 0 if options.charge is None or own is None else options.charge - own
    if isinstance(in_file, Spin):
        value = in_file.value
        in_file = value + (value + electrons + shift + 1) % 2
        notes.append(
            f"The file's spin {value} was read as {'2S + 1' if in_file == value else '2S'}, which "
            f"fits the number of electrons. If it is S, give --multiplicity {2 * value + 1}."
        )
    if shift % 2 and in_file in (1, 2):
        notes.append("--charge does not fit the file's multiplicity, so the lowest one is used.")
        return None
    return _stated(in_file, None, "--multiplicity (2S + 1)")


def _unshared(first: Geometry, charge: int | None, multiplicity: int | None) -> list[str]:
    lost = [
        name
        for name, theirs, ours, plain in (
            ("charge", first.charge, charge, 0),
            ("multiplicity", first.multiplicity, multiplicity, 1),
        )
        if ours is None and theirs not in (None, plain)
    ]
    return [
        f"The first frame's {x} was not applied to this one. To do so, give --{x}." for x in lost
    ]


def _is_crystal(
    lattice: Lattice, scale: float, positions: Array, options: ReadingOptions, notes: list[str]
) -> bool:
    if options.kpoints is not None and lattice.complete:
        return True
    shifts = np.array([x for x in itertools.product((-1, 0, 1), repeat=3) if any(x)])
    steps = shifts @ (scale * np.array(lattice.vectors))
    vacuum = min(cdist(positions, positions + step).min() for step in steps)
    if lattice.periodic is None and options.kpoints is None and vacuum > _VACUUM_ANGSTROM:
        notes.append("The file's cell is wide, so its atoms were taken as one molecule.")
        return False
    if not lattice.complete:
        raise InputError(
            "The file describes a periodic crystal by a space group that is not read from this "
            "format. Save it as CIF; or for one molecule, remove the cell."
        )
    raise InputError(
        "The file describes a periodic cell. For the crystal, give a mesh such as --kpoints 2,2,2. "
        'To treat its atoms as one molecule, remove the cell or, in an XYZ file, put pbc="F F F" '
        "in the comment line."
    )


def _crystal(
    symbols: Sequence[str],
    positions: Array,
    lattice: Lattice,
    scale: float,
    options: ReadingOptions,
    notes: list[str],
) -> Crystal:
    assert options.kpoints is not None
    mesh = mesh_of(options.kpoints)
    if finite := [axis for axis, repeats in enumerate(lattice.periodic or ()) if not repeats]:
        axes = " and ".join("abc"[axis] for axis in finite)
        if any(mesh[axis] > 1 for axis in finite):
            raise InputError(f"The cell is not periodic along {axes}. There --kpoints must be 1.")
        notes.append(
            f"The cell is also repeated along {axes}, with the vacuum that the file gives."
        )
    return Crystal(
        tuple(symbols),
        positions,
        scale * np.array(lattice.vectors),
        kpoints=mesh,
        basis="gth-szv" if options.basis is None else options.basis,
        pseudo=options.pseudo,
        notes=tuple(notes),
    )
