import numpy as np
import pytest

from cirqcare.encodings.base import Named
from cirqcare.encodings.matrices import SparseEncoding, WeightedEncoding
from cirqcare.encodings.products import Corner, column_halves, hamiltonian_from_blocks
from cirqcare.encodings.qsvt import Phases, qsvt
from cirqcare.encodings.sums import linear_combination
from cirqcare.errors import InputError
from cirqcare.gates.composite import Style
from cirqcare.gates.counts import count_gates
from cirqcare.simulation.readings import block_from_gates, check_readings
from support.circuits import unitary_by_cirq
from support.matrices import random_matrix, under_phases

A, B, C = random_matrix(0, (3, 2)), random_matrix(1, (3, 2)), random_matrix(2, (2, 5), density=0.5)
a, b, c = WeightedEncoding(A), SparseEncoding(B), WeightedEncoding(C)


def assert_encodes(encoding, matrix):
    np.testing.assert_allclose(encoding.matrix(), matrix, atol=1e-12 * encoding.normalization)
    check_readings(encoding, tolerance=1e-12)


@pytest.mark.parametrize("factor", [-1, 2.5, 1j, np.complex128(-0.3 - 2j), np.int64(3)])
def test_scaling(factor):
    assert_encodes(factor * a, factor * A)
    assert (a / factor).normalization == pytest.approx(a.normalization / abs(factor))
    np.testing.assert_allclose((a / factor).matrix(), A / factor, atol=1e-12)


def test_adjoint():
    assert_encodes(a.adjoint(), A.conj().T)
    assert_encodes((1j * b).adjoint().adjoint(), 1j * B)


@pytest.mark.parametrize("weights", [[-2j], [1, -1], [0, 1j], [0.5, -1 + 1j, 2], [1, 2, 0, -1j, 3]])
def test_linear_combination(weights):
    terms = [(a, A), (b, B), (-a, -A), (b, B), (a, A)][: len(weights)]
    encodings, matrices = zip(*terms, strict=True)
    total = linear_combination(encodings, weights)
    assert_encodes(total, np.tensordot(weights, matrices, 1))
    assert total.normalization == pytest.approx(
        np.abs(weights) @ [e.normalization for e in encodings]
    )
    assert total.ancillas == np.ceil(np.log2(len(weights))) + max(e.ancillas for e in encodings)
    assert count_gates(total).queries == len(weights)


def test_the_built_in_sum():
    np.testing.assert_allclose(sum([a, b, a]).matrix(), 2 * A + B, atol=1e-12)
    with pytest.raises(TypeError):
        1 + a


def test_a_difference_can_vanish():
    assert_encodes(a - a, np.zeros_like(A))


def test_products_of_rectangles():
    assert_encodes(b @ c, B @ C)
    assert_encodes(a.adjoint() @ b, A.conj().T @ B)
    assert_encodes(a @ b.adjoint(), A @ B.conj().T)
    assert (b @ c).normalization == pytest.approx(b.normalization * c.normalization)
    assert (b @ c).num_qubits() == 1 + max(b.num_qubits(), c.num_qubits())


def test_product_of_encodings_without_ancillas():
    flip, number = WeightedEncoding([[0, 1j], [1, 0]]), WeightedEncoding([[-2]])
    assert_encodes(flip @ flip, 1j * np.eye(2))
    assert_encodes(number @ number + number, [[2]])


@pytest.mark.parametrize("shape", [(2, 2), (6, 6), (2, 6), (6, 2)])
def test_column_halves(shape):
    matrix = random_matrix(3, shape, density=0.6)
    halves = column_halves(WeightedEncoding(matrix, halves=True))
    for half, expected in zip(halves, np.hsplit(matrix, 2), strict=True):
        assert_encodes(half, expected)


@pytest.mark.parametrize(("row", "column"), list(np.ndindex(2, 2)))
def test_corner(row, column):
    matrix = random_matrix(4, (3, 3), density=0.5)
    expected = np.kron(np.outer(np.eye(2)[row], np.eye(2)[column]), matrix)
    assert_encodes(Corner(SparseEncoding(matrix), row, column), expected)


@pytest.mark.parametrize(("size", "has_q", "has_r"), [(1, 1, 1), (3, 1, 1), (2, 0, 1), (2, 0, 0)])
def test_hamiltonian_from_blocks(size, has_q, has_r):
    p, q, r = (random_matrix(seed, (size, size), density=0.6) for seed in range(3))
    hamiltonian = hamiltonian_from_blocks(
        WeightedEncoding(p),
        SparseEncoding(q) if has_q else None,
        WeightedEncoding(r) if has_r else None,
    )
    assert_encodes(hamiltonian, np.block([[p, -q * has_q], [-r * has_r, -p.conj().T]]))
    assert count_gates(hamiltonian).queries == 1


def test_cirq_agrees_on_a_whole_expression():
    m, n = np.array([[1, 2j], [0, -1]]), np.array([[0.5, 0], [1, 1j]])
    encoding = WeightedEncoding(m) @ WeightedEncoding(n).adjoint() - 2j * WeightedEncoding(n)
    block = unitary_by_cirq(encoding)[:2, :2]
    np.testing.assert_allclose(block * encoding.normalization, m @ n.conj().T - 2j * n, atol=1e-12)


def test_error_bounds_cover_the_error():
    exact = np.diag([0.9, 0.5])
    rough = WeightedEncoding(exact + 0.01 * np.eye(2))
    rough = Named(rough, "rough", rough.normalization, 0.01)
    for encoding, meant in [
        (3j * rough.adjoint(), 3j * exact),
        (rough + 2 * rough, 3 * exact),
        (rough @ rough, exact @ exact),
    ]:
        error = np.linalg.norm(encoding.matrix() - meant, 2)
        assert encoding.error_bound / 2 < error <= encoding.error_bound + 1e-12


def random_tree(rng, shape, depth):
    """An encoding built by random operations, and its matrix by the same ones in NumPy."""
    if not depth:
        matrix = random_matrix(rng, shape, density=0.6, real=rng.random() < 0.3)
        return (WeightedEncoding, SparseEncoding)[rng.integers(2)](matrix), matrix
    operation = rng.choice(["sum", "product", "adjoint", "qsvt"])
    if operation == "adjoint":
        encoding, matrix = random_tree(rng, shape[::-1], depth - 1)
        return encoding.adjoint(), matrix.conj().T
    if operation == "product":
        inner = int(rng.integers(1, 4))
        left, m = random_tree(rng, (shape[0], inner), depth - 1)
        right, n = random_tree(rng, (inner, shape[1]), rng.integers(depth))
        return left @ right, m @ n
    encoding, matrix = random_tree(rng, shape, depth - 1)
    if operation == "qsvt":
        phases = tuple(rng.normal(size=2 if shape[0] == shape[1] else 3))
        return qsvt(encoding, Phases(phases)), under_phases(matrix / encoding.normalization, phases)
    other, addend = random_tree(rng, shape, rng.integers(depth))
    weight = complex(*rng.normal(size=2))
    return encoding + weight * other, matrix + weight * addend


@pytest.mark.parametrize("seed", range(12))
def test_random_trees(seed):
    rng = np.random.default_rng(seed)
    encoding, matrix = random_tree(rng, tuple(rng.integers(1, 4, size=2).tolist()), 3)
    assert_encodes(encoding, matrix)
    tables = block_from_gates(encoding, style=Style(True, 48))
    np.testing.assert_allclose(tables, encoding.block(), atol=1e-11)


BAD_EXPRESSIONS = {
    "sum of two shapes": lambda: a + c,
    "product of two shapes": lambda: a @ b,
    "two layouts": lambda: SparseEncoding(np.eye(6)) + SparseEncoding(np.eye(6), halves=True),
    "zero factor": lambda: 0 * a,
    "infinite factor": lambda: a * np.inf,
    "zero divisor": lambda: a / 0,
    "no terms": lambda: linear_combination([], []),
    "missing weight": lambda: linear_combination([a, b], [1]),
    "zero weights": lambda: linear_combination([a, b], [0, 0]),
    "weight that is no number": lambda: linear_combination([a, b], [1, np.nan]),
    "weight that is text": lambda: linear_combination([a, b], ["1", "2"]),
    "term that is no encoding": lambda: linear_combination([a, B], [1, 1]),
    "odd columns": lambda: column_halves(c),
    "halves not laid out": lambda: column_halves(SparseEncoding(np.eye(6))),
    "rectangular block": lambda: hamiltonian_from_blocks(a, None, None),
}


@pytest.mark.parametrize("name", BAD_EXPRESSIONS)
def test_bad_expression(name):
    with pytest.raises(InputError):
        BAD_EXPRESSIONS[name]()


@pytest.mark.parametrize(
    "expression", [lambda: a @ C, lambda: a + 1, lambda: a * b, lambda: a * "2"]
)
def test_other_operands_are_a_type_error(expression):
    with pytest.raises(TypeError):
        expression()
