"""The projector on preconditioned resolvents, for equations and for molecules."""

import dataclasses

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse

import cirqcare
from cirqcare.energy.problem import MolecularProblem
from cirqcare.errors import InputError, LimitError
from cirqcare.gates.counts import count_gates
from cirqcare.riccati.problem import RiccatiProblem
from cirqcare.riccati.spectrum import ComputedBounds
from cirqcare.simulation.readings import check_readings
from cirqcare.solver.circuits import riesz_projector
from cirqcare.solver.preconditioned import (
    PreconditionedProjectorPlan,
    plan_preconditioned_projector,
)
from cirqcare.solver.splitting import ComputedWindows, DefiniteWindows, hamiltonian_splittings
from cirqcare.workflows.parts import build_part
from support.commands import run
from support.equations import example, projector_by_eigenvectors, random_problem, relative_error
from support.given_matrices import random_matrices

METHOD = "tuned-preconditioned"


def stiff(imaginary=0):
    """SciPy's A, B, Q and R for three modes whose rates span a factor of 900."""
    drift = (np.ones((3, 3)) + imaginary * np.eye(3, k=1)) / 5 - np.diag([1.0, 30, 900])
    cost = np.array([[0.5, 1.5, 0], [1.5, 5, 0], [0, 0, 100]])
    return drift, np.array([[1.0], [0.5], [2]]), cost, np.eye(1)


def planned(matrix, error, encoding="weighted"):
    splitting = next(hamiltonian_splittings(matrix, encoding))
    return plan_preconditioned_projector(ComputedBounds(matrix), splitting, error)


@pytest.mark.parametrize("seed", range(4))
def test_the_projector_keeps_its_bound(seed):
    matrix = random_problem(seed, size=2 + seed % 2, imaginary=1j * (seed // 2)).hamiltonian
    plan = planned(matrix, 1e-3)
    encoded = riesz_projector(plan.oracle, plan).matrix()
    assert np.linalg.norm(encoded - projector_by_eigenvectors(matrix), 2) <= plan.error <= 1e-3


def test_the_gates_are_the_matrix():
    plan = planned(RiccatiProblem([[-1, 0.3j], [0, -9]], np.eye(2) / 4, np.eye(2)).hamiltonian, 0.1)
    check_readings(riesz_projector(plan.oracle, plan))


@pytest.mark.parametrize(("encoding", "imaginary"), [("weighted", 1j), ("lookup", 0)])
def test_a_stiff_equation_takes_far_fewer_queries(encoding, imaginary):
    system = stiff(imaginary=imaginary)
    problem = RiccatiProblem.continuous(*system)
    result = cirqcare.solve(problem, method=METHOD, encoding=encoding)
    error = relative_error(result.matrix, scipy.linalg.solve_continuous_are(*system))
    assert 0 < error <= result.error_bound <= 1e-3
    assert count_gates(result.circuit).queries == result.queries_per_circuit
    assert result.queries_per_circuit < cirqcare.plan_equation(problem).queries / 50


def test_where_it_saves_nothing_the_circuit_is_that_of_tuned():
    problem = RiccatiProblem(-np.eye(2), np.zeros((2, 2)), np.zeros((2, 2)))
    result = cirqcare.solve(problem, method=METHOD)
    assert np.array_equal(result.matrix, cirqcare.solve(problem).matrix)
    assert "that of tuned" in str(result)


def test_the_answer_follows_the_oracle():
    """The plan of one equation, with the oracle of another of the same spectrum, solves that."""
    a, b, q, r = system = stiff()
    flip = np.diag([1, -1, 1])
    other = flip @ a @ flip, flip @ b, flip @ q @ flip, r
    plan, donor = (
        cirqcare.plan_equation(RiccatiProblem.continuous(*each), method=METHOD, scaling=False)
        for each in (system, other)
    )
    swapped = dataclasses.replace(plan, hamiltonian=donor.hamiltonian)
    encoded = swapped.circuit.matrix()
    assert isinstance(plan.solution.projector, PreconditionedProjectorPlan)
    assert relative_error(encoded, scipy.linalg.solve_continuous_are(*other)) <= 1e-3
    assert relative_error(encoded, scipy.linalg.solve_continuous_are(*system)) > 0.2
    with pytest.raises(LimitError, match="away from a classical solution"):
        cirqcare.solve(swapped)


@pytest.mark.parametrize("height", [0.0, 0.7, 40.0])
def test_windows_from_two_numbers_hold(height):
    rng = np.random.default_rng(0)
    diagonal, remainder = np.geomspace(0.5, 20, 4), rng.normal(size=(8, 8)) / 12
    values = np.linalg.eigvalsh(remainder := remainder + remainder.T)
    root = np.sqrt(np.tile(diagonal, 2))
    matrix = scipy.sparse.csr_array(root * (np.eye(8) + remainder) * root[:, None])
    least, most = ComputedWindows(matrix, diagonal).at(height)
    floor, ceiling = DefiniteWindows(1 + values[0], abs(values).max(), diagonal).at(height)
    assert least / 2 <= floor <= least + 1e-12 and most <= ceiling + 1e-12


def test_water_stops_paying_for_its_core_orbital():
    tuned = cirqcare.plan_energy(example("water"), method="tuned")
    energy = cirqcare.correlation_energy(example("water"), method=METHOD, seed=0)
    assert energy.queries_per_circuit <= tuned.queries / 10
    bias = sum(error for _, error in energy.plan.bias)
    assert 0 < abs(energy.encoded_energy - energy.classical_energy) <= bias
    assert energy.alpha_hamiltonian == energy.plan.solver.projector.alpha_hamiltonian < 2


@pytest.mark.parametrize(
    "options", [{"encoding": "integrals"}, {"theory": "sosex"}, {"encoding": "weighted"}]
)
def test_other_encodings_and_theories(options):
    energy = cirqcare.correlation_energy(example("lih"), method=METHOD, seed=0, **options)
    assert isinstance(energy.plan.solver.projector, PreconditionedProjectorPlan)
    bias = sum(error for _, error in energy.plan.bias)
    assert 0 < abs(energy.encoded_energy - energy.classical_energy) <= bias


def test_complex_orbitals():
    reference = random_matrices(3, 3, least=0.6, density=1)
    plan = cirqcare.plan_energy(MolecularProblem(reference, theory="drpa"), method=METHOD)
    encoded = plan.readout.value_of(plan.readout.amplitude("blocks"))
    assert isinstance(plan.solver.projector, PreconditionedProjectorPlan)
    assert abs(encoded - reference.plasmon_energy) <= sum(error for _, error in plan.bias)


@pytest.mark.parametrize("part", ["projector", "solution"])
def test_the_exported_parts(part):
    problem = RiccatiProblem.continuous(*stiff())
    built = build_part(problem, part, method=METHOD)
    matrix = built.left_scale[:, None] * built.gate.matrix() * built.right_scale
    exact = {
        "projector": projector_by_eigenvectors(problem.hamiltonian),
        "solution": scipy.linalg.solve_continuous_are(*stiff()),
    }
    assert relative_error(matrix, exact[part]) <= 1e-3
    assert count_gates(built.gate).queries < 1000


def test_an_export_verifies(tmp_path):
    file, circuit = tmp_path / "stiff.json", tmp_path / "x.qasm"
    file.write_text('{"A": [[-1, 0.2], [0.2, -200]], "B": [1, 2], "Q": [[1, 0], [0, 30]], "R": 1}')
    options = "--method", METHOD, "--part", "solution", "--epsilon", "0.1"
    assert run("export", file, *options, "--out", circuit)[0] == 0
    status, out, _ = run("verify", file, *options, "--circuit", circuit)
    assert status == 0, out


def test_a_trace():
    system = stiff()
    trace = cirqcare.solution_trace(RiccatiProblem.continuous(*system), method=METHOD, seed=0)
    exact = np.trace(scipy.linalg.solve_continuous_are(*system))
    assert abs(trace.value - exact) <= trace.error_bound
    assert trace.queries_per_circuit < 2000


def test_a_matrix_that_is_no_equation_is_refused():
    with pytest.raises(InputError, match="Use tuned or paper"):
        cirqcare.spectral_projector([[1, 1], [0, -2]], method=METHOD)
