import numpy as np
import pytest
from numpy.polynomial.chebyshev import Chebyshev

from cirqcare.encodings.matrices import SparseEncoding, WeightedEncoding
from cirqcare.encodings.products import column_halves
from cirqcare.encodings.qsvt import MultiplexedQsvt, Phases, polynomial_of, qsvt
from cirqcare.encodings.shifts import ShiftedOperators
from cirqcare.encodings.sums import Choice, WeightedSum
from cirqcare.errors import InputError
from cirqcare.gates.composite import Style
from cirqcare.gates.counts import count_gates
from cirqcare.simulation.readings import block_from_gates, check_readings
from support.circuits import unitary_by_cirq
from support.matrices import on_singular_values, random_matrix, under_phases


def random_phases(seed, degree):
    return Phases(tuple(np.random.default_rng(seed).uniform(-3, 3, degree)))


@pytest.mark.parametrize("shape", [(1, 1), (3, 3), (2, 5), (3, 1)])
@pytest.mark.parametrize("series", [[0, -0.7], [0.2, 0, 0.5], [0, 0.3, 0, -0.2, 0, 0.4]])
def test_polynomial_acts_on_singular_values(shape, series):
    matrix, degree = random_matrix(0, shape, density=0.6), len(series) - 1
    inner = WeightedEncoding(matrix)
    encoding = polynomial_of(inner, series)
    expected = on_singular_values(matrix / inner.normalization, Chebyshev(series), degree)
    np.testing.assert_allclose(encoding.matrix(), expected, atol=1e-11)
    check_readings(encoding, tolerance=1e-12)
    assert (encoding.normalization, count_gates(encoding).queries) == (1, degree)
    assert encoding.num_qubits() == inner.num_qubits() + 1


@pytest.mark.parametrize("degree", [3, 4])
def test_any_phases_on_a_singular_column_half(degree):
    matrix = random_matrix(1, (6, 6), density=0.4) * [1, 1, 1, 1, 0, 1]
    half, phases = column_halves(SparseEncoding(matrix, halves=True))[1], random_phases(2, degree)
    encoding = qsvt(half, phases)
    expected = under_phases(matrix[:, 3:] / half.normalization, phases.angles)
    np.testing.assert_allclose(encoding.matrix(), expected, atol=1e-12)
    check_readings(encoding)


@pytest.mark.parametrize("position", range(5))
def test_every_phase_reaches_the_gates_and_the_block(position):
    inner, phases = WeightedEncoding(random_matrix(2, (2, 2))), random_phases(3, 5)
    changed = qsvt(inner, Phases(tuple(phases.angles + 0.1 * np.eye(5)[position])))
    assert np.abs(changed.block() - qsvt(inner, phases).block()).max() > 1e-3
    np.testing.assert_allclose(block_from_gates(changed), changed.block(), atol=1e-12)


def test_cirq_agrees():
    matrix, phases = np.array([[1, 2j], [0, -1]]), random_phases(4, 3)
    inner = WeightedEncoding(matrix)
    expected = under_phases(matrix / inner.normalization, phases.angles)
    np.testing.assert_allclose(unitary_by_cirq(qsvt(inner, phases))[:2, :2], expected, atol=1e-12)


@pytest.mark.parametrize("adjoint", [False, True])
@pytest.mark.parametrize(("degrees", "shared"), [((5, 1, 3), 0), ((2, 4), 1), ((3,), 2)])
def test_each_member_takes_its_own_sequence(degrees, shared, adjoint):
    matrices = [random_matrix(seed, (2, 3), density=0.5) for seed in range(3)]
    members = tuple(map(WeightedEncoding, matrices))
    sequences = tuple(random_phases(degree, degree) for degree in degrees)
    weights = np.array([1, -2j, 0.5])
    total = WeightedSum(MultiplexedQsvt(Choice(members), sequences, shared, adjoint), weights)
    blocks = [m / e.normalization for m, e in zip(matrices, members, strict=True)]
    terms = [
        under_phases(block.conj().T if adjoint else block, sequences[k >> shared].angles)
        for k, block in enumerate(blocks)
    ]
    np.testing.assert_allclose(total.matrix(), np.tensordot(weights, terms, 1), atol=1e-12)
    check_readings(total)


@pytest.mark.parametrize("couplings", [None, np.array([1, 0.3, 0, -0.5, 0.8])])
def test_shifted_operators(couplings):
    matrix = random_matrix(5, (6, 6), density=0.3)
    inner, shifts = WeightedEncoding(matrix, halves=True), np.array([2j, -1 - 1j, 0, -3, np.inf])
    family = ShiftedOperators(inner, shifts, couplings)
    diagonal = matrix * np.kron(np.eye(2), np.ones((3, 3)))
    for k, shift in enumerate(shifts):
        scaled = matrix if couplings is None else diagonal + couplings[k] * (matrix - diagonal)
        expected = np.eye(6)
        if np.isfinite(shift):
            expected = (shift * np.eye(6) - scaled) / (inner.normalization + abs(shift))
        member = family.member_block(k) / family.residual_phases[k]
        np.testing.assert_allclose(member, expected, atol=1e-12)
    total = WeightedSum(family, np.array([1, 2j, -1, 0.5, 1 + 1j]))
    check_readings(total)
    assert count_gates(total).queries == 1


def test_one_oracle_serves_all_shifts_in_both_styles():
    shifts = 1j * np.linspace(-2, 2, 13)
    family = ShiftedOperators(WeightedEncoding(random_matrix(6, (2, 2))), shifts)
    sequences = tuple(random_phases(k, 1 + 2 * (k % 3)) for k in range(13))
    total = WeightedSum(MultiplexedQsvt(family, sequences, adjoint=True), np.exp(shifts))
    check_readings(total)
    style = Style(True, 12)
    counts = count_gates(total, style)
    error = np.linalg.norm(block_from_gates(total, style=style) - total.block(), 2)
    assert counts.queries == 5
    assert 1e-6 < error <= counts.table_rotations * np.pi / 2**12


TWO = Choice((SparseEncoding([[1]]), SparseEncoding([[2]])))
BAD_TRANSFORMS = {
    "no phases": lambda: qsvt(TWO.encodings[0], Phases(())),
    "phase that is no number": lambda: qsvt(TWO.encodings[0], Phases((np.nan,))),
    "mixed parity": lambda: polynomial_of(TWO.encodings[0], [0.1, 0.2]),
    "polynomial past 1": lambda: polynomial_of(TWO.encodings[0], [0, 1.5]),
    "too few sequences": lambda: MultiplexedQsvt(TWO, (Phases((0,)),)),
    "sequences of both parities": lambda: MultiplexedQsvt(TWO, (Phases((0,)), Phases((0, 0)))),
    "rectangular shift": lambda: ShiftedOperators(SparseEncoding([[1, 2]]), np.ones(1)),
}


@pytest.mark.parametrize("name", BAD_TRANSFORMS)
def test_bad_transform(name):
    with pytest.raises(InputError):
        BAD_TRANSFORMS[name]()
