import numpy as np
import pytest
import scipy.linalg

from cirqcare.chemistry.mrpa import classical_energy, mrpa_matrices
from cirqcare.riccati.problem import RiccatiProblem
from cirqcare.simulation.readings import block_from_gates, check_readings
from cirqcare.workflows.parts import build_part
from support.equations import example, projector_by_eigenvectors, random_control, relative_error


def matrix_of(part, block=None):
    np.testing.assert_array_equal(part.gate.row_states, np.arange(part.dimension))
    block = part.gate.block() if block is None else block
    return part.left_scale[:, None] * part.alpha * block * part.right_scale


def test_the_parts_of_a_badly_scaled_equation():
    a, b, q, r, *_ = random_control(0)
    units = np.diag([1, 64, 1 / 8])
    matrices = units @ a @ np.linalg.inv(units), units @ b, q, r
    problem, x = RiccatiProblem.continuous(*matrices), scipy.linalg.solve_continuous_are(*matrices)
    hamiltonian = build_part(problem, "hamiltonian")
    check_readings(hamiltonian.gate)
    assert np.ptp(hamiltonian.left_scale) > 0
    np.testing.assert_allclose(matrix_of(hamiltonian), problem.hamiltonian, atol=1e-9)
    exact = projector_by_eigenvectors(problem.hamiltonian)
    assert relative_error(matrix_of(build_part(problem, "projector")), exact) <= 1e-3
    assert relative_error(matrix_of(build_part(problem, "solution")), x) <= 1e-3
    assert matrix_of(build_part(problem, "trace"))[0, 0] == pytest.approx(np.trace(x), rel=3e-3)


@pytest.mark.parametrize("encoding", ["weighted", "integrals"])
def test_the_parts_of_a_molecule(encoding):
    reference, options = example("h2"), {"rank": 2, "encoding": encoding}
    matrices = mrpa_matrices(reference, rank=2)
    dense = matrices.hamiltonian.toarray()
    hamiltonian = build_part(reference, "hamiltonian", **options)
    np.testing.assert_allclose(
        matrix_of(hamiltonian, block_from_gates(hamiltonian.gate)), dense, atol=1e-9
    )
    exact = projector_by_eigenvectors(dense)
    assert relative_error(matrix_of(build_part(reference, "projector", **options)), exact) <= 1e-3
    left, right = np.hsplit(exact, 2)
    solution = matrix_of(build_part(reference, "solution", **options))
    assert relative_error(solution, -np.linalg.pinv(right) @ left) <= 1e-3
    energy = matrix_of(build_part(reference, "trace", method="coupling", **options))[0, 0]
    assert abs(energy - classical_energy(matrices)) <= 1.6e-3
    assert (
        build_part(reference, "hamiltonian", native_order=True, **options).details["order"]
        == "native"
    )
