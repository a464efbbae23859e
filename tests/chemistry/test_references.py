"""Open shells, Kohn-Sham orbitals and density fitting, against PySCF and SciPy."""

import re
import tracemalloc

import numpy as np
import pytest
import scipy.stats
from pyscf import ao2mo, dft, gto, scf
from pyscf.gw.rpa import RPA
from pyscf.gw.urpa import URPA

from cirqcare import Integrals, Molecule, as_reference, classical_energy, mrpa_matrices
from cirqcare.chemistry.integrals import SpinDown
from cirqcare.errors import InputError, LimitError
from support.molecules import AMINO, WATER, converged, direct_and_sosex, mole


def energy(source, theory="drpa", **options):
    return classical_energy(mrpa_matrices(as_reference(source, **options), theory=theory))


@pytest.fixture(scope="module")
def radical():
    return converged(scf.UHF(mole(AMINO, spin=1)))


def two_body(molecule, left, right):
    size = left.shape[1]
    return ao2mo.general(molecule, (left, left, right, right), compact=False).reshape((size,) * 4)


@pytest.mark.parametrize("frozen", [0, 1])
def test_open_shell_against_the_spin_orbital_equation(radical, frozen):
    direct, sosex = direct_and_sosex(radical, frozen)
    for source in (radical, radical.mol, Molecule.from_string(AMINO)):
        assert energy(source, frozen_core=frozen) == pytest.approx(direct, abs=1e-7)
        assert energy(source, "sosex", frozen_core=frozen) == pytest.approx(sosex, abs=1e-7)


@pytest.mark.parametrize("options", [{}, {"direct": True}, {"localize": "boys"}])
def test_closed_shell_against_the_spin_orbital_equation(options):
    mean_field = converged(scf.RHF(mole(WATER)))
    direct, sosex = direct_and_sosex(mean_field)
    assert energy(mean_field, **options) == pytest.approx(direct, abs=1e-7)
    assert energy(mean_field, "sosex", **options) == pytest.approx(sosex, abs=1e-7)
    assert energy(mean_field.to_uhf(), "sosex") == pytest.approx(sosex, abs=1e-7)


@pytest.mark.parametrize(
    ("method", "atoms", "spin", "peer"),
    [
        (scf.RHF, WATER, 0, RPA),
        (scf.UHF, AMINO, 1, URPA),
        (lambda m: dft.RKS(m, xc="pbe0"), WATER, 0, RPA),
        (lambda m: dft.UKS(m, xc="lda"), AMINO, 1, URPA),
    ],
)
def test_fitted_mean_fields_are_used_as_they_are(method, atoms, spin, peer):
    # Loosely converged, so that converging it further would show.
    mean_field = method(mole(atoms, spin=spin)).density_fit().run(conv_tol=1e-7)
    before = np.array(mean_field.mo_coeff), dict(mean_field.scf_summary)
    expected, found = peer(mean_field), as_reference(mean_field, direct=True)
    assert np.array_equal(mean_field.mo_coeff, before[0]) and mean_field.scf_summary == before[1]
    expected.kernel(nw=80)
    assert energy(found) == pytest.approx(expected.e_corr, abs=1e-9)
    assert found.energy == pytest.approx(expected.e_hf, abs=1e-9)
    assert found.system.mean_field_energy == mean_field.e_tot


def test_orbital_energies_that_are_not_those_of_the_fock_matrix():
    plain = scf.RHF(mole(WATER)).density_fit().run(conv_tol=1e-11)
    shifted = plain.copy().run(level_shift=0.3, conv_check=False)
    assert shifted.mo_energy[-1] == pytest.approx(plain.mo_energy[-1] + 0.3, abs=1e-5)
    assert energy(shifted) == pytest.approx(energy(plain), abs=1e-6)
    assert "level shift of 0.3 Ha was taken out" in as_reference(shifted).notes[0]
    edited = plain.copy().set(mo_energy=shifted.mo_energy)
    assert energy(edited) == pytest.approx(RPA(edited).kernel(nw=80), abs=1e-9)
    assert "differ by up to 0.3 Ha" in as_reference(edited).notes[0]


def test_density_fit_option_chooses_pyscfs_basis():
    expected = RPA(converged(scf.RHF(mole(WATER, "cc-pvdz")).density_fit())).kernel(nw=80)
    found = energy(Molecule.from_string(WATER, "cc-pvdz"), density_fit=True, direct=True)
    assert found == pytest.approx(expected, abs=1e-7)


def test_direct_rpa_forms_no_four_index_tensor():
    helium = Molecule.from_string("He 0 0 0", "aug-cc-pv5z")
    tracemalloc.start()
    found = as_reference(helium, density_fit=True, direct=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found.sizes == ((1,), (79,))
    assert peak < 8 * 80**4 / 2


def test_restricted_open_shells_are_relaxed(radical):
    found = as_reference(scf.ROHF(radical.mol).run())
    assert found.energy == pytest.approx(radical.e_tot, abs=1e-9)
    assert "relaxed to unrestricted" in found.notes[0]


@pytest.mark.parametrize("basis", ["rohf", "shuffled", "random", "unrestricted"])
def test_open_shell_integrals(radical, basis):
    molecule, core = radical.mol, radical.get_hcore()
    up = down = scf.ROHF(molecule).run().mo_coeff
    if basis == "shuffled":
        up = down = up[:, [0, 6, 2, 4, 5, 1, 3]]
    elif basis == "random":
        up = down = up @ scipy.stats.ortho_group.rvs(7, random_state=1)
    elif basis == "unrestricted":
        up, down = radical.mo_coeff
    other = SpinDown(
        down.T @ core @ down, two_body(molecule, down, down), two_body(molecule, up, down)
    )
    integrals = Integrals(
        up.T @ core @ up,
        two_body(molecule, up, up),
        9,
        molecule.energy_nuc(),
        spin_down=other if basis == "unrestricted" else None,
    )
    assert as_reference(integrals).energy == pytest.approx(radical.e_tot, abs=1e-9)
    assert energy(integrals, "sosex") == pytest.approx(direct_and_sosex(radical)[1], abs=1e-7)


def test_one_electron_is_the_same_from_every_source():
    ion = mole("H 0 0 0; H 0 0 1.06", "6-31g", charge=1, spin=1)
    shortcut = scf.UHF(ion).run()
    orbitals = shortcut.mo_coeff[0]
    core = orbitals.T @ shortcut.get_hcore() @ orbitals
    integrals = Integrals(core, two_body(ion, orbitals, orbitals), 1)
    expected = direct_and_sosex(shortcut)[0]
    for source in (shortcut, scf.RHF(ion).run(), ion, integrals):
        assert energy(source) == pytest.approx(expected, abs=1e-9)
        assert energy(source, "sosex") == 0


def test_ghosts_cartesian_shells_and_the_description():
    geometry = "Na 0 0 0; ghost-O 0 0 2.5; H 0 0 4"
    molecule = Molecule.from_string(geometry, "6-31g*", 1, cartesian=True)
    found = as_reference(molecule, frozen_core="auto")
    expected = converged(scf.UHF(mole(geometry, "6-31g*", charge=1, spin=1, cart=True)))
    assert found.energy == pytest.approx(expected.e_tot, abs=1e-8)
    assert found.atoms == 2 and found.sizes[0] == (5, 4)
    assert found.system.fields() == {
        **{"formula": "HNa", "electrons": 11, "charge": 1, "multiplicity": 2, "basis": "6-31g*"},
        **{"reference": "hf", "mean_field_energy": found.energy, "kpoints": None},
    }


@pytest.mark.parametrize(("frozen", "splits"), [(1, True), (2, False), ("auto", False), (5, True)])
def test_a_frozen_core_that_splits_a_shell(frozen, splits):
    found = as_reference(Molecule.from_string("N 0 0 0; N 0 0 1.1"), frozen_core=frozen)
    assert found.occupied == 7 - (2 if frozen == "auto" else frozen)
    assert any("splits a shell" in note for note in found.notes) == splits


def test_a_core_potential_counts_towards_the_frozen_core():
    iodide = Molecule.from_string("I 0 0 0", "def2-svp", -1)
    assert as_reference(iodide, frozen_core="auto").occupied == 9


def test_a_saddle_point_is_kept_and_the_lower_solution_named():
    stretched = mole("H 0 0 0; H 0 0 2", "6-31g")
    saddle = converged(scf.UHF(stretched).set(init_guess_breaksym=False))
    lower = scf.UHF(stretched).run(np.array([np.diag([1.0, 0, 0, 0]), np.diag([0, 0, 1.0, 0])]))
    found = as_reference(saddle)
    assert found.energy == pytest.approx(saddle.e_tot, abs=1e-9)
    named = float(re.search(r"a lower solution exists \((\S+) Ha\)", found.notes[0])[1])
    assert named == pytest.approx(lower.e_tot, abs=1e-6) and named < saddle.e_tot - 0.05
    assert not as_reference(lower).notes and not as_reference(stretched).notes


def test_a_mean_field_whose_molecule_was_changed():
    def fresh(method=scf.RHF):
        return method(mole("Li 0 0 0; H 0 0 1.6")).run()

    moved, stale, charged, enlarged = fresh(), fresh(), fresh(), fresh()
    fitted = fresh(lambda molecule: scf.RHF(molecule).density_fit(auxbasis="weigend"))
    for each in (moved, stale, fitted):
        each.mol.set_geom_("Li 0 0 0; H 0 0 1.601")
    stale.kernel()
    fitted.kernel()
    charged.mol.charge = 2
    enlarged.mol.build(basis="6-31g")
    relabelled = fresh(dft.RKS).set(xc="pbe")
    for source in (moved, stale, fitted, charged, enlarged, relabelled):
        with pytest.raises(InputError, match="changed after the mean field converged"):
            as_reference(source)
    for each in (stale, fitted):
        assert as_reference(each.reset().run()).energy == pytest.approx(each.e_tot, abs=1e-8)


@pytest.mark.parametrize(("name", "value"), [("basis", "6-31g"), ("atom", "H 0 0 0; H 0 0 1")])
def test_a_change_that_was_never_built(name, value):
    mean_field = scf.RHF(mole("H 0 0 0; H 0 0 0.74")).run()
    setattr(mean_field.mol, name, value)
    for source in (mean_field, mean_field.mol):
        with pytest.raises(InputError, match=f"`{name}` was set.*build"):
            as_reference(source)


def test_a_changed_nucleus_under_the_same_basis_functions():
    shells = gto.load("6-31g", "He")
    mean_field = scf.RHF(mole("He 0 0 0", {"He": shells})).run()
    mean_field.mol.build(atom="Li 0 0 0", basis={"Li": shells}, charge=1)
    with pytest.raises(InputError, match="changed after the mean field converged"):
        as_reference(mean_field)


def test_molecules_that_pyscf_has_reworked_are_not_taken_for_changed():
    plain = mole("H 0.1 0.2 0.3; H 0.5 0.6 0.7")
    for molecule in (
        plain.set_geom_(plain.atom_coords() * 1.1, unit="bohr", inplace=False),
        plain.copy().build(symmetry=True),
        gto.loads(plain.dumps()),
        plain.decontract_basis(aggregate=True)[0],
        plain + mole("He 0 0 3", "6-31g"),
        mole("H1 0 0 0; H2 0 0 0.7; ghost-He 0 0 2", "cc-pvdz@1s"),
    ):
        mean_field = converged(scf.RHF(molecule))
        assert as_reference(mean_field).energy == pytest.approx(mean_field.e_tot, abs=1e-9)


def test_refusals(radical):
    water = Molecule.from_string(WATER)
    model = Integrals(np.eye(2), np.zeros((2,) * 4), 2)
    for source, options, message in [
        (water, {"reference": "pbee"}, "Unknown reference"),
        (water, {"reference": "b3lyp-d3bj"}, "dispersion"),
        (radical, {"reference": "pbe"}, "needs a geometry"),
        (radical, {"density_fit": True}, "without fitting"),
        (radical, {"localize": "boys"}, "closed-shell"),
        (radical, {"frozen_core": 5}, "takes 0 to 4"),
        (model, {"reference": "pbe"}, "gives integrals"),
        (model, {"frozen_core": "auto"}, "names no atoms"),
        (scf.GHF(mole(WATER)), {}, "mixes the two spins"),
        (scf.RHF(mole(WATER)).smearing(sigma=0.3).run(), {}, "partly filled"),
    ]:
        with pytest.raises(InputError, match=message):
            as_reference(source, **options)
    with pytest.raises(LimitError, match="excitations in direct RPA"):
        as_reference(
            Molecule(["Ar"] * 8, 4.0 * np.outer(range(8), [0, 0, 1]), "cc-pvtz"), direct=True
        )
