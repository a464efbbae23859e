"""The checker must catch each kind of planted fault."""

from dataclasses import dataclass

import numpy as np
import pytest

from cirqcare.encodings.base import BlockEncoding, Space
from cirqcare.encodings.matrices import SparseEncoding, WeightedEncoding
from cirqcare.errors import InputError
from cirqcare.gates.composite import FAULT_TOLERANT, Block, Step
from cirqcare.gates.control import MultiControlledX
from cirqcare.gates.primitives import AND, CCX, CX, UNAND, X, Z, phase, ry
from cirqcare.simulation.readings import block_from_gates, check_readings

MATRIX = np.array([[1, 2j, 0], [0, -1, 3], [0.5, 0, 1j]])


@dataclass(frozen=True, eq=False)
class ClaimedIdentity(BlockEncoding):
    """Claims to encode the 3×3 identity, with ancilla 0, system wires 1 and 2, and work wire 3."""

    body: tuple = ()
    rows = columns = Space.of(3)
    normalization = 1.0

    def _num_qubits_(self):
        return 3

    def work(self, style):
        return 1

    def steps(self, style):
        return self.body

    def _compute_block(self):
        return np.eye(3)


class Miscounted(ClaimedIdentity):
    def tally(self, style):
        return [Step(CCX, times=style.fault_tolerant)]


class Oracle(Block):
    is_query = True


class HiddenQuery(ClaimedIdentity):
    def steps(self, style):
        return [Step(Oracle("oracle", 0, ()))]

    def tally(self, style):
        return []


class WrongWhenOn(ClaimedIdentity):
    def with_control(self):
        return Block("wrong", 4, (Step(Z, (0,)),))


class WrongShape(ClaimedIdentity):
    def _compute_block(self):
        return np.eye(4)


class NotANumber(ClaimedIdentity):
    def _compute_block(self):
        return np.eye(3) * np.nan


LEAK = ClaimedIdentity((Step(CX, (1, 2)),))
DIRTY = ClaimedIdentity((Step(CX, (1, 3)),))
FALSE_FRAME = (Step(Z, (1,), frame=True), Step(Z, (1,)))
FAULTS = {
    r"differ from block\(\) by 1e-07": ClaimedIdentity((Step(phase(1e-7)),)),
    r"differ from block\(\) by 0.00125": ClaimedIdentity((Step(ry(0.1), (0,)),)),
    "by 2 in row 2, column 2": ClaimedIdentity((Step(Z, (1,)),)),
    "by nan": NotANumber(),
    "leaks amplitude 1 to system state 3": LEAK,
    "work qubit dirty": DIRTY,
    "leaves a work qubit": ClaimedIdentity((Step(CX, (0, 3)),)),
    "An AND finds": ClaimedIdentity((Step(AND, (0, 1, 2)),)),
    "Undoing an AND": ClaimedIdentity((Step(UNAND, (0, 1, 2)),)),
    "changes state 2 when its control is 0": ClaimedIdentity(FALSE_FRAME),
    "Outside the block": ClaimedIdentity((Step(Z, (0,), frame=True),)),
    "gates of c-WrongWhenOn differ": WrongWhenOn(),
    "fault-tolerant counts .* ccx: 1 counted, 0 unrolled": Miscounted(),
    "query: 0 counted, 1 unrolled": HiddenQuery(),
    r"has shape \(4, 4\)": WrongShape(),
}


def test_a_true_claim_passes():
    check_readings(ClaimedIdentity((Step(X, (0,), times=2),)))


@pytest.mark.parametrize("message", FAULTS)
def test_planted_fault_is_named(message):
    with pytest.raises(AssertionError, match=message):
        check_readings(FAULTS[message])


def test_padding_that_reaches_a_row_is_caught():
    class Lossy(ClaimedIdentity):
        def _compute_block(self):
            return np.diag([1.0, 1, 0])

    # Column 2 is flagged away, and the padding state 3 takes its place.
    body = (Step(MultiControlledX((1, 0)), (1, 2, 0)), Step(CX, (1, 2)))
    check_readings(Lossy(body), columns=[0, 1, 2])
    with pytest.raises(AssertionError, match="leaks"):
        check_readings(Lossy(body))


def test_only_the_chosen_columns_are_held_to_the_tolerance():
    check_readings(ClaimedIdentity((Step(Z, (1,)),)), columns=[0, 1])
    check_readings(ClaimedIdentity((Step(phase(1e-7)),)), tolerance=1e-6)


@pytest.mark.parametrize("simulator", ["auto", "sparse", "fused"])
def test_block_from_gates(simulator):
    encoding = WeightedEncoding(MATRIX)
    block = block_from_gates(encoding, columns=[2, 0], simulator=simulator)
    np.testing.assert_allclose(block * encoding.normalization, MATRIX[:, [2, 0]], atol=1e-12)
    for faulty, message in ((LEAK, "leaks"), (DIRTY, "dirty")):
        with pytest.raises(AssertionError, match=message):
            block_from_gates(faulty, simulator=simulator)


@pytest.mark.parametrize(
    "options",
    [
        *({"columns": columns} for columns in ([3], [-1], [], [0.5], 1)),
        {"simulator": "exact"},
        {"simulator": "fused", "style": FAULT_TOLERANT},
    ],
)
def test_bad_options(options):
    with pytest.raises(InputError):
        block_from_gates(SparseEncoding(MATRIX), **options)


def test_bad_arguments_of_the_checker():
    with pytest.raises(InputError, match="BlockEncoding"):
        check_readings(MATRIX)
    with pytest.raises(InputError, match="tolerance"):
        check_readings(SparseEncoding(MATRIX), tolerance=np.nan)
