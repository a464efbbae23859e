"""The default run's circuits without noise: its queries, its entries, and the sums of them."""

import cirq
import numpy as np
import pytest
import scipy.linalg

import cirqcare
from cirqcare.approximation.inversion import inverse_polynomial
from cirqcare_hardware.experiments import queries
from cirqcare_hardware.experiments.increments import Block, in_pairs
from cirqcare_hardware.experiments.integral import plan_entries
from cirqcare_hardware.experiments.inverse import InverseEntry
from cirqcare_hardware.experiments.polynomials import Conditions, window
from cirqcare_hardware.experiments.projector import plan_projector_entries
from cirqcare_hardware.experiments.resolvent import symplectic_form
from support.devices import WILLOW

X = np.array([[0, 1], [1, 0]])
NOISELESS = Conditions(WILLOW, 10**14, noiseless=True)


def encoded_matrices(seed):
    rng = np.random.default_rng(seed)
    angles, a, b = rng.normal(size=2), 0.15 * rng.normal(), 0.08 * rng.normal(size=(2, 2))
    upper, b = np.diag(np.exp(1j * angles)) + a * X, b + b.T
    turn, other = (cirq.testing.random_unitary(2, random_state=seed + k) for k in (0, 1))
    hermitian = other @ np.diag([1, -1] + 0.3 * rng.normal(size=2)) @ other.conj().T
    return [
        (queries.phases_and_flip(*np.diag(upper), a), upper),
        (queries.turned_hermitian(turn, hermitian), turn @ hermitian),
        (queries.two_rows(angles, a, b), np.block([[upper, b], [b, upper.conj()]])),
    ]


@pytest.mark.parametrize("seed", range(6))
def test_the_gates_of_each_query_encode_its_matrix(seed):
    for query, matrix in encoded_matrices(seed):
        corner = cirq.unitary(query)[: len(matrix), : len(matrix)]
        np.testing.assert_allclose(query.normalization * corner, matrix, atol=1e-12)
        np.testing.assert_allclose(query.matrix(), matrix, atol=1e-12)
        cirqcare.check_readings(query)


def test_a_plans_queries_need_no_eigenvalues_or_singular_values(monkeypatch):
    matrices = [matrix for _, matrix in encoded_matrices(0)]
    for module in (np.linalg, scipy.linalg):
        for name in ("eig", "eigh", "eigvals", "eigvalsh", "svd"):
            monkeypatch.delattr(module, name)
    upper, whole = matrices[0], matrices[2]
    for query in (
        queries.phases_and_flip(*np.diag(upper), upper[0, 1].real),
        queries.two_rows(np.angle(np.diag(upper)), upper[0, 1].real, whole[:2, 2:].real),
    ):
        assert cirq.decompose(query.on(*cirq.LineQubit.range(query.num_qubits())))


@pytest.mark.parametrize("kind", range(4))
def test_the_two_branches_give_the_inverse_as_the_librarys_qsvt_does(kind):
    general = np.array([[1, 0.2, 0], [0.1j, -1, 0.2], [0, 0.3, 1j]])
    query, matrix = [*encoded_matrices(7), (queries.any_matrix(general, halves=False), general)][
        kind
    ]
    state = cirq.testing.random_superposition(4, random_state=1)[: len(matrix)]
    state /= np.linalg.norm(state)
    entry = InverseEntry(query, inverse_polynomial(window(query)[0], 0.02), state)
    ratios = []
    for sign in (1, -1):
        final = cirq.Circuit(entry.pieces(sign)).final_state_vector(
            qubit_order=entry.qubits, dtype=complex
        )
        ratios.append(final[len(final) // 2] / final[0])
    zero, one = (np.vdot(state, entry.gate.member_block(k) @ state) for k in (0, 1))
    assert np.mean(ratios) == pytest.approx(one / zero, abs=1e-9)
    exact = np.vdot(state, np.linalg.solve(matrix, state))
    assert abs(entry.factor * np.mean(ratios) - exact) <= entry.tolerance < 0.06


def outputs(plan):
    """What the plan's circuits give without noise, and the bound on what its polynomials miss."""
    values = np.array(
        [
            e.factor * np.vdot(e.state, e.gate.member_block(1) @ e.state) / e.reference
            for e in plan.entries
        ]
    )
    tolerances = [entry.tolerance for entry in plan.entries]
    return plan.terms.of(values) @ plan.weights, plan.sensitivities @ tolerances


def plasmon_energy(block):
    a, b, weight = block
    return weight * (np.sqrt(np.linalg.eigvals((a - b) @ (a + b)).real).sum() - np.trace(a))


def random_block(rows, seed, size=0.03):
    rng = np.random.default_rng(seed)
    a, b = size * rng.normal(size=(2, rows, rows))
    return Block(a + a.T + np.diag(rng.uniform(0.6, 3, rows)), b + b.T, 0.75)


@pytest.mark.parametrize("negligible", [0, 1e-3])
def test_pairs_of_rows_miss_the_energy_by_no_more_than_their_bound(negligible):
    shares = []
    for seed in range(40):
        block = random_block(3 + seed % 4, seed)
        parts, bound = in_pairs(block, negligible)
        assert max(len(part.a) for part in parts) <= 2
        shares.append(abs(sum(map(plasmon_energy, parts)) - plasmon_energy(block)) / bound)
    assert 0.5 < max(shares) <= 1


def test_rows_that_couple_only_in_pairs_lose_nothing_and_strong_coupling_has_no_bound():
    first, second = random_block(2, 0), random_block(1, 1)
    a, b = (scipy.linalg.block_diag(first[k], second[k], 1 - k) for k in (0, 1))
    parts, bound = in_pairs(Block(a, b, 0.75), 1e-12)
    assert [len(part.a) for part in parts] == [2, 1] and bound < 1e-12
    assert in_pairs(Block(0.4 * np.eye(3) + 0.6, 0.1 * np.eye(3), 1), 0)[1] == np.inf


def test_a_block_too_deep_for_the_noise_is_measured_in_pairs_within_the_stated_error():
    block = random_block(3, 5)
    block.a[0, 1] = block.a[1, 0] = block.b[2, 2] = 0
    plan = plan_entries([block], 1e-6, Conditions(WILLOW, 10**12))
    (energy,), bound = outputs(plan)
    assert max(len(entry.qubits) for entry in plan.entries) == 5 and "in pairs" in plan.notes[0]
    assert plan.error > in_pairs(block, 0)[1]
    assert abs(energy - plasmon_energy(block)) < plan.error + bound < -0.15 * block.second_order


@pytest.mark.parametrize(("rows", "rank"), [(1, 1), (2, 2), (2, 1), (3, 3)])
def test_the_sum_of_entries_is_the_plasmon_formulas_energy(rows, rank):
    rng = np.random.default_rng(rows)
    a, factor = 0.04 * rng.normal(size=(rows, rows)), rng.normal(size=(rows, rank))
    a, b = a + a.T + np.diag(rng.uniform(0.5, 1.5, rows)), factor @ factor.T
    b *= -0.2 / np.linalg.norm(b, 2)
    block = Block(a, b, 0.75)
    exact = plasmon_energy(block)
    plan = plan_entries([block], 4e-5, NOISELESS)
    (energy,), bound = outputs(plan)
    assert abs(energy - exact) < plan.error + 1.2 * bound < 5e-5 < abs(block.second_order - exact)
    assert not any(entry.polynomial.points for entry in plan.entries)


@pytest.mark.parametrize(
    ("p", "q", "r"),
    [(-1, 1, 3), (0.5 + 1j, 1, 2), ([[0.1, 0.2], [0, -0.1]], np.eye(2), np.diag([1, 1.2]))],
)
def test_the_sum_of_entries_is_the_projector(p, q, r):
    problem = cirqcare.RiccatiProblem(p, q, r)
    size = len(problem.hamiltonian)
    entries, _ = outputs(plan_projector_entries(problem, 1e-3, NOISELESS))
    exact = scipy.linalg.signm(problem.hamiltonian) / 2
    np.testing.assert_allclose(
        entries.reshape(size, size) @ symplectic_form(size), exact, atol=1e-3
    )
