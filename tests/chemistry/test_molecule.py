import pickle

import numpy as np
import pytest

from cirqcare.chemistry.hartree_fock import as_reference, orbital_counts
from cirqcare.chemistry.molecule import Molecule, hydrogen_chain
from cirqcare.errors import InputError, LimitError

H2 = "H 0 0 0; H 0 0 0.74"


def test_chain_survives_pickling():
    chain = pickle.loads(pickle.dumps(hydrogen_chain(6)))
    assert np.allclose(chain.coordinates[:, 2], [0, 0.74, 2.24, 2.98, 4.48, 5.22])


def test_labels():
    molecule = Molecule(["o", 1, "H2"], [[0, 0, 0], [0, 0, 1], [0, 1, 0]])
    assert molecule.symbols == ("O", "H", "H")


@pytest.mark.parametrize(
    ("geometry", "options", "message"),
    [
        ("", {}, "no atoms"),
        ("H 0 0", {}, "Cannot read the atom"),
        ("Xx 0 0 0", {}, "not an element"),
        ("H 0 0 0", {"multiplicity": 1}, "cannot have multiplicity 1"),
        (H2, {"multiplicity": 5}, "from 1 to 3"),
        ("He 0 0 0", {"multiplicity": 3}, "do not fit"),
        ("ghost-He 0 0 0", {}, "Every atom is a ghost"),
        ("H 0 0 0; H 0 0 0", {}, "Atoms 1 and 2"),
        ("H 0 0 0; H 0 0 nan", {}, "Atom 2"),
        (H2, {"charge": 2}, "no electrons"),
        (H2, {"charge": -4}, "do not fit"),
        (H2, {"charge": 0.5}, "whole number"),
        (H2, {"basis": "cc-pvdx"}, "Unknown basis.*ccpvdz"),
        (H2, {"basis": "H S\n 1+1 1.0"}, "Unknown basis"),
        ("U 0 0 0", {"basis": "6-31g"}, "no functions for U"),
    ],
)
def test_refusals(geometry, options, message):
    with pytest.raises(InputError, match=message):
        Molecule.from_string(geometry, **options)


def test_chain_lengths():
    with pytest.raises(InputError, match="not 3"):
        hydrogen_chain(3)
    with pytest.raises(LimitError):
        hydrogen_chain(10**12)


def test_a_basis_is_never_read_from_a_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("6-31g", "631g", "mine"):
        (tmp_path / name).write_text("H S\n 1.0 1.0\n")
    assert orbital_counts(Molecule.from_string(H2, "6-31g")) == (1, 3)
    with pytest.raises(InputError, match="Unknown basis"):
        Molecule.from_string(H2, "mine")


@pytest.mark.parametrize(
    ("atom", "basis", "occupied"),
    [
        ("Xe", "def2-svp", 13),
        ("Cd", "aug-cc-pvdz-pp", 10),
        ("Cd", "cc-pwcvdz-pp", 10),
        ("Xe", "lanl2dz", 4),
        ("Xe", "3-21g", 27),
        ("Ne", "ccecp-cc-pvdz", 4),
        ("Ne", "bfd-vdz", 4),
        ("Ne", "def2-svp", 5),
        ("Ne", "6-311+G(2d,p)", 5),
    ],
)
def test_core_potentials_come_with_their_basis(atom, basis, occupied):
    assert orbital_counts(Molecule([atom], [[0, 0, 0]], basis))[0] == occupied


@pytest.mark.parametrize(
    ("geometry", "basis", "charge"),
    [("H 0 0 0; I 0 0 1.6", "lanl2dz", 0), ("F 0 0 0", "6-31g", -1)],
)
def test_energy_with_a_core_potential_or_a_charge(geometry, basis, charge):
    from pyscf import gto

    potentials = {"I": basis} if "I" in geometry else {}
    expected = gto.M(atom=geometry, basis=basis, ecp=potentials, charge=charge, verbose=0).RHF()
    found = as_reference(Molecule.from_string(geometry, basis, charge))
    assert found.energy == pytest.approx(expected.kernel(), abs=1e-8)
