import cirq
import numpy as np
import pytest
import scipy.sparse

from cirqcare import limits
from cirqcare.encodings.matrices import SparseEncoding, WeightedEncoding
from cirqcare.errors import InputError, LimitError
from cirqcare.gates.composite import Style
from cirqcare.gates.counts import count_gates
from cirqcare.simulation.readings import block_from_gates, check_readings
from support.circuits import unitary_by_cirq
from support.matrices import random_matrix

pytestmark = pytest.mark.parametrize("encode", [WeightedEncoding, SparseEncoding])

MATRICES = {
    "positive number": [[2.0]],
    "negative number": [[-2]],
    "complex number": [[1 - 2j]],
    "row": random_matrix(0, (1, 3)),
    "column": random_matrix(1, (5, 1), real=True),
    "complex": random_matrix(2, (3, 3)),
    "real": random_matrix(3, (4, 4), real=True),
    "wide": random_matrix(4, (2, 5)),
    "tall": random_matrix(5, (6, 3), density=0.5),
    "zero rows and columns": [[0, 0, 0], [1j, 0, -2], [0, 0, 0]],
    "one entry": [[0, 0, 0], [0, 0, -3.0]],
    "signed diagonal": np.diag([1, -1, -1, 1]),
    "jordan block": np.eye(5) + np.eye(5, k=1),
    "permutation": -np.eye(11)[np.random.default_rng(6).permutation(11)],
    "scattered": random_matrix(7, (19, 21), density=0.04),
    "graded": np.array([[1e8, -1], [1e-8j, 1e-3]]),
    "huge": 1e200 * random_matrix(8, (2, 3)),
    "tiny": 1e-200 * random_matrix(9, (3, 2)),
    "boolean": np.tri(3, dtype=bool),
}


@pytest.mark.parametrize("name", MATRICES)
def test_readings_give_the_matrix(encode, name):
    matrix = np.array(MATRICES[name], dtype=complex)
    encoding = encode(MATRICES[name])
    check_readings(encoding, tolerance=1e-12)
    np.testing.assert_allclose(encoding.matrix(), matrix, atol=1e-13 * np.abs(matrix).max())
    assert (encoding.shape, encoding.error_bound) == (matrix.shape, 0)
    assert count_gates(encoding).queries == 1


def test_normalization_and_ancillas(encode):
    matrix = random_matrix(0, (7, 6), density=0.4)
    encoding = encode(matrix)
    most = [np.count_nonzero(matrix, axis=axis).max() for axis in (0, 1)]
    if encode is SparseEncoding:
        expected = np.sqrt(np.prod(most)) * np.abs(matrix).max()
        assert encoding.ancillas == 1 + np.ceil(np.log2(max(most)))
    else:
        expected = np.sqrt(np.linalg.norm(matrix, 1) * np.linalg.norm(matrix, np.inf))
        assert encoding.ancillas <= 2 + encoding.system_qubits
    assert encoding.normalization == pytest.approx(expected)
    assert encoding.registers["system"] == range(encoding.ancillas, encoding.ancillas + 3)


def test_halves_lie_on_the_first_system_qubit(encode):
    matrix = random_matrix(1, (6, 2))
    encoding = encode(matrix, halves=True)
    assert encoding.row_states.tolist() == [0, 1, 2, 4, 5, 6]
    check_readings(encoding)
    np.testing.assert_allclose(encoding.matrix(), matrix, atol=1e-12)


def test_cirq_agrees(encode):
    matrix = random_matrix(2, (3, 2))
    encoding = encode(matrix)
    unitary = unitary_by_cirq(encoding)
    np.testing.assert_allclose(unitary[:3, :2] * encoding.normalization, matrix, atol=1e-12)

    own = cirq.LineQubit.range(encoding.num_qubits())
    circuit = cirq.Circuit(cirq.X(own[-1]), cirq.decompose(encoding.on(*own)))
    order = [*sorted(circuit.all_qubits() - set(own)), *own]
    result = cirq.Simulator(dtype=np.complex128).simulate(circuit, qubit_order=order)
    np.testing.assert_allclose(result.final_state_vector[: len(unitary)], unitary[:, 1], atol=1e-12)


def test_cirq_unitary_of_the_gate_itself(encode):
    matrix = np.array([[1, -2], [0.5, 3]])
    encoding = encode(matrix)
    block = cirq.unitary(encoding)[:2, :2]
    np.testing.assert_allclose(block * encoding.normalization, matrix, atol=1e-12)


@pytest.mark.parametrize("spectators", [1, 8])
def test_cirq_simulates_the_gate_whole_among_other_qubits(encode, spectators):
    encoding = encode(random_matrix(2, (3, 3)))
    unitary = unitary_by_cirq(encoding)
    line = cirq.LineQubit.range(spectators + encoding.num_qubits())
    state = cirq.testing.random_superposition(2 ** len(line), random_state=0)
    circuit = cirq.Circuit(encoding.on(*line[spectators:]))
    simulator = cirq.Simulator(dtype=np.complex128)
    result = simulator.simulate(circuit, qubit_order=line, initial_state=state.copy())
    expected = state.reshape(-1, len(unitary)) @ unitary.T
    np.testing.assert_allclose(result.final_state_vector, expected.ravel(), atol=1e-12)


def test_cirq_needs_room_for_a_state_and_not_for_a_unitary(encode, monkeypatch):
    encoding = encode(random_matrix(2, (3, 3)))
    operation = encoding.on(*cirq.LineQubit.range(encoding.num_qubits()))
    monkeypatch.setattr(limits, "SIMULATED_QUBITS", count_gates(encoding).qubits)
    column = cirq.final_state_vector(operation, dtype=np.complex128)[:3]
    np.testing.assert_allclose(column, encoding.block()[:, 0], atol=1e-12)
    monkeypatch.setattr(limits, "SIMULATED_QUBITS", encoding.num_qubits())
    with pytest.raises(LimitError, match="work qubits"):
        cirq.final_state_vector(operation)


@pytest.mark.parametrize("bits", [5, 10, 32])
def test_fault_tolerant_style_keeps_its_angle_error(encode, bits):
    encoding, style = encode(random_matrix(3, (6, 7))), Style(True, bits)
    tables = count_gates(encoding, style).table_rotations
    error = np.linalg.norm(block_from_gates(encoding, style=style) - encoding.block(), 2)
    assert 1e-3 / 2**bits < error <= tables * np.pi / 2**bits


def test_sparse_input_with_duplicates_and_stored_zeros(encode):
    entries = scipy.sparse.coo_array(([1.0, 2, 0, -1], ([0, 0, 1, 2], [1, 1, 1, 0])), shape=(3, 2))
    np.testing.assert_allclose(encode(entries).matrix(), [[0, 3], [0, 0], [-1, 0]], atol=1e-12)
    assert encode(entries).normalization == pytest.approx(3)
    assert entries.nnz == 4


def test_later_changes_to_the_input_do_not_reach_the_encoding(encode):
    matrix = np.eye(2)
    encoding = encode(matrix)
    matrix[0, 1] = 5
    np.testing.assert_allclose(encoding.matrix(), np.eye(2), atol=1e-12)
    assert not encoding.block().flags.writeable


@pytest.mark.parametrize(
    "entries",
    [
        *([[0, 0]], [[]], [[np.nan]], [[np.inf, 1]], [[1, 2], [3]], [["a"]], [[None, 1]]),
        *([1, 2], 3.0, None, np.ones((2, 2, 2)), [[1e308, 1e308], [1e308, 1e308]]),
    ],
)
def test_bad_matrix(encode, entries):
    with pytest.raises(InputError):
        encode(entries)


def test_odd_size_has_no_halves(encode):
    with pytest.raises(InputError, match="no halves"):
        encode(np.eye(3), halves=True)


def test_table_past_the_limit(encode, monkeypatch):
    monkeypatch.setattr(limits, "TABLE_ENTRIES", 32)
    with pytest.raises(LimitError, match="table"):
        encode(np.ones((8, 8))).block()
