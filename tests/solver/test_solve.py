import dataclasses

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse

from cirqcare.encodings.matrices import WeightedEncoding
from cirqcare.encodings.products import hamiltonian_from_blocks
from cirqcare.encodings.qsvt import Phases, qsvt
from cirqcare.errors import InputError, LimitError, NoSolutionError
from cirqcare.formats.read.equations import read_riccati
from cirqcare.gates.counts import count_gates
from cirqcare.riccati.problem import RiccatiProblem
from cirqcare.riccati.spectrum import ComputedBounds
from cirqcare.simulation.readings import check_readings
from cirqcare.solver.circuits import riccati_solution, riesz_projector
from cirqcare.solver.equation import plan_equation
from cirqcare.solver.solution import plan_solution
from cirqcare.solver.solve import solve, solve_continuous_are, solve_discrete_are
from support.equations import random_control, random_problem, relative_error

PAIRS = [
    (solve_continuous_are, scipy.linalg.solve_continuous_are),
    (solve_discrete_are, scipy.linalg.solve_discrete_are),
]


@pytest.mark.parametrize(("ours", "theirs"), PAIRS)
@pytest.mark.parametrize("seed", range(8))
def test_agrees_with_scipy(ours, theirs, seed):
    matrices = random_control(seed, size=1 + seed % 5, imaginary=1j * (seed % 2))[: 4 + seed % 3]
    epsilon = 10.0 ** -(2 + seed % 4)
    solution = ours(*matrices, epsilon=epsilon)
    assert np.iscomplexobj(solution) == bool(seed % 2)
    assert relative_error(solution, theirs(*matrices, balanced=False)) <= epsilon


def test_takes_sparse_matrices():
    matrices = random_control(3)[:4]
    solution = solve_continuous_are(*map(scipy.sparse.csr_matrix, matrices))
    assert relative_error(solution, scipy.linalg.solve_continuous_are(*matrices)) <= 1e-3


@pytest.mark.parametrize("method", ["tuned", "paper"])
@pytest.mark.parametrize("encoding", ["weighted", "sparse"])
def test_result_keeps_its_stated_bound(method, encoding):
    matrices = random_control(0, size=2, imaginary=1j)[:4]
    result = solve(
        RiccatiProblem.continuous(*matrices), method=method, encoding=encoding, epsilon=0.02
    )
    error = relative_error(result.matrix, scipy.linalg.solve_continuous_are(*matrices))
    assert 0 < error <= result.error_bound <= 0.02
    assert result.classical_difference == pytest.approx(error)
    assert sum(part for _, part in result.plan.budget) == pytest.approx(0.02)
    assert count_gates(result.circuit).queries == result.queries_per_circuit
    assert "computed classically" in str(result.plan)


def test_antistabilizing_solution():
    problem = random_problem(4)
    x = solve(problem, antistabilizing=True, epsilon=1e-6).matrix
    assert problem.residual(x) < 1e-5
    assert np.all(np.linalg.eigvals(problem.p - problem.q @ x).real > 0)


def test_lyapunov_equation():
    p, r = np.array([[-1, 30j], [0, -2]]), np.array([[2, 1], [1, 3]])
    exact = scipy.linalg.solve_continuous_lyapunov(p.conj().T, -r)
    assert relative_error(solve(RiccatiProblem.lyapunov(p, r)).matrix, exact) <= 1e-3


@pytest.mark.parametrize("factor", [1e-9, 1e9])
def test_the_size_of_x_costs_little(factor):
    problem = random_problem(5)
    usual = solve(problem)
    result = solve(RiccatiProblem(problem.p, problem.q / factor, problem.r * factor))
    assert relative_error(result.matrix / factor, usual.matrix) <= 2e-3
    assert result.queries_per_circuit <= 4 * usual.queries_per_circuit


def test_a_zero_solution_has_an_absolute_error():
    result = solve(RiccatiProblem(p=-np.eye(2), q=np.eye(2), r=np.zeros((2, 2))))
    assert abs(result.matrix).max() <= 1e-3
    assert "absolute" in result.notes[-1]


def test_the_three_readings_of_the_whole_circuit_agree():
    plan = plan_equation(RiccatiProblem(p=-1 + 0.5j, q=0.5, r=0.7), epsilon=0.2)
    check_readings(plan.circuit)
    check_readings(riesz_projector(plan.hamiltonian, plan.solution.projector))


def test_the_answer_comes_from_the_phases():
    plan = plan_equation(random_problem(0, size=2))
    polynomial = plan.solution.pseudoinverse
    angles = polynomial.phases().copy()
    encoding = WeightedEncoding([[1, 0], [0, polynomial.lower]])
    before = qsvt(encoding, Phases(tuple(angles))).block()
    angles[len(angles) // 2] += 0.1
    assert abs(qsvt(encoding, Phases(tuple(angles))).block() - before).max() > 1e-3
    blunt = dataclasses.replace(
        plan.solution, pseudoinverse=plan.solution.projector.polynomials[-1]
    )
    assert (
        relative_error(riccati_solution(plan.hamiltonian, blunt).matrix(), plan.circuit.matrix())
        > 1e-2
    )


def test_a_wrong_circuit_is_reported_as_what_was_seen():
    plan = plan_equation(random_problem(0, size=2))
    projector = plan.solution.projector
    turned = dataclasses.replace(
        projector, weights=projector.weights * 1j ** np.isinf(projector.nodes)
    )
    wrong = dataclasses.replace(plan, solution=dataclasses.replace(plan.solution, projector=turned))
    with pytest.raises(LimitError, match=r"away from a classical .* more than rounding accounts"):
        solve(wrong)


def test_h_may_be_given_by_encodings_of_its_blocks():
    matrices = random_control(6)[:4]
    problem = RiccatiProblem.continuous(*matrices)
    hamiltonian = hamiltonian_from_blocks(*map(WeightedEncoding, (problem.p, problem.q, problem.r)))
    plan = plan_solution(ComputedBounds(problem.hamiltonian), hamiltonian.normalization, 1e-3)
    solution = riccati_solution(hamiltonian, plan)
    exact = scipy.linalg.solve_continuous_are(*matrices)
    assert np.linalg.norm(solution.matrix() - exact, 2) <= solution.error_bound <= 1e-3
    assert count_gates(solution).queries == plan.queries


@pytest.mark.parametrize(
    ("problem", "options", "error", "cause"),
    [
        (
            RiccatiProblem([[0, 1], [-1, 0]], np.eye(2), np.zeros((2, 2))),
            {},
            NoSolutionError,
            "axis",
        ),
        (RiccatiProblem(0, 0, 0), {}, NoSolutionError, "imaginary axis"),
        (RiccatiProblem(1, 0, 1), {}, NoSolutionError, "not controllable"),
        (RiccatiProblem(-1, 0, 1), {"antistabilizing": True}, NoSolutionError, "no antistab"),
        (RiccatiProblem(-1, 1, 1), {"epsilon": 0}, InputError, "between 0 and 1"),
        (RiccatiProblem(-1, 1, 1), {"epsilon": 1e-15}, LimitError, "queries"),
        (RiccatiProblem(-1, 1, 1), {"method": "coupling"}, InputError, "energies only"),
        (RiccatiProblem(-1, 1, 1), {"encoding": "integrals"}, InputError, "for molecules"),
        (
            RiccatiProblem.lyapunov(-np.diag(np.geomspace(1e-9, 1, 3)), np.eye(3)),
            {},
            LimitError,
            "queries",
        ),
    ],
)
def test_refusals(problem, options, error, cause):
    with pytest.raises(error, match=cause):
        solve(problem, **options)


QUICK_CAREX = ["1_1", "1_2", "1_3", "1_4", "1_5", "2_1", "2_3", "2_6", "3_1", "3_2", "4_3"]
DAREX = ["1_1", "1_2", "1_3", "1_5", "1_6", "1_8", "1_9", "1_10", "2_1", "2_3"]


@pytest.mark.parametrize(
    "name",
    [f"riccati/carex_{name}" for name in QUICK_CAREX]
    + [f"riccati/darex_{name}" for name in DAREX]
    + ["odd-inputs/care_q_roundoff", "odd-inputs/dare_singular_a"],
)
def test_published_examples(acceptance_data, name):
    path = acceptance_data / f"{name}.npz"
    solution = solve(read_riccati(path, discrete="dare" in name)).matrix
    assert relative_error(solution, np.load(path)["X"]) <= 1e-3


@pytest.mark.parametrize(
    "name",
    [f"riccati/carex_{name}" for name in ("2_4", "2_5", "2_7", "2_8", "4_1")]
    + ["odd-inputs/care_imaginary_axis"],
)
def test_published_examples_out_of_reach_are_refused_with_their_cost(acceptance_data, name):
    with pytest.raises((LimitError, NoSolutionError), match="queries"):
        solve(read_riccati(acceptance_data / f"{name}.npz"))


@pytest.mark.parametrize(
    "equation", [(0, 1, 1, 1), ([[0, 1], [0, 0]], [[0], [1]], np.eye(2), 1), (2, 1, 1, 0)]
)
def test_a_singular_discrete_equation_has_no_antistabilizing_solution(equation):
    with pytest.raises(NoSolutionError, match="eigenvalue at infinity"):
        solve_discrete_are(*equation, antistabilizing=True)


def test_the_antistabilizing_solution_solves_the_discrete_equation():
    x = solve_discrete_are(1, 1, 1, 1, antistabilizing=True)
    assert x.item() == pytest.approx((1 - 5**0.5) / 2, rel=1e-3)


@pytest.mark.parametrize("unit", [1e-8, 1, 1e8])
def test_a_zero_solution_is_zero_to_rounding(unit):
    result = solve(RiccatiProblem([[-1, 3], [0, -2]], unit * np.eye(2), np.zeros((2, 2))))
    assert np.linalg.norm(result.matrix, 2) < 1e-16
    assert result.residual < 1e-16
    assert result.plan.compilation_error < 1e-3
    assert "X is zero" in str(result)


def test_a_solution_of_norm_one_is_not_called_zero():
    assert "X is zero" not in str(solve(RiccatiProblem(0.5, 1, 0)))


@pytest.mark.parametrize("limit", ["READING_WORK", "RESPONSE_WORK"])
def test_too_much_reading_is_refused_with_the_cost(monkeypatch, limit):
    monkeypatch.setattr(f"cirqcare.limits.{limit}", 100)
    with pytest.raises(LimitError, match=r"too large to simulate.*queries"):
        solve(random_problem(0))


def test_bad_options_are_named():
    with pytest.raises(InputError, match="Did you mean 'epsilon'"):
        solve_continuous_are(-1, 1, 1, 1, epsilom=0.1)
    with pytest.raises(InputError, match="must be a positive number"):
        solve_continuous_are(-1, 1, 1, 1, epsilon="0.1")
