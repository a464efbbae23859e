import numpy as np
import pytest

from cirqcare.chemistry.hartree_fock import as_reference
from cirqcare.chemistry.localization import METHODS
from cirqcare.chemistry.molecule import Molecule, hydrogen_chain
from support.plasmon import ring_ccd

WATER = "O 0 0 0.1173; H 0 0.7572 -0.4692; H 0 -0.7572 -0.4692"


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("geometry", "basis", "frozen"),
    [
        (WATER, "6-31g", 0),
        (WATER, "sto-3g", 1),
        ("H 0 0 0; H 0 0 0.74", "sto-3g", 0),
        ("He 0 0 0; He 0 0 2", "sto-3g", 0),
        ("Be 0 0 0", "sto-3g", 0),
    ],
)
def test_energy_does_not_depend_on_the_orbitals(method, geometry, basis, frozen):
    molecule = Molecule.from_string(geometry, basis)
    canonical = as_reference(molecule, frozen_core=frozen)
    local = as_reference(molecule, frozen_core=frozen, localize=method)
    assert np.allclose(np.linalg.eigvalsh(local.fock), np.diag(canonical.fock))
    assert not local.fock[: local.occupied, local.occupied :].any()
    assert local.centres.shape == (local.orbitals, 3)
    if local.virtual:
        assert ring_ccd(local) == pytest.approx(ring_ccd(canonical), abs=1e-10)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("atoms", [4, 10])
def test_chain_has_one_orbital_of_each_kind_on_each_bond_in_order(method, atoms):
    chain = hydrogen_chain(atoms)
    shuffled = np.random.default_rng(1).permutation(chain.coordinates)[:, ::-1]
    bonds = chain.coordinates.reshape(-1, 2, 3).mean(axis=1)[:, ::-1]
    local = as_reference(Molecule(chain.symbols, shuffled), localize=method)
    assert np.allclose(local.centres, np.vstack([bonds, bonds]), atol=0.02)


def test_boys_finds_the_two_lone_pairs_of_water():
    centres = as_reference(Molecule.from_string(WATER), localize="boys").centres[:5]
    assert np.count_nonzero(np.abs(centres[:, 0]) > 0.1) == 2
    assert np.count_nonzero(np.abs(centres[:, 1]) > 0.3) == 2
