"""The parts of extended XYZ: named columns, and the periodic cell."""

import re
from collections.abc import Sequence

import numpy as np

from cirqcare._arrays import Array
from cirqcare.errors import InputError
from cirqcare.formats.read.geometry.record import Doubt, Lattice
from cirqcare.formats.text import excerpt, parse_real

Columns = dict[str, slice]

_CHARGES = re.compile(r"^(?!nuclear|core|valence).*(?:charge$|charges|chg$)|^q$|^oxi\w*_states?$")
_SUM_TOLERANCE = 0.1  # Partial charges and moments are rounded, and need not add up exactly.


def setting(comment: str, name: str) -> str | None:
    """The value of `name=value` in a comment line, without its quotes or brackets."""
    match = re.search(
        rf"""(?<!\w)(?:{name})["']?\s*[=:]\s*+"""
        r"""(?:"+([^"]*)"|'([^']*)'|\{([^}]*)\}|\[((?:\[[^\]]*\]|[^\[\]])*+)\]"""
        r"""|((?:(?:[-+.\d]\S*+|[TF]\b)[ \t]*+)++)|([^\s;]+))""",
        comment,
        re.I,
    )
    return "".join(filter(None, match.groups())).strip(" ,") if match else None


def named_columns(comment: str) -> Columns:
    """The columns that `Properties=` lists, by their names in lower case."""
    properties = setting(comment, "properties") or ""
    columns, start = {}, 0
    for name, width in re.findall(r"(?:^|:)([^:]+):[a-z]:([0-9]{1,4})", properties.lower()):
        columns[name] = slice(start, start := start + int(width))
    if ":" in properties and not ("pos" in columns and columns.keys() & {"species", "z"}):
        raise InputError(f"Properties must list species and pos, not {excerpt(properties)}.")
    return columns


def charge_in(columns: Columns, rows: Sequence[list[str]]) -> int | Doubt | None:
    """The sum of the atoms' charges: those that were set if any, else computed ones."""
    names = [
        name
        for name, place in columns.items()
        if _CHARGES.search(name) and place.stop == place.start + 1
    ]
    for name in sorted(names, key=lambda name: not name.startswith(("initial", "formal"))):
        values = _numbers(rows, columns[name])
        if values is None or values.any():
            return _total(name, values, "charge")
    return None


def multiplicity_in(columns: Columns, rows: Sequence[list[str]]) -> int | Doubt | None:
    """From the sum of the atoms' magnetic moments: computed ones if any, else those set."""
    names = [name for name in columns if re.search(r"magmom|magnetic_moment|(?:^|_)spins?$", name)]
    for name in sorted(names, key=lambda name: name.startswith("initial")):
        values = _numbers(rows, columns[name])
        if values is None or values.any():
            total = _total(name, values, "number of unpaired electrons")
            if total is None and values is not None and np.abs(values).max() > 0.5:
                return Doubt(f"The moments in the column {name} cancel, as in a broken symmetry.")
            return abs(total) + 1 if isinstance(total, int) else total
    return None


def unnamed_column(comment: str, rows: Sequence[list[str]]) -> tuple[Doubt | None, Doubt | None]:
    """Doubts on charge and spin, where prose says what follows the coordinates."""
    values = _numbers(rows, slice(4, 5))
    if values is None or abs(values.sum()) < 0.5:
        return None, None
    charges, moments = (
        Doubt(f"The comment speaks of {match[0]}, and the fifth column does not add up to 0.")
        if (match := re.search(words, comment, re.I))
        else None
        for words in (r"(?<!nuclear )\bcharges\b", r"\b(?:magmoms|magnetic moments|spins)\b")
    )
    return charges, moments


def ghosts_in(columns: Columns, rows: Sequence[list[str]]) -> list[bool]:
    """Which atoms a column `ghost` or `real` marks as ghosts."""
    for name in sorted(columns.keys() & {"ghost", "ghosts", "is_ghost", "real"}):
        return [_is_true("".join(row[columns[name]])) != (name == "real") for row in rows]
    return [False] * len(rows)


def lattice_in(comment: str) -> Lattice | None:
    """The cell, unless the comment line has none or says that nothing is periodic."""
    pbc = setting(comment, "pbc|periodic")
    flags = tuple(map(_is_true, re.findall(r"\w+", pbc or "")))
    if flags and not any(flags):
        return None
    periodic = flags if len(flags) == 3 else (True,) * 3
    if (text := setting(comment, "lattice")) is not None:
        vectors = _cell(text)
        if vectors is None:
            raise InputError(
                f"The periodic Lattice must be nine numbers, not {excerpt(text)}. For one "
                'molecule, put pbc="F F F" in the comment line.'
            )
        return Lattice(vectors, periodic)
    if vectors := _cell(setting(comment, r"(?:unit_?)?cell(?:\(abcabc\))?|box") or ""):
        return Lattice(vectors, periodic if flags else None)
    if any(flags):
        raise InputError(
            'The file says that it is periodic, but has no Lattice="…" of nine numbers. Add one; '
            'or for one molecule, put pbc="F F F" in the comment line.'
        )
    return None


def cell_vectors(parameters: Sequence[float]) -> list[list[float]]:
    """The vectors of a cell from its three lengths and, unless they are right, three angles."""
    from ase.geometry import cellpar_to_cell

    try:
        with np.errstate(all="raise"):
            vectors: list[list[float]] = cellpar_to_cell(list(parameters)).tolist()
    except (AssertionError, FloatingPointError):
        raise InputError(f"No cell has the lengths and angles {list(parameters)}.") from None
    return vectors


def _cell(text: str) -> list[list[float]] | None:
    fields = re.findall(r"[^\s\[\];]+" if re.fullmatch(r"[^.]*", text) else r"[^\s\[\];,]+", text)
    if len(fields) == 1:
        fields = text.split(",")
    values = [parse_real(field.strip(",")) for field in fields if field != ","]
    numbers = [value for value in values if value is not None and abs(value) < 1e100]
    if len(numbers) < len(values) or not any(numbers):
        return None
    if len(numbers) == 9:
        return [numbers[:3], numbers[3:6], numbers[6:]]
    return cell_vectors(numbers) if len(numbers) in (3, 6) else None


def _is_true(text: str) -> bool:
    return text.lower() in ("t", "true", "1", "yes", "xyz")


def _numbers(rows: Sequence[list[str]], column: slice) -> Array | None:
    values = [[parse_real(field) for field in row[column]] for row in rows]
    if any(None in row or len(row) != column.stop - column.start for row in values):
        return None
    numbers = np.array(values, dtype=float)
    return numbers if (np.abs(numbers) < 1e6).all() else None


def _total(name: str, values: Array | None, what: str) -> int | Doubt | None:
    """The sum of a column, or the length of the sum of vectors. None stands for zero."""
    if values is None:
        return Doubt(f"The column {excerpt(name)} does not hold a number for every atom.")
    sums = values.sum(axis=0)
    total = float(sums[0] if len(sums) == 1 else np.linalg.norm(sums))
    if abs(total - round(total)) > _SUM_TOLERANCE:
        return Doubt(f"The column {excerpt(name)} adds up to {total:.3g}, which is no {what}.")
    return round(total) or None
