"""Every theory and reference through the circuits, and the combinations that are refused."""

import dataclasses
import json

import numpy as np
import pytest
from pyscf import ao2mo, scf

from cirqcare import Molecule, as_reference, correlation_energy, estimate_cost, hydrogen_chain
from cirqcare.chemistry.crystal import Crystal
from cirqcare.energy.problem import molecular_problem
from cirqcare.errors import InputError, LimitError, NoSolutionError
from support.molecules import (
    AMINO,
    CHAIN,
    CHAIN_CELL,
    WATER,
    converged,
    direct_and_sosex,
    mole,
    ring_amplitudes,
)

H3 = "H 0 0 0; H 0 0 0.8; H 0 0.3 2.1"
STRETCHED = "H 0 0 0; H 0 0 1.5"


def test_tabulated_energies(acceptance_data):
    for entry in json.loads((acceptance_data / "chemistry.json").read_text()).values():
        molecule = Molecule.from_string(
            entry["geometry"], entry["basis"], entry["charge"], multiplicity=entry["multiplicity"]
        )
        reference = as_reference(molecule, reference=entry["reference"])
        for theory in sorted({"drpa", "sosex", "so2", "rccd"} & entry.keys()):
            if entry[theory] == "unstable":
                with pytest.raises(NoSolutionError, match="triplet instability.*sosex or so2"):
                    correlation_energy(reference, theory=theory)
                continue
            found = correlation_energy(reference, theory=theory, seed=0)
            for name in ("hartree_fock_energy", "mean_field_energy"):
                assert getattr(found, name) == pytest.approx(entry[name], abs=1e-7)
            assert found.classical_energy == pytest.approx(entry[theory], abs=1e-7)
            assert found.correlation_energy == pytest.approx(entry[theory], abs=1.6e-3)


@pytest.mark.parametrize(
    ("theory", "options"),
    [
        ("drpa", {}),
        ("drpa", {"method": "coupling"}),
        ("drpa", {"method": "tuned", "encoding": "sparse"}),
        ("sosex", {}),
        ("sosex", {"symmetry": False}),
    ],
)
def test_a_radical(theory, options):
    mean_field = converged(scf.UHF(mole(H3, spin=1)))
    expected = direct_and_sosex(mean_field)[theory == "sosex"]
    found = correlation_energy(mean_field, theory=theory, epsilon=2e-4, seed=0, **options)
    assert found.correlation_energy == pytest.approx(expected, abs=2e-4)


@pytest.mark.parametrize("options", [{}, {"symmetry": False}, {"encoding": "integrals"}])
def test_sosex_in_every_form_of_the_equation(options):
    mean_field = converged(scf.RHF(hydrogen_chain(4).to_pyscf()))
    found = correlation_energy(mean_field, theory="sosex", epsilon=5e-4, seed=0, **options)
    assert found.correlation_energy == pytest.approx(direct_and_sosex(mean_field)[1], abs=5e-4)


def test_so2_outlives_the_triplet_instability():
    mean_field = converged(scf.RHF(mole(STRETCHED)))
    with pytest.raises(NoSolutionError, match="triplet instability.*sosex or so2"):
        correlation_energy(mean_field)
    table = ao2mo.restore(1, ao2mo.full(mean_field.mol, mean_field.mo_coeff), 2)
    k, j = table[0, 1, 0, 1], table[0, 0, 1, 1]
    amplitude = ring_amplitudes(np.diff([mean_field.mo_energy]) + 2 * k - j, np.array([[k]]))
    found = correlation_energy(mean_field, theory="so2", epsilon=2e-4, seed=0)
    assert found.correlation_energy == pytest.approx(k * amplitude.real.item(), abs=2e-4)


def test_the_sosex_energy_follows_the_circuit():
    """With another molecule's amplitudes in the circuit, the overlap is that of those."""
    plans = [
        correlation_energy(Molecule.from_string(f"H 0 0 0; H 0 0 {x}"), theory="sosex", seed=0).plan
        for x in (0.74, 1.5)
    ]
    mixed = dataclasses.replace(plans[0].trace, encoding=plans[1].circuit).matrix().real.item()
    other = plans[1].molecule.sector
    amplitude = ring_amplitudes(other.a.toarray(), other.b.toarray()).real.item()
    assert mixed == pytest.approx(plans[0].molecule.weight[0, 0] * amplitude, abs=1e-3)
    assert abs(mixed - plans[0].molecule.problem.classical_energy) > 5e-3


def test_kohn_sham_results_say_what_was_computed():
    found = correlation_energy(Molecule.from_string(H3), reference="PBE", per="atom", seed=0)
    assert (found.formula, found.electrons, found.charge, found.multiplicity) == ("H3", 3, 0, 2)
    assert (found.theory, found.basis, found.reference, found.volume) == (
        "drpa",
        "sto-3g",
        "pbe",
        3,
    )
    peer = converged(mole(H3, spin=1).UKS(xc="pbe"))
    exchange = scf.UHF(peer.mol).energy_tot(peer.make_rdm1())
    assert found.mean_field_energy == pytest.approx(peer.e_tot, abs=1e-8)
    assert found.total_energy == pytest.approx(exchange + found.correlation_energy, abs=1e-6)


def test_one_electron_has_no_sosex_energy():
    found = correlation_energy(Molecule.from_string("H 0 0 0", "cc-pvdz"), theory="sosex")
    assert found.correlation_energy == 0 and found.queries_total == 0


def test_a_large_basis_keeps_the_pairs_only():
    water = Molecule.from_string(WATER, "aug-cc-pvdz")
    pairs, whole = (molecular_problem(x, theory="drpa") for x in (water, as_reference(water)))
    assert not hasattr(pairs.reference, "two_body") and pairs.dimension == whole.dimension
    assert abs(pairs.matrices.hamiltonian - whole.matrices.hamiltonian).max() < 1e-9
    assert abs(pairs.sector.hamiltonian - whole.sector.hamiltonian).max() < 1e-9


def test_the_limit_on_integrals_counts_those_that_symmetry_leaves(monkeypatch):
    monkeypatch.setattr("cirqcare.limits.PAIR_INTEGRALS", 15)
    symmetric = Molecule.from_string("H 0 0 0; H 0 0 0.9; H 0 0 1.8")
    assert molecular_problem(symmetric).sector.b.nnz == 8
    with pytest.raises(LimitError, match="16 integrals .* at most 15"):
        estimate_cost(Molecule.from_string(H3))


@pytest.mark.parametrize("theory", ["sosex", "so2"])
def test_the_default_for_amplitudes_does_not_pay_for_the_core(theory):
    problem = molecular_problem(Molecule.from_string(WATER), theory=theory)
    default, searched, plain = (
        estimate_cost(problem, method=method) for method in (None, "auto", "tuned")
    )
    assert searched.t_gates <= default.t_gates < plain.t_gates / 20


@pytest.mark.parametrize("method", ["preconditioned", "coupling"])
def test_the_gap_comes_from_the_highest_rank_that_fits(method):
    even = Molecule(["H"] * 8, np.outer(0.86 * np.arange(8), [0, 0, 1]))
    assert molecular_problem(even).stability[0] > 0
    with pytest.raises(NoSolutionError, match="stable at rank 1, but not .* up to 2 electrons"):
        estimate_cost(even, rank=4, method=method)


@pytest.mark.parametrize("method", ["preconditioned", "coupling"])
def test_triplets_are_named_where_no_rank_is_stored(monkeypatch, method):
    monkeypatch.setattr("cirqcare.limits.EXCITATIONS", 3)
    with pytest.raises(NoSolutionError, match="triplet instability.*sosex or so2"):
        estimate_cost(Molecule.from_string(STRETCHED), method=method)


@pytest.mark.parametrize("theory", ["rccd", "drpa"])
def test_the_gap_of_a_rank_one_matrix_that_is_not_stored(monkeypatch, theory):
    reference = as_reference(hydrogen_chain(6), localize="boys")
    expected = molecular_problem(reference, theory=theory).stability
    monkeypatch.setattr("cirqcare.limits.EXCITATIONS", 10)
    found = molecular_problem(reference, theory=theory).stability
    assert found == (pytest.approx(expected[0], abs=1e-12), expected[1])


@pytest.mark.parametrize("method", ["preconditioned", "tuned-preconditioned", "coupling"])
def test_a_given_gap_does_not_hide_an_unstable_lower_rank(method):
    even = Molecule(["H"] * 8, np.outer(0.86 * np.arange(8), [0, 0, 1]))
    with pytest.raises(NoSolutionError, match="stable at rank 1, but not .* up to 2 electrons"):
        estimate_cost(even, rank=4, method=method, gap=0.01)


@pytest.mark.parametrize("method", ["preconditioned", "coupling"])
@pytest.mark.parametrize(
    ("stored", "known", "ending"),
    [(5000, 3, r"\d\.$"), (60, 2, "at rank 2"), (20, 1, "at rank 1"), (3, 1, "at rank 1")],
)
def test_a_given_gap_is_held_against_the_highest_rank_that_fits(
    monkeypatch, method, stored, known, ending
):
    reference = as_reference(hydrogen_chain(4), localize="boys")
    matrices = molecular_problem(reference, rank=known).matrices
    a, b = matrices.a.toarray(), matrices.b.toarray()
    least = np.linalg.eigvalsh(np.block([[a, b], [b, a]]))[0]
    monkeypatch.setattr("cirqcare.limits.EXCITATIONS", stored)
    options = {"rank": 3, "method": method}
    assert estimate_cost(reference, gap=least * (1 - 1e-9), **options).toffolis > 0
    with pytest.raises(InputError, match=f"no lower bound.*{ending}"):
        estimate_cost(reference, gap=least * (1 + 1e-6), **options)


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        ("radical", {"theory": "rccd"}, "turning the spin.*drpa or sosex"),
        ("radical", {"theory": "so2"}, "open-shell"),
        ("radical", {"rank": 2}, "Rank 2 is defined only"),
        ("radical", {"cutoff": 3.0}, "closed-shell"),
        ("radical", {"encoding": "integrals"}, "closed-shell"),
        ("closed", {"reference": "pbe", "theory": "rccd"}, "Kohn-Sham"),
        ("closed", {"reference": "pbe", "rank": 2}, "Kohn-Sham"),
        ("closed", {"theory": "sosex", "rank": 2}, "no rank 2"),
        ("closed", {"theory": "so2", "encoding": "integrals"}, "singlet pairs only"),
        ("closed", {"theory": "sosex", "method": "coupling"}, "needs the amplitudes"),
        ("closed", {"frozen_core": "all"}, "auto"),
        ("crystal", {"theory": "sosex"}, "for crystals.*--theory drpa"),
        ("crystal", {"rank": 2}, "periodic"),
    ],
)
def test_undefined_combinations(kind, options, message):
    sources = {
        "radical": Molecule.from_string(AMINO),
        "closed": hydrogen_chain(2),
        "crystal": Crystal.from_string(CHAIN, CHAIN_CELL),
    }
    with pytest.raises(InputError, match=message):
        estimate_cost(sources[kind], **options)
