import json
import pickle
from pathlib import Path

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse

from cirqcare.chemistry.molecule import Molecule, hydrogen_chain
from cirqcare.chemistry.symmetry import Sector
from cirqcare.energy.encoded import EncodedMolecule
from cirqcare.energy.methods.coupling import gauss_error, gauss_rule_for_odd_integrand
from cirqcare.energy.planning import plan_energy
from cirqcare.energy.problem import molecular_problem
from cirqcare.energy.run import correlation_energy
from cirqcare.errors import InputError, LimitError, NoSolutionError
from cirqcare.formats.read.molecules import read_molecule
from cirqcare.gates.counts import count_gates
from cirqcare.simulation.readings import check_readings
from support.equations import example, projector_by_eigenvectors
from support.references import random_reference

TARGETS = {"h2": (550, 1e5), "h4": (1300, 5e5), "lih": (10_000, 2.2e6), "water": (28_000, 2e7)}


def assert_within_budget(energy, exact=None):
    exact = energy.classical_energy if exact is None else exact
    assert abs(energy.encoded_energy - exact) <= sum(error for _, error in energy.plan.bias)
    assert abs(energy.correlation_energy - exact) <= energy.error_bound
    assert sum(error for _, error in energy.plan.budget) == pytest.approx(energy.error_bound)
    assert min(error for _, error in energy.plan.budget) >= 0
    assert count_gates(energy.plan.circuit).queries == energy.queries_per_circuit


@pytest.mark.parametrize("name", TARGETS)
def test_tuned_method_and_its_cost(name):
    energy = correlation_energy(example(name), method="tuned", seed=0)
    assert_within_budget(energy)
    assert energy.queries_per_circuit <= TARGETS[name][0]
    assert energy.alpha_solution <= 6


@pytest.mark.parametrize("name", TARGETS)
def test_coupling_method_its_cost_and_its_misses(name):
    plan = plan_energy(example(name), method="coupling")
    energy = correlation_energy(plan, seed=0)
    assert_within_budget(energy)
    values = [plan.readout.run("blocks", np.random.default_rng(seed)).value for seed in range(200)]
    assert values[0] == energy.correlation_energy and len(set(values)) > 100
    assert sum(abs(value - energy.classical_energy) > 1.6e-3 for value in values) <= 10
    assert energy.queries_total <= TARGETS[name][1] / 5


@pytest.mark.parametrize("estimator", ["sampling", "aaronson-rall", "iterative", "phase"])
@pytest.mark.parametrize("readout", ["hadamard", "direct"])
def test_every_estimator_keeps_its_failure_probability(estimator, readout):
    plan = plan_energy(example("h2"), estimator=estimator, readout=readout)
    readings = [plan.readout.run("blocks", np.random.default_rng(seed)) for seed in range(200)]
    assert sum(abs(value - encoded) > plan.readout.error for value, encoded, _ in readings) <= 10


@pytest.mark.parametrize("method", ["preconditioned", "tuned", "coupling"])
def test_published_energies(acceptance_data, method):
    for entry in json.loads((acceptance_data / "mrpa.json").read_text()).values():
        molecule = Molecule.from_string(
            entry["geometry"], basis=entry["basis"], charge=entry["charge"]
        )
        for rank, expected in entry["ranks"].items():
            if expected["dimension"] < 300 and (method != "coupling" or rank != "1"):
                energy = correlation_energy(molecule, rank=int(rank), method=method, seed=0)
                assert energy.dimension == expected["dimension"]
                assert_within_budget(energy, expected["correlation_energy"])


def test_openfermions_own_file():
    import openfermion

    path = Path(openfermion.__file__).parent / "testing/data/H1-Li1_sto-3g_singlet_1.45.hdf5"
    assert_within_budget(correlation_energy(read_molecule(path), seed=0))


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("h2", {"method": "paper"}),
        ("h4", {"method": "paper"}),
        ("h4", {"epsilon": 1e-6, "method": "coupling"}),
        ("h4", {"epsilon": 1e-4, "encoding": "sparse"}),
        ("h4", {"epsilon": 1e-4, "encoding": "sparse", "method": "tuned"}),
        ("h4", {"epsilon": 10}),
        ("h4", {"epsilon": 10, "method": "tuned"}),
        ("h4", {"rank": 2, "encoding": "integrals", "method": "tuned"}),
        ("h4", {"rank": 4, "symmetry": False}),
        ("h4", {"epsilon": 10, "method": "coupling"}),
        ("h4", {"rank": 2, "encoding": "integrals"}),
        ("h4", {"rank": 3, "encoding": "integrals", "method": "coupling"}),
        ("h4", {"rank": 3, "symmetry": False, "method": "coupling", "encoding": "sparse"}),
        ("h4", {"gap": 0.2, "method": "coupling"}),
        ("h4", {"gap": 0.2, "method": "tuned"}),
        ("h2", {"gap": 0.3, "method": "paper"}),
        ("lih", {"theory": "drpa", "method": "coupling"}),
        ("lih", {"frozen_core": 1, "per": "atom"}),
    ],
)
def test_options(name, options):
    assert_within_budget(correlation_energy(example(name), seed=0, **options))


@pytest.mark.parametrize("method", ["tuned", "coupling"])
@pytest.mark.parametrize("seed", range(3))
def test_references_without_symmetry_against_scipy(method, seed):
    energy = correlation_energy(random_reference(2, 2, seed), rank=2, method=method, seed=0)
    matrices = energy.plan.molecule.problem.matrices
    _, basis, size = scipy.linalg.schur(matrices.hamiltonian.toarray(), sort="lhp")
    amplitudes = basis[size:, :size] @ np.linalg.inv(basis[:size, :size])
    assert_within_budget(energy, np.trace(matrices.b @ amplitudes) / 4)


@pytest.mark.parametrize("method", ["preconditioned", "tuned", "coupling"])
@pytest.mark.parametrize("simulator", ["gates", "fused"])
def test_gates_give_what_blocks_give(method, simulator):
    plan = plan_energy(example("h2"), method=method)
    by_blocks, by_gates = (correlation_energy(plan, simulator=s) for s in ("blocks", simulator))
    assert by_gates.encoded_energy == pytest.approx(by_blocks.encoded_energy, abs=1e-5)
    assert by_gates.simulator == simulator


@pytest.mark.parametrize("encoding", ["weighted", "sparse", "integrals"])
def test_three_readings_of_the_coupling_circuit(encoding):
    options = {"method": "coupling", "encoding": encoding, "symmetry": True, "epsilon": 0.3}
    check_readings(plan_energy(example("h2"), **options).trace)


@pytest.mark.parametrize("length", [0.74, 1.1])
def test_gauss_error_is_a_bound(length):
    problem = molecular_problem(Molecule.from_string(f"H 0 0 0; H 0 0 {length}", basis="6-31g"))
    a, b = problem.matrices.a.toarray(), problem.matrices.b.toarray()
    for count in (1, 2, 3):
        total = 0
        for s, weight in zip(*gauss_rule_for_odd_integrand(count), strict=True):
            projector = projector_by_eigenvectors(np.block([[-a, -s * b], [s * b, a]])).real
            total += weight * np.trace(b @ projector[: len(a), len(a) :]) / 2
        bound = gauss_error(EncodedMolecule(problem, "weighted").strength, count)
        assert abs(total - problem.classical_energy) <= bound
    assert bound < 1e-4


def test_auto_is_no_dearer_than_any_choice():
    auto = plan_energy(example("h4"), method="auto")
    for method in ("preconditioned", "coupling"):
        for encoding in ("weighted", "sparse"):
            other = plan_energy(example("h4"), method=method, encoding=encoding)
            assert auto.expected_t_gates() <= other.expected_t_gates()


def test_truncation_reports_its_effect():
    whole = correlation_energy(hydrogen_chain(6), method="coupling", seed=0)
    cut = correlation_energy(hydrogen_chain(6), method="coupling", cutoff=1.0, seed=0)
    assert cut.truncation.dropped > 0
    assert cut.truncation_shift == pytest.approx(
        cut.classical_energy - whole.classical_energy, abs=1e-8
    )
    assert_within_budget(cut)


def test_a_result_can_cross_to_another_process():
    energy = correlation_energy(example("h2"), seed=0)
    again = correlation_energy(pickle.loads(pickle.dumps(energy)).plan, seed=0)
    assert again.correlation_energy == energy.correlation_energy


def test_no_virtual_orbitals_means_no_correlation():
    energy = correlation_energy(Molecule.from_string("He 0 0 0"))
    assert (energy.correlation_energy, energy.queries_total, energy.plan) == (0, 0, None)


@pytest.mark.parametrize(
    ("geometry", "options", "error", "cause"),
    [
        ("H 0 0 0; H 0 0 2.5", {}, NoSolutionError, "drpa"),
        ("N 0 0 0; N 0 0 1.1", {"rank": 3}, LimitError, "excitations"),
        (
            "N 0 0 0; N 0 0 1.1",
            {"simulator": "gates", "encoding": "sparse"},
            LimitError,
            "qubits|gates",
        ),
        ("H 0 0 0; H 0 0 0.74", {"gap": 5}, InputError, "no lower bound"),
        ("H 0 0 0; H 0 0 0.74", {"epsilon": float("nan")}, InputError, "positive"),
        ("H 0 0 0; H 0 0 0.74", {"epsilon": 1e-15}, LimitError, "queries"),
        ("H 0 0 0; H 0 0 0.74", {"failure_probability": 1}, InputError, "between"),
        ("H 0 0 0; H 0 0 0.74", {"method": "fast"}, InputError, "no method"),
        ("H 0 0 0; H 0 0 0.74", {"simulator": "magic"}, InputError, "no simulator"),
        ("H 0 0 0; H 0 0 0.74", {"per": "mole"}, InputError, "repeat units"),
        ("H 0 0 0; H 0 0 0.74", {"seed": -1}, InputError, "seed"),
    ],
)
def test_refusals(geometry, options, error, cause):
    with pytest.raises(error, match=cause):
        correlation_energy(Molecule.from_string(geometry), **options)


@pytest.mark.parametrize("unit", [0.01, 1, 100])
@pytest.mark.parametrize("count", [1, 2, 3])
def test_the_bound_on_the_coupling_rule_holds_in_any_unit(unit, count):
    a, b = unit * np.array([[1, 0.1], [0.1, 2]]), unit * np.array([[0.5, 0.2], [0.2, 0.7]])
    molecule = EncodedMolecule(molecular_problem(example("h2")), "weighted")
    vars(molecule)["sector"] = Sector(*map(scipy.sparse.csr_array, (a, b, 4 * b)))
    total = 0
    for s, weight in zip(*gauss_rule_for_odd_integrand(count), strict=True):
        projector = projector_by_eigenvectors(np.block([[-a, -s * b], [s * b, a]]))
        total += 2 * weight * np.trace(b @ projector[:2, 2:])
    exact = np.sqrt(np.linalg.eigvals((a - b) @ (a + b))).sum() - np.trace(a)
    assert abs(total - exact) <= gauss_error(molecule.strength, count) <= 50 * abs(total - exact)


@pytest.mark.parametrize("function", [correlation_energy, plan_energy])
@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"rnak": 2}, InputError, "Did you mean 'rank'"),
        ({"stored": True}, InputError, "no option 'stored'"),
        ({"epsilon": "small"}, InputError, "positive number"),
        ({"epsilon": 1e-300}, LimitError, "past double precision"),
        ({"gap": 1e-300}, InputError, "positive number"),
        ({"per": "9" * 400}, InputError, "repeat units"),
    ],
)
def test_options_that_cannot_be_followed_are_refused(function, options, error, message):
    with pytest.raises(error, match=message):
        function(example("h2"), **options)


def test_a_simulation_that_rounding_spoils_is_refused(monkeypatch):
    plan = plan_energy(example("h2"), method="coupling", epsilon=1e-9)
    rounded = float(np.float16(plan.readout.amplitude("blocks")))
    monkeypatch.setattr(
        "cirqcare.estimation.readout.success_probability", lambda *_, **__: rounded**2
    )
    with pytest.raises(LimitError, match="rounding of a simulation in single"):
        correlation_energy(plan, simulator="gates")
