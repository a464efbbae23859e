"""Physical qubits and run time of four molecules' energies, by each model and factory."""

from pathlib import Path

import cirqcare
from cirqcare._report import format_count, format_table
from cirqcare.fault_tolerant.physical import format_duration

DATA = Path(__file__).resolve().parents[1] / "data"
RUNS = (
    ("H₂", "h2.xyz", None),
    ("H₄", "h4.xyz", None),
    ("LiH", "lih.xyz", None),
    ("H₂O", "water.xyz", None),
    ("H₂O by coupling", "water.xyz", "coupling"),
)
MACHINES = (("qdk", "cultivation"), ("qdk", "litinski"), ("qdk", "15-to-1"), ("qualtran", "auto"))


def main() -> None:
    rows = [["run", *(f"{model}, {factory}" for model, factory in MACHINES)]]
    for name, file, method in RUNS:
        cost = cirqcare.estimate_cost(cirqcare.read_molecule(DATA / file), method=method)
        layouts = (cost.physical(model=model, factory=factory) for model, factory in MACHINES)
        cells = (
            f"{format_count(x.physical_qubits)}, {format_duration(x.seconds)}" for x in layouts
        )
        rows.append([name, *cells])
    print("STO-3G, ε = 1.6 mHa. Error rate 1e-3, cycle 1 µs, 1% chance of a logical error.")
    print(format_table(rows))


if __name__ == "__main__":
    main()
