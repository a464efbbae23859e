import numpy as np
import pytest

from cirqcare.approximation.contours import Contour
from cirqcare.errors import InputError, LimitError, NoSolutionError
from cirqcare.simulation.readings import check_readings
from cirqcare.solver.riesz import spectral_projector
from support.equations import projector_by_eigenvectors

BASIS = np.random.default_rng(0).normal(size=(5, 5, 2)) @ [1, 1j]
MATRIX = BASIS @ np.diag([1, 1.2 + 0.3j, -1, -0.5 + 2j, 3 - 1j]) @ np.linalg.inv(BASIS)


@pytest.mark.parametrize(
    ("contour", "options", "wanted"),
    [
        (None, {}, lambda z: z.real > 0),
        (Contour.semicircle(5, 0.5), {}, lambda z: z.real > 0),
        (Contour.circle(1, 1), {}, lambda z: abs(z - 1) < 1),
        (Contour.circle(10, 1), {}, lambda z: abs(z - 10) < 1),
        (Contour(lambda t: 2 * np.cos(t) + 1j * np.sin(t)), {}, lambda z: abs(z) < 1.5),
    ],
)
def test_projector_of_a_non_normal_matrix(contour, options, wanted):
    projector = spectral_projector(MATRIX, contour, **options)
    error = np.linalg.norm(projector.matrix() - projector_by_eigenvectors(MATRIX, wanted), 2)
    assert error <= projector.error_bound <= 1e-3


def test_the_papers_projector_of_a_non_normal_matrix():
    matrix = np.array([[1, 2, 0], [0, -1, 1j], [0, 0, 1.2 + 0.3j]])
    projector = spectral_projector(matrix, method="paper", encoding="sparse")
    error = np.linalg.norm(projector.matrix() - projector_by_eigenvectors(matrix), 2)
    assert error <= projector.error_bound <= 1e-3


def test_gates_of_a_contour_projector():
    check_readings(spectral_projector([[1, 1], [0, -2]], Contour.circle(1, 1), epsilon=0.2))


def test_refusals():
    with pytest.raises(NoSolutionError, match="imaginary axis"):
        spectral_projector([[0, 1], [-1, 0]])
    with pytest.raises((LimitError, NoSolutionError), match="eigenvalue"):
        spectral_projector([[1, 0], [0, 3]], Contour.circle(0, 1))
    with pytest.raises(InputError, match="square"):
        spectral_projector([[1, 2, 3]])
    with pytest.raises(InputError, match="Contour"):
        spectral_projector(MATRIX, np.exp)


@pytest.mark.parametrize("size", [1e-200, 1e200])
def test_entries_at_the_ends_of_double_precision_are_refused(size):
    with pytest.raises(InputError, match="Change the units"):
        spectral_projector(size * np.diag([1, -1]))


def test_an_error_below_rounding_is_refused():
    with pytest.raises(LimitError, match="past double precision"):
        spectral_projector(np.diag([1, -2]), epsilon=1e-15)
