"""Logical and physical costs of four molecules by each method, and the time `estimate` takes."""

import os
import subprocess
import sys
import time
from pathlib import Path

from cirqcare._report import format_count, format_table
from cirqcare.chemistry.hartree_fock import as_reference
from cirqcare.chemistry.mrpa import classical_energy, mrpa_matrices
from cirqcare.fault_tolerant.physical import MODELS, format_duration
from cirqcare.formats.read.detect import read_problem
from cirqcare.workflows.cost import estimate_cost

DATA = Path(__file__).resolve().parents[1] / "data"
MOLECULES = {"H₂": "h2.xyz", "H₄": "h4.xyz", "LiH": "lih.xyz", "H₂O": "water.xyz"}
METHODS = ("paper", "tuned", "coupling")


def classical_seconds(file: Path) -> float:
    """The time to build the m-RPA matrices and compute the same energy with LAPACK."""
    reference = as_reference(read_problem(file))
    start = time.process_time()
    classical_energy(mrpa_matrices(reference))
    return time.process_time() - start


def command_seconds(file: Path, method: str) -> tuple[float, float]:
    """Wall and CPU time of the whole command, imports and Hartree-Fock included."""
    command = [sys.executable, "-c", "from cirqcare.cli.app import main; main()", "estimate"]
    start, before = time.perf_counter(), os.times()
    subprocess.run([*command, file, "--method", method], check=True, capture_output=True)
    after = os.times()
    cpu = (
        after.children_user + after.children_system - before.children_user - before.children_system
    )
    return time.perf_counter() - start, cpu


def main() -> None:
    logical = [["molecule", "method", "queries", "Toffolis", "rotations", "T gates", "qubits"]]
    physical = [["molecule", "method"]]
    for model in MODELS:
        physical[0] += [f"{model} qubits", "distance", "time"]
    for name, file in MOLECULES.items():
        for method in METHODS:
            cost = estimate_cost(read_problem(DATA / file), method=method)
            counts = (cost.queries_total, cost.toffolis, cost.rotations, cost.t_gates)
            logical.append([name, method, *(f"{n:.1e}" for n in counts), str(cost.logical_qubits)])
            physical.append([name, method])
            for layout in (cost.physical(model=model) for model in MODELS):
                qubits, seconds = format_count(layout.physical_qubits), layout.seconds
                physical[-1] += [qubits, str(layout.code_distance), format_duration(seconds)]
    print("STO-3G, rank 1, ε = 1.6 mHa, failure probability 0.05.", format_table(logical), sep="\n")
    print("\nError rate 1e-3, cycle 1 µs, 1% logical failure.", format_table(physical), sep="\n")
    water = DATA / MOLECULES["H₂O"]
    print(f"\nH₂O, solved classically: {classical_seconds(water):.3f} CPU s")
    for method in METHODS:
        wall, cpu = command_seconds(water, method)
        print(f"cirqcare estimate water.xyz --method {method}: {wall:.1f} s, {cpu:.1f} CPU s")


if __name__ == "__main__":
    main()
