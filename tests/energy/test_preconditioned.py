import dataclasses
import functools

import numpy as np
import pytest
import scipy.linalg

import cirqcare
from cirqcare._report import plain
from cirqcare.energy.encoded import EncodedMolecule
from cirqcare.energy.methods.preconditioned import spreads
from cirqcare.energy.methods.preconditioned.groups import StoredSplitting
from cirqcare.energy.problem import MolecularProblem, molecular_problem
from cirqcare.errors import LimitError
from cirqcare.gates.counts import count_gates
from cirqcare.simulation.readings import check_readings
from cirqcare.simulation.sparse import run_sparse
from support.equations import example
from support.given_matrices import GivenMatrices, random_matrices
from support.molecules import ring_amplitudes
from support.references import random_reference


def plan_of(reference, **options):
    return cirqcare.plan_energy(MolecularProblem(reference, theory="drpa"), **options)


@functools.cache
def default_plan(name):
    return cirqcare.plan_energy(example(name))


def encoded(plan):
    return plan.readout.value_of(plan.readout.amplitude("blocks"))


def assert_within_bias(plan, exact):
    assert plan.method == "preconditioned"
    assert abs(encoded(plan) - exact) <= sum(error for _, error in plan.bias)
    assert min(error for _, error in plan.budget) >= 0
    assert count_gates(plan.trace).queries == plan.queries


def misses(plan, exact):
    values = [plan.readout.run("blocks", np.random.default_rng(seed)).value for seed in range(200)]
    assert len(set(values)) > 100
    return sum(abs(value - exact) > plan.epsilon for value in values)


def by_gates(gate):
    return run_sparse(gate, {0: 1}, keep_zero=range(gate.num_qubits()))[0]


@pytest.mark.parametrize(
    ("name", "most"), [("h2", 300), ("h4", 3200), ("lih", 2200), ("water", 3900)]
)
def test_the_default_method_its_cost_and_its_misses(name, most):
    plan = default_plan(name)
    exact = plan.molecule.problem.classical_energy
    assert_within_bias(plan, exact)
    assert cirqcare.correlation_energy(plan, seed=0).queries_total <= most
    assert misses(plan, exact) <= 10


@pytest.mark.parametrize(
    ("size", "least", "density", "epsilon"),
    [
        (1, 0.5, 1, 1e-3),
        (2, 0.05, 1, 1e-2),
        (3, 0.6, 1, 2e-5),
        (5, 0.2, 1, 1e-3),
        (7, 0.7, 1, 1e-7),
        (12, 0.5, 0.08, 1e-3),
        (9, 0.9, 0.3, 5.0),
    ],
)
def test_random_complex_matrices(size, least, density, epsilon):
    reference = random_matrices(size, size, least=least, density=density)
    plan = plan_of(reference, epsilon=epsilon)
    assert_within_bias(plan, reference.plasmon_energy)
    assert misses(plan, reference.plasmon_energy) <= 10


@pytest.mark.parametrize("encoding", ["lookup", "weighted", "sparse"])
def test_complex_gates_give_what_blocks_give(encoding):
    reference = random_matrices(0, 3, least=0.4)
    plan = plan_of(reference, encoding=encoding, epsilon=0.01)
    assert plan.solver.couplings.min() < plan.solver.couplings.max()
    assert_within_bias(plan, reference.plasmon_energy)
    assert by_gates(plan.trace) == pytest.approx(plan.trace.block()[0, 0], abs=1e-9)


@pytest.mark.parametrize("encoding", ["lookup", "integrals"])
@pytest.mark.parametrize("rank", [1, 2, 3])
def test_every_rank_against_scipy(rank, encoding):
    plan = cirqcare.plan_energy(random_reference(2, 2, rank), rank=rank, encoding=encoding)
    matrices = plan.molecule.problem.matrices
    a, b = matrices.a.toarray(), matrices.b.toarray()
    assert_within_bias(plan, np.trace(b @ ring_amplitudes(a, b)).real / 4)


@pytest.mark.parametrize("encoding", ["lookup", "integrals"])
def test_three_readings_of_the_overlap(encoding):
    check_readings(cirqcare.plan_energy(example("h2"), encoding=encoding, epsilon=0.02).trace)


def test_waters_gates_give_what_its_blocks_give():
    trace = default_plan("water").trace
    assert by_gates(trace) == pytest.approx(trace.block()[0, 0], abs=1e-9)


def test_a_stretched_bond_near_its_instability():
    plan = cirqcare.plan_energy(cirqcare.Molecule.from_string("H 0 0 0; H 0 0 1.1"))
    exact = plan.molecule.problem.classical_energy
    assert abs(plan.second_order_energy - exact) > 10 * plan.epsilon
    assert_within_bias(plan, exact)
    assert misses(plan, exact) <= 10


@pytest.mark.parametrize("epsilon", [1e-8, 1e-11])
def test_a_diagonal_a_at_a_fine_error(epsilon):
    plan = cirqcare.plan_energy(example("h2"), epsilon=epsilon)
    assert_within_bias(plan, plan.molecule.problem.classical_energy)


def test_past_its_limits_the_default_gives_way_to_tuned():
    reference = GivenMatrices(np.eye(1), np.full((1, 1), 1 - 1e-7))
    with pytest.raises(LimitError, match="instability"):
        plan_of(reference, method="preconditioned")
    assert plan_of(reference).method == "tuned"


@pytest.mark.parametrize("fraction", [0.999, 0.5])
def test_a_given_gap_is_enough(fraction):
    gap = fraction * molecular_problem(example("lih")).stability[0]
    plan = cirqcare.plan_energy(example("lih"), gap=gap)
    assert_within_bias(plan, plan.molecule.problem.classical_energy)
    assert (plan.bounds[0].value, plan.bounds[0].origin) == (gap, "given by the user")


@pytest.mark.parametrize("seed", range(4))
def test_the_bounds_from_a_gap_hold(seed):
    reference = random_matrices(seed, 3 + 4 * seed, least=0.6, real=seed % 2)
    a, b = reference.a, reference.b
    whole, roots = np.block([[a, b], [b.conj(), a.conj()]]), np.tile(a.diagonal().real ** 0.5, 2)
    problem = MolecularProblem(reference, theory="drpa", gap=0.99 * np.linalg.eigvalsh(whole)[0])
    bounds = StoredSplitting(EncodedMolecule(problem, "lookup")).groups[0].bounds
    scaled = whole / np.outer(roots, roots)
    for known, matrix in ((bounds.coupled, scaled), (bounds.uncoupled, scaled[: len(a), : len(a)])):
        values = np.linalg.eigvalsh(matrix)
        assert 0.1 * values[0] < known.least <= values[0] and values[-1] <= known.most


@pytest.mark.parametrize("seed", range(3))
def test_the_quadrature_alone_is_within_its_bound(seed):
    reference = random_matrices(seed, 4, least=0.15)
    plan, (a, b) = plan_of(reference, epsilon=0.02), (reference.a, reference.b)
    solver, total = plan.solver, 0
    for t, s, weight in zip(solver.heights, solver.couplings, solver.weights, strict=True):
        upper, lower = a + 1j * t * np.eye(4), a.conj() - 1j * t * np.eye(4)
        corner = np.linalg.inv(np.block([[upper, s * b], [s * b.conj(), lower]]))[:4, :4]
        total -= weight * np.trace(corner @ b @ np.linalg.solve(lower, b.conj())) / 2
    bound = sum(error for name, error in plan.bias if "quadrature" in name)
    assert bound / 300 < abs(total - reference.plasmon_energy) <= bound


@pytest.mark.parametrize("size", [30, 170])
@pytest.mark.parametrize("coupling", [0.0, 0.8])
def test_windows_and_spreads_against_singular_vectors(coupling, size):
    reference, height = random_matrices(0, size), 0.7
    molecule = EncodedMolecule(MolecularProblem(reference, theory="drpa"), "lookup")
    bounds, nodes = StoredSplitting(molecule).groups[0].bounds, np.array([[height], [coupling]])
    a, b = reference.a + 1j * height * np.eye(size), reference.b
    whole = np.block([[a, coupling * b], [coupling * b.conj(), a.conj()]]) if coupling else a
    levels = np.resize(a.diagonal(), len(whole))
    left, right = np.sqrt(levels.real) / abs(levels), levels.real**-0.5
    u, values, v = np.linalg.svd(left[:, None] * whole * right)
    state = left[:size, None] * b * right[:size]
    shares = sum(
        (abs(vectors[:, :size] @ side) ** 2).sum(axis=1)
        for vectors, side in ((u.conj().T, state), (v, state.T))
    )
    (lower,), (upper,) = bounds.windows(*nodes)
    (centre,), (spread,) = spreads.state_spreads(bounds, *nodes)
    exact = np.sqrt(np.average((values**2 - centre) ** 2, weights=shares))
    assert 0.98 * values.min() <= lower <= values.min() and values.max() <= upper
    assert exact - 1e-12 <= spread <= (1 + 1e-9 if size == 30 else 1.6) * exact


def test_the_planner_factorizes_nothing_and_knows_no_energy(monkeypatch):
    size = 37
    reference = random_matrices(0, size, least=0.7)

    def guarded(function):
        def checked(matrix, *arguments, **options):
            assert not {size, 2 * size} & set(np.shape(matrix)), f"{function.__name__} was called"
            return function(matrix, *arguments, **options)

        return checked

    names = "eig eigh eigvals eigvalsh svd svdvals inv pinv solve cholesky qr schur lu_factor ldl"
    with monkeypatch.context() as patch:
        for module in (np.linalg, scipy.linalg):
            for name in filter(functools.partial(hasattr, module), names.split()):
                patch.setattr(module, name, guarded(getattr(module, name)))
        patch.delattr(MolecularProblem, "classical_energy")
        plan = plan_of(reference)
        count_gates(plan.trace)
        with pytest.raises(AssertionError, match="was called"):
            plan_of(reference, method="coupling")
    assert_within_bias(plan, reference.plasmon_energy)


def test_the_answer_follows_the_oracle():
    """Turning the sign of A's off-diagonal leaves the state and its normalization alone."""
    a, b = np.array([[1, 0.2], [0.2, 1.5]]), np.array([[0.3, 0.2], [0.2, 0.3]])
    own, other = GivenMatrices(a, b), GivenMatrices(a * [[1, -1], [-1, 1]], b)
    plans = [plan_of(each, encoding="sparse", epsilon=1e-4) for each in (own, other)]
    assert plans[0].second_order_energy == plans[1].second_order_energy
    oracles = dataclasses.replace(
        plans[0].solver.oracles, uncoupled=plans[1].solver.oracles.uncoupled
    )
    wrong = dataclasses.replace(
        plans[0], solver=dataclasses.replace(plans[0].solver, oracles=oracles)
    )
    assert abs(encoded(wrong) - own.plasmon_energy) > 50 * wrong.epsilon
    assert by_gates(wrong.trace) == pytest.approx(wrong.trace.block()[0, 0], abs=1e-9)
    with pytest.raises(LimitError, match="holds .* classical solver gives .* not the one") as seen:
        cirqcare.correlation_energy(wrong)
    assert "spoils" not in str(seen.value)


@pytest.mark.parametrize("part", ["coupled", "uncoupled"])
def test_the_answer_follows_the_polynomials(part):
    plan = default_plan("h4")
    halved = tuple(each.with_scale(each.scale / 2) for each in getattr(plan.solver, part))
    wrong = dataclasses.replace(plan, solver=dataclasses.replace(plan.solver, **{part: halved}))
    assert encoded(wrong) == pytest.approx(encoded(plan) / 2)


@pytest.mark.parametrize("method", ["preconditioned", "coupling"])
def test_the_block_reading_follows_the_placement_table(method):
    plan = cirqcare.plan_energy(example("h4"), encoding="integrals", method=method)
    wrong = dataclasses.replace(plan.trace)
    other = dataclasses.replace(plan.trace, places=np.roll(plan.trace.places, 1))
    vars(wrong._placement)["_lookups"] = other._placement._lookups
    assert wrong.block() == pytest.approx(other.block())
    assert abs(wrong.matrix() - plan.trace.matrix()) > plan.epsilon


def test_second_order_takes_no_query():
    plan = default_plan("water")
    matrices = plan.molecule.sector
    levels, b = matrices.a.diagonal(), matrices.b.toarray()
    expected = -np.sum(matrices.weight.toarray() * b / np.add.outer(levels, levels)) / 4
    energy = cirqcare.correlation_energy(plan, seed=0)
    assert energy.second_order_energy == pytest.approx(expected)
    assert f"{expected:.6f} Ha" in str(energy)
    assert abs(energy.encoded_energy - expected) > 2 * energy.error_bound


def test_released_keys_and_attributes_describe_this_circuit():
    energy = cirqcare.correlation_energy(default_plan("h4"), seed=0)
    plan, keys = energy.plan, plain(energy)
    assert keys["alpha_hamiltonian"] == plan.hamiltonian.normalization
    assert keys["alpha_solution"] * plan.states.weight == pytest.approx(plan.trace.normalization)
    assert keys["queries_per_circuit"] == count_gates(plan.circuit).queries
    ((circuit, shots),) = plan.readout.runs(energy.estimate.schedule)
    assert keys["queries_total"] == shots * count_gates(circuit).queries
    assert keys["qubits"] == count_gates(circuit).qubits
    assert plan.solver.projector.polynomials and plan.solver.pseudoinverse.degree


def test_the_texts_lead_with_their_answer_and_explain_the_qubits():
    energy = cirqcare.correlation_energy(default_plan("h4"), seed=0)
    assert str(energy).startswith("correlation energy")
    assert "α" not in str(energy) and "estimate" in str(energy).split("qubits", 1)[1]
    first, second, *_ = str(energy.plan).splitlines()
    assert "0.0016 Ha" in first and f"{energy.queries_total:,}" in second
