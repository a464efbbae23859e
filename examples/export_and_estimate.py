"""What the correlation energy of H₂ costs, and its circuit in the forms that other tools take."""

import tempfile
from pathlib import Path

import cirqcare


def main() -> None:
    plan = cirqcare.plan_energy(cirqcare.Molecule.from_string("H 0 0 0; H 0 0 0.74"))
    cost = cirqcare.estimate_cost(plan)
    print(cost, cost.physical(model="qdk", error_rate=1e-3), sep="\n\n", end="\n\n")

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "trace.qasm"
        options: dict = {"part": "trace", "fault_tolerant": True, "clifford_t": True}
        print(cirqcare.export_circuit(plan, path, format="qasm2", **options), end="\n\n")
        print(cirqcare.verify_circuit(plan, circuit=path, **options), end="\n\n")

        print("With the first S gate turned into a Z:")
        path.write_text(path.read_text().replace("\ns ", "\nz ", 1))
        print(*cirqcare.verify_circuit(plan, circuit=path, **options).faults)


if __name__ == "__main__":
    main()
