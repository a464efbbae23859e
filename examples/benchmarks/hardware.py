"""Device runs on the virtual chips: accuracy, coverage of the error bars, controls and CPU time.

    python hardware.py curve [PICTURE]      H₂ from 0.5 to 1.0 Å, ten seeds at each length
    python hardware.py molecules [NAME...]  lih, h4 and water, ten seeds each
    python hardware.py controls             other circuits, random bits, three times the noise
    python hardware.py others               the other chips, the regression, and an equation
    python hardware.py placement PICTURE    the qubits of a five-qubit Fourier transform

With no argument it runs the first four. Every seed draws its own twirls and its own shots.
"""

import dataclasses
import itertools
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from unittest import mock

import cirq
import numpy as np
from matplotlib.figure import Figure

import cirqcare
from cirqcare._report import format_table
from cirqcare_hardware import (
    DeviceEnergy,
    RunOptions,
    VirtualDevice,
    compile_circuit,
    device_energy,
    device_solution,
    load_device,
    plot_placement,
)
from cirqcare_hardware.experiments import energy
from cirqcare_hardware.experiments.extrapolation import design_extrapolation
from cirqcare_hardware.experiments.queries import phases_and_flip

DATA = Path(__file__).resolve().parents[1] / "data"
BONDS = (0.5, 0.6, 0.7, 0.8, 0.9, 1.0)
SEEDS = 10
HEAD = [
    *("mHa", "classical", "second order", "unmitigated error", "mean error", "rms error"),
    *("error bar", "within target", "within 2σ", "CZ", "circuits", "CPU s"),
]


def hydrogen(bond: float) -> cirqcare.Molecule:
    return cirqcare.Molecule.from_string(f"H 0 0 0; H 0 0 {bond}")


@dataclasses.dataclass
class Series:
    """Runs of one molecule, in mHa. It keeps no circuits."""

    name: str
    target: float = 1.6
    runs: list[DeviceEnergy] = dataclasses.field(default_factory=list)
    seconds: float = 0.0

    def add(self, molecule, options: RunOptions, frozen_core: int = 0) -> None:
        start = time.process_time()
        run = device_energy(molecule, options, frozen_core=frozen_core)
        self.runs.append(dataclasses.replace(run, experiment=None))
        self.seconds += time.process_time() - start

    def __getitem__(self, field: str) -> np.ndarray:
        return 1e3 * np.array([getattr(run, field) for run in self.runs])

    @property
    def errors(self) -> np.ndarray:
        return self["correlation_energy"] - self["classical_energy"]

    def row(self) -> list[str]:
        exact, errors, count = self["classical_energy"][0], self.errors, len(self.runs)
        figures = [exact, self["second_order_energy"][0], self["unmitigated_energy"].mean() - exact]
        figures += [errors.mean(), np.sqrt(np.mean(errors**2)), self["standard_error"].mean()]
        hits = [(abs(errors) < bar).sum() for bar in (self.target, 2 * self["standard_error"])]
        return [
            self.name,
            *(f"{figure:.2f}" for figure in figures),
            *(f"{hit}/{count}" for hit in hits),
            *(str(n) for n in (self.runs[0].two_qubit_gates, self.runs[0].circuits)),
            f"{self.seconds / count:.0f}",
        ]


def show(series: Sequence[Series]) -> None:
    print(format_table([HEAD, *(each.row() for each in series)]), flush=True)


def curve(picture: str | None = None) -> None:
    series = [Series(f"{bond} Å") for bond in BONDS]
    for number, (bond, each) in enumerate(zip(BONDS, series, strict=True)):
        for seed in range(SEEDS):  # No two runs share a seed, so their errors are independent.
            each.add(hydrogen(bond), RunOptions(seed=SEEDS * number + seed))
    show(series)
    deviations = np.concatenate([each.errors / each["standard_error"] for each in series])
    for width, claim in ((1, 0.683), (2, 0.954)):
        covered = np.mean(abs(deviations) < width)
        print(f"{width}σ covers {covered:.0%} of {deviations.size} runs, and claims {claim:.0%}.")
    if picture:
        draw(series).savefig(picture, dpi=110)


def draw(series: Sequence[Series]) -> Figure:
    def first(field: str) -> np.ndarray:
        return np.array([each[field][0] for each in series])

    figure = Figure(figsize=(6.4, 6), layout="constrained")
    top, bottom = figure.subplots(2, sharex=True)
    exact = first("classical_energy")
    band = bottom.axhspan(-1.6, 1.6, color="0.9", label="chemical accuracy, ±1.6 mHa")
    for axes, zero in ((top, 0), (bottom, exact)):
        axes.plot(BONDS, exact - zero, color="black", label="classical ring-CCD")
        axes.plot(BONDS, first("second_order_energy") - zero, "C2--", label="second order")
        axes.plot(BONDS, first("unmitigated_energy") - zero, "C1s", label="device, unmitigated")
        values, bars = first("correlation_energy") - zero, 2 * first("standard_error")
        label = "device, mitigated, ± two standard errors"
        axes.errorbar(BONDS, values, bars, fmt="C0o", capsize=3, label=label)
    others = np.array([each.errors[1:] for each in series])
    dots = bottom.plot(np.add(BONDS, 0.012), others, "C0.", ms=3, label="the other nine seeds")
    top.set(ylabel="correlation energy (mHa)", title="H₂/STO-3G on the virtual willow_pink")
    bottom.set(xlabel="bond length (Å)", ylabel="error (mHa)")
    top.legend()
    bottom.legend(handles=[band, dots[0]], loc="upper left")
    return figure


def molecules(*names: str) -> None:
    for name in names or ("lih", "h4", "water"):
        series, molecule = Series(name, target=3.0), cirqcare.read_molecule(DATA / f"{name}.xyz")
        try:
            for seed in range(SEEDS):
                series.add(molecule, RunOptions(seed=seed), frozen_core=int(name != "h4"))
            show([series])
        except cirqcare.LimitError as refusal:
            print(f"{name}: {refusal}")


def with_circuits_of(bond: float, asked: float) -> str:
    """Keeps every classical number of a run, and gives its queries another molecule's entries."""

    def couplings(length: float) -> dict[bool, float]:
        sector = cirqcare.plan_energy(hydrogen(length)).molecule.problem.sector
        return {ratio < 0: ratio for ratio in sector.b.diagonal() / sector.a.diagonal()}

    own, other, ideal = couplings(asked), couplings(bond), []

    def changed(entry):
        matrix = entry.query.matrix()
        value = matrix[0, 1].real
        query = phases_and_flip(*np.diag(matrix), value * other[value < 0] / own[value < 0])
        return dataclasses.replace(entry, query=query)

    def design(plan, conditions, seed):
        entries = [changed(entry) for entry in plan.entries]
        ratios = [e.gate.member_block(1)[0, 0] / e.gate.member_block(0)[0, 0] for e in entries]
        factors = np.array([entry.factor for entry in plan.entries])
        ideal.append(plan.terms.of(factors * ratios).sum())
        run = design_extrapolation(plan._replace(entries=entries), conditions, seed)
        return dataclasses.replace(run, factors=factors)

    with mock.patch.object(energy, "design_extrapolation", design):
        run = device_energy(hydrogen(asked), RunOptions(seed=0))
    return f"{in_mha(run)}, where they should give {1e3 * ideal[0]:.2f}"


def in_mha(run: DeviceEnergy) -> str:
    return f"{1e3 * run.correlation_energy:.2f} ± {1e3 * run.standard_error:.2f}"


class Substitute(VirtualDevice):
    """Runs the given circuits in turn, whatever it is asked to run."""

    def __init__(self, circuits) -> None:
        super().__init__(seed=0)
        self.circuits = itertools.cycle(circuits)

    def run_sweep(self, program, params, repetitions=1):
        return super().run_sweep(next(self.circuits), params, repetitions)


class RandomBits(VirtualDevice):
    """Runs the readout circuits, which have two moments, and tosses coins for the others."""

    def run_sweep(self, program, params, repetitions=1):
        if len(program) == 2:
            return super().run_sweep(program, params, repetitions)
        bits = np.random.default_rng().integers(2, size=(repetitions, len(program[-1].qubits)))
        return [cirq.ResultDict(measurements={"m": bits})]


def noisier(factor: float):
    willow, root = load_device("willow_pink"), factor**0.5
    noise = willow.noise
    changed = dataclasses.replace(
        noise,
        t1_ns={qubit: value / factor for qubit, value in noise.t1_ns.items()},
        tphi_ns={qubit: value / factor for qubit, value in noise.tphi_ns.items()},
        readout_errors={q: [factor * e for e in pair] for q, pair in noise.readout_errors.items()},
        gate_pauli_errors={key: factor * error for key, error in noise.gate_pauli_errors.items()},
        fsim_errors={
            key: cirq.PhasedFSimGate(theta=root * gate.theta, phi=root * gate.phi)
            for key, gate in noise.fsim_errors.items()
        },
    )
    return load_device(willow, noise=changed)


def controls() -> None:
    for bond in (0.7414, 0.6, 1.0):
        print(f"0.7414 Å with the circuits of {bond} Å: {with_circuits_of(bond, 0.7414)}")
    for mitigation in ("extrapolation", "regression"):
        options = RunOptions(seed=0, mitigation=mitigation)
        jobs = device_energy(hydrogen(0.6), options).experiment.jobs
        options = dataclasses.replace(options, sampler=Substitute(job.circuit for job in jobs))
        run = device_energy(hydrogen(0.7414), options)
        print(f"{mitigation} at 0.7414 Å with the jobs of 0.6 Å: {in_mha(run)}.", *run.notes)
    try:
        print(device_energy(hydrogen(0.7414), RunOptions(sampler=RandomBits())))
    except cirqcare.LimitError as refusal:
        print(f"Random bits: {refusal}")
    device, series = noisier(3), Series("1.0 Å, noise × 3")
    for seed in range(SEEDS):
        series.add(hydrogen(1.0), RunOptions(seed=seed, sampler=VirtualDevice(device, seed=seed)))
    show([series])


def others() -> None:
    cases = [(name, "extrapolation") for name in ("willow_pink", "rainbow", "weber")]
    for name, mitigation in (*cases, ("willow_pink", "regression")):
        options = RunOptions(device=name, seed=0, mitigation=mitigation)
        run = device_energy(hydrogen(0.7414), options)
        print(f"H₂ on {name}, {mitigation}: {in_mha(run)}, {run.two_qubit_gates} gates")
    plant = cirqcare.RiccatiProblem.continuous(a=1, b=1, q=2, r=1)
    result = device_solution(plant, RunOptions(seed=0))
    print(f"The gain 1 + √3: {result.matrix.item():.3f} ± {result.standard_error.item():.3f}")


def placement(picture: str) -> None:
    compiled = compile_circuit(cirq.Circuit(cirq.qft(*cirq.LineQubit.range(5))))
    plot_placement(compiled.circuit, compiled.device).savefig(picture, dpi=110)


def main(part: str | None = None, *arguments: str) -> None:
    parts = {each.__name__: each for each in (curve, molecules, controls, others, placement)}
    for name in [part] if part else list(parts)[:4]:
        parts[name](*arguments)


if __name__ == "__main__":
    main(*sys.argv[1:])
