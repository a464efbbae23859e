"""Direct RPA in STO-3G, by the circuits, for the 162 molecules and atoms of ASE's G2 collection.

Each is written to an extended XYZ file by ASE and read back, so its spin comes from that file.
"""

import statistics
import tempfile
import time
from pathlib import Path

import ase.io
from ase.collections import g2

import cirqcare
from cirqcare._report import format_table


def main() -> None:
    start, results, failures = time.process_time(), {}, {}
    with tempfile.TemporaryDirectory() as folder:
        for seed, name in enumerate(g2.names):
            atoms, path = g2[name], Path(folder) / f"{seed}.xyz"
            ase.io.write(path, atoms, format="extxyz")
            try:
                molecule = cirqcare.read_molecule(path, basis="sto-3g")
                energy = cirqcare.correlation_energy(molecule, theory="drpa", seed=seed)
            except cirqcare.CirqcareError as refusal:
                failures[name] = refusal
                continue
            if energy.multiplicity != round(abs(atoms.get_initial_magnetic_moments().sum())) + 1:
                raise RuntimeError(f"{name} was run with multiplicity {energy.multiplicity}.")
            results[name] = energy
    errors = [abs(e.correlation_energy - e.classical_energy) for e in results.values()]
    queries = [e.queries_total for e in results.values() if e.queries_total]
    rows = [
        ("entries with an energy", f"{len(results)} of {len(g2.names)}"),
        ("open shells among them", str(sum(e.multiplicity > 1 for e in results.values()))),
        ("within 1.6 mHa of the classical value", str(sum(error <= 1.6e-3 for error in errors))),
        ("queries, median and most", f"{statistics.median(queries):.2g}, {max(queries):.2g}"),
        ("CPU seconds", f"{time.process_time() - start:.0f}"),
    ]
    print(format_table(rows))
    print("Zero, with no circuit:", *(name for name, e in results.items() if not e.queries_total))
    saddles = [name for name, e in results.items() if any("saddle" in note for note in e.notes)]
    print("Mean field at a saddle point:", *saddles)
    print("Refused or not converged:", *failures or ["none"])
    for name, refusal in failures.items():
        print(f"  {name}: {refusal}")


if __name__ == "__main__":
    main()
