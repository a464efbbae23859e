"""The paper's statements, checked numerically."""

import math

import numpy as np
import pytest

from cirqcare._arrays import bits_for
from cirqcare.approximation.contours import Contour
from cirqcare.encodings.matrices import SparseEncoding
from cirqcare.riccati.classical import schur_solution
from cirqcare.riccati.spectrum import ComputedBounds
from cirqcare.solver.circuits import riccati_solution, riesz_projector
from cirqcare.solver.solution import plan_solution
from support.equations import projector_by_eigenvectors, random_problem

ANGLES = np.linspace(0, 2 * np.pi, 4000)


@pytest.fixture(params=[0, 1, 2])
def case(request):
    problem = random_problem(request.param, size=2, imaginary=1j)
    matrix = problem.hamiltonian
    gap, alpha = abs(np.linalg.eigvals(matrix).real).min(), np.linalg.norm(matrix, 2)
    return problem, matrix, gap, alpha, Contour.semicircle(2 * alpha, gap)


def resolvents(points, matrix):
    return np.linalg.inv(points[:, None, None] * np.eye(len(matrix)) - matrix)


def test_projector_gives_the_solution(case):
    problem, matrix, *_ = case
    left, right = np.hsplit(projector_by_eigenvectors(matrix), 2)
    np.testing.assert_allclose(-np.linalg.pinv(right) @ left, schur_solution(problem), atol=1e-9)


def test_semicircle_parts_the_spectrum(case):
    _, matrix, _, alpha, contour = case
    eigenvalues = np.linalg.eigvals(matrix)
    np.testing.assert_array_equal(contour.encloses(eigenvalues), eigenvalues.real > 0)
    assert abs(contour.derivative(ANGLES)).max() <= 2 * alpha * (1 + 1e-12)


def test_strip_width(case):
    _, matrix, gap, alpha, contour = case
    width, eigenvalues = math.asinh(gap / (2 * alpha)) / 16, np.linalg.eigvals(matrix)
    for height in np.linspace(-width, width, 5):
        shifted = Contour(lambda t, height=height: contour.point(t + 1j * height))
        np.testing.assert_array_equal(shifted.encloses(eigenvalues), eigenvalues.real > 0)
        assert abs(shifted.point(ANGLES)[:, None] - eigenvalues).min() > gap / 4


@pytest.mark.parametrize("count", [50, 400, 3000])
def test_trapezoid_bound(case, count):
    _, matrix, gap, alpha, contour = case
    width, bound = math.asinh(gap / (2 * alpha)) / 16, 0
    for edge in (ANGLES + 1j * width, ANGLES - 1j * width):
        norms = np.linalg.norm(resolvents(contour.point(edge), matrix), 2, axis=(1, 2))
        bound += (norms * abs(contour.derivative(edge))).max() / math.expm1(width * count)
    rule = contour.trapezoid_rule(count)
    summed = np.tensordot(rule.weights, resolvents(rule.nodes, matrix), 1)
    assert np.linalg.norm(summed - projector_by_eigenvectors(matrix), 2) <= bound


def test_kappa_2_bound(case):
    problem, matrix, *_ = case
    least = np.linalg.svd(np.hsplit(projector_by_eigenvectors(matrix), 2)[1])[1][-1]
    assert 1 / least <= math.hypot(1, np.linalg.norm(schur_solution(problem), 2))


def test_normalizations_and_ancillas(case):
    _, matrix, gap, _, _ = case
    hamiltonian = SparseEncoding(matrix, halves=True)
    alpha = hamiltonian.normalization
    plan = plan_solution(ComputedBounds(matrix), alpha, 1e-2, method="paper")
    projector = riesz_projector(hamiltonian, plan.projector)
    solution = riccati_solution(hamiltonian, plan)
    nodes = plan.projector.nodes
    resolvent = np.linalg.norm(resolvents(nodes, matrix), 2, axis=(1, 2)).max()
    (polynomial,) = plan.projector.polynomials
    assert 1 / polynomial.lower == pytest.approx(resolvent * (alpha + abs(nodes).max()))
    assert polynomial.scale == pytest.approx(3 / 8 * polynomial.lower)
    assert projector.normalization <= 8 / 3 * resolvent * 2 * alpha * (1 + abs(nodes).max() / alpha)
    assert solution.normalization == pytest.approx(8 / 3 / plan.pseudoinverse.lower)
    assert projector.ancillas == hamiltonian.ancillas + bits_for(len(nodes)) + 2
    assert solution.ancillas == hamiltonian.ancillas + bits_for(len(nodes)) + 5
    fewer = Contour.semicircle(2 * alpha, gap).trapezoid_rule(len(nodes) // 2)
    assert ComputedBounds(matrix).quadrature_error(fewer) > plan.projector.error
