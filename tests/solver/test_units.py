"""Badly scaled and nearly singular equations, against solutions with 500 digits."""

import numpy as np
import pytest

from cirqcare.errors import LimitError, NoSolutionError
from cirqcare.riccati.problem import RiccatiProblem
from cirqcare.solver.solve import solve
from cirqcare.workflows.trace import solution_trace
from support.equations import random_control, relative_error
from support.many_digits import entry_error, exact_solution, in_units

STABLE = np.array([[-0.5, 0.75], [-0.125, -0.25]]), np.array([[0.25], [1.0]])


def problem_of(system, discrete=False):
    return (RiccatiProblem.discrete if discrete else RiccatiProblem.continuous)(*system)


def assert_solved(system, discrete=False, epsilon=1e-3):
    result = solve(problem_of(system, discrete), epsilon=epsilon)
    exact = exact_solution(*system, discrete=discrete)
    error = relative_error(result.matrix, exact)
    assert error <= result.error_bound <= epsilon
    assert result.classical_difference == pytest.approx(error, abs=epsilon / 100)
    return result, exact


def nearly_parallel(seed, condition):
    left, right = np.linalg.qr(np.random.default_rng(seed).normal(size=(2, 2, 2)))[0]
    return left * [1, 1 / condition] @ right


def symmetric(matrix):
    return (matrix + matrix.T) / 2


@pytest.mark.parametrize("seed", range(8))
def test_the_result_does_not_depend_on_units(seed):
    """States, inputs, cost and time each take a unit from 60 orders of magnitude."""
    rng, discrete, size = np.random.default_rng(seed), seed % 3 == 2, 2 + (seed == 0)
    system = random_control(seed, size, imaginary=1j * (seed % 4 == 3))[: 6 if seed % 2 else 4]
    time, cost, *units = 10 ** rng.uniform(-30, 30, size + 4)
    moved = in_units(
        system, states=units[2:], inputs=units[:2], cost=cost, time=1 if discrete else time
    )
    result, exact = assert_solved(moved, discrete)
    assert entry_error(result.matrix, exact) <= 1e-2
    assert result.original_residual <= 1e-2


@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize(("q", "r"), [(1e-30, 1), (1, 1e30), (1e-30, 1e-30), (1e30, 1e30)])
def test_a_cost_far_from_one(q, r, discrete):
    result, exact = assert_solved((*STABLE, q * np.eye(2), [[r]]), discrete)
    assert entry_error(result.matrix, exact) <= 1e-2
    assert result.queries_per_circuit < 1e4


def test_a_tiny_cost_on_an_unstable_plant():
    assert_solved((np.array([[1.0, 2], [0, -3]]), STABLE[1], 1e-28 * np.eye(2), [[1.0]]))


@pytest.mark.parametrize("quadratic", [0, 1])
def test_a_tiny_solution_with_nothing_on_its_diagonal(quadratic):
    swap = np.array([[0, 1e-24], [1e-24, 0]])
    result = solve(RiccatiProblem(np.diag([-1, -3]), np.full((2, 2), quadratic), swap))
    assert relative_error(result.matrix, swap / 4) <= result.error_bound <= 1e-3
    assert "small entry" not in str(result)


def test_a_refusal_without_scaling_suggests_it():
    with pytest.raises(LimitError, match="--no-scaling"):
        solve(problem_of((*STABLE, 1e-24 * np.eye(2), 1)), scaling=False)


def test_a_kalman_filter_in_si_units():
    """A levitated particle at 100 kHz, whose position is measured with picometre noise."""
    frequency = 2e5 * np.pi
    drift = np.array([[0, 1], [-(frequency**2), -frequency / 50]])
    result, exact = assert_solved((drift.T, np.array([[1.0], [0]]), np.diag([0, 3e-4]), [[2e-28]]))
    assert entry_error(result.matrix, exact) <= 1e-2


def test_a_trace_in_small_units():
    system = (*STABLE, 1e-26 * np.eye(2), [[1.0]])
    trace, exact = solution_trace(problem_of(system), seed=0), exact_solution(*system)
    assert abs(trace.value - np.trace(exact)) <= trace.error_bound <= 2e-3 * np.trace(exact).real


@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("condition", [3e6, 2e7])
def test_a_nearly_singular_r(condition, discrete):
    a, b, q, r = random_control(1, size=2)[:4]
    mix = nearly_parallel(0, condition)
    assert_solved((a, b @ mix, q, symmetric(mix.T @ r @ mix)), discrete, epsilon=1e-5)


@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("condition", [1e6, 2e7])
def test_a_nearly_singular_e(condition, discrete):
    a, b, q, r, _, s = random_control(2, size=2)
    e = nearly_parallel(1, condition)
    result, _ = assert_solved((a @ e, b, symmetric(e.T @ q @ e), r, e, e.T @ s), discrete, 1e-5)
    assert any("30 digits" in note for note in result.notes)


@pytest.mark.parametrize("condition", [1e5, 1e9])
def test_an_e_that_puts_x_out_of_reach_is_named(condition):
    a, b, q, r = random_control(2, size=2)[:4]
    e = nearly_parallel(1, condition)
    with pytest.raises(LimitError, match="E is nearly singular"):
        solve(problem_of((e @ a, e @ b, q, r, e)), epsilon=1e-6)


def test_an_r_that_puts_x_out_of_reach_is_named():
    a, b, q, _ = random_control(2, size=2)[:4]
    mix = nearly_parallel(1, 3e6)
    with pytest.raises(LimitError, match="R is nearly singular"):
        solve(problem_of((a, b, q, symmetric(mix.T @ mix))), epsilon=1e-6)


def test_an_equation_with_e_and_no_solution_is_still_called_so():
    with pytest.raises(NoSolutionError, match="not controllable"):
        solve(problem_of((np.eye(2), [0, 1], np.eye(2), 1, np.diag([2, 3]))))


@pytest.mark.parametrize(
    "system", [([[0.6, 0.8], [-0.8, 0.6]], [0, 1], np.zeros((2, 2)), 1), (2, 0, 1, 1), (1, 1, 0, 1)]
)
def test_discrete_refusals_speak_of_the_unit_circle(system):
    with pytest.raises(NoSolutionError, match="unit circle") as refusal:
        solve(problem_of(system, discrete=True))
    assert "imaginary axis" not in str(refusal.value)


def test_a_cost_that_rests_on_a_classical_solution_says_so():
    """X is 2e12 here, which no balancing of H shows."""
    problem = RiccatiProblem.continuous(np.diag([1, -2]), [1e-6, 0], np.ones((2, 2)), 1)
    result = solve(problem)
    assert result.plan.scaling_saving > 1e3
    assert "scaling taken from a classical solution" in str(result)
    assert "classical solution X" not in str(solve(RiccatiProblem(p=-1, q=1, r=3)))
