"""From the labels of a file's atoms to elements, ghost atoms and dummy atoms."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from ase.data import atomic_names, atomic_numbers, chemical_symbols

from cirqcare._arrays import Array
from cirqcare.chemistry.molecule import split_ghost
from cirqcare.errors import InputError
from cirqcare.formats.read.geometry.lengths import radius
from cirqcare.formats.text import excerpt, parse_integer

# ORCA's He:, Gaussian's He-Bq, NWChem's bqHe, and the word after the element.
_GHOST = re.compile(r"(\w+?)(?::|[-_.:(](?:bq|gh|ghost)\)?\d*)|(?:bq[-_]?(?=[a-z])|@)(\w+)", re.I)
_DUMMY = re.compile(r"(x|bq|da|du)[-_]?\d*", re.I)
_NUMBERED = re.compile(r"([A-Za-z]{1,2})(?:[-_]?\d*|\(\d+\))")
_ATOM_NAME = re.compile(r"""\d?([HCNOSP])[A-Z]{0,2}\d*[A-Z]?['"*]{0,2}|([A-Z][a-z]?)[._]\w{1,4}""")
_NEVER_ATOM_NAMES = ("Cl", "Si", "Se")
_GREEK_LETTERS = "ABGDEZHO"  # With O, as in HO and CO for a hydroxyl or a carbonyl.
_LAST_WITH_RADIUS = 96

# In bond lengths, each the sum of two covalent radii.
_IMPOSSIBLE, _LONGEST_PLAIN_BOND = 0.7, 1.08


class Label(NamedTuple):
    """The readings of one label.

    Attributes:
        element: The element that it spells, such as calcium for CA.
        named: The element that it stands for as an atom's name, such as carbon for CA.
    """

    text: str
    element: str | None
    named: str | None = None
    is_ghost: bool = False

    @property
    def is_dummy(self) -> bool:
        """Whether it marks a mere point, with neither a nucleus nor basis functions."""
        return not (self.element or self.named)


def read_label(label: str) -> Label:
    """Refuses a label that has no reading.

    >>> read_label("CA")
    Label(text='CA', element='Ca', named='C', is_ghost=False)
    """
    text, is_ghost = split_ghost(label)
    if not is_ghost and (match := _GHOST.fullmatch(text)):
        text, is_ghost = match[1] or match[2], True
    if not is_ghost and _DUMMY.fullmatch(text):
        return Label(text, None)
    element = named = None
    if 0 < (number := parse_integer(text) or 0) < len(chemical_symbols):
        element = chemical_symbols[number]
    elif text.capitalize() in atomic_names[1:]:
        element = chemical_symbols[atomic_names.index(text.capitalize())]
    elif match := _NUMBERED.fullmatch(text):
        symbol = {"D": "H", "T": "H"}.get(match[1].upper(), match[1].capitalize())
        element = symbol if symbol in chemical_symbols[1:] else None
    if match := _ATOM_NAME.fullmatch(text) or _ATOM_NAME.fullmatch(text.upper()):
        if match[2] in chemical_symbols[1:]:
            element = match[2]
        elif element not in (match[1], *_NEVER_ATOM_NAMES):
            named = match[1]
    if not (element or named):
        raise InputError(f"{excerpt(label)} is not an element. Give a symbol or an atomic number.")
    return Label(text, element, named, is_ghost)


def plain_elements(labels: Sequence[str]) -> list[str]:
    """The elements of the real atoms, or none at all if a label has two readings."""
    real = [x for x in map(read_label, labels) if not x.is_ghost and not x.is_dummy]
    is_open = any(x.element and x.named and not x.text.startswith(x.element) for x in real)
    return [] if is_open else [str(x.element or x.named) for x in real]


def settle(labels: Sequence[Label], positions: Array) -> tuple[list[str], tuple[str, ...]]:
    """The element of each atom, and a note on those that the distances had to decide.

    Args:
        positions: In ångström.
    """
    lightest = np.array([label.named or label.element for label in labels])
    radii = np.array([radius(symbol) for symbol in lightest])
    symbols, decided = [], {}
    for atom, label in enumerate(labels):
        symbol = str(label.element)
        if label.named:
            # No name like HE1 is ever given to a hydrogen that is bonded to another.
            others = (np.arange(len(labels)) != atom) & ((lightest != "H") | (label.named != "H"))
            distances = np.linalg.norm(positions[others] - positions[atom], axis=1)
            symbol = _decide(label, label.named, distances, radii[others])
            if symbol != label.element or label.text.isupper() and symbol in ("Ca", "Cd", "Hg"):
                decided[label.text] = symbol
        symbols.append(symbol)
    readings = ", ".join(f"{text} as {symbol}" for text, symbol in decided.items())
    return symbols, (f"From the distances, these labels were read: {readings}.",) * bool(decided)


def _decide(label: Label, named: str, distances: Array, radii: Array) -> str:
    ratios = distances / (radius(named) + radii)
    bonds = int(np.sum((ratios > _IMPOSSIBLE) & (ratios < _LONGEST_PLAIN_BOND)))
    element = label.element
    if element is None:
        if bonds:
            return named
        raise InputError(
            f"{excerpt(label.text)} is not an element, and it has no bond that would make it an "
            f"atom's name for {named}. Give the element's symbol, or check --unit."
        )
    if not bonds:
        return element
    is_crowded = (
        atomic_numbers[element] > _LAST_WITH_RADIUS
        or (distances / (radius(element) + radii)).min() < _IMPOSSIBLE
    )
    if label.text.startswith(element):  # Spelled as a symbol, like Ca, it needs more against it.
        if not (is_crowded and bonds > 1):
            return element
    elif is_crowded or element == "He" or element == "Ne" and bonds > 1:
        return named
    elif element[1].upper() not in _GREEK_LETTERS:
        return element
    raise InputError(
        f"The label {excerpt(label.text)} may be the element {element}, or an atom's name for "
        f"{named}, whose bond lengths it has. Write the symbol {named} if that is meant; otherwise "
        f"write {element}, and check the coordinates and --unit."
    )
