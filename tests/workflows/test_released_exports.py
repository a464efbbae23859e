"""Exports of release 0.1.0 pass `verify` with the options that wrote them, and no others.

The archive holds each file, its sidecar, its input, and in `commands.txt` those options.
"""

import tarfile
from pathlib import Path

import pytest

from support.commands import run_json
from support.compiled import needs

with tarfile.open(Path(__file__).parents[1] / "stored" / "exports_v1.tar.xz") as archive:
    FILES = {member.name: archive.extractfile(member).read() for member in archive}
COMMANDS = {
    name: rest for name, *rest in map(str.split, FILES["commands.txt"].decode().splitlines())
}


def verify(folder, name, *, sidecar):
    source, *options = COMMANDS[name]
    if "--clifford-t" in options:
        needs("qiskit")
    for file in (source, name, *[f"{name}.json"] * sidecar):
        (folder / file).write_bytes(FILES[file])
    return run_json("verify", folder / source, "--circuit", folder / name, *options)


@pytest.mark.parametrize("name", COMMANDS)
def test_a_released_export_passes(tmp_path, name):
    result = verify(tmp_path, name, sidecar=True)
    assert result["passed"] and result["gates"] > 50


@pytest.mark.parametrize("name", ["h2_hamiltonian.qasm", "h2_trace.qasm", "h2_trace_auto.qasm"])
def test_it_passes_without_its_sidecar(tmp_path, name):
    assert verify(tmp_path, name, sidecar=False)["passed"]
