import json
from pathlib import Path

import numpy as np
import openfermion
import pytest
import scipy.stats
from pyscf import ao2mo, gto, scf

from cirqcare.chemistry.hartree_fock import as_reference, has_geometry, orbital_counts
from cirqcare.chemistry.integrals import Integrals
from cirqcare.chemistry.molecule import Molecule, hydrogen_chain
from cirqcare.chemistry.scf import fix_degenerate
from cirqcare.errors import InputError, LimitError
from support.plasmon import direct_rpa, ring_ccd

LIH = "Li 0 0 0; H 0 0 1.45"


@pytest.fixture(scope="module")
def mean_field():
    return scf.RHF(gto.M(atom=LIH, verbose=0)).run()


@pytest.fixture(scope="module")
def reference():
    return as_reference(Molecule.from_string(LIH))


@pytest.fixture(scope="module")
def molecular_data():
    folder = Path(openfermion.__file__).parent / "testing" / "data"
    return openfermion.MolecularData(filename=str(folder / "H1-Li1_sto-3g_singlet_1.45"))


def integrals_in(mean_field, orbitals):
    two_body = ao2mo.restore(1, ao2mo.full(mean_field.mol, orbitals), len(orbitals))
    one_body = orbitals.T @ mean_field.get_hcore() @ orbitals
    return Integrals(one_body, two_body, 4, mean_field.energy_nuc())


def assert_same(found, expected, tolerance=1e-9):
    assert found.energy == pytest.approx(expected.energy, abs=tolerance)
    assert ring_ccd(found) == pytest.approx(ring_ccd(expected), abs=tolerance)


def test_tabulated_energies(acceptance_data):
    for entry in json.loads((acceptance_data / "mrpa.json").read_text()).values():
        found = as_reference(Molecule.from_string(entry["geometry"], entry["basis"]))
        assert found.energy == pytest.approx(entry["hartree_fock_energy"], abs=1e-8)
        assert ring_ccd(found) == pytest.approx(entry["ranks"]["1"]["correlation_energy"], abs=1e-9)


def test_quacks_helium():
    helium = as_reference(Molecule.from_string("He 0 0 0", "6-31g"))
    assert ring_ccd(helium) == pytest.approx(-0.016836323, abs=1e-8)
    assert direct_rpa(helium) == pytest.approx(-0.018845374, abs=1e-8)


def test_mean_field_is_tightened_and_left_alone(mean_field, reference):
    before = mean_field.mo_coeff.copy()
    found = as_reference(mean_field)
    assert_same(found, reference)
    assert np.allclose(found.two_body, reference.two_body, atol=1e-8)
    assert np.array_equal(mean_field.mo_coeff, before)


def test_a_solvent_is_undone_and_reported(mean_field, reference):
    found = as_reference(scf.RHF(mean_field.mol).PCM().run())
    assert_same(found, reference)
    assert "exact integrals" in found.notes[0]


def test_openfermion_sources(molecular_data, reference):
    operator = molecular_data.get_molecular_hamiltonian()
    ordered = openfermion.get_interaction_operator(
        openfermion.normal_ordered(openfermion.get_fermion_operator(operator))
    )
    assert_same(as_reference(molecular_data), reference, 1e-6)
    assert_same(as_reference(operator, electrons=4), reference, 1e-6)
    assert_same(as_reference(ordered, electrons=4), reference, 1e-6)
    assert not has_geometry(operator) and not has_geometry(molecular_data)
    with pytest.raises(InputError, match="electrons=N"):
        as_reference(operator)


def test_molecular_data_without_integrals(reference):
    record = openfermion.MolecularData([("Li", (0, 0, 0)), ("H", (0, 0, 1.45))], "sto-3g", 1)
    assert has_geometry(record)
    assert_same(as_reference(record), reference)


@pytest.mark.parametrize("term", [((1, 1), (1, 0)), ((1, 1), (3, 1), (3, 0), (1, 0))])
def test_spin_dependent_operator(molecular_data, term):
    operator = molecular_data.get_molecular_hamiltonian()
    operator[term] += 0.01
    with pytest.raises(InputError, match="spins differently"):
        as_reference(operator, electrons=4)


@pytest.mark.parametrize("seed", range(3))
def test_integrals_in_any_orbitals(mean_field, reference, seed):
    turn = scipy.stats.ortho_group.rvs(6, random_state=seed)
    found = as_reference(integrals_in(mean_field, mean_field.mo_coeff @ turn))
    assert_same(found, reference)
    assert "SCF was run" in found.notes[0]


def test_integrals_in_shuffled_orbitals(mean_field, reference):
    found = as_reference(integrals_in(mean_field, mean_field.mo_coeff[:, [5, 3, 1, 2, 4, 0]]))
    assert_same(found, reference)
    assert found.notes == ("The occupied orbitals are not the first ones, but [3, 6].",)


def test_complex_orbitals_with_real_integrals(mean_field, reference):
    turn = np.eye(6, dtype=complex)
    turn[3:5, 3:5] = np.array([[1, 1], [1j, -1j]]) / np.sqrt(2)
    real = integrals_in(mean_field, mean_field.mo_coeff)
    factors = (turn.conj(), turn, turn.conj(), turn)
    two_body = np.einsum("abcd,ap,bq,cr,ds->pqrs", real.two_body, *factors, optimize=True)
    assert not np.allclose(two_body, two_body.transpose(1, 0, 2, 3))
    assert_same(as_reference(Integrals(real.one_body, two_body, 4, real.constant)), reference)


@pytest.mark.parametrize(
    ("axes", "message"), [((0, 2, 1, 3), "physicists'"), ((0, 2, 3, 1), "OpenFermion's")]
)
def test_wrong_index_order(reference, axes, message):
    with pytest.raises(InputError, match=message):
        Integrals(reference.fock, reference.two_body.transpose(axes), 4)


def test_faulty_integrals(reference):
    one, two = reference.fock, reference.two_body
    for arguments, message in [
        ((one, two, 0), "not 0"),
        ((one, two, 14), "not 14"),
        ((one, two[0], 4), "two_body must have shape"),
        ((one + np.eye(6, k=1), two, 4), "one_body must be symmetric"),
        ((one, np.triu(two), 4), "must be equal"),
        ((one, two * np.nan, 4), "NaN"),
        ((one * 1j, two, 4), "complex"),
    ]:
        with pytest.raises(InputError, match=message):
            Integrals(*arguments)


def test_degenerate_orbitals_are_symmetry_pure():
    found = as_reference(Molecule.from_string("N 0 0 0; N 0 0 1.1"))
    pure = scf.RHF(gto.M(atom="N 0 0 0; N 0 0 1.1", symmetry="D2h", verbose=0)).run()
    allowed = np.abs(ao2mo.restore(1, ao2mo.full(pure.mol, pure.mo_coeff), 10)) > 1e-10
    assert np.count_nonzero(found.two_body) == np.count_nonzero(allowed)


def test_rounding_does_not_choose_among_degenerate_solutions():
    square = np.array([[0, 0, 0], [1.1, 0, 0], [1.1, 1.1, 0], [0, 1.1, 0]])
    first, *others = (as_reference(Molecule(["H"] * 4, square + x)) for x in (0, 0.3, 1.7, np.pi))
    assert ring_ccd(first) is None
    for other in others:
        assert other.energy == pytest.approx(first.energy, abs=1e-10)
        assert direct_rpa(other) == pytest.approx(direct_rpa(first), abs=1e-10)


def test_a_large_degenerate_level_stays_orthonormal():
    level = np.linalg.eigh(np.eye(200, k=1) + np.eye(200, k=-1))[1][:, :100]
    turned = level @ scipy.stats.ortho_group.rvs(100, random_state=0)
    fixed = fix_degenerate(turned, np.zeros(100))
    assert np.allclose(fixed.T @ fixed, np.eye(100), atol=1e-12)
    assert np.allclose(fixed @ fixed.T, level @ level.T, atol=1e-12)


def test_frozen_core(mean_field, reference):
    for source in (mean_field, reference, integrals_in(mean_field, mean_field.mo_coeff)):
        found = as_reference(source, frozen_core=1)
        assert orbital_counts(source, frozen_core=1) == (found.occupied, found.virtual) == (1, 4)
        assert found.energy == pytest.approx(reference.energy, abs=1e-9)
        assert np.allclose(found.fock, reference.fock[1:, 1:], atol=1e-8)
        assert found.two_body[0, 0, 0, 0] == pytest.approx(reference.two_body[1, 1, 1, 1])


def test_refusals(mean_field, reference):
    molecule = mean_field.mol
    for source, options, message in [
        (scf.RHF(molecule), {}, "not converged"),
        (mean_field, {"frozen_core": 2}, "takes 0 to 1"),
        (mean_field, {"electrons": 2}, "has 4 electrons"),
        (mean_field, {"localize": "edmiston"}, "boys or pipek-mezey"),
        (reference, {"localize": "boys"}, "needs a geometry"),
        ("water.xyz", {}, "read_molecule"),
        (3, {}, "Cannot take"),
    ]:
        with pytest.raises(InputError, match=message):
            as_reference(source, **options)
    with pytest.raises(LimitError, match="500 orbitals"):
        as_reference(hydrogen_chain(100, basis="cc-pvdz"))
