"""Units of length, and what the distances between atoms say about them."""

from collections.abc import Sequence

import numpy as np
from ase.data import atomic_numbers, covalent_radii
from scipy.spatial.distance import cdist

from cirqcare._arrays import Array
from cirqcare.errors import InputError

ANGSTROMS = {"angstrom": 1.0, "bohr": 0.52917721092, "nm": 10.0, "pm": 0.01}
"""The units of length. The bohr is PySCF's, so that converting back loses nothing."""

_SPELLINGS = {
    "angstrom": ("a", "å", "aa", "ang", "angs", "angstroem", "ångström", "ångstrom", "angström"),
    "bohr": ("au", "a0", "atomic", "atomicunit"),
    "nm": ("nanometer", "nanometre"),
    "pm": ("picometer", "picometre"),
}
_NOBLE_GASES = ("He", "Ne", "Ar", "Kr", "Xe", "Rn")
_HYDROGEN_RADIUS = 0.37  # Half the bond of H₂, which the tabulated 0.31 Å makes look stretched.
_BOND_TO_HYDROGEN = {"C": 1.09, "N": 1.02, "O": 0.97, "F": 0.93, "S": 1.34, "Cl": 1.28}
_HYDROGEN_SPREAD = 0.04

# Distances are measured in bond lengths, each the sum of two covalent radii.
_SHORTEST_BOND, _USUAL_BOND, _LONGEST_BOND = 0.75, 1.2, 1.3
_NANOMETRE_BOND, _PICOMETRE_BOND = 0.14, 60.0


def unit_named(name: str) -> str | None:
    """The key of `ANGSTROMS` for any usual spelling.

    >>> unit_named("a.u."), unit_named("Angstroms"), unit_named("inch")
    ('bohr', 'angstrom', None)
    """
    text = "".join(filter(str.isalnum, name.lower()))
    for unit, others in _SPELLINGS.items():
        if {text, text.removesuffix("s")} & {unit, *others}:
            return unit
    return None


def radius(symbol: str) -> float:
    """The covalent radius in ångström (Cordero et al., Dalton Trans. 2008, as ASE lists it)."""
    return _HYDROGEN_RADIUS if symbol == "H" else float(covalent_radii[atomic_numbers[symbol]])


def bond_ratios(symbols: Sequence[str], positions: Array) -> Array:
    """Each distance over the sum of the two covalent radii, with infinity on the diagonal."""
    radii = np.array([radius(symbol) for symbol in symbols])
    ratios = cdist(positions, positions) / (radii[:, None] + radii)
    np.fill_diagonal(ratios, np.inf)
    return ratios


def has_bonds(symbols: Sequence[str], positions: Array) -> bool:
    """Whether some two atoms, at positions in ångström, are close enough to be bonded."""
    return bool(bond_ratios(symbols, positions).min() < _LONGEST_BOND)


def check_assumed_angstrom(symbols: Sequence[str], positions: Array) -> tuple[str, ...]:
    """Refuses coordinates of no stated unit that are plainly not in ångström, or notes a doubt.

    Diatomics and clusters of hydrogen are often stretched on purpose, so they get only the note.
    """
    nearest = bond_ratios(symbols, positions).min(axis=1)
    if len(symbols) < 2 or nearest.max() > _NANOMETRE_BOND and nearest.min() < _LONGEST_BOND:
        return ()
    if nearest.max() <= _NANOMETRE_BOND:
        if not nearest.min():
            return ()  # An atom is listed twice, which has a refusal of its own.
        raise InputError(
            "Read in ångström, every atom is far closer to another than any bond allows. Say "
            "which unit the coordinates are in, such as --unit nm."
        )
    unit = "pm" if nearest.min() > _PICOMETRE_BOND else "bohr"
    # Atoms of the noble gases are as far apart in ångström as bonded ones would be in bohr.
    nearest = nearest[[symbol not in _NOBLE_GASES for symbol in symbols]] * ANGSTROMS[unit]
    if not _SHORTEST_BOND < nearest.min(initial=np.inf) < _LONGEST_BOND:
        return ()
    finding = f"Read in ångström no two atoms are bonded, while in {unit} they would be."
    is_usual = np.median(nearest) < _USUAL_BOND
    if unit == "bohr":
        is_usual &= _holds_hydrogens_as_usual(symbols, positions * ANGSTROMS[unit])
    if is_usual and (unit == "pm" or len(symbols) > 2 and set(symbols) != {"H"}):
        raise InputError(f"{finding} Give --unit {unit}, or --unit angstrom if that is meant.")
    return (f"{finding} Ångström was assumed; if that is wrong, give --unit {unit}.",)


def _holds_hydrogens_as_usual(symbols: Sequence[str], positions: Array) -> bool:
    """Bonds to hydrogen vary so little that they tell bohr from most stretched molecules."""
    hydrogens = np.array([symbol == "H" for symbol in symbols])
    if hydrogens.all() or not hydrogens.any():
        return True
    usual = [_BOND_TO_HYDROGEN.get(x, radius(x) + _HYDROGEN_RADIUS) for x in symbols if x != "H"]
    ratios = (cdist(positions[hydrogens], positions[~hydrogens]) / usual).min(axis=1)
    return bool(np.abs(ratios - 1).min() < _HYDROGEN_SPREAD)


def note_unbonded_angstrom(symbols: Sequence[str], positions: Array) -> tuple[str, ...]:
    """Where the file or its format says ångström, what would be a refusal is only a note."""
    try:
        check_assumed_angstrom(symbols, positions)
    except InputError as error:
        return (f"The file is in ångström by its own account. {error}",)
    return ()


def check_stated_unit(symbols: Sequence[str], positions: Array, unit: str) -> tuple[str, ...]:
    """Refuses a molecule that is sound in ångström and not in the file's unit, or notes a doubt.

    Args:
        positions: In ångström, converted from `unit`.
    """
    nearest = bond_ratios(symbols, positions).min(axis=1)
    unconverted = nearest / ANGSTROMS[unit]
    is_sound = unconverted.min() > _SHORTEST_BOND and unconverted.max() < _LONGEST_BOND
    if not is_sound or nearest.max() >= _SHORTEST_BOND and nearest.min() < _LONGEST_BOND:
        return ()
    finding = (
        f"The file gives its unit as {unit}, but its bonds have their usual lengths in ångström."
    )
    if len(symbols) > 2 or unit != "bohr":
        raise InputError(f"{finding} Give --unit angstrom, or --unit {unit} if that is meant.")
    return (f"{finding} If that is meant, give --unit angstrom.",)
