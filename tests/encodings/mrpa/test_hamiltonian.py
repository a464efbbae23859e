import dataclasses
import functools

import numpy as np
import pytest

from cirqcare import limits
from cirqcare.chemistry.excitations import count_excitations
from cirqcare.chemistry.hartree_fock import as_reference
from cirqcare.chemistry.molecule import hydrogen_chain
from cirqcare.chemistry.mrpa import classical_energy, mrpa_matrices
from cirqcare.chemistry.truncation import truncate
from cirqcare.encodings.mrpa.hamiltonian import IntegralsHamiltonian
from cirqcare.errors import InputError, LimitError
from cirqcare.gates.composite import FAULT_TOLERANT
from cirqcare.gates.counts import count_gates
from cirqcare.simulation.readings import block_from_gates, check_readings
from cirqcare.simulation.sparse import run_sparse, run_sparse_batch
from support.references import random_reference


@functools.cache
def localized(atoms):
    return as_reference(hydrogen_chain(atoms), localize="boys")


def chain(atoms, **options):
    return truncate(localized(atoms), **options)[0]


def stored(encoding):
    matrices = mrpa_matrices(encoding.reference, rank=encoding.rank, theory=encoding.theory)
    return matrices.hamiltonian.toarray()


def assert_gates_give_the_stored_matrix(encoding, columns=None, atol=1e-11, **options):
    read = encoding.normalization * block_from_gates(encoding, columns=columns, **options)
    expected = stored(encoding)
    np.testing.assert_allclose(
        read, expected if columns is None else expected[:, columns], atol=atol, rtol=0
    )


def some_columns(encoding, count):
    return np.random.default_rng(0).choice(encoding.shape[1], count, replace=False)


def toffolis(encoding):
    return count_gates(encoding, FAULT_TOLERANT).toffolis


@pytest.mark.parametrize("rank", [1, 2, 3])
def test_every_column_of_h4_from_the_gates(rank):
    assert_gates_give_the_stored_matrix(IntegralsHamiltonian(localized(4), rank))


def test_columns_of_h8_at_rank_three_from_the_gates():
    encoding = IntegralsHamiltonian(localized(8), 3)
    assert_gates_give_the_stored_matrix(encoding, some_columns(encoding, 3))


@pytest.mark.parametrize("options", [{"cutoff": 1.0}, {"cutoff": 3.0, "scattering": "one"}])
def test_coulomb_tail_of_a_truncated_chain_from_the_gates(options):
    encoding = IntegralsHamiltonian(chain(6, **options), 2)
    assert_gates_give_the_stored_matrix(encoding, some_columns(encoding, 40))


def test_fault_tolerant_gates_agree_within_their_angle_precision():
    encoding = IntegralsHamiltonian(chain(6, cutoff=3.0), 2)
    columns = some_columns(encoding, 4)
    assert_gates_give_the_stored_matrix(encoding, columns, atol=1e-7, style=FAULT_TOLERANT)


@pytest.mark.parametrize(
    ("occupied", "virtual", "rank", "theory"),
    [(1, 1, 3, "rccd"), (1, 3, 2, "rccd"), (3, 1, 2, "rccd"), (2, 3, 1, "drpa")],
)
def test_readings_agree(occupied, virtual, rank, theory):
    check_readings(IntegralsHamiltonian(random_reference(occupied, virtual), rank, theory))


@pytest.mark.parametrize("seed", range(24))
def test_block_is_the_stored_matrix(seed):
    rng = np.random.default_rng(seed)
    reference = random_reference(*rng.integers(1, 4, size=2).tolist(), seed)
    reference, _ = truncate(reference, threshold=rng.choice([0, 0.05, 0.1, 1]))
    theory, rank = ("drpa", 1) if seed % 6 == 0 else ("rccd", int(rng.integers(1, 6)))
    encoding = IntegralsHamiltonian(reference, rank, theory)
    np.testing.assert_allclose(encoding.matrix(), stored(encoding), atol=1e-11, rtol=0)


def test_integral_that_survives_on_one_side_only_keeps_its_reverse_move():
    reference, _ = truncate(random_reference(2, 2), threshold=1)
    reference.fock[2, 3] = 1e-10
    encoding = IntegralsHamiltonian(reference, 2)
    assert_gates_give_the_stored_matrix(encoding, atol=1e-10)


def test_patterns_that_are_no_excitation_give_nothing():
    encoding = IntegralsHamiltonian(random_reference(1, 3), 2)
    invalid = np.setdiff1d(np.arange(2**encoding.system_qubits), encoding.row_states)
    for gate in encoding, encoding.adjoint():
        outputs = run_sparse_batch(gate, invalid[::7].tolist(), keep_zero=range(encoding.ancillas))
        assert max((abs(a) for terms in outputs for a in terms.values()), default=0) < 1e-12


def test_work_qubits_are_clean_whatever_the_ancillas_hold():
    encoding = IntegralsHamiltonian(chain(4, cutoff=1.0), 2)
    rng = np.random.default_rng(0)
    for _ in range(8):
        state = int("".join(map(str, rng.integers(2, size=encoding.num_qubits()))), 2)
        amplitudes = list(run_sparse(encoding, {state: 1}).values())
        assert np.linalg.norm(amplitudes) == pytest.approx(1)


def test_energy_is_the_same_in_localized_and_canonical_orbitals():
    references = as_reference(hydrogen_chain(6)), localized(6)
    canonical, local = (classical_energy(mrpa_matrices(r, rank=2)) for r in references)
    assert local == pytest.approx(canonical, abs=1e-8)


@pytest.mark.parametrize(("rank", "factor"), [(1, 1.2), (2, 1.6)])
def test_normalization_is_near_the_row_norm(rank, factor):
    encoding = IntegralsHamiltonian(chain(8, cutoff=4.0), rank)
    assert encoding.normalization <= factor * np.abs(stored(encoding)).sum(axis=1).max()


def test_growth_with_volume_and_rank():
    base, longer, higher = (
        IntegralsHamiltonian(chain(atoms, cutoff=4.0), rank)
        for atoms, rank in [(16, 2), (32, 2), (16, 4)]
    )
    assert toffolis(longer) <= 2.5 * toffolis(base)
    assert longer.normalization <= 1.25 * base.normalization
    assert toffolis(higher) <= 6 * toffolis(base)
    assert higher.normalization <= 6 * base.normalization


def test_single_scattering_has_the_smaller_circuit():
    one, two = (
        IntegralsHamiltonian(chain(16, cutoff=5.0, scattering=s), 2) for s in ("one", "two")
    )
    assert one.table_entries < two.table_entries
    assert toffolis(one) < toffolis(two)


def test_high_rank_is_counted_without_listing():
    encoding = IntegralsHamiltonian(chain(16, cutoff=4.0), 8)
    assert encoding.shape == (2 * count_excitations(8, 8, 8),) * 2
    assert count_gates(encoding, FAULT_TOLERANT).queries == 1
    # Particle 0 and hole 1, each in the first of eight slots of five bits.
    assert encoding.rank_one_states[1] == 0b10000 << 75 | 0b10001 << 35
    with pytest.raises(LimitError, match="excitations"):
        encoding.block()


def test_rank_one_rows_come_first():
    encoding = IntegralsHamiltonian(random_reference(2, 3), 2)
    assert np.array_equal(encoding.rank_one_states, encoding.row_states[:24])


def test_bad_input_is_refused(monkeypatch):
    reference = random_reference(2, 2)
    with pytest.raises(InputError, match="no excitations"):
        IntegralsHamiltonian(random_reference(2, 0))
    with pytest.raises(InputError, match="no rank 2"):
        IntegralsHamiltonian(reference, 2, "drpa")
    with pytest.raises(InputError, match="is zero"):
        IntegralsHamiltonian(
            dataclasses.replace(reference, fock=0 * reference.fock, two_body=0 * reference.two_body)
        )
    monkeypatch.setattr(limits, "MOVES", 100)
    with pytest.raises(LimitError, match="--cutoff"):
        IntegralsHamiltonian(reference, 2)
