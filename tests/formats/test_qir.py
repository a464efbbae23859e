"""QIR, read by pyqir, qir-qis and QDK."""

import re

import cirq
import pytest

from cirqcare.fault_tolerant.compiler import Target, compile_gate
from cirqcare.formats.write.qir import to_qir
from cirqcare.gates.arithmetic import Add
from cirqcare.gates.composite import Block, Step
from cirqcare.gates.counts import count_gates
from cirqcare.gates.primitives import X
from support.circuits import unitary_by_cirq
from support.compiled import cirq_block, needs, random_gate
from support.exported import interference, validate_qir

MEASURED = Target(measured=True)


def entry_point(text):
    pyqir = needs("pyqir")
    module = pyqir.Module.from_ir(pyqir.Context(), text)
    assert module.verify() is None
    (main,) = filter(pyqir.is_entry_point, module.functions)
    return main


def calls(block):
    return [step.callee.name.split("__")[3] for step in block.instructions[:-1]]


@pytest.mark.parametrize("nested", [False, True])
def test_the_calls_are_the_circuit(nested):
    pyqir, gate = needs("pyqir"), random_gate(3)
    main = entry_point(to_qir(compile_gate(gate, nested=nested)))
    line = cirq.LineQubit.range(pyqir.required_num_qubits(main))
    circuit = cirq.Circuit(cirq.I.on_each(line))
    for call in main.basic_blocks[1].instructions[:-1]:
        name, form = re.fullmatch(r"__quantum__qis__(\w+?)__(\w+)", call.callee.name).groups()
        arguments = list(call.args)
        rotation = name in ("ry", "rz")
        kind = getattr(cirq, name)(arguments.pop(0).value) if rotation else vars(cirq)[name.upper()]
        qubits = [line[pyqir.ptr_id(argument)] for argument in arguments]
        circuit.append(kind.on(*qubits) ** (-1 if form == "adj" else 1))
    cirq.testing.assert_allclose_up_to_global_phase(
        cirq_block(circuit, 4), unitary_by_cirq(gate), atol=1e-11
    )


def test_the_base_profile_has_its_four_blocks():
    text = to_qir(compile_gate(Add(2)), {"outcome": (3, 2)})
    start, body, measurements, output = map(calls, entry_point(text).basic_blocks)
    assert (start, measurements) == (["initialize"], ["mz", "mz"]) and "mz" not in body
    assert output == ["array_record_output", "result_record_output", "result_record_output"]
    assert validate_qir(text)["qir_profiles"] == "base_profile"


@pytest.mark.parametrize("nested", [False, True])
def test_the_adaptive_profile_branches_on_each_measurement(nested):
    twice = Block("twice", 8, (Step(Add(4), range(8), times=2),))
    text = to_qir(compile_gate(twice, MEASURED, nested=nested))
    assert [calls(block) for block in entry_point(text).basic_blocks].count(["cz", "x"]) == 6
    assert validate_qir(text)["qir_profiles"] == "adaptive_profile"
    assert needs("qir_qis").qir_to_qis(needs("qir_qis").qir_ll_to_bc(text), opt_level=0)


def test_qdk_counts_and_runs_both_profiles():
    application = needs("qdk.qre.application").QIRApplication(to_qir(compile_gate(Add(4))))
    assert application.get_trace().compute_qubits == count_gates(Add(4)).qubits
    run, test = needs("qdk.simulation").run_qir, interference(Add(3))
    gate = Block("marked", 6, (Step(test, range(6)), Step(X, (1,))))
    for target in (Target(), MEASURED):
        text = to_qir(compile_gate(gate, target), {"outcome": (1, 0, 2, 3, 4, 5)})
        shots = run(text, shots=20, type="cpu")
        assert {tuple(map(str, shot)) for shot in shots} == {("One", *["Zero"] * 5)}


def test_two_registers_are_recorded_as_a_tuple():
    gate = Block("marked", 3, (Step(X, (2,)),))
    text = to_qir(compile_gate(gate), {"outcome": (0,), "imaginary": (2, 1)})
    validate_qir(text)
    (shot,) = needs("qdk.simulation").run_qir(text, shots=1, type="cpu")
    assert [list(map(str, register)) for register in shot] == [["Zero"], ["One", "Zero"]]
