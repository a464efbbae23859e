import numpy as np
import pytest

import cirqcare
from cirqcare.errors import LimitError
from cirqcare.gates.lookup import Permutation
from support.equations import example
from support.tables import shifts_by_table

STORED = ["lookup", "weighted", "sparse"]


@pytest.mark.parametrize("encoding", STORED)
def test_every_table_of_waters_circuit_moves_its_energy_or_is_refused(encoding):
    plan = cirqcare.plan_energy(example("water"), encoding=encoding)
    shifts = list(shifts_by_table(plan.trace))
    assert len(shifts) > 15
    assert not [path for path, shift in shifts if not shift > 1e-7]


@pytest.mark.parametrize("encoding", STORED)
def test_so_does_every_table_of_the_oracle_for_h(encoding):
    plan = cirqcare.plan_energy(
        example("water"), method="coupling", encoding=encoding, epsilon=0.02
    )
    oracle = type(plan.hamiltonian).__name__
    shifts = [shift for path, shift in shifts_by_table(plan.trace) if oracle in path]
    assert min(shifts) > 1e-7


@pytest.mark.parametrize("encoding", ["weighted", "sparse"])
def test_a_run_whose_moves_go_astray_is_refused_with_what_was_seen(encoding):
    """Both tables of this permutation agree with each other, so only the energy can tell."""
    plan = cirqcare.plan_energy(example("water"), method="coupling", encoding=encoding)
    move = plan.hamiltonian._slots.move
    astray = Permutation(move.sources, np.roll(move.targets, 7), move.bits)
    vars(move)["_lookups"] = astray._lookups
    with pytest.raises(LimitError, match="not the one that was planned"):
        cirqcare.correlation_energy(plan, seed=0)
