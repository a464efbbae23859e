"""H₂/STO-3G on the virtual devices: accuracy, coverage of the error bars, and CPU time.

Give a file name to draw there the first run at each bond length.
"""

import sys
import time

import cirq_google
import numpy as np
from matplotlib.figure import Figure

from cirqcare._report import format_table
from cirqcare.chemistry.molecule import Molecule
from cirqcare_hardware import RunOptions, device_energy

BONDS = (0.6, 0.65, 0.7, 0.75, 0.8, 0.85, 0.9)
SEEDS = 10
TOLERANCE = 1.6e-3


def measure(bond: float, seed: int) -> tuple[float, ...]:
    start = time.process_time()
    run = device_energy(Molecule.from_string(f"H 0 0 0; H 0 0 {bond}"), RunOptions(seed=seed))
    energies = run.classical_energy, run.unmitigated_energy, run.correlation_energy
    return *energies, run.standard_error, run.two_qubit_gates, time.process_time() - start


def device_row(name: str) -> list[str]:
    run = device_energy(
        Molecule.from_string("H 0 0 0; H 0 0 0.7414"), RunOptions(device=name, seed=0)
    )
    device = cirq_google.engine.create_device_from_processor_id(name)
    serializer, intact = cirq_google.CIRCUIT_SERIALIZER, 0
    for job in run.experiment.jobs:
        device.validate_circuit(job.circuit)
        intact += serializer.deserialize(serializer.serialize(job.circuit)) == job.circuit
    raw, error = (
        1e3 * (e - run.classical_energy) for e in (run.unmitigated_energy, run.correlation_energy)
    )
    mitigated = f"{error:.2f} ± {1e3 * run.standard_error:.2f}"
    gates, fidelity = str(run.two_qubit_gates), f"{run.predicted_fidelity:.2f}"
    return [name, gates, fidelity, f"{raw:.2f}", mitigated, f"{intact}/{run.circuits}"]


def draw(exact: np.ndarray, raw: np.ndarray, mitigated: np.ndarray, bars: np.ndarray) -> Figure:
    figure = Figure(figsize=(6.4, 5.4), layout="constrained")
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    for axes, zero in ((top, 0), (bottom, exact)):
        axes.plot(BONDS, 1e3 * (exact - zero), color="black", label="classical ring-CCD")
        axes.plot(BONDS, 1e3 * (raw - zero), "s", color="C1", label="raw")
        axes.errorbar(BONDS, 1e3 * (mitigated - zero), 1e3 * bars, fmt="o", label="mitigated")
    bottom.axhspan(-1e3 * TOLERANCE, 1e3 * TOLERANCE, color="0.9")
    top.set(ylabel="correlation energy (mHa)", title="H₂/STO-3G on the virtual willow_pink")
    bottom.set(xlabel="bond length (Å)", ylabel="error (mHa)")
    top.legend()
    return figure


def main(picture: str | None = None) -> None:
    # No two runs share a seed, so that their errors are independent.
    seeds = np.arange(len(BONDS) * SEEDS).reshape(len(BONDS), SEEDS).tolist()
    runs = [[measure(bond, seed) for seed in row] for bond, row in zip(BONDS, seeds, strict=True)]
    exact, raw, mitigated, bars, gates, seconds = np.moveaxis(runs, 2, 0)
    errors = mitigated - exact
    columns = {
        "bond Å": [f"{bond:.2f}" for bond in BONDS],
        "classical mHa": [f"{1e3 * value:.2f}" for value in exact[:, 0]],
        "raw error": [f"{1e3 * value:.2f}" for value in (raw - exact).mean(axis=1)],
        "rms error": [f"{1e3 * value:.2f}" for value in np.sqrt((errors**2).mean(axis=1))],
        "error bar": [f"{1e3 * value:.2f}" for value in bars.mean(axis=1)],
        "within 1.6": [f"{hits}/{SEEDS}" for hits in (abs(errors) < TOLERANCE).sum(axis=1)],
        "CZ": [f"{count:.0f}" for count in gates.max(axis=1)],
        "CPU s": [f"{value:.1f}" for value in seconds.mean(axis=1)],
    }
    print(format_table([list(columns), *zip(*columns.values(), strict=True)]))
    for width, claim in ((1, 0.683), (2, 0.954)):
        covered = np.mean(abs(errors) < width * bars)
        print(f"{width}σ covers {covered:.0%} of {errors.size} runs, and claims {claim:.0%}.")
    print(f"Mean error {1e3 * errors.mean():.2f} mHa, largest {1e3 * abs(errors).max():.2f} mHa.")
    head = ["at 0.7414 Å", "gates", "fidelity", "raw error", "mitigated", "valid and serialized"]
    print(format_table([head, *map(device_row, ("willow_pink", "rainbow", "weber"))]))
    if picture:
        draw(exact[:, 0], raw[:, 0], mitigated[:, 0], bars[:, 0]).savefig(picture, dpi=110)


if __name__ == "__main__":
    main(*sys.argv[1:2])
