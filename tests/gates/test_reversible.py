import itertools

import numpy as np
import pytest

from cirqcare.gates.arithmetic import Add, LessThan
from cirqcare.gates.composite import COMPACT, FAULT_TOLERANT
from cirqcare.gates.control import Controlled, MultiControlledX
from cirqcare.gates.counts import count_gates
from cirqcare.gates.lookup import FastLookup, Lookup, Permutation, SelectSwap, integers
from support.circuits import assert_counts_match_unrolled, run_on_bits

STYLES = [COMPACT, FAULT_TOLERANT]


@pytest.mark.parametrize("bits", [1, 2, 4])
def test_addition_and_comparison(bits):
    for a, b in itertools.product(range(2**bits), repeat=2):
        both = a << bits | b
        assert run_on_bits(Add(bits), both) == a << bits | (a + b) % 2**bits
        assert run_on_bits(LessThan(bits), both << 1) == both << 1 | (a < b)


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize("controls", range(9))
def test_multi_controlled_x(controls, style):
    pattern = 0b10110010 >> (8 - controls)
    gate = MultiControlledX(tuple(pattern >> i & 1 for i in reversed(range(controls))))
    for value in range(2**controls):
        assert run_on_bits(gate, value << 1, style) == value << 1 | (value == pattern)


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize(("entries", "select_bits"), [(1, 0), (1, 2), (5, 3), (8, 3), (100, 7)])
@pytest.mark.parametrize("keyed", [False, True])
def test_lookup_is_zero_where_it_has_no_entry(entries, select_bits, keyed, style):
    rng = np.random.default_rng(entries)
    values = rng.integers(4, size=entries)
    keys = np.sort(rng.permutation(2**select_bits)[:entries]) if keyed else None
    table = dict(zip(keys if keyed else range(entries), values, strict=True))
    gate = FastLookup(Lookup(values, select_bits, 2, keys))
    on = 1 << gate.num_qubits()
    for key in range(0, 2**select_bits, 1 + select_bits // 3):
        expected = key << 2 | 1 ^ table.get(key, 0)
        assert run_on_bits(gate, key << 2 | 1, style) == expected
        assert run_on_bits(Controlled(gate), on | key << 2 | 1, style) == on | expected
        assert run_on_bits(Controlled(gate), key << 2 | 1, style) == key << 2 | 1
    assert_counts_match_unrolled(gate, style)
    assert_counts_match_unrolled(Controlled(gate) ** -1, style)


@pytest.mark.parametrize("bits", [4, 70])
def test_permutation_is_clean_on_every_state(bits):
    sources, targets = [0, 1, 2, 7], [2**bits - 1, 1, 0, 9]
    gate = Permutation(integers(sources, bits), integers(targets, bits), bits)
    assert [run_on_bits(gate, source) for source in sources] == targets
    states = sorted({*range(16), 2**bits - 1})
    assert sorted(run_on_bits(gate, state) for state in states) == states
    assert [run_on_bits(Controlled(gate), state) for state in states] == states


@pytest.mark.parametrize(
    ("gate", "published"),
    [
        (Lookup(np.arange(256), 8, 8), 254),
        (SelectSwap(np.arange(1024), 10, 16, 3), 126 + 448 // 4),
        (MultiControlledX((1,) * 10), 9),
        (Add(16), 15),
        (LessThan(16), 16),
    ],
)
def test_toffoli_counts_match_qualtran(gate, published):
    assert count_gates(gate, FAULT_TOLERANT).toffolis == published
    assert_counts_match_unrolled(gate, FAULT_TOLERANT)
