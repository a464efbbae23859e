"""Files written in each released format version still open. They are never written again."""

import gzip
import lzma
from pathlib import Path

import cirq
import numpy as np
import pytest

import cirqcare
from cirqcare_hardware import RunOptions, device_solution

STORED = Path(__file__).with_name("stored")


def test_gates_of_version_1():
    text = gzip.decompress((STORED / "gates_v1.json.gz").read_bytes()).decode()
    gates = cirq.read_json(json_text=text, resolvers=cirqcare.json_resolvers())
    a = np.array([[1j, 0], [2, 3]])
    np.testing.assert_allclose(gates["algebra"].matrix(), 2j * a @ a.conj().T - [[1, 2], [3, 4]])
    assert gates["solution"].matrix()[0, 0] == pytest.approx(1, abs=1e-3)  # x² + 2x − 3 = 0
    assert gates["energy"].matrix()[0, 0] == pytest.approx(-0.02601, abs=1.6e-3)  # H₂ in STO-3G


def test_device_results_of_version_1(tmp_path):
    content = lzma.decompress((STORED / "results_v1.jsonl.xz").read_bytes())
    path = tmp_path / "results.jsonl"
    path.write_bytes(content)
    problem = cirqcare.RiccatiProblem.continuous(a=1, b=1, q=2, r=1)
    result = device_solution(problem, RunOptions(results=path))
    assert abs(result.matrix - (1 + 3**0.5)) < 2 * result.standard_error < 0.05
    assert path.read_bytes() == content
