"""Every kind of reference and theory, through `export` and `verify` with the same options."""

import json
import math

import numpy as np
import pytest

import cirqcare
from cirqcare.workflows.parts import build_part
from support.commands import run, run_json
from support.equations import EXAMPLES

RADICAL = "3\n\nH 0 0 0\nH 0 0 0.9\nH 0 0 1.9\n"
CHAIN = "4\n\nH 0 0 0\nH 0 0 0.8\nH 0 0 2.0\nH 0 0 2.8\n"
HYDROGEN = "2\n\nH 0 0 0\nH 0 0 0.74\n"


@pytest.mark.parametrize(
    ("geometry", "options", "details"),
    [
        (RADICAL, "--part run --fault-tolerant", {"multiplicity": 2, "theory": "drpa"}),
        (RADICAL, "--part solution", {"method": "tuned", "encoding": "weighted"}),
        (HYDROGEN, "--part trace --reference pbe", {"reference": "pbe", "encoding": "lookup"}),
        (HYDROGEN, "--part run --theory so2", {"theory": "so2"}),
        (CHAIN, "--part trace --encoding integrals", {"method": "preconditioned"}),
        (CHAIN, "--part hamiltonian --encoding integrals", {"formula": "H4"}),
    ],
)
def test_an_export_passes_and_names_its_molecule(tmp_path, geometry, options, details):
    source, path = tmp_path / "molecule.xyz", tmp_path / "circuit.qasm"
    source.write_text(geometry)
    given = [*options.split(), "--epsilon", 0.01]
    status, out, err = run("export", source, *given, "--out", path)
    facts = json.loads((tmp_path / "circuit.qasm.json").read_text())
    assert status == 0 and facts["details"]["formula"] in out, err
    assert details.items() <= facts["details"].items()
    assert run_json("verify", source, *given, "--circuit", path)["passed"]


def test_the_sidecar_supplies_the_integrals_encoding_and_its_orbitals(tmp_path):
    molecule, path = cirqcare.hydrogen_chain(4), tmp_path / "h.qasm"
    cirqcare.export_circuit(molecule, path, part="hamiltonian", encoding="integrals")
    assert cirqcare.verify_circuit(molecule, part="hamiltonian", circuit=path).passed
    failed = cirqcare.verify_circuit(cirqcare.hydrogen_chain(2), part="trace", circuit=path)
    assert not failed.passed and "--part hamiltonian --encoding integrals" in str(failed)


@pytest.mark.parametrize("options", [{}, {"theory": "sosex"}, {"readout": "hadamard"}])
def test_the_table_of_a_radicals_run_reads_its_amplitude_as_the_classical_energy(options):
    radical = cirqcare.Molecule.from_string("H 0 0 0; H 0 0 0.9; H 0 0 1.9")
    run = build_part(radical, "run", **options).run
    (estimation,) = run.estimations
    angle, table = math.asin(estimation.readout.amplitude("blocks")), estimation.values()
    circuit, size = estimation.circuit, len(table)
    phases = np.array([[2 * angle], [-2 * angle]]) + math.tau * circuit.dither / size
    waves = circuit.taper.amplitudes() * np.exp(1j * phases * np.arange(circuit.taper.points))
    chances = np.mean(abs(np.fft.fft(waves, size)) ** 2, axis=0) / size
    misses = abs(table - run.plan.molecule.problem.classical_energy) > 1.6e-3
    assert chances[misses].sum() <= run.failure_probability <= 0.05


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("h2", {"fault_tolerant": True, "epsilon": 4e-3}),
        ("h4", {"measured": True, "epsilon": 0.01}),
        ("lih", {"max_qubits": 110, "epsilon": 0.01}),
        ("water", {"fault_tolerant": True, "measured": True}),
    ],
)
def test_the_default_circuit_has_all_its_flows(name, options):
    molecule = cirqcare.read_molecule(EXAMPLES / f"{name}.xyz")
    result = cirqcare.verify_circuit(molecule, part="trace", **options)
    assert result.passed and result.flows > 20, result
