import cirq
import numpy as np
import pytest
import scipy.sparse

import cirqcare
from cirqcare.encodings import envelopes
from cirqcare.encodings.lookups import LookupEncoding
from cirqcare.encodings.matrices import SparseEncoding, WeightedEncoding, encode_remainder
from cirqcare.encodings.perron import PerronEncoding
from cirqcare.errors import InputError
from cirqcare.gates.composite import COMPACT, FAULT_TOLERANT, Style, inverse
from cirqcare.gates.control import Controlled
from cirqcare.gates.counts import count_gates
from cirqcare.gates.lookup import Permutation
from cirqcare.simulation.readings import block_from_gates, check_readings
from cirqcare.simulation.sparse import run_sparse_batch
from support.equations import example


def random_matrix(seed, shape=None, density=0.6, unit=0):
    """Entries whose sizes spread over some orders of magnitude, as a molecule's do."""
    rng = np.random.default_rng(seed)
    shape = shape or tuple(rng.integers(1, 10, 2))
    matrix = (rng.normal(size=shape) + unit * rng.normal(size=shape)) * 30 ** -rng.random(shape)
    matrix = matrix * (rng.random(shape) < density)
    matrix[-1, 0] = 1
    return matrix


def toffolis(encoding):
    return count_gates(Controlled(encoding), Style(True, 20)).toffolis


@pytest.mark.parametrize("seed", range(12))
def test_gates_block_and_counts_agree_within_the_error(seed):
    matrix, error = random_matrix(seed, unit=1j * (seed % 2)), (0, 1e-6, 1e-2)[seed % 3]
    encoding = LookupEncoding(matrix, error=error)
    check_readings(encoding)
    assert np.linalg.norm(encoding.matrix() - matrix, 2) <= encoding.error_bound + 1e-14
    assert encoding.error_bound <= error
    for style in (Style(True, 48), Style(True, 48, lookup_qubits=0)):
        read = block_from_gates(encoding, style=style)
        np.testing.assert_allclose(read, encoding.block(), atol=1e-9)


@pytest.mark.parametrize("style", [COMPACT, FAULT_TOLERANT])
def test_columns_of_a_wide_table_are_read_from_its_gates(style):
    matrix = random_matrix(0, (60, 60), 0.3)
    encoding, columns = LookupEncoding(matrix, halves=True, error=1e-3), [0, 31, 59]
    read = encoding.normalization * block_from_gates(encoding, columns=columns, style=style)
    np.testing.assert_allclose(read, encoding.matrix()[:, columns], atol=1e-9)
    assert 1e-5 < np.linalg.norm(read - matrix[:, columns], 2) <= 1e-3


def test_every_column_of_a_molecules_oracle_is_read_from_the_counted_gates():
    """W has the eigenvalues of d^(−1/2) (A ± sB − d) d^(−1/2), in whatever order its rows are."""
    cost = cirqcare.estimate_cost(example("water"))
    oracle, sector = cost.plan.hamiltonian, cost.plan.molecule.sector
    read = oracle.normalization * block_from_gates(oracle, style=cost.style)
    np.testing.assert_allclose(read, oracle.matrix(), atol=1e-9)
    a, b = sector.a.toarray(), cost.plan.solver.couplings.max() * sector.b.toarray()
    roots = np.tile(np.diag(a), 2) ** -0.5
    exact = np.block([[a, b], [b, a]]) * np.outer(roots, roots) - np.eye(len(roots))
    exact = np.pad(exact, (0, len(read) - len(exact)))
    miss = np.abs(np.linalg.eigvalsh((read + read.conj().T) / 2) - np.linalg.eigvalsh(exact)).max()
    assert oracle.error_bound / 100 < miss <= oracle.error_bound < 1e-3


def test_the_error_buys_toffolis():
    matrix = random_matrix(1, (40, 40), 1)
    encodings = [LookupEncoding(matrix, error=error) for error in (0.3, 1e-2, 1e-4)]
    assert toffolis(encodings[0]) < toffolis(encodings[1]) < toffolis(encodings[2])
    assert all(encoding.error_bound > encoding.error / 4 for encoding in encodings)
    assert 4 * toffolis(encodings[2]) < toffolis(WeightedEncoding(matrix))


def test_small_entries_cost_nothing():
    diagonal = np.diag(np.linspace(1, 2, 16))
    noisy = diagonal + 1e-7 * np.random.default_rng(0).normal(size=(16, 16))
    assert LookupEncoding(noisy, error=1e-4).ancillas == 1
    assert LookupEncoding(noisy, error=1e-7).ancillas > 1


def test_a_heavy_row_does_not_set_the_normalization():
    star = np.zeros((65, 65))
    star[0, 1:] = star[1:, 0] = 1
    assert PerronEncoding(star).normalization == pytest.approx(8)
    assert LookupEncoding(star, error=1e-3).normalization < 18
    assert WeightedEncoding(star).normalization == pytest.approx(64)


@pytest.mark.parametrize("scale", [1e-200, 1.0, 1e200])
@pytest.mark.parametrize("error", [1e-30, 1e-4, 1e3])
def test_extreme_sizes(scale, error):
    matrix = random_matrix(3, (6, 6)) * np.logspace(0, -14, 6)
    encoding = LookupEncoding(scale * matrix, error=scale * error)
    assert np.linalg.norm(encoding.matrix() / scale - matrix, 2) <= max(error, 1e-14)


@pytest.mark.parametrize("seed", range(6))
def test_the_norm_bound_is_one_and_is_close(seed):
    matrix = scipy.sparse.coo_array(random_matrix(seed, (30, 20), unit=1j * (seed % 2)))
    norm = np.linalg.norm(matrix.toarray(), 2)
    assert norm <= envelopes.norm_bound(matrix.row, matrix.col, matrix.data) <= 1.2 * norm


@pytest.mark.parametrize("seed", range(4))
def test_the_perron_encoding_reaches_the_norm_of_the_moduli(seed):
    matrix = random_matrix(seed, unit=1j * (seed % 2))
    encoding = PerronEncoding(matrix)
    check_readings(encoding)
    np.testing.assert_allclose(encoding.matrix(), matrix, atol=1e-12)
    assert encoding.normalization == pytest.approx(np.linalg.norm(abs(matrix), 2), rel=0.02)


@pytest.mark.parametrize("name", ["lookup", "weighted", "sparse"])
def test_a_remainder_never_leaves_its_bin(name):
    blocks = [random_matrix(seed, (size, size)) for seed, size in enumerate((7, 3, 8))]
    matrix = scipy.sparse.block_diag([np.pad(b, (0, 8 - len(b))) for b in blocks])
    encoding = encode_remainder(name, matrix, error=1e-3)
    for gate in (encoding, inverse(encoding)):
        for state, terms in enumerate(run_sparse_batch(gate, range(32))):
            assert {s % 32 >> 3 for s, value in terms.items() if abs(value) > 1e-9} == {state >> 3}


def permutation_of(encoding):
    move = encoding._move if isinstance(encoding, LookupEncoding) else encoding._slots.move
    assert isinstance(move, Permutation)
    return move


@pytest.mark.parametrize("kind", [WeightedEncoding, SparseEncoding, LookupEncoding])
def test_the_block_follows_a_corrupted_table(kind):
    matrix = random_matrix(5, (24, 24), 0.08)
    encoding = kind(matrix)
    move = permutation_of(encoding)
    move.targets[:] = np.roll(move.targets, 1)
    assert np.abs(encoding.matrix() - matrix).max() > 0.1
    np.testing.assert_allclose(encoding.block(), block_from_gates(encoding), atol=1e-9)

    encoding = kind(matrix)
    permutation_of(encoding).tables[0].values[:] ^= 1
    with pytest.raises(AssertionError, match="tables of a Permutation disagree"):
        encoding.block()


def test_json_round_trip():
    encoding = LookupEncoding(random_matrix(2, unit=1j), error=1e-3, shift=1.0)
    read = cirq.read_json(json_text=cirq.to_json(encoding), resolvers=cirqcare.json_resolvers())
    assert read == encoding
    np.testing.assert_array_equal(read.block(), encoding.block())


@pytest.mark.parametrize("error", [-1, np.nan, np.inf, "small", 1j])
def test_a_bad_error_is_refused(error):
    with pytest.raises(InputError, match="error must be"):
        LookupEncoding([[1]], error=error)


def test_like_blocks_share_their_moves_and_still_hold_their_own_entries():
    """The last block is smaller, and none has an entry everywhere that another has."""
    rng, pattern = np.random.default_rng(0), random_matrix(4, (32, 32), 0.12)
    blocks = [
        pattern * rng.uniform(0.7, 1, (32, 32)) * (rng.random((32, 32)) < 0.9) for _ in "abcd"
    ]
    alike = scipy.sparse.block_diag([*blocks[:3], blocks[3][:21, :21]]).toarray()
    encoding = LookupEncoding(alike, error=1e-3, shift=2.0)
    columns = [0, 20, 40, 75, 100, 116]
    check_readings(encoding, columns=columns)
    for gate, matrix in ((encoding, alike), (encoding.adjoint(), alike.T)):
        read = encoding.normalization * block_from_gates(
            gate, columns=columns, style=FAULT_TOLERANT
        )
        assert np.linalg.norm(read - matrix[:, columns], 2) <= 1e-3
    order = np.concatenate(
        [32 * k + rng.permutation(size) for k, size in enumerate([32] * 3 + [21])]
    )
    unlike = LookupEncoding(alike[order][:, order], error=1e-3, shift=2.0)
    assert encoding._design.folded
    assert toffolis(encoding) < toffolis(unlike)
