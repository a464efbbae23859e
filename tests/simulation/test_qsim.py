import sys

import numpy as np

from cirqcare.gates.composite import Block, Step
from cirqcare.gates.primitives import CCX, H, X
from cirqcare.simulation.qsim import run_qsim


def test_qsim_keeps_the_phase_over_many_toffolis():
    body = (Step(H, (0,)), Step(X, (1,)), Step(CCX, (0, 1, 2), times=60_001))
    expected = np.array([0, 0, 1, 0, 0, 0, 0, 1]) / 2**0.5
    np.testing.assert_allclose(run_qsim(Block("long", 3, body)), expected, atol=1e-6)


def test_qsim_leaves_subnormal_arithmetic_on():
    run_qsim(Block("short", 1, (Step(H, (0,)),)))
    assert sys.float_info.min / 4 > 0
