"""Crystallographic Information Files, which ASE reads and expands by their symmetry."""

import functools
import io
import re
import warnings
from collections.abc import Iterator
from pathlib import Path

from ase.data import chemical_symbols
from ase.io.cif import CIFBlock, parse_cif

from cirqcare.chemistry.molecule import check_atom_count
from cirqcare.errors import InputError
from cirqcare.formats.read.geometry.record import Geometry, Lattice, LazyGeometry
from cirqcare.formats.text import excerpt, parsing, short_text_lines

_SYMBOLS = "_atom_site_type_symbol"


def read_cif(file: Path) -> Iterator[LazyGeometry]:
    """One frame for each data block that has atoms."""
    text = "".join(f"{line}\n" for _, line in short_text_lines(file))
    with parsing("CIF file"), warnings.catch_warnings(record=True) as faults:
        warnings.simplefilter("always")
        blocks = list(parse_cif(io.StringIO(text.encode("ascii", "replace").decode())))
    for fault in faults:  # ASE drops a row that it cannot split, and only warns.
        if re.search("Wrong number|Badly formed", str(fault.message)):
            raise InputError(f"This CIF file is damaged: {excerpt(str(fault.message))}.")
    if re.search(r"^_atom_site\.", text, re.M):
        raise InputError("This is the mmCIF dialect, which is not read. Save it as PDB or XYZ.")
    for block in blocks:
        if _SYMBOLS in block or "_atom_site_label" in block:
            yield functools.partial(_geometry, block)


def _geometry(block: CIFBlock) -> Geometry:
    tags = {
        tag: value if isinstance(value, list) or not tag.startswith("_atom_site") else [value]
        for tag, value in block.items()
    }
    labels = tags.get(_SYMBOLS) or tags["_atom_site_label"]
    check_atom_count(len(labels))
    formula = str(tags.get("_chemical_formula_sum", ""))
    tags[_SYMBOLS] = [_symbol(str(label), formula, _SYMBOLS in block) for label in labels]
    for share in tags.get("_atom_site_occupancy", ()):
        if share not in (".", "?") and (isinstance(share, str) or abs(share - 1) > 0.01):
            raise InputError(
                f"A site has the occupancy {excerpt(str(share))}, so the crystal is disordered. "
                "Give an ordered cell, in which every site is full."
            )
    if block.get_cellpar() is None and any(
        tag.startswith(("_cell_", "_atom_site_fr")) for tag in tags
    ):
        raise InputError("The cell needs three lengths and three angles, and some are missing.")
    with parsing("CIF file"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About sites that symmetry makes equal.
        atoms = CIFBlock(block.name, tags).get_atoms(fractional_occupancies=False)
    symbols = atoms.get_chemical_symbols()
    if missing := (set(tags[_SYMBOLS]) | set(re.findall("[A-Z][a-z]?", formula))) - {*symbols, "D"}:
        raise InputError(
            f"The file names {', '.join(sorted(missing))}, but gives it no site of its own. "
            "Add the missing atoms."
        )
    return Geometry(
        symbols,
        atoms.positions.tolist(),
        unit="angstrom",
        lattice=Lattice(atoms.cell.tolist()) if atoms.cell.rank else None,
        title=block.name,
    )


def _symbol(label: str, formula: str, is_symbol: bool) -> str:
    """The element of a site. ASE alone would read CL as carbon."""
    letters = "".join(re.findall(r"^[A-Za-z]{1,2}", label))
    readings = [
        x for x in {letters.capitalize(), letters[:1].upper()} if x in (*chemical_symbols[1:], "D")
    ]
    if letters.capitalize() in readings and (is_symbol or letters.istitle()):
        return letters.capitalize()
    if len(readings) > 1:
        readings = [x for x in readings if x in re.findall("[A-Z][a-z]?", formula)]
    if len(readings) != 1:
        raise InputError(f"The site {excerpt(label)} names no one element. Add {_SYMBOLS}.")
    return readings[0]
