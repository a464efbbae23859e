"""PySCF's basis sets and their effective core potentials, looked up by name and by name only.

PySCF also takes a path or the text of a basis in place of a name, and evaluates parts of that
text. A name may come from a file, so only those of PySCF's own library get through.
"""

import difflib
import os
import re
import warnings
from typing import Any

from cirqcare.errors import InputError, MissingDependencyError

_POPLE = re.compile(r"(321|431|6311?)\+{0,2}g(\*{0,2}|\([1-3dfp]+(,[1-3dfp]+)?\))")

# Families whose potentials are not in the file of each member.
_SHARED_POTENTIALS = (
    (r"(ccecp(?:he|reg|28|36)?)(?:aug)?ccpv.z", r"\1"),
    (r"bfdv.z", "bfdpp"),
    (r".*ccp.*zpp", "ccpvdzpp"),
    (r"(?:ma)?def2.*", "def2svp"),
)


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


def load_basis(name: str, symbols: set[str]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The shells of each element, and the core potential of each element that has one."""
    library = import_pyscf().gto.basis
    key = re.sub(r"[-_ ]", "", name.lower())
    if key not in library.ALIAS and not _POPLE.fullmatch(key):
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
    potentials = {symbol: _core_potential(library, key, symbol) for symbol in shells}
    return shells, {symbol: found for symbol, found in potentials.items() if found}


def _core_potential(library: Any, key: str, symbol: str) -> Any:
    keys = [key]
    for pattern, shared in _SHARED_POTENTIALS:
        if match := re.fullmatch(pattern, key):
            keys.append(match.expand(shared))
    for entry in (library.ALIAS.get(each, ()) for each in keys):
        for file in [entry] if isinstance(entry, str) else entry:
            if not file.endswith(".dat"):
                continue
            path = os.path.join(os.path.dirname(library.__file__), file)
            try:
                if potential := library.parse_nwchem_ecp.load(path, symbol):
                    return potential
            except RuntimeError:  # The file has potentials, but none for this element.
                continue
    return None
