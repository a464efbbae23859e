"""What was written against an earlier release still runs, and gives the same results."""

import gzip
import importlib
import json
from pathlib import Path

import pytest

import cirqcare
from cirqcare._moved import MOVED
from support.equations import EXAMPLES

STORED = Path(__file__).with_name("stored")
PROGRAMS = json.loads(gzip.decompress((STORED / "programs_v1.json.gz").read_bytes()))["programs"]
SEEDED = json.loads((STORED / "seeded_v1.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", PROGRAMS)
def test_the_examples_and_snippets_of_version_0_1_run_unchanged(name, tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(EXAMPLES.parent)
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__" if name.endswith(".py") else "snippet"}
    for code in PROGRAMS[name]:
        exec(code, names)
    assert len(names) > 2, "The program defined nothing."


@pytest.mark.parametrize("run", SEEDED["runs"], ids=lambda run: f"{run['file']}-{run['options']}")
def test_seeded_results_are_those_of_version_0_1(run):
    molecule = cirqcare.read_molecule(EXAMPLES / run["file"])
    energy = cirqcare.correlation_energy(molecule, seed=SEEDED["seed"], **run["options"])
    assert energy.correlation_energy == pytest.approx(run["correlation_energy"], abs=1e-7)
    assert energy.queries_total == pytest.approx(run["queries_total"], rel=1e-6)
    assert energy.qubits == run["qubits"]


@pytest.mark.parametrize("old", MOVED)
def test_a_moved_module_forwards_to_the_present_ones(old):
    module = importlib.import_module(old)
    present = vars(importlib.import_module(MOVED[old][0]))
    own = [name for name, v in present.items() if getattr(v, "__module__", "") == MOVED[old][0]]
    assert own and all(getattr(module, name) is present[name] for name in own)
    assert not hasattr(module, "never_there")


@pytest.mark.parametrize(
    "path",
    [
        "cirqcare.estimation.parts.build_part",
        "cirqcare.estimation.sources.SamplerSource",
        "cirqcare.estimation.energy_plan.plan_energy",
        "cirqcare.estimation.molecule.EncodedMolecule",
        "cirqcare.fault_tolerant.compilation.CompiledCircuit",
        "cirqcare.fault_tolerant.verification.verify_gate",
        "cirqcare.formats.export.circuit_text",
        "cirqcare.plots.estimator.plot_intervals",
        "cirqcare_hardware.compiler.compile_circuit",
    ],
)
def test_a_path_that_the_manual_named_still_leads_somewhere(path):
    module, _, name = path.rpartition(".")
    assert callable(getattr(importlib.import_module(module), name))
