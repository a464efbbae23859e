import numpy as np
import pytest
import scipy.sparse

from cirqcare.encodings.preconditioned import PreconditionedShifts
from cirqcare.encodings.qsvt import Phases, TableQsvt
from cirqcare.encodings.remainders import encode_groups
from cirqcare.encodings.sharing import SharingQsvt
from cirqcare.gates.composite import COMPACT, Style, inverse
from cirqcare.gates.control import Controlled
from cirqcare.gates.counts import count_gates
from cirqcare.simulation.sparse import run_sparse
from support.circuits import assert_counts_match_unrolled


def both(degree, *, adjoint=False, shared_bits=0, size=2, groups=2, **options):
    """One transformation of three nodes' matrices, with shared lookups and without."""
    rng = np.random.default_rng(degree)
    blocks = [scipy.sparse.csr_array(x + x.T) / 9 for x in rng.random((2 * groups, size, size))]
    remainder = encode_groups(blocks[:groups], blocks[groups:], "lookup", 1e-2)
    diagonal, heights = rng.uniform(0.5, 2, groups * size), np.array([0.3, 1.0, 4.0])
    family = PreconditionedShifts(remainder, diagonal, heights, groups=groups, **options)
    phases = rng.uniform(-3, 3, (family.members >> shared_bits, degree))
    fields = family, tuple(map(Phases, phases)), shared_bits, adjoint
    return SharingQsvt(*fields), TableQsvt(*fields)


def assert_same_action(gate, plain, style):
    """On one generic sum of all states, the ancillas' and the unused nodes' included."""
    turns = np.random.default_rng(0).random(2 ** gate.num_qubits())
    state = dict(enumerate(np.exp(2j * np.pi * turns)))
    seen, expected = run_sparse(gate, state, style=style), run_sparse(plain, state, style=COMPACT)
    assert max(abs(seen.get(key, 0) - expected.get(key, 0)) for key in seen | expected) < 1e-8
    assert_counts_match_unrolled(gate, style)


@pytest.mark.parametrize("adjoint", [False, True])
@pytest.mark.parametrize("degree", [2, 4, 5])
def test_it_is_the_plain_transformation_also_under_a_control(degree, adjoint):
    gate, plain = both(degree, adjoint=adjoint)
    assert gate.work(Style(True, 40))
    assert_same_action(Controlled(gate), Controlled(plain), Style(True, 40))
    assert_same_action(inverse(gate), inverse(plain), Style(True, 40))


@pytest.mark.parametrize(
    "options",
    [
        {"shared_bits": 1},
        {"couplings": np.array([1, 0.5, 0.2])},
        {"balanced": True},
        {"size": 4, "groups": 1},
    ],
)
@pytest.mark.parametrize("limit", [None, 12, 0])
def test_every_kind_of_family_within_every_limit(options, limit):
    assert_same_action(*both(3, adjoint=True, **options), Style(True, 40, limit))


def test_sharing_saves_toffolis_and_leaves_queries_and_the_compact_style_alone():
    gate, plain = both(11, size=4, groups=4)
    shared, separate = (count_gates(each, Style(True, 20)) for each in (gate, plain))
    parts = (counts.by_part()["node rotations"].toffolis for counts in (shared, separate))
    assert next(parts) < 0.7 * next(parts)
    assert shared.queries == separate.queries == 11
    assert count_gates(gate) == count_gates(plain)
