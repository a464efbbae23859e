import json

import pytest

from cirqcare.cli.app import main


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "care.json").write_text('{"P": [[-1]], "Q": [[1]], "R": [[3]]}')

    def command(line):
        with pytest.raises(SystemExit) as stop:
            main(line.split())
        return stop.value.code, *capsys.readouterr()

    return command


def test_export_writes_the_circuit_and_its_sidecar(run, tmp_path):
    status, out, _ = run("export care.json --part hamiltonian --format qasm3 --out h.qasm --json")
    sidecar = json.loads((tmp_path / "h.qasm.json").read_text())
    assert status == 0 and json.loads(out) == {
        **sidecar,
        "path": "h.qasm",
        "sidecar": "h.qasm.json",
    }
    promised = "format_version alpha dimension system_qubits left_scale right_scale"
    assert set(promised.split()) <= set(sidecar)


@pytest.mark.parametrize(
    "line",
    [
        "export care.json --out care",
        "export care.json --out care.json",
        "verify care.json --stim care.json",
    ],
)
def test_the_input_is_never_overwritten(run, tmp_path, line):
    status, _, err = run(line)
    assert status == 2 and "is an input" in err
    assert "P" in json.loads((tmp_path / "care.json").read_text())


def test_verify_exits_with_1_on_a_fault_and_with_2_on_a_refusal(run, tmp_path):
    run("export care.json --part hamiltonian --format qasm2 --out h.qasm")
    check = "verify care.json --part hamiltonian --circuit h.qasm"
    status, out, _ = run(f"{check} --json")
    assert status == 0 and json.loads(out)["passed"]
    path = tmp_path / "h.qasm"
    path.write_text(path.read_text() + "s q[0];\n")
    status, out, _ = run(check)
    assert status == 1 and f"line {len(path.read_text().splitlines())}," in out
    assert run(f"{check} --stim h.qasm")[0] == 2
    path.unlink()
    assert run(check)[0] == 2
