"""What is read from a processor: its calibration, by old or new names, and its configuration."""

import math
import types

import cirq
import cirq_google
import pytest
from cirq_google.engine import SimulatedLocalProcessor
from cirq_google.engine.processor_config import Run, Snapshot

from cirqcare import InputError, Molecule, RiccatiProblem
from cirqcare_hardware import (
    DeviceError,
    Processor,
    RunOptions,
    SignalLostError,
    VirtualDevice,
    compile_circuit,
    device_energy,
    device_solution,
    load_device,
    run_circuit,
)
from support.devices import WILLOW, local_processor, named, willow_metrics

PROBLEM = RiccatiProblem(p=0, q=1, r=1)
CZ_ERROR = "two_qubit_parallel_cz_gate_xeb_pauli_error_per_cycle"
PRESENT_NAMES = {
    "zero_error": "single_qubit_p00_error",
    "one_error": "single_qubit_p11_error",
    "sq_rb_pauli_error": "single_qubit_rb_pauli_error_per_gate",
    "cz_inferred_gate_error_pauli": CZ_ERROR,
}


def present_metrics():
    metrics = willow_metrics()
    return {new: metrics[old] for new, old in PRESENT_NAMES.items()}


def device_with(metrics):
    return named(local_processor(None, metrics)).device()


def test_the_present_names_give_the_same_rates_and_nearly_the_same_fidelity():
    device = device_with(present_metrics())
    for name in ("error", "readout"):
        assert dict(device.couplers.nodes(data=name)) == dict(WILLOW.couplers.nodes(data=name))
    assert list(device.couplers.edges(data="error")) == list(WILLOW.couplers.edges(data="error"))
    circuit = cirq.Circuit(cirq.qft(*cirq.LineQubit.range(4)))
    ours, known = (compile_circuit(circuit, each).footprint for each in (device, WILLOW))
    assert ours.log_fidelity == pytest.approx(known.log_fidelity, rel=0.2)


@pytest.mark.parametrize("source", [willow_metrics, present_metrics])
@pytest.mark.parametrize("value", [None, [], [math.nan], ["n/a"], [-1.0]])
def test_a_lacking_value_takes_only_its_own_qubit_or_coupler_out_of_use(source, value):
    whole = source()
    for name in (name for name in whole if "separation" not in name and "entangler" not in name):
        key = list(whole[name])[20]
        metrics = whole | {name: whole[name] | {key: value}}
        if value is None:
            del metrics[name][key]
        chip = device_with(metrics).couplers
        if len(key) == 1:
            assert set(WILLOW.couplers) - set(chip) == set(key)
        else:
            assert len(chip) == 105 and len(chip.edges) == len(WILLOW.couplers.edges) - 1
            assert not chip.has_edge(*key)


def test_cirqs_own_virtual_machine_serves_as_a_processor():
    engine = cirq_google.engine.create_default_noisy_quantum_virtual_machine("rainbow")
    device = Processor("project", "rainbow", engine=engine).device()
    offline = load_device("rainbow")
    assert list(device.couplers.edges(data=True)) == list(offline.couplers.edges(data=True))
    assert dict(device.couplers.nodes) == dict(offline.couplers.nodes)


@pytest.mark.parametrize("mitigation", ["extrapolation", "regression"])
@pytest.mark.parametrize("metrics", [{}, {"zero_error": {(cirq.q(6, 6),): [0.01]}}])
def test_an_unknown_fidelity_is_refused_before_anything_is_sent(metrics, mitigation, tmp_path):
    local = local_processor(None, metrics)
    options = RunOptions(device=named(local), results=tmp_path / "r", mitigation=mitigation)
    with pytest.raises(SignalLostError, match="no usable calibration"):
        device_solution(PROBLEM, options)
    assert not local.list_programs() and not list(tmp_path.iterdir())


def test_an_uncalibrated_grid_runs_on_a_simulator_and_not_on_an_engine():
    qubit = cirq.LineQubit(0)
    compiled = compile_circuit(cirq.Circuit(cirq.X(qubit), cirq.measure(qubit)), WILLOW.grid)
    assert not compiled.footprint.survives
    assert run_circuit(compiled, shots=5, sampler=cirq.Simulator()).data.values.all()
    with pytest.raises(SignalLostError, match="no usable calibration"):
        run_circuit(compiled, shots=5, sampler=local_processor(None).get_sampler())


def test_a_hopeless_run_is_refused_under_the_present_names_too(tmp_path):
    metrics = present_metrics()
    metrics["cz_inferred_gate_error_pauli"] = dict.fromkeys(willow_metrics()[CZ_ERROR], [0.2])
    options = RunOptions(device=named(local_processor(None, metrics)), results=tmp_path / "r")
    with pytest.raises(SignalLostError, match="will not survive"):
        device_energy(Molecule.from_string("H 0 0 0; H 0 0 0.7414"), options)


class Configured(SimulatedLocalProcessor):
    """Has the configuration methods of `EngineProcessor`. "east" is calibrated from column 9 on."""

    def get_config(self, device_config_revision=None, config_name=""):
        if config_name not in ("", "east") or device_config_revision == Snapshot("lost"):
            return None
        metrics = present_metrics()
        if config_name:
            metrics["one_error"] = {k: v for k, v in metrics["one_error"].items() if k[0].col >= 9}
        calibration = cirq_google.Calibration(metrics=metrics)
        return types.SimpleNamespace(effective_device=WILLOW.grid, calibration=calibration)

    def get_sampler(self, device_config_name=None, device_config_revision=None):
        field = "snapshot_id" if isinstance(device_config_revision, Snapshot) else "run_name"
        return cirq_google.ProcessorSampler(
            processor=self,
            device_config_name=device_config_name or "default",
            **{field: (device_config_revision or Run("current")).id},
        )

    async def run_sweep_async(self, program, **keywords):
        self.last = keywords["device_config_name"], keywords["snapshot_id"], keywords["run_name"]
        return await super().run_sweep_async(program, **keywords)


def test_a_named_configuration_gives_the_calibration_and_gets_the_jobs(tmp_path):
    local = local_processor(VirtualDevice(seed=0), {}, kind=Configured)
    assert len(named(local).device().couplers) == 105
    device = named(local, config="east", snapshot="2026-01-01")
    options = RunOptions(device=device, results=tmp_path / "r", shots=50_000, seed=0)
    result = device_solution(PROBLEM, options)
    assert local.last == ("east", "2026-01-01", "")
    assert min(qubit.col for qubit in result.largest_circuit.all_qubits()) >= 9
    assert named(local, run="nightly").sampler().run_name == "nightly"


def test_a_configuration_that_is_not_there_is_refused():
    local = local_processor(None, kind=Configured)
    with pytest.raises(DeviceError, match="no configuration 'west'"):
        named(local, config="west").device()
    with pytest.raises(DeviceError, match="no snapshot 'lost'"):
        named(local, snapshot="lost").sampler()
    with pytest.raises(DeviceError, match="no configuration 'east'"):
        named(local_processor(None), config="east").device()
    with pytest.raises(InputError, match="only one"):
        named(local, snapshot="a", run="b")
