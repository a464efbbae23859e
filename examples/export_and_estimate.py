"""What the correlation energy of H₂ costs, and its circuit in the forms that other tools take."""

import tempfile
from pathlib import Path

from cirqcare.chemistry.molecule import Molecule
from cirqcare.workflows.cost import estimate_cost
from cirqcare.workflows.export import export_circuit
from cirqcare.workflows.verify import verify_circuit


def main() -> None:
    hydrogen = Molecule.from_string("H 0 0 0; H 0 0 0.74")
    cost = estimate_cost(hydrogen, method="coupling")
    print(cost, cost.physical(model="qualtran", error_rate=1e-3), sep="\n\n", end="\n\n")

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "hamiltonian.qasm"
        circuit: dict = {"part": "hamiltonian", "clifford_t": True}
        print(export_circuit(hydrogen, path, format="qasm2", **circuit), end="\n\n")
        print(verify_circuit(hydrogen, circuit=path, **circuit), end="\n\n")

        print("With the first S gate turned into a Z:")
        path.write_text(path.read_text().replace("\ns ", "\nz ", 1))
        print(*verify_circuit(hydrogen, circuit=path, **circuit).faults)


if __name__ == "__main__":
    main()
