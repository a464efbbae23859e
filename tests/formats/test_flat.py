"""Flat files that are written piece by piece, from parts that were compiled once."""

import tracemalloc

import numpy as np
import pytest

from cirqcare.fault_tolerant.compiler import Target, compile_gate
from cirqcare.fault_tolerant.segments import compare
from cirqcare.formats.atomic import write_files
from cirqcare.formats.read.qasm import parse_qasm
from cirqcare.formats.write import flat
from cirqcare.formats.write.base import Request
from cirqcare.formats.write.qasm import to_qasm2, to_qasm3
from cirqcare.formats.write.registry import WRITERS
from cirqcare.gates.arithmetic import Add
from cirqcare.gates.composite import Block, Step
from support.circuits import unitary_by_cirq
from support.compiled import needs, own_block, random_gate
from support.exported import qdk_counts


def parse(text):
    return parse_qasm(enumerate(text.splitlines())).operations


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("piece", "kept"), [(2**15, 2**26), (7, 2**26), (40, 1500)])
def test_qiskit_finds_the_unitary_whatever_the_pieces(seed, piece, kept, monkeypatch):
    monkeypatch.setattr(flat, "_PIECE_GATES", piece)
    monkeypatch.setattr(flat, "_KEPT_CHARACTERS", kept)
    gate = random_gate(seed)
    compiled = compile_gate(gate, nested=True)
    circuit = needs("qiskit.qasm2").loads(to_qasm2(compiled), strict=True)
    unitary = needs("qiskit.quantum_info").Operator(circuit).reverse_qargs().data
    block = np.exp(1j * compiled.phase) * own_block(unitary, 4)
    np.testing.assert_allclose(block, unitary_by_cirq(gate), atol=1e-11)


@pytest.mark.parametrize("error", [None, 0.1])
def test_loops_are_the_unrolled_circuit(error):
    needs("qiskit")
    inner = Block("inner", 4, (Step(random_gate(1, steps=6), (3, 1, 0, 2), times=2),))
    gate = Block("outer", 4, (Step(inner, range(4), times=3),))
    target = Target(synthesis_error=error, measured=True)
    whole = compile_gate(gate, target)
    parts = compile_gate(gate, target, nested=True, words=whole.words)
    text = to_qasm3(parts)
    assert "for int i1 in" in text and len(text) < len(to_qasm3(whole)) / 3
    assert not compare(whole.operations(), parse(text), "loops").faults
    assert not compare(whole.operations(), parts.operations(), "parts").faults
    assert np.exp(1j * parts.phase) == pytest.approx(np.exp(1j * whole.phase))
    assert qdk_counts(text)["measurementCount"] == whole.gates["measure"]


@pytest.mark.parametrize("format", ["qasm2", "qir"])
def test_memory_does_not_grow_with_the_length(format):
    def written(times):
        gate = Block("loop", 200, (Step(Add(100), range(200), times=times),))
        tracemalloc.start()
        lines = sum(
            piece.count("\n") for piece in WRITERS[format](Request(gate, most_gates=10**9)).pieces
        )
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return lines, peak

    (short, least), (long, most) = written(1000), written(10_000)
    assert long > 9.9 * short > 5e6 and most < 1.2 * least < 5e6


def test_a_failure_midway_leaves_the_old_file(tmp_path):
    def pieces():
        yield "new"
        raise KeyboardInterrupt

    (tmp_path / "x").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        write_files({tmp_path / "x": pieces()})
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
