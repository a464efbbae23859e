"""Exports the whole estimation of H₂'s correlation energy, and runs it in Qiskit Aer.

`energies_of` uses nothing but the OpenQASM file and the JSON file beside it. It needs qiskit-aer.
"""

import json
import tempfile
from pathlib import Path

import numpy as np
from qiskit import qasm2
from qiskit_aer import AerSimulator

import cirqcare

EPSILON = 4e-3


def energies_of(path: Path, shots: int) -> np.ndarray:
    """The energy that each shot gives, in hartree."""
    table = json.loads(Path(f"{path}.json").read_text())["energy_by_outcome"]
    job = AerSimulator(seed_simulator=0).run(qasm2.load(path), shots=shots, memory=True)
    return np.array([table[int(bits, 2)] for bits in job.result().get_memory()])


def main() -> None:
    hydrogen = cirqcare.Molecule.from_string("H 0 0 0; H 0 0 0.7414")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "run.qasm"
        print(cirqcare.export_circuit(hydrogen, path, part="run", format="qasm2", epsilon=EPSILON))
        energies = energies_of(path, shots=4000)

    exact = cirqcare.classical_energy(cirqcare.mrpa_matrices(cirqcare.as_reference(hydrogen)))
    print(f"\nThe first shots give {np.round(energies[:4], 5)} Ha.")
    print(f"A classical solver gives {exact:.5f} Ha.")
    print(f"{np.mean(abs(energies - exact) <= EPSILON):.1%} of the shots land within {EPSILON} Ha.")


if __name__ == "__main__":
    main()
