import json
import subprocess
import sys

import numpy as np
import pytest
import scipy.linalg

from support.commands import run, run_json
from support.equations import EXAMPLES, random_control, relative_error

H2, LQR = EXAMPLES / "h2.xyz", EXAMPLES / "lqr.json"


def test_help_does_not_import_cirq():
    code = (
        "import atexit, sys\n"
        "atexit.register(lambda: print({'cirq', 'scipy', 'pyscf'} & set(sys.modules)))\n"
        "from cirqcare.cli.app import main; main(['--help'])"
    )
    out = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout
    assert "hardware" in out
    assert out.endswith("set()\n")


def test_energy_is_repeatable_and_prints_its_plan():
    first = run_json("energy", H2, "--seed", 3, "--method", "coupling")
    assert first == run_json("energy", H2, "--seed", 3, "--method", "coupling")
    assert first["correlation_energy"] == pytest.approx(-0.0260099, abs=1.6e-3)
    assert sum(first["error_budget"].values()) == pytest.approx(1.6e-3)
    status, out, _ = run("energy", H2, "--plan", "--method", "auto")
    assert status == 0
    assert "Error budget" in out
    assert "coupling" in out


def test_demo():
    assert run_json("demo")["classical_energy"] == pytest.approx(-0.0260099153)


def test_solve_takes_a_file_for_each_matrix(tmp_path):
    matrices = random_control(0)[:4]
    for name, matrix in zip("ABQR", matrices, strict=True):
        np.savetxt(tmp_path / f"{name}.csv", matrix, delimiter=",")
    exact = scipy.linalg.solve_discrete_are(*matrices)
    files = [tmp_path / "A.csv", tmp_path / "B.csv", tmp_path / "Q.csv", f"R={tmp_path}/R.csv"]
    more = ["--discrete", "--out", tmp_path / "x.npy", "--trace-with", tmp_path / "Q.csv"]
    result = run_json("solve", *files, *more, "--seed", 0)
    assert relative_error(np.load(tmp_path / "x.npy"), exact) <= result["error_bound"]
    np.testing.assert_array_equal(result["solution"], np.load(tmp_path / "x.npy"))
    trace = result["trace"]
    assert abs(trace["value"]["real"] - np.trace(matrices[2] @ exact)) <= trace["error_bound"]


def test_estimate_takes_both_kinds():
    assert run_json("estimate", H2)["task"] == "energy"
    assert run_json("estimate", LQR)["task"] == "solution"
    assert "Toffolis per query" in run("estimate", H2, "--rank", 2, "--encoding", "integrals")[1]


@pytest.mark.parametrize(
    ("command", "file", "picture"),
    [
        ("energy", H2, "intervals"),
        ("energy", H2, "circuit"),
        ("solve", LQR, "spectrum"),
        ("solve", LQR, "polynomial"),
        ("estimate", H2, "cost"),
    ],
)
def test_pictures(tmp_path, command, file, picture):
    run_json(command, file, "--plot", tmp_path / "p.png", "--picture", picture, "--depth", 2)
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["energy", "missing.xyz"], "missing.xyz"),
        (["energy", LQR], "cirqcare solve"),
        (["solve", H2], "cirqcare energy"),
        (["energy", H2, "--charge", 1, "--theory", "rccd"], "open"),
        (["energy", H2, "--rank", 0], "rank"),
        (["energy", H2, "--plot", "p.docx"], ".png"),
        (["energy", H2, "--picture", "circuit"], "--plot"),
        (["estimate", LQR, "--rank", 2], "--rank does not apply"),
        (["estimate", H2, "--antistabilizing"], "does not apply"),
        (["solve", LQR, "--out", "no/such/folder/x.npy"], "does not exist"),
        (["solve", LQR, "--out", LQR], "is an input"),
    ],
)
def test_refusals(arguments, cause):
    status, out, err = run(*arguments, "--json")
    assert (status, out) == (2, "")
    assert cause in err


def test_a_failed_run_leaves_the_output_as_it_was(tmp_path):
    (tmp_path / "x.npy").write_bytes(b"precious")
    (tmp_path / "bad.json").write_text(json.dumps({"P": [[0]], "Q": [[1]], "R": [[0]]}))
    status, _, err = run("solve", tmp_path / "bad.json", "--out", tmp_path / "x.npy")
    assert status == 2
    assert "imaginary axis" in err
    assert (tmp_path / "x.npy").read_bytes() == b"precious"
