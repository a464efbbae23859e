import dataclasses
import functools
from collections import Counter

import cirq
import numpy as np
import openfermion
import pytest
import scipy.sparse

from cirqcare.chemistry.excitations import count_excitations
from cirqcare.chemistry.hartree_fock import as_reference
from cirqcare.chemistry.molecule import hydrogen_chain
from cirqcare.chemistry.mrpa import mrpa_matrices
from cirqcare.chemistry.operators import excitation_operator, hamiltonian_operator
from cirqcare.chemistry.products import mrpa_operator
from cirqcare.chemistry.truncation import truncate
from cirqcare.encodings.mrpa.hamiltonian import IntegralsHamiltonian
from cirqcare.encodings.mrpa.splitting import IntegralsSplitting
from cirqcare.energy.planning import plan_energy
from cirqcare.energy.run import correlation_energy
from cirqcare.errors import LimitError, NoSolutionError
from cirqcare.formats.write.cirq_json import json_resolvers
from cirqcare.gates.composite import FAULT_TOLERANT
from cirqcare.gates.counts import count_gates
from cirqcare.gates.unroll import unroll
from cirqcare.simulation.readings import block_from_gates, check_readings
from cirqcare.simulation.sparse import run_sparse, run_sparse_batch
from support.references import random_reference
from support.tables import shifts_by_table


@functools.cache
def chain(atoms, **options):
    return truncate(as_reference(hydrogen_chain(atoms), localize="boys"), **options)[0]


def spread_out(occupied, virtual, seed=0, core=8.0):
    """A random reference with a core orbital, and virtual ones of unequal energies."""
    reference = random_reference(occupied, virtual, seed)
    shifts = np.r_[-core, np.zeros(occupied - 1), np.linspace(0, 3, virtual)]
    return dataclasses.replace(reference, fock=reference.fock + np.diag(shifts))


def stored(encoding):
    """W from the stored A and B."""
    splitting = encoding.splitting
    matrices = mrpa_matrices(splitting.reference, rank=splitting.rank, theory=splitting.theory)
    scale = scipy.sparse.diags_array(splitting.diagonal() ** -0.5)
    a, b = ((scale @ matrix @ scale).toarray() for matrix in (matrices.a, matrices.b))
    a -= np.eye(len(a))
    s = encoding.coupling
    return a if s is None else np.block([[a, s * b], [s * b, a]])


def double_commutators(reference, excitations):
    """A and B in Fock space, where the excitations' adjoints annihilate the determinant."""
    modes = 2 * reference.orbitals
    hamiltonian = openfermion.get_sparse_operator(hamiltonian_operator(reference))
    state = openfermion.jw_hartree_fock_state(2 * reference.occupied, modes)
    raising = [openfermion.get_sparse_operator(excitation_operator(e), modes) for e in excitations]
    bras, image = np.array([k @ state for k in raising]), hamiltonian @ state
    a = bras @ (hamiltonian @ bras.T - np.column_stack([k @ image for k in raising]))
    return a.real, (bras @ np.column_stack([k.T @ image for k in raising])).real


def assert_gates_give_w(encoding, count=None, atol=1e-11, **options):
    columns = np.random.default_rng(0).permutation(encoding.shape[1])[:count]
    read = encoding.normalization * block_from_gates(encoding, columns=columns, **options)
    np.testing.assert_allclose(read, stored(encoding)[:, columns], atol=atol, rtol=0)


def toffolis(encoding):
    return count_gates(encoding, FAULT_TOLERANT).toffolis


@pytest.mark.parametrize(("rank", "count"), [(1, None), (2, None), (3, 24), (4, 12)])
def test_columns_of_h4_from_the_gates(rank, count):
    splitting = IntegralsSplitting(as_reference(hydrogen_chain(4)), rank)
    assert len(splitting.scale.bands) > 1
    assert_gates_give_w(splitting.remainder(0.7), count)


def test_gates_give_the_double_commutators_of_openfermion():
    splitting = IntegralsSplitting(spread_out(2, 2, core=2), 3)
    excitations = mrpa_matrices(splitting.reference, rank=3).excitations
    literal, b = double_commutators(splitting.reference, excitations)
    a, root = np.tril(literal) + np.tril(literal, -1).T, np.tile(splitting.diagonal(), 2) ** 0.5
    wanted = np.block([[a, b], [b, a]]) / np.outer(root, root) - np.eye(len(root))
    encoding, columns = splitting.remainder(), range(0, len(root), 7)
    read = encoding.normalization * block_from_gates(encoding, columns=columns)
    np.testing.assert_allclose(read, wanted[:, columns], atol=1e-11, rtol=0)


def test_coulomb_tail_of_a_truncated_chain_from_the_gates():
    encoding = IntegralsSplitting(chain(8, cutoff=1.0), 2).upper_remainder()
    assert encoding._tails
    assert_gates_give_w(encoding, 30)


def test_fault_tolerant_gates_agree_within_their_angle_precision():
    encoding = IntegralsSplitting(spread_out(2, 2), 2).remainder()
    assert_gates_give_w(encoding, 3, atol=1e-7, style=FAULT_TOLERANT)


@pytest.mark.parametrize(
    ("occupied", "virtual", "rank", "theory", "coupling"),
    [(1, 1, 3, "rccd", 1.0), (2, 1, 2, "rccd", None), (1, 3, 1, "drpa", 0.5)],
)
def test_readings_agree(occupied, virtual, rank, theory, coupling):
    splitting = IntegralsSplitting(spread_out(occupied, virtual, core=1), rank, theory)
    check_readings(splitting.remainder(coupling) if coupling else splitting.upper_remainder())


@pytest.mark.parametrize("seed", range(24))
def test_block_is_w_of_the_stored_matrices(seed):
    rng = np.random.default_rng(seed)
    reference = spread_out(*rng.integers(1, 4, size=2).tolist(), seed, rng.choice([0, 3, 500]))
    reference, _ = truncate(reference, threshold=rng.choice([0, 0.05, 0.1, 1]))
    theory, rank = ("drpa", 1) if seed % 6 == 0 else ("rccd", int(rng.integers(1, 6)))
    splitting = IntegralsSplitting(reference, rank, theory)
    for encoding in splitting.remainder(rng.random()), splitting.upper_remainder():
        np.testing.assert_allclose(encoding.matrix(), stored(encoding), atol=1e-11, rtol=0)
    a = mrpa_matrices(reference, rank=rank, theory=theory).a
    vector = rng.normal(size=a.shape[0])
    np.testing.assert_allclose(
        mrpa_operator(reference, rank, theory) @ vector, a @ vector, atol=1e-9
    )


@pytest.mark.parametrize("seed", range(8))
def test_small_moves_are_dropped_within_the_error_bound(seed):
    rng = np.random.default_rng(seed)
    reference, error = spread_out(2, 3, seed), 10 ** rng.uniform(-3, 0.5)
    # A symmetric factor for each orbital pair spreads the integrals over many orders of magnitude.
    factors = 10 ** rng.uniform(-2, 0, (5, 5))
    factors = np.multiply.outer(factors * factors.T, factors * factors.T)
    reference = dataclasses.replace(reference, two_body=reference.two_body * factors**0.5)
    splitting = IntegralsSplitting(reference, 1 + seed % 4)
    exact, pruned = splitting.remainder(), splitting.remainder(error=error)
    assert exact.error_bound == 0 and pruned.table_entries < exact.table_entries
    assert 0 < np.linalg.norm(pruned.matrix() - stored(exact), 2) <= pruned.error_bound <= error


@pytest.mark.parametrize(("rank", "theory"), [(1, "drpa"), (1, "rccd"), (2, "rccd"), (3, "rccd")])
def test_energy_of_the_whole_circuit(rank, theory):
    options = {"rank": rank, "theory": theory, "encoding": "integrals", "epsilon": 1e-4}
    energy = correlation_energy(hydrogen_chain(4), seed=0, **options)
    assert energy.method == "preconditioned"
    sampling = dict(energy.plan.budget)["sampling"]
    assert abs(energy.encoded_energy - energy.classical_energy) < 1e-4 - sampling


def test_whole_circuit_gate_by_gate():
    plan = plan_energy(hydrogen_chain(2), rank=2, encoding="integrals")
    read = plan.trace.normalization * block_from_gates(plan.trace, simulator="sparse")
    assert read == pytest.approx(plan.trace.matrix(), abs=1e-12)
    assert abs(read.item() - plan.molecule.problem.classical_energy) < 4e-4
    counts = count_gates(plan.trace, FAULT_TOLERANT)
    names = Counter(gate.name for gate, _ in unroll(plan.trace, FAULT_TOLERANT))
    assert counts.toffolis == names["ccx"] + names["cswap"] + names["and"]
    assert counts.size == names.total()


def test_orbitals_stay_canonical_unless_a_truncation_or_the_user_localizes():
    def is_canonical(**options):
        plan = plan_energy(hydrogen_chain(4), encoding="integrals", **options)
        fock = plan.molecule.problem.reference.fock
        return np.abs(fock - np.diag(np.diag(fock))).max() < 1e-6

    assert is_canonical()
    for options in {"cutoff": 4.0}, {"localize": "boys"}, {"method": "coupling"}:
        assert not is_canonical(**options)


def test_remainder_of_free_electrons_is_zero():
    reference = random_reference(1, 1)
    free = dataclasses.replace(reference, two_body=0 * reference.two_body)
    encoding = IntegralsSplitting(free, 2).remainder()
    assert_gates_give_w(encoding)
    assert 0 < encoding.normalization < 1e-9
    assert np.abs(encoding.block()).max() < 1e-15


def test_level_gate_gives_the_diagonal():
    splitting = IntegralsSplitting(spread_out(2, 3), 3)
    gate, states = splitting.levels, splitting.space.listing().tolist()
    outputs = run_sparse_batch(gate, [state << gate.bits for state in states])
    levels = [state % 2**gate.bits for (state,) in outputs]
    assert np.array_equal(gate.values[levels], splitting.diagonal())
    a = mrpa_matrices(splitting.reference, rank=3).a
    assert np.abs(splitting.diagonal() / a.diagonal() - 1).max() < 0.35


def test_patterns_that_are_no_excitation_reach_no_excitation():
    encoding = IntegralsSplitting(spread_out(1, 3), 2).upper_remainder()
    rows = set(encoding.row_states.tolist())
    invalid = [state for state in range(0, 2**encoding.system_qubits, 13) if state not in rows]
    outputs = run_sparse_batch(encoding, invalid, keep_zero=range(encoding.ancillas))
    assert all(abs(terms.get(row, 0)) < 1e-12 for terms in outputs for row in rows)


def test_work_qubits_are_clean_whatever_the_ancillas_hold():
    encoding = IntegralsSplitting(spread_out(1, 2, core=1), 2).remainder()
    rng = np.random.default_rng(0)
    for _ in range(6):
        state = int("".join(map(str, rng.integers(2, size=encoding.num_qubits()))), 2)
        assert np.linalg.norm(list(run_sparse(encoding, {state: 1}).values())) == pytest.approx(1)


def test_core_orbital_does_not_raise_the_normalization():
    shallow, deep = (
        IntegralsSplitting(spread_out(3, 3, core=core), 2).remainder().normalization
        for core in (0, 100)
    )
    assert deep <= 1.2 * shallow


def test_normalization_is_linear_in_the_rank_and_flat_in_the_volume():
    base, longer, higher = (
        IntegralsSplitting(chain(atoms, cutoff=4.0), rank).remainder()
        for atoms, rank in [(16, 4), (32, 4), (16, 8)]
    )
    assert longer.normalization <= 1.1 * base.normalization
    assert higher.normalization <= 2.4 * base.normalization
    assert toffolis(longer) <= 2 * toffolis(base)
    assert 2 * toffolis(longer) < toffolis(IntegralsHamiltonian(chain(32, cutoff=4.0), 4))
    assert higher.shape == (2 * count_excitations(8, 8, 8),) * 2
    with pytest.raises(LimitError, match="excitations"):
        higher.block()


def test_json_round_trip():
    encoding = IntegralsSplitting(spread_out(2, 2), 2).remainder(0.5)
    for gate in encoding, *(step.gate for step in encoding.steps(FAULT_TOLERANT)):
        if isinstance(gate, cirq.Gate):
            assert cirq.read_json(json_text=cirq.to_json(gate), resolvers=json_resolvers()) == gate


def test_negative_diagonal_is_refused():
    reference = random_reference(2, 2)
    with pytest.raises(NoSolutionError, match="unstable"):
        IntegralsSplitting(
            dataclasses.replace(reference, fock=-reference.fock)
        ).remainder().matrix()


@pytest.mark.parametrize(
    "table", ["directory", "angles", "spread", "keys", "steps", "rounding", "bands"]
)
def test_block_follows_a_corrupted_table_as_the_gates_do(table):
    encoding = IntegralsSplitting(spread_out(2, 2), 2).upper_remainder()
    wanted, (spread, move, _) = stored(encoding), encoding._table
    if table == "directory":
        starts = spread._directories[1][2].lookup.values
        starts[:] = 0
    elif table == "angles":
        move.angles[:] *= -1
    elif table == "spread":
        spread._rotations[0].rounded[:] = 1
    elif table == "keys":
        move.key_changes[::2] = 0
    elif table == "steps":
        count_gates(encoding)  # The other tables are built while this one is sound.
        encoding.splitting.scale.tables[1].values[0] -= 3
    elif table == "rounding":
        encoding._rounding._rotation.angles[:] *= -1
    else:
        encoding._damp._of_tuple.values[:] = 0
    assert np.abs(encoding.matrix() - wanted).max() > 1e-3
    columns = [0, 5, 20, 40]
    read = block_from_gates(encoding, columns=columns)
    np.testing.assert_allclose(read, encoding.block()[:, columns], atol=1e-12)


@pytest.mark.parametrize(
    ("method", "oracle"), [("preconditioned", "IntegralsRemainder"), ("coupling", "CoulombTail")]
)
def test_every_table_moves_the_energy_or_is_refused(method, oracle):
    reference = chain(4, cutoff=1.0) if method == "coupling" else spread_out(2, 2, core=1)
    plan = plan_energy(reference, method=method, encoding="integrals", epsilon=1e-2)
    # A directory's last bit only swaps two tuples of opposite spin, which have the same moves.
    shifts = [
        (path, shift)
        for path, shift in shifts_by_table(plan.trace)
        if oracle in path and path[-3:] != ("SpreadByKind", "CheapLookup", "Lookup")
    ]
    assert shifts and not [path for path, shift in shifts if not shift > 1e-9]
