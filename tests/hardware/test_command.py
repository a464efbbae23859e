import io
import json
import subprocess
import sys

import cirq
import cirq_google
import pytest

from cirqcare.cli.app import main
from cirqcare_hardware import VirtualDevice
from support.devices import local_processor

HELIUM_RING_CCD = -0.016836323  # In 6-31G, by QuAcK.


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "he.xyz").write_text("1\n\nHe 0 0 0\n")
    (tmp_path / "scalar.json").write_text('{"A": 0, "B": 1, "Q": 1, "R": 1}')

    def engine(project_id):
        return local_processor(VirtualDevice(seed=0)).engine()

    monkeypatch.setattr(cirq_google, "Engine", engine)

    def command(line):
        with pytest.raises(SystemExit) as stop:
            main(["hardware", *line.split()])
        return stop.value.code, *capsys.readouterr()

    return command


def test_an_energy_with_its_circuits_and_picture(run, tmp_path):
    status, out, _ = run(
        "he.xyz --basis 6-31g --seed 1 --shots 60000 --json --circuits out --plot chip.png"
    )
    result = json.loads(out)
    assert status == 0 and result["shots"] <= 6e4 and result["queries_per_circuit"] >= 3
    error = abs(result["correlation_energy"] - HELIUM_RING_CCD)
    assert error < min(4 * result["standard_error"], 1.6e-3) and result["standard_error"] < 1e-3
    assert result["unmitigated_energy"] == pytest.approx(HELIUM_RING_CCD, rel=0.2)
    assert len(list((tmp_path / "out").iterdir())) == result["circuits"]
    assert result["second_order_energy"] == pytest.approx(HELIUM_RING_CCD, rel=0.02)
    circuit = cirq.read_json(tmp_path / "out" / "entry01-set0-plus-noise3-twirl0-X.json")
    cirq_google.engine.create_device_from_processor_id("willow_pink").validate_circuit(circuit)
    assert sum(op.gate == cirq.CZ for op in circuit.all_operations()) == result["two_qubit_gates"]
    assert (tmp_path / "chip.png").read_bytes().startswith(b"\x89PNG")


def test_a_real_processor_shows_the_cost_and_asks_first(run, tmp_path, monkeypatch):
    line = "scalar.json --project mine --processor pink --results r.jsonl --shots 100000 --seed 0"
    monkeypatch.setattr(sys, "stdin", io.StringIO(""))
    status, _, err = run(line)
    assert status == 2 and "194 circuits" in err and not (tmp_path / "r.jsonl").exists()
    monkeypatch.setattr(sys, "stdin", io.StringIO("y\n"))
    status, out, _ = run(line + " --json")
    assert status == 0 and json.loads(out)["solution"] == [[pytest.approx(1, abs=0.15)]]


def test_an_open_shell_on_kohn_sham_orbitals(run, tmp_path):
    (tmp_path / "h2.xyz").write_text("2\n\nHe 0 0 0\nH 0 0 0.9\n")
    status, out, _ = run("h2.xyz --reference pbe --multiplicity 2 --seed 0 --shots 200000 --json")
    result = json.loads(out)
    assert status == 0 and (result["reference"], result["multiplicity"]) == ("pbe", 2)
    error = abs(result["correlation_energy"] - result["classical_energy"])
    assert error < 4 * result["standard_error"] < 0.3 * -result["classical_energy"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("scalar.json --device eagle", "Unknown device 'eagle'"),
        ("scalar.json --processor pink", "--project is missing"),
        ("scalar.json --project mine", "--processor is missing"),
        ("scalar.json --project mine --processor pink", "--results"),
        ("scalar.json --project mine --processor pink --device weber", "Leave it out"),
        ("scalar.json --rank 2", "--rank does not apply"),
        ("scalar.json --snapshot s1", "--snapshot needs --project"),
        ("scalar.json --project mine --processor pink --results r --snapshot s1", "no snapshot"),
        ("scalar.json --mitigation magic", "no mitigation 'magic'"),
        ("scalar.json --coherent --mitigation regression", "is not mitigated"),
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
