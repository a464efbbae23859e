"""No basis of PySCF's runs with electrons that it has no functions for."""

import os

import numpy as np
import pytest
import scipy.linalg
from pyscf import gto
from pyscf.data.elements import ELEMENTS

from cirqcare.chemistry.basis_sets import load_basis
from cirqcare.errors import InputError

# These lie on both sides of the families' boundaries. CIRQCARE_ALL_ELEMENTS=1 tries every element.
SAMPLE = ["O", "Zn", "I", "Ce", "Rn"]
if os.environ.get("CIRQCARE_ALL_ELEMENTS"):
    SAMPLE = ELEMENTS[1:104]


def one_electron_level(symbol, shells):
    """The lowest level on the bare nucleus by PySCF's integrals, over the exact −Z²/2."""
    s_shells = [shell for shell in shells if shell[0] == 0]
    atom = gto.M(atom=[(symbol, (0, 0, 0))], basis={symbol: s_shells}, spin=None, verbose=0)
    overlap, energy = atom.intor("int1e_ovlp"), atom.intor("int1e_kin") + atom.intor("int1e_nuc")
    lowest = scipy.linalg.eigvalsh(energy, overlap + 1e-10 * np.eye(len(overlap)))[0]
    return lowest / (-(gto.charge(symbol) ** 2) / 2)


def test_every_name_has_core_functions_or_a_potential_or_is_refused():
    outcomes = {"all electrons": 0, "potential": 0, "refused": 0}
    names = {files: name for name, files in gto.basis.ALIAS.items() if "_" not in name}
    for name in names.values():
        for symbol in SAMPLE:
            try:
                shells, potentials = load_basis(name, {symbol})
            except InputError as error:
                outcomes["refused"] += "core potential" in str(error)
                continue
            outcomes["potential" if potentials else "all electrons"] += 1
            if not potentials:
                assert one_electron_level(symbol, shells[symbol]) > 0.5, (name, symbol)
    assert min(outcomes.values()) > 10


@pytest.mark.parametrize(
    ("name", "symbol", "potential"),
    [
        ("qavg-vSZPs", "O", "ecp-q-vszp"),
        ("qavg-vSZPs", "H", None),
        ("bfd-vtz", "C", "bfd-pp"),
        ("minao", "I", "cc-pvtz-pp"),
        ("minao", "Cu", None),
        ("pob-tzvp-rev2", "Br", None),
        ("aug-cc-pVDZ-PP", "Ag", "cc-pvdz-pp"),
        ("ccecp-he-cc-pvdz", "Si", "ccecp-he"),
        ("def2-mtzvp", "I", "def2-svp"),
        ("ano-rcc", "Cm", None),
    ],
)
def test_the_potential_is_the_family_s_own(name, symbol, potential):
    expected = {symbol: gto.basis.load_ecp(potential, symbol)} if potential else {}
    assert load_basis(name, {symbol})[1] == expected


@pytest.mark.parametrize(
    ("name", "symbol"),
    [
        ("bfd-vtz", "Zn"),
        ("cc-pvtz-pp-nr", "Au"),
        ("pob-tzvp-rev2", "I"),
        ("pob-tzvp-rev2", "Ho"),
        ("ma-def2-svp", "Ce"),
        ("gth-szv", "C"),
        ("ahlrichs", "I"),
    ],
)
def test_a_valence_basis_without_its_potential_is_refused(name, symbol):
    with pytest.raises(InputError, match="core potential"):
        load_basis(name, {symbol})
