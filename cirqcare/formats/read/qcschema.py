"""MolSSI's QCSchema: a molecule, or the input or result of a calculation that holds one."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from cirqcare import limits
from cirqcare.chemistry.molecule import check_atom_count, whole_number
from cirqcare.errors import InputError
from cirqcare.formats.read.geometry.record import Geometry
from cirqcare.formats.read.geometry.remarks import KEYS, read_remarks
from cirqcare.formats.read.geometry.rows import basis_among
from cirqcare.formats.text import check_bytes, excerpt, parsing, read_text

_READ = (
    *("symbols", "geometry", "real", "molecular_charge", "molecular_multiplicity"),
    *("fragments", "fragment_charges", "fragment_multiplicities"),
)


def read_qcschema(file: Path) -> Iterator[Geometry]:
    """The one molecule. QCElemental checks it, and adds up its fragments' charges and spins."""
    check_bytes("A QCSchema file", file.stat().st_size, limits.INPUT_DECK_BYTES)
    with parsing("JSON file"):
        document = json.loads(read_text(file))
    holders = ("molecule", "final_molecule", "initial_molecule")
    entry = next((x for x in map(document.get, holders) if isinstance(x, dict)), document)
    if not isinstance(entry.get("symbols"), list) or "geometry" not in entry:
        raise InputError('A QCSchema molecule needs the lists "symbols" and "geometry".')
    check_atom_count(len(entry["symbols"]))
    for key in filter(_is_foreign, entry):
        raise InputError(
            f"QCSchema has no key {excerpt(key)}. Use molecular_charge and molecular_multiplicity, "
            "and give the geometry in bohr."
        )
    molecule = _validated(entry)
    with parsing("QCSchema file"):
        model = document.get("model") or document.get("specification", {}).get("model") or {}
        basis, notes = basis_among([str(model.get("basis"))]) if model else (None, ())
    has_charge, has_spin = (
        any(word in key and entry.get(key) is not None for key in _READ)
        for word in ("charge", "multiplicit")
    )
    charge = whole_number("The charge", float(molecule["molecular_charge"]))
    multiplicity = whole_number("The multiplicity", float(molecule["molecular_multiplicity"]))
    said = read_remarks("\n".join(str(entry.get(key) or "") for key in ("name", "comment")))
    yield Geometry(
        ["@" * (not real) + x for x, real in zip(molecule["elem"], molecule["real"], strict=True)],
        np.reshape(molecule["geom"], (-1, 3)).tolist(),
        unit="bohr",
        charge=charge if has_charge else said.charge,
        multiplicity=multiplicity if has_spin else said.multiplicity,
        basis=basis,
        title=str(entry.get("name") or ""),
        notes=notes + (() if has_spin else said.notes),
    )


def _is_foreign(key: str) -> bool:
    """Whether a key gives the charge, the spin or a unit in a way that the schema does not."""
    return key not in _READ and bool(KEYS.fullmatch(key) or "unit" in key.lower())


def _validated(entry: dict[str, Any]) -> dict[str, Any]:
    import qcelemental

    known = {key: entry[key] for key in _READ if entry.get(key) is not None}
    with parsing("QCSchema file"):
        try:
            molecule: dict[str, Any] = qcelemental.molparse.from_schema(
                known | {"schema_name": "qcschema_molecule", "schema_version": 2}, verbose=0
            )
        except (qcelemental.ValidationError, qcelemental.NotAnElementError) as error:
            reason = " ".join(str(error.message).split())[:200]
            raise InputError(f"This is no valid QCSchema molecule: {reason!r}.") from None
    return molecule
