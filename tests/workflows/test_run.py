"""Whole estimations, run and counted by other tools from the file and its sidecar alone."""

import json
import math
from pathlib import Path

import cirq
import numpy as np
import pytest

import cirqcare
from cirqcare.approximation.taper import prolate_taper
from cirqcare.errors import InputError, LimitError
from cirqcare.estimation.phase_estimation import PhaseEstimation
from cirqcare.fault_tolerant.segments import compare
from cirqcare.formats.read.qasm import parse_qasm
from cirqcare.workflows.parts import build_part
from cirqcare.workflows.run import worst_miss
from support.commands import run, run_json
from support.compiled import needs
from support.equations import EXAMPLES
from support.exported import qdk_counts, validate_qir

H2, EPSILON = EXAMPLES / "h2.xyz", 4e-3
SCALAR = cirqcare.RiccatiProblem(p=-1, q=1, r=3)  # X = 1


def hydrogen(bond=0.7414):
    return cirqcare.as_reference(cirqcare.Molecule.from_string(f"H 0 0 0; H 0 0 {bond}"))


def sidecar(path):
    return json.loads(Path(f"{path}.json").read_text())


def by_aer(circuit, table, shots=4000):
    simulator = needs("qiskit_aer").AerSimulator(
        seed_simulator=0, max_parallel_threads=1, precision="single"
    )
    outcomes = simulator.run(circuit, shots=shots, memory=True).result().get_memory()
    return np.array([table[int(bits, 2)] for bits in outcomes])


def test_aer_finds_the_energy_of_hydrogen_and_follows_the_file(tmp_path):
    """Most of a table lies outside ε, so only the circuit can pick the right entries."""
    qasm2, tables, energies = needs("qiskit.qasm2"), {}, {}
    for bond in (0.7414, 0.9):
        path, molecule = tmp_path / f"{bond}.qasm", hydrogen(bond)
        cirqcare.export_circuit(molecule, path, part="run", format="qasm2", epsilon=EPSILON)
        facts, circuit = sidecar(path), qasm2.load(path, strict=True)
        tables[bond], energies[bond] = (
            facts["energy_by_outcome"],
            by_aer(circuit, facts["energy_by_outcome"]),
        )
        exact = cirqcare.classical_energy(cirqcare.mrpa_matrices(molecule))
        assert np.mean(abs(energies[bond] - exact) <= EPSILON) >= 0.95
        assert np.mean(abs(np.array(tables[bond]) - exact) <= EPSILON) < 0.6
        bits = {circuit.find_bit(m.clbits[0]).index: m.qubits[0] for m in circuit.data if m.clbits}
        order = [circuit.find_bit(bits[k]).index for k in sorted(bits, reverse=True)]
        assert order == facts["measured_qubits"]
    assert np.median(energies[0.9]) < np.median(energies[0.7414]) - 2 * EPSILON


def test_aer_finds_the_trace_of_an_equation(tmp_path):
    path, problem = tmp_path / "run.qasm", cirqcare.RiccatiProblem(p=0, q=1, r=1)  # X = 1
    result = cirqcare.export_circuit(problem, path, part="run", format="qasm2", b=-2, epsilon=0.9)
    traces = by_aer(needs("qiskit.qasm2").load(path), sidecar(path)["energy_by_outcome"])
    assert np.mean(abs(traces + 2) <= result.details["epsilon"]) >= 0.95
    assert abs(np.median(traces) + 2) < 0.5 and np.ptp(result.energy_by_outcome) > 5


def test_the_other_formats_hold_the_same_run(tmp_path):
    plan = cirqcare.plan_energy(hydrogen(), epsilon=0.012)
    exact = cirqcare.classical_energy(cirqcare.mrpa_matrices(hydrogen()))
    export = {
        format: cirqcare.export_circuit(plan, tmp_path / format, part="run", format=format)
        for format in ("cirq-json", "qasm3", "qir")
    }
    text = {format: (tmp_path / format).read_text() for format in export}
    circuit = cirq.unroll_circuit_op(
        cirq.read_json(json_text=text["cirq-json"]), deep=True, tags_to_check=None
    )
    sampled = needs("qsimcirq").QSimSimulator(seed=0).run(circuit, repetitions=200)
    outcomes = [sampled.data["outcome"]]
    (shot,) = needs("qdk.simulation").run_qir(text["qir"], shots=1, type="cpu", seed=0)
    outcomes.append([cirq.big_endian_bits_to_int(str(bit) == "One" for bit in shot)])
    for format, found in zip(("cirq-json", "qir"), outcomes, strict=True):
        assert np.mean(abs(export[format].energy_by_outcome[found] - exact) <= 0.012) >= 0.9
    assert qdk_counts(text["qasm3"])["measurementCount"] == len(export["qasm3"].measured_qubits)
    assert cirqcare.verify_circuit(plan, part="run", circuit=tmp_path / "qasm3").passed


def test_the_repeats_of_a_nested_run_unroll_to_the_flat_run(tmp_path):
    plan, programs = cirqcare.plan_energy(hydrogen(), epsilon=EPSILON), []
    for format in ("qasm2", "qasm3"):
        cirqcare.export_circuit(plan, tmp_path / format, part="run", format=format)
        text = (tmp_path / format).read_text()
        programs.append(parse_qasm(enumerate(text.splitlines())).operations)
    assert "pow" not in text and "iterate_x8" in text
    assert not compare(*programs, "nested").faults


def test_cirq_runs_a_run_that_measures_on_the_way(tmp_path):
    options = {"part": "run", "format": "cirq-json", "epsilon": 0.012, "measured": True}
    result = cirqcare.export_circuit(hydrogen(), tmp_path / "run", **options)
    assert result.gates["measure"] > len(result.measured_qubits)
    bits = cirq.Simulator(seed=0).run(cirq.read_json(result.path)).records["outcome"][0, 0]
    exact = cirqcare.classical_energy(cirqcare.mrpa_matrices(hydrogen()))
    assert abs(result.energy_by_outcome[cirq.big_endian_bits_to_int(bits)] - exact) <= 0.012


def test_a_complex_trace_is_two_estimations_side_by_side(tmp_path):
    options = {"part": "run", "b": 2 - 1j, "epsilon": 0.5}
    result = cirqcare.export_circuit(SCALAR, tmp_path / "z.qasm", **options)
    assert max(result.measured_qubits) < min(result.imaginary_qubits)
    assert (
        f"imaginary[0] = measure q[{result.imaginary_qubits[-1]}];" in Path(result.path).read_text()
    )
    tables = result.energy_by_outcome, result.imaginary_by_outcome
    estimations = build_part(SCALAR, **options).run.estimations
    for part, table, each in zip((2, -1), tables, estimations, strict=True):
        angle = math.asin(each.readout.amplitude("fused"))
        likeliest = round(angle / math.pi * len(table) + each.circuit.dither)
        assert abs(table[likeliest] - part) < 0.3
    assert cirqcare.verify_circuit(SCALAR, circuit=result.path, **options).passed


@pytest.mark.parametrize("half_width", [0.19, 0.1, 0.09, 0.0235])
def test_the_stated_chance_of_a_miss_is_the_worst_of_a_direct_transform(half_width):
    circuit = PhaseEstimation(prolate_taper(half_width, 0.025), dither=0.25)
    size, weights, near = 2**circuit.bits, circuit.taper.amplitudes(), half_width / 2
    angles, misses = np.array([circuit.angle(k) for k in range(size)]), []
    for angle in 0.7 + np.linspace(0, math.pi / size, 400):
        phases = np.array([[2 * angle], [-2 * angle]]) + math.tau * circuit.dither / size
        spectra = np.fft.fft(weights * np.exp(1j * phases * np.arange(len(weights))), size)
        misses.append(np.sum(abs(spectra[:, abs(angles - angle) > near]) ** 2) / (2 * size))
    stated = worst_miss(circuit.taper, circuit.bits, near, near)
    assert 0.9 * stated < max(misses) <= 1.001 * stated and stated > 0.025


@pytest.mark.parametrize("failure", [0.3, 0.05, 1e-3, 1e-8])
def test_a_run_keeps_to_its_failure_probability(failure):
    molecule = hydrogen()
    for epsilon in np.geomspace(1e-3, 0.1, 5):
        run = build_part(molecule, "run", epsilon=epsilon, failure_probability=failure).run
        assert run.failure_probability <= failure
        (estimation,) = run.estimations
        ((counted, _),) = estimation.readout.expected_schedule()
        assert counted.calls <= estimation.circuit.calls <= 1.15 * counted.calls + 2
        assert bool(run.notes) == (estimation.circuit.calls > counted.calls)


def test_nwqec_compiles_the_clifford_t_run_to_pauli_products(tmp_path):
    nwqec, path = needs("nwqec"), tmp_path / "run.qasm"
    options = ("--epsilon", EPSILON, "--fault-tolerant", "--clifford-t", "--format", "qasm2")
    facts = run_json("export", H2, "--part", "run", *options, "--out", path)
    circuit = nwqec.load_qasm(str(path))
    assert circuit.num_qubits() == facts["qubits"]
    assert nwqec.to_pbc(circuit).count_ops()["t_pauli"] == facts["t_gates"]


@pytest.mark.parametrize(("measured", "profile"), [(False, "base"), (True, "adaptive")])
def test_qir_qis_validates_the_run(tmp_path, measured, profile):
    options = {"part": "run", "format": "qir", "epsilon": 0.012, "measured": measured}
    result = cirqcare.export_circuit(hydrogen(), tmp_path / "run.ll", **options)
    text = Path(result.path).read_text()
    attributes = validate_qir(text)
    assert attributes["qir_profiles"] == f"{profile}_profile"
    assert int(attributes["required_num_qubits"]) == result.qubits
    assert text.count("call void @__quantum__rt__result_record_output") == len(
        result.measured_qubits
    )


def test_qdk_counts_the_whole_run_of_water_as_estimate_does(tmp_path):
    plan = cirqcare.plan_energy(cirqcare.read_molecule(EXAMPLES / "water.xyz"))
    result = cirqcare.export_circuit(plan, tmp_path / "water.qasm", part="run", fault_tolerant=True)
    theirs, ours = qdk_counts(Path(result.path).read_text()), cirqcare.estimate_cost(plan)
    # The file is unitary, so each AND is undone by one more Toffoli.
    assert theirs["cczCount"] == ours.toffolis + ours.counts.uncomputations
    assert theirs["numQubits"] == ours.logical_qubits
    assert theirs["measurementCount"] == len(result.measured_qubits)
    assert 0.95 * ours.rotations < theirs["rotationCount"] <= ours.rotations
    assert (result.queries, result.toffolis) == (ours.queries_total, ours.toffolis)


def test_qdk_counts_a_measured_run_as_estimate_does(tmp_path):
    plan = cirqcare.plan_energy(hydrogen(), epsilon=0.01)
    options = {"part": "run", "fault_tolerant": True, "measured": True}
    result = cirqcare.export_circuit(plan, tmp_path / "run.qasm", **options)
    theirs, ours = qdk_counts(Path(result.path).read_text()), cirqcare.estimate_cost(plan)
    assert (theirs["cczCount"], theirs["numQubits"]) == (ours.toffolis, ours.logical_qubits)
    assert theirs["measurementCount"] == ours.counts.uncomputations + len(result.measured_qubits)


def test_a_limit_on_qubits_gives_the_run_that_estimate_counts(tmp_path):
    needs("qiskit")
    plan, path = cirqcare.plan_energy(cirqcare.hydrogen_chain(4), epsilon=0.01), tmp_path / "x"
    widest = cirqcare.estimate_cost(plan)
    cost = cirqcare.estimate_cost(plan, max_qubits=widest.logical_qubits - 15)
    # There is no room for the qubit that a measured Clifford+T run would add.
    options = {"part": "run", "max_qubits": cost.logical_qubits}
    cost = cirqcare.estimate_cost(plan, max_qubits=cost.logical_qubits)
    result = cirqcare.export_circuit(plan, path, clifford_t=True, measured=True, **options)
    assert (result.qubits, result.toffolis) == (cost.logical_qubits, cost.toffolis)
    assert result.toffolis > widest.toffolis and sidecar(path)["max_qubits"] == result.qubits
    cirqcare.export_circuit(plan, path, **options)
    assert cirqcare.verify_circuit(plan, circuit=path, **options).passed
    with pytest.raises(LimitError, match="needs at least"):
        cirqcare.export_circuit(plan, path, part="run", max_qubits=10)


def test_a_measured_clifford_t_run_has_the_t_gates_that_estimate_counts(tmp_path):
    needs("qiskit")
    plan, path = cirqcare.plan_energy(hydrogen(), epsilon=0.01), tmp_path / "run.qasm"
    options = {"part": "run", "fault_tolerant": True, "clifford_t": True, "format": "qasm2"}
    cost = cirqcare.estimate_cost(plan)
    result = cirqcare.export_circuit(plan, path, measured=True, **options)
    text = path.read_text()
    assert text.count("\nt ") + text.count("\ntdg ") == result.t_gates
    assert result.estimated_t_gates == cost.t_gates and result.qubits == cost.logical_qubits + 1
    # Rotations by multiples of π/4 are counted, and cost less.
    assert 4 * cost.toffolis < result.t_gates <= 1.02 * cost.t_gates
    unitary = cirqcare.export_circuit(plan, path, **options)
    ands, plain = cost.counts.uncomputations, cost.counts.total("ccx", "cswap")
    assert unitary.t_gates - result.t_gates == pytest.approx(4 * ands + 3 * plain, rel=0.02)


def test_an_estimator_of_many_shots_is_refused_and_a_plan_of_one_is_given_another(tmp_path):
    status, _, err = run(
        "export", H2, "--part", "run", "--estimator", "iterative", "--out", tmp_path / "x"
    )
    assert status == 2 and "--estimator phase" in err
    plan = cirqcare.plan_energy(hydrogen(), method="tuned", epsilon=0.02)
    result = cirqcare.export_circuit(plan, tmp_path / "x", part="run")
    assert (plan.estimator, result.details["estimator"]) == ("iterative", "phase")
    with pytest.raises(InputError, match="plan"):
        cirqcare.export_circuit(plan, tmp_path / "x", part="run", epsilon=0.1)


def test_a_run_of_any_length_has_a_qref_file_and_no_flat_one(tmp_path):
    options = {"part": "run", "epsilon": 1e-9, "method": "coupling", "fault_tolerant": True}
    result = cirqcare.export_circuit(hydrogen(), tmp_path / "x", format="qref", **options)
    assert result.energy_by_outcome is None and result.queries > 1e8
    for format in ("qasm2", "qasm3", "cirq-json", "qir"):
        with pytest.raises(LimitError, match="qref"):
            cirqcare.export_circuit(hydrogen(), tmp_path / "y", format=format, **options)


def test_a_compact_run_says_that_estimate_counts_another_circuit(tmp_path):
    molecule = hydrogen()
    compact, counted = (
        cirqcare.export_circuit(molecule, tmp_path / "run.qasm", part="run", fault_tolerant=choice)
        for choice in (False, True)
    )
    assert "--fault-tolerant" in str(compact) and "--fault-tolerant" not in str(counted)
    assert compact.toffolis != counted.toffolis == cirqcare.estimate_cost(molecule).toffolis
