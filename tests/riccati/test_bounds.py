import numpy as np
import pytest
import scipy.linalg

from cirqcare.approximation.contours import Contour
from cirqcare.errors import NoSolutionError
from cirqcare.riccati.bounds import DefiniteBounds
from cirqcare.riccati.classical import schur_solution
from cirqcare.riccati.problem import RiccatiProblem
from cirqcare.riccati.scaling import balancing_scale, scaled
from cirqcare.riccati.spectrum import ComputedBounds
from support.equations import projector_by_eigenvectors, random_control, random_problem


def applied(rule, matrix):
    identity = np.eye(len(matrix))
    terms = zip(rule.nodes, rule.weights, strict=True)
    return rule.constant * identity + sum(
        w * np.linalg.inv(z * identity - matrix) for z, w in terms
    )


@pytest.mark.parametrize("seed", range(12))
def test_bounds_from_three_numbers_hold(seed):
    rng = np.random.default_rng(seed)
    plus, minus = (root @ root.T + 0.1 * np.eye(4) for root in rng.normal(size=(2, 4, 4)))
    a, b = (plus + minus) / 2 + seed % 3 * np.eye(4), (plus - minus) / 2
    matrix = np.block([[-a, -b], [b, a]])
    gap = min(np.linalg.eigvalsh(a + b)[0], np.linalg.eigvalsh(a - b)[0])
    loose = DefiniteBounds(gap, np.linalg.norm(b, 2), np.linalg.norm(matrix, 2))
    exact = ComputedBounds(matrix)
    rule = loose.half_plane_rule(3)
    around = Contour.semicircle(2 * loose.norm, gap).trapezoid_rule(50).nodes
    points = np.concatenate([rule.nodes, around])
    assert loose.gap <= exact.gap
    assert np.all(loose.resolvent_floors(points) > 0)
    assert np.all(loose.resolvent_floors(points) <= exact.resolvent_floors(points))
    assert np.all(loose.resolvent_ceilings(rule.nodes) >= exact.resolvent_ceilings(rule.nodes))
    for corner in (False, True):
        assert loose.quadrature_error(rule, corner=corner) >= exact.quadrature_error(
            rule, corner=corner
        )
    assert loose.solution.norm >= exact.solution.norm
    assert loose.solution.least_singular_value <= exact.solution.least_singular_value
    assert loose.solution.largest_singular_value >= exact.solution.largest_singular_value


def test_computed_bounds_are_the_true_values():
    problem = random_problem(0, imaginary=1j)
    matrix = problem.hamiltonian
    bounds = ComputedBounds(matrix)
    rule = bounds.half_plane_rule(2)
    miss = applied(rule, matrix) - projector_by_eigenvectors(matrix)
    assert bounds.quadrature_error(rule) == pytest.approx(np.linalg.norm(miss, 2))
    assert bounds.quadrature_error(rule, corner=True) == pytest.approx(
        np.linalg.norm(miss[:3, 3:], 2)
    )
    assert bounds.solution.norm == pytest.approx(np.linalg.norm(schur_solution(problem), 2))
    points = Contour.circle(0, 2).trapezoid_rule(200).nodes
    norms = [np.linalg.norm(np.linalg.inv(z * np.eye(6) - matrix), 2) for z in points]
    assert bounds.least_floor(points) == pytest.approx(1 / max(norms))


def test_a_defective_matrix_has_its_true_quadrature_error():
    matrix = np.array([[1.0, 5, 2], [0, 1, 3], [0, 0, -2]])
    bounds = ComputedBounds(matrix)
    rule = ComputedBounds(np.diag([2.0, 3])).half_plane_rule(1)
    miss = applied(rule, matrix) - (np.eye(3) + scipy.linalg.signm(matrix)) / 2
    assert bounds.quadrature_error(rule) == pytest.approx(np.linalg.norm(miss, 2), rel=1e-6)


def test_the_classical_solver_agrees_with_scipy():
    a, b, q, r, *_ = random_control(1, imaginary=1j)
    solution = schur_solution(RiccatiProblem.continuous(a, b, q, r))
    np.testing.assert_allclose(solution, scipy.linalg.solve_continuous_are(a, b, q, r), rtol=1e-9)
    with pytest.raises(NoSolutionError):
        schur_solution(RiccatiProblem(p=1, q=0, r=1))


def test_balancing_undoes_a_bad_choice_of_units():
    problem = random_problem(2)
    units = np.array([1e-4, 1, 1e5])
    skewed = scaled(problem, units)
    np.testing.assert_allclose(
        skewed.residual(schur_solution(problem) / np.outer(units, units)), 0, atol=1e-9
    )
    balanced = scaled(skewed, balancing_scale(skewed))
    assert np.linalg.norm(balanced.hamiltonian) < 2 * np.linalg.norm(problem.hamiltonian)


@pytest.mark.parametrize("defective", [False, True])
@pytest.mark.parametrize("corner", [False, True])
def test_large_blocks_are_bounded_closely_without_dense_norms(monkeypatch, defective, corner):
    matrix = random_problem(1, size=30, inputs=30, imaginary=1j).hamiltonian
    if defective:
        basis = scipy.linalg.qr(matrix)[0]
        matrix = basis @ (np.diag(np.repeat([2, -2], 30)) + np.eye(60, k=1)) @ basis.conj().T
    exact = ComputedBounds(matrix)
    monkeypatch.setattr("cirqcare.riccati.blocks._MOST_DENSE_ROWS", 10)
    large = ComputedBounds(matrix)
    rule = exact.half_plane_rule(3)
    ratios = exact.resolvent_floors(rule.nodes) / large.resolvent_floors(rule.nodes)
    assert ratios.min() >= 1 and ratios.max() < 1.051
    assert (large.resolvent_ceilings(rule.nodes) >= exact.resolvent_ceilings(rule.nodes)).all()
    errors = [bounds.quadrature_error(rule, corner=corner) for bounds in (large, exact)]
    assert 1 <= errors[0] / errors[1] < 1.501


@pytest.mark.parametrize("nodes", [1100, 3001, 8000])
def test_the_error_of_a_long_contour_is_bounded_between_its_samples(nodes):
    rule = Contour.semicircle(600, 1).trapezoid_rule(nodes)
    grid = np.geomspace(1, 300, 1000)
    worst = max(np.abs(rule(grid) - 1).max(), np.abs(rule(-grid)).max())
    assert worst <= DefiniteBounds(1, 0, 300).quadrature_error(rule) <= 1.02 * worst
