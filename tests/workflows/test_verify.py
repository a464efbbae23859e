import json
import math
import re
from pathlib import Path

import numpy as np
import pytest
import stim

from cirqcare import limits
from cirqcare.errors import InputError, LimitError
from cirqcare.fault_tolerant import synthesis
from cirqcare.formats.read.qasm import parse_qasm
from cirqcare.gates.primitives import CX, SDG, S, rz
from cirqcare.riccati.problem import RiccatiProblem
from cirqcare.workflows.export import export_circuit
from cirqcare.workflows.trace import plan_trace
from cirqcare.workflows.verify import verify_circuit
from support.compiled import needs

EQUATION = RiccatiProblem(-1, 1, 3)
PART = {"part": "projector", "epsilon": 0.2}


def exported(folder, **options):
    path = folder / "circuit.qasm"
    export_circuit(EQUATION, path, **PART, **options)
    return path


def parse(text):
    return parse_qasm(enumerate(text.splitlines(), start=1))


@pytest.mark.parametrize("format", ["qasm2", "qasm3"])
@pytest.mark.parametrize("options", [{}, {"measured": True}, {"synthesis_error": 0.5}])
def test_an_untouched_export_passes(tmp_path, format, options):
    if "synthesis_error" in options:
        needs("qiskit")
    path = exported(tmp_path, format=format, **options)
    result = verify_circuit(EQUATION, circuit=path, **PART, **options)
    assert result.passed, result
    assert result.gates == sum(result.compiled.gates.values())
    assert 0.3 < result.share < 1


@pytest.mark.parametrize("format", ["qasm2", "qasm3"])
@pytest.mark.parametrize("name", ["s", "cx", "ccx"])
def test_a_planted_fault_is_located_on_its_line(tmp_path, format, name):
    """A CNOT is reversed, and an S or a Toffoli dropped."""
    path = exported(tmp_path, format=format)
    lines = path.read_text().splitlines()
    index = next(k for k, line in enumerate(lines) if line.split()[0] == name)
    operands = lines[index].strip(" ;").removeprefix("cx ").split(", ")
    lines[index] = f"cx {', '.join(operands[::-1])};" if name == "cx" else "id q[0];"
    path.write_text("\n".join(lines))
    result = verify_circuit(EQUATION, circuit=path, **PART)
    following = parse("\n".join(lines)).lines[result.faults[0].gate]
    # A gate that is gone is missed on the line of the next one.
    assert result.faults[0].line == (index + 1 if name == "cx" else following)
    assert format == "qasm3" or following - index in (1, 2)


def test_cliffords_may_be_rewritten_and_the_file_saved_by_qiskit(tmp_path):
    qasm2, path = needs("qiskit.qasm2"), exported(tmp_path, format="qasm2")
    text = path.read_text()
    line = next(line for line in text.splitlines() if line.startswith("cx "))
    control, target = line[3:-1].split(", ")
    rewritten = f"h {target}; cz {target}, {control}; s {control}; u1(-pi/2) {control}; h {target};"
    path.write_text(qasm2.dumps(qasm2.loads(text.replace(line, rewritten))))
    assert verify_circuit(EQUATION, circuit=path, **PART).passed


def test_a_clifford_t_file_passes_though_the_library_would_now_choose_other_words(
    tmp_path, monkeypatch
):
    needs("qiskit")
    options = {"part": "hamiltonian", "clifford_t": True}
    export = export_circuit(EQUATION, tmp_path / "h.qasm", format="qasm2", **options)
    gridsynth = synthesis._gridsynth
    monkeypatch.setattr(synthesis, "_gridsynth", lambda angle, error: gridsynth(angle, error / 99))
    assert verify_circuit(EQUATION, circuit=export.path, **options).passed
    (tmp_path / "h.qasm.json").write_text('{"words": {"1": "abc"}}')
    with pytest.raises(InputError, match="sidecar"):
        verify_circuit(EQUATION, circuit=export.path, **options)
    (tmp_path / "h.qasm.json").unlink()
    assert not verify_circuit(EQUATION, circuit=export.path, **options).passed


def test_another_circuit_and_a_cut_file_fail(tmp_path):
    path = exported(tmp_path, format="qasm2")
    other = verify_circuit(EQUATION, circuit=path, part="hamiltonian")
    assert "options that it was exported with" in other.faults[0].message
    for kept in (4, 100):
        cut = tmp_path / "cut.qasm"
        cut.write_text("\n".join(path.read_text().splitlines()[:kept]))
        assert "found the end" in verify_circuit(EQUATION, circuit=cut, **PART).faults[0].message


def test_a_long_file_is_compared_call_by_call(tmp_path):
    """Names and unused definitions do not matter, and a fault deep inside is found on its line."""
    path, options = tmp_path / "run.qasm", {"part": "run", "epsilon": 0.02}
    export_circuit(EQUATION, path, **options)
    lines = path.read_text().replace("iterate", "again").splitlines()
    lines.insert(2, "gate unused a { t a; }")
    path.write_text("\n".join(lines))
    result = verify_circuit(EQUATION, circuit=path, **options)
    assert result.passed and result.gates > limits.FLAT_GATES
    index = next(k for k, line in enumerate(lines) if line.startswith("  cx "))
    path.write_text(
        "\n".join([*lines[:index], lines[index].replace("cx", "cz"), *lines[index + 1 :]])
    )
    assert verify_circuit(EQUATION, circuit=path, **options).faults[0].line == index + 1


def test_a_runs_table_and_bits_are_checked(tmp_path):
    path, plan, options = tmp_path / "run.qasm", plan_trace(EQUATION, epsilon=0.9), {"part": "run"}
    sidecar = Path(export_circuit(plan, path, **options).sidecar)
    facts = json.loads(sidecar.read_text())
    sidecar.write_text(json.dumps(facts | {"energy_by_outcome": facts["energy_by_outcome"][::-1]}))
    (fault,) = verify_circuit(plan, circuit=path, **options).faults
    assert "energy_by_outcome" in fault.message


def test_the_fit_of_another_processor_is_found_and_a_changed_angle_is_not_excused(tmp_path):
    """The last digits of ε stand in for another processor's rounding."""
    path, problem = tmp_path / "x.qasm", RiccatiProblem(-1, 1, 3)
    own = export_circuit(problem, path, epsilon=1e-3).fits
    others = (export_circuit(problem, path, epsilon=1e-3 * (1 + k * 1e-15)) for k in range(1, 99))
    next(other for other in others if not np.allclose(other.fits, own, rtol=1e-8, atol=0))
    assert verify_circuit(problem, circuit=path).passed
    text = path.read_text()
    angle = re.search(r"rz\((.*?)\)", text)[1]
    path.write_text(text.replace(angle, str(float(angle) + 1e-8), 1))
    assert "angles differ" in verify_circuit(problem, circuit=path).faults[0].message


def test_the_report_says_what_is_not_checked():
    assert "compilation, not the matrix" in str(verify_circuit(EQUATION, part="hamiltonian"))


def test_the_stim_file_has_a_tick_for_each_other_gate(tmp_path):
    result = verify_circuit(EQUATION, stim=tmp_path / "segments.stim", **PART)
    circuit = stim.Circuit.from_file(tmp_path / "segments.stim")
    assert circuit.num_ticks == result.gates - result.checked_gates


def test_the_reader_follows_definitions_modifiers_and_registers():
    program = parse(
        """OPENQASM 3; // gate ignored a {
        gate g a, b { s a;
          cx a,
             b; }
        qubit[1] u; qubit[2] v;
        pow(2) @ inv @ g v[1], u[0]; barrier u, v;
        rz(-(1 + 1) * pi / 8) v[0]; s v[0];"""
    )
    assert program.operations == [
        *[(CX, (2, 0)), (SDG, (2,))] * 2,
        *[(rz(-math.pi / 4), (1,)), (S, (1,))],
    ]
    assert (program.qubits, program.lines) == (3, [3, 2, 3, 2, 7, 7])


@pytest.mark.parametrize(
    "statement",
    [
        "u3(1, 2, 3) q[0];",
        "cx q[0], q[0];",
        "x q[2];",
        "h q;",
        "x(1) q[0];",
        "rz(1 / 0) q[0];",
        "rz(open) q[0];",
        "rz(9 ** 9 ** 9) q[0];",
        "ctrl @ x q[0], q[1];",
        "x q[0]",
        "gate g a { g a; }",
    ],
)
def test_the_reader_names_the_line_that_it_cannot_read(statement):
    with pytest.raises(InputError, match="Line 3"):
        parse(f"OPENQASM 2.0;\nqreg q[2];\n{statement}")


def test_the_reader_refuses_other_formats_and_endless_circuits():
    with pytest.raises(InputError, match="not OpenQASM"):
        parse('{"cirq_type": "Circuit"}')
    with pytest.raises(LimitError, match="unrolls"):
        parse("OPENQASM 3;\nqubit[1] q;\npow(99999999999) @ x q[0];")
