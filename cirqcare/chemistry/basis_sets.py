"""PySCF's basis sets and their effective core potentials, looked up by name and by name only.

PySCF also takes a path or the text of a basis in place of a name, and evaluates parts of that
text. A name may come from a file, so only those of PySCF's own library get through.
"""

import difflib
import os
import re
import warnings
from typing import Any

import numpy as np

from cirqcare.errors import InputError, MissingDependencyError

_POPLE = re.compile(r"(321|431|6311?)\+{0,2}g(\*{0,2}|\([1-3dfp]+(,[1-3dfp]+)?\))")

# Valence bases whose potentials are not in their own file: the family's names, the atomic number
# from which it needs a potential, and the entry of PySCF's library that has it, if one does.
_VALENCE_FAMILIES = (
    (r"(ccecp(?:he|reg|28|36)?)(?:aug)?ccpv.z", 1, r"\1"),
    (r"bfdv.z", 1, "bfdpp"),
    (r"qavgvszps", 3, "ecpqvszp"),
    (r".*ccp.*zpp", 1, "ccpvdzpp"),
    (r".*ccp.*zppnr", 1, ""),
    (r"(?:ma)?def2.*", 37, "def2svp"),
    (r"minao", 37, "ccpvtzpp"),
    (r"pob.*", 37, ""),
)

_LEAST_CORE_BINDING = 0.5
"""All-electron bases reach over 0.55 of the 1s energy, even those made for relativistic cores."""


def import_pyscf() -> Any:
    """The `pyscf` package, or a refusal where it is not installed."""
    try:
        import pyscf
    except ImportError as error:
        raise MissingDependencyError(
            "A geometry needs PySCF (pip install pyscf), which has no Windows build. "
            "Use WSL, or give the integrals as an FCIDUMP file."
        ) from error
    return pyscf


def is_known_basis(name: str) -> bool:
    """Whether PySCF's library of molecular basis sets has this name."""
    key = _key(name)
    return key in import_pyscf().gto.basis.ALIAS or bool(_POPLE.fullmatch(key))


def _key(name: str) -> str:
    return re.sub(r"[-_ ]", "", name.lower())


def load_basis(name: str, symbols: set[str]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The shells of each element, and the core potential of each element that has one.

    A valence basis whose potential PySCF lacks is refused, since it cannot hold all electrons.
    """
    library, key = import_pyscf().gto.basis, _key(name)
    if not is_known_basis(name):
        if key in library.GTH_ALIAS:
            raise InputError(
                f"The basis {name} needs a GTH core potential, which is used for crystals only. "
                "For a molecule choose another --basis, such as ccecp-cc-pvdz or def2-svp."
            )
        close = difflib.get_close_matches(key[:40], library.ALIAS, n=1)
        raise InputError(
            f"Unknown basis {name[:40]!r}. Give the name of one of PySCF's, "
            f"such as {close[0] if close else 'sto-3g, 6-31g or cc-pvdz'} (--basis)."
        )
    # PySCF would prefer a file of this name in the working folder. It ignores dashes.
    spelling = key
    while os.path.exists(spelling):
        spelling += "-"
    shells = {}
    for symbol in sorted(symbols):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Advice to install further basis sets.
            try:
                shells[symbol] = library.load(spelling, symbol)
            except (RuntimeError, KeyError, OSError):
                shells[symbol] = []
        if not shells[symbol]:
            raise InputError(
                f"The basis {name} has no functions for {symbol}. "
                "Choose another (--basis); def2-svp covers most elements."
            )
    potentials = {symbol: _core_potential(name, symbol, shells[symbol]) for symbol in shells}
    return shells, {symbol: found for symbol, found in potentials.items() if found}


def _core_potential(name: str, symbol: str, shells: list[Any]) -> list[Any] | None:
    key, number = _key(name), import_pyscf().gto.charge(symbol)
    shared = [
        match.expand(entry)
        for pattern, first, entry in _VALENCE_FAMILIES
        if number >= first and (match := re.fullmatch(pattern, key))
    ]
    for entry in (key, *shared):
        if potential := _stored_potential(entry, symbol):
            return potential
    # The second test also catches the sets that no table lists, such as those for fitting.
    if shared or _core_binding(shells, number) < _LEAST_CORE_BINDING:
        raise InputError(
            f"The basis {name} has no functions for the core electrons of {symbol}, and PySCF has "
            "no core potential that goes with it. Choose another --basis, such as def2-svp or "
            "cc-pvdz-pp. To use a potential of your own, pass a PySCF mean field in Python."
        )
    return None


def _stored_potential(key: str, symbol: str) -> list[Any] | None:
    library = import_pyscf().gto.basis
    entry = library.ALIAS.get(key, ())
    for file in [entry] if isinstance(entry, str) else entry:
        if not file.endswith(".dat"):
            continue
        path = os.path.join(os.path.dirname(library.__file__), file)
        try:
            if potential := library.parse_nwchem_ecp.load(path, symbol):
                return list(potential)
        except RuntimeError:  # The file has potentials, but none for this element.
            continue
    return None


def _core_binding(shells: list[Any], nuclear_charge: int) -> float:
    """The share of the energy −Z²/2 of one electron on the bare nucleus that the s shells reach."""
    from scipy.linalg import block_diag

    # A shell is its angular momentum, perhaps a κ, and rows of an exponent and coefficients.
    tables = [np.array([row for row in shell if np.ndim(row)]) for shell in shells if shell[0] == 0]
    if not tables:
        return 0.0
    exponents = np.concatenate([table[:, 0] for table in tables])
    contraction = block_diag(*(table[:, 1:] for table in tables))
    sums, products = exponents[:, None] + exponents, np.outer(exponents, exponents)
    overlap = (2 * np.sqrt(products) / sums) ** 1.5
    energy = overlap * (3 * products / sums - 2 * nuclear_charge * np.sqrt(sums / np.pi))
    weights, vectors = np.linalg.eigh(contraction.T @ overlap @ contraction)
    kept = weights > 1e-10 * weights[-1]
    orthonormal = contraction @ vectors[:, kept] / np.sqrt(weights[kept])
    return float(
        np.linalg.eigvalsh(orthonormal.T @ energy @ orthonormal)[0] / (-(nuclear_charge**2) / 2)
    )
