"""Exports of each release pass `verify` with the options that wrote them, and no others.

A release's archive holds each file, its sidecar, its input, and in `commands.txt` those options.
"""

import tarfile
from pathlib import Path

import pytest

from support.commands import run_json
from support.compiled import needs

FILES, COMMANDS = {}, {}
for stored in sorted((Path(__file__).parents[1] / "stored").glob("exports_*.tar.xz")):
    with tarfile.open(stored) as archive:
        files = {member.name: archive.extractfile(member).read() for member in archive}
    for name, *rest in map(str.split, files["commands.txt"].decode().splitlines()):
        FILES[name], COMMANDS[name] = files, rest


def verify(folder, name, *, sidecar):
    source, *options = COMMANDS[name]
    if "--clifford-t" in options:
        needs("qiskit")
    for file in (source, name, *[f"{name}.json"] * sidecar):
        (folder / file).write_bytes(FILES[name][file])
    return run_json("verify", folder / source, "--circuit", folder / name, *options)


@pytest.mark.parametrize("name", COMMANDS)
def test_a_released_export_passes(tmp_path, name):
    result = verify(tmp_path, name, sidecar=True)
    assert result["passed"] and result["gates"] > 50


@pytest.mark.parametrize("name", ["h2_hamiltonian.qasm", "h2_trace.qasm", "h2_trace_auto.qasm"])
def test_it_passes_without_its_sidecar(tmp_path, name):
    assert verify(tmp_path, name, sidecar=False)["passed"]
