import io
import json
import subprocess
import sys

import cirq
import cirq_google
import pytest

from cirqcare.cli.app import main
from cirqcare_hardware import VirtualDevice, load_device

HELIUM_RING_CCD = -0.016836323  # In 6-31G, by QuAcK.


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "he.xyz").write_text("1\n\nHe 0 0 0\n")
    (tmp_path / "scalar.json").write_text('{"A": 0, "B": 1, "Q": 1, "R": 1}')

    def engine(project_id):
        local = cirq_google.engine.SimulatedLocalProcessor(
            processor_id="pink",
            sampler=VirtualDevice(seed=0),
            device=load_device("willow_pink").grid,
        )
        return cirq_google.engine.SimulatedLocalEngine([local])

    monkeypatch.setattr(cirq_google, "Engine", engine)

    def command(line):
        with pytest.raises(SystemExit) as stop:
            main(["hardware", *line.split()])
        return stop.value.code, *capsys.readouterr()

    return command


def test_an_energy_with_its_circuits_and_picture(run, tmp_path):
    status, out, _ = run("he.xyz --basis 6-31g --seed 1 --json --circuits out --plot chip.png")
    result = json.loads(out)
    assert status == 0 and result["shots"] <= 2e6 and result["queries_per_circuit"] >= 3
    error = abs(result["correlation_energy"] - HELIUM_RING_CCD)
    assert error < min(4 * result["standard_error"], 1.6e-3) and result["standard_error"] < 1e-3
    assert result["unmitigated_energy"] == pytest.approx(HELIUM_RING_CCD, rel=0.2)
    assert len(list((tmp_path / "out").iterdir())) == result["circuits"]
    circuit = cirq.read_json(tmp_path / "out" / "resolvent00-twirl0.json")
    cirq_google.engine.create_device_from_processor_id("willow_pink").validate_circuit(circuit)
    assert sum(op.gate == cirq.CZ for op in circuit.all_operations()) == result["two_qubit_gates"]
    assert (tmp_path / "chip.png").read_bytes().startswith(b"\x89PNG")


def test_a_real_processor_shows_the_cost_and_asks_first(run, tmp_path, monkeypatch):
    line = "scalar.json --project mine --processor pink --results r.jsonl --shots 100000 --seed 0"
    monkeypatch.setattr(sys, "stdin", io.StringIO(""))
    status, _, err = run(line)
    assert status == 2 and "170 circuits" in err and not (tmp_path / "r.jsonl").exists()
    monkeypatch.setattr(sys, "stdin", io.StringIO("y\n"))
    status, out, _ = run(line + " --json")
    assert status == 0 and json.loads(out)["solution"] == [[pytest.approx(1, abs=0.1)]]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("scalar.json --device eagle", "Unknown device 'eagle'"),
        ("scalar.json --processor pink", "--project is missing"),
        ("scalar.json --project mine", "--processor is missing"),
        ("scalar.json --project mine --processor pink", "--results"),
        ("scalar.json --project mine --processor pink --device weber", "Leave it out"),
        ("scalar.json --rank 2", "--rank does not apply"),
        ("scalar.json --circuits he.xyz", "not a writable folder"),
        ("scalar.json --results he.xyz", "not a results file"),
        ("scalar.json --coherent --results r.jsonl", "keeps no results file"),
    ],
)
def test_refusals(run, line, message):
    status, out, err = run(line)
    assert status == 2 and not out and message in err


def test_the_command_loads_without_cirq():
    code = "import sys, cirqcare_hardware.cli; sys.exit('cirq' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
