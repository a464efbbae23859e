"""The circuits of a run with the regression, their shots, and what their counts add up to."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import cirq
import numpy as np

from cirqcare._arrays import Array
from cirqcare.progress import track
from cirqcare_hardware.backends.devices import Device, validate
from cirqcare_hardware.compiler import checks
from cirqcare_hardware.compiler.circuit import footprint
from cirqcare_hardware.compiler.steps import lower
from cirqcare_hardware.experiments import mitigation
from cirqcare_hardware.experiments.jobs import (
    KEY,
    Counts,
    Job,
    Reading,
    Routed,
    Router,
    RunDesign,
    Values,
    check_circuit_count,
    readout_jobs,
    spare_shots,
)
from cirqcare_hardware.experiments.polynomials import Conditions
from cirqcare_hardware.experiments.resolvent import Probe
from cirqcare_hardware.experiments.twirling import TWIRLS

_TWIRL_SETS = 2
_VARIANTS = _TWIRL_SETS * TWIRLS
_INSTANCES = 1 + len(mitigation.TRAINING_QUANTILES)
_LEAST_SHOTS = 20
_READOUT_SHARE = 0.01


class Plan(NamedTuple):
    """Outputs as sums of probes: output = Σ_k value_k · weights[k], to within `error`.

    For a Riccati solution, `scale` is the diagonal scaling of the equation that was planned.
    """

    probes: Sequence[Probe]
    weights: Array
    error: float
    scale: tuple[float, ...] = ()


@dataclass(frozen=True, eq=False)
class RegressionDesign(RunDesign):
    """A run that is mitigated by regression on training circuits.

    There is one reading for each probe. It has a row for the probe and for each training
    instance, and a column for each twirl.
    """

    mitigation = "regression"

    def values(self, counts: Counts) -> Values:
        """Analyses the counts of each job's readings."""
        raw, means, variances = [], [], []
        for reading in self.readings:
            table = np.array([[counts[job] for job in row] for row in reading.jobs])
            scores = mitigation.corrected_scores(*(counts[job] for job in reading.readout))
            mean, variance = mitigation.mean_score(table, scores)
            plain = mitigation.plain_scores(len(scores).bit_length() - 1)
            raw.append(mitigation.mean_score(table[0], plain)[0])
            means.append(mean)
            variances.append(variance)
        ideal = np.array([reading.ideal for reading in self.readings])
        fit = mitigation.regress(ideal, np.array(means), np.array(variances))
        return Values(np.array(raw), np.array(means)[:, 0], *fit)


def design(
    plan: Plan, device: Device, *, shots: int, seed: int | None, run_anyway: bool
) -> RegressionDesign:
    """Compiles each probe and its training instances, twirls them, and shares out the shots.

    Raises:
        SignalLostError: A circuit will not survive the noise, and `run_anyway` is not set.
    """
    rng = np.random.default_rng(seed)
    router = Router(device)
    footprints = {}
    # The longest first, so that a refusal comes before the other circuits are routed.
    for probe in sorted(plan.probes, key=lambda p: len(p.phases) * len(p.state), reverse=True):
        circuit = next(_circuits(_routed(probe, router), device, 0))
        footprints[probe] = footprint(circuit, device)
        if not run_anyway:
            footprints[probe].require_signal("Use a smaller problem or a better device")
        checks.serialized(circuit, device)
    check_circuit_count(len(plan.probes) * _INSTANCES * _VARIANTS)

    registers = list(dict.fromkeys(_routed(probe, router).register for probe in plan.probes))
    deviations = np.linalg.norm(plan.weights, axis=1) / [
        max(footprints[probe].fidelity or 1.0, 1e-3) for probe in plan.probes
    ]
    readout_shots, shares = _share_out(shots, deviations, 2 * len(registers))
    jobs = readout_jobs(registers, readout_shots)
    readings = []
    for index, probe in enumerate(track(plan.probes, len(plan.probes), "Compiling circuits")):
        training, ideal = zip(*mitigation.training_set(probe, rng), strict=True)
        # With the same twirls, what twirling leaves of the coherent errors is learned as well.
        twirl_seed = int(rng.integers(2**63))
        rows = []
        for instance, source in enumerate((probe, *training)):
            name = f"training{index:02}-instance{instance}" if instance else f"resolvent{index:02}"
            rows.append(list(range(len(jobs), len(jobs) + _VARIANTS)))
            for twirl, circuit in enumerate(_circuits(_routed(source, router), device, twirl_seed)):
                validate(circuit, device)
                jobs.append(Job(f"{name}-twirl{twirl}", circuit, int(shares[index, instance])))
        first = 2 * registers.index(_routed(probe, router).register)
        readings.append(Reading(rows, [first, first + 1], list(ideal)))
    largest = max(footprints.values(), key=lambda known: known.two_qubit_gates)
    queries = max(len(probe.phases) for probe in plan.probes)
    return RegressionDesign(
        tuple(jobs), tuple(readings), plan.weights, plan.error, plan.scale, queries, largest
    )


def design_regression(plan: Plan, conditions: Conditions, seed: int | None) -> RegressionDesign:
    """`design` under the conditions of a run."""
    run_anyway = conditions.run_anyway or conditions.noiseless
    return design(plan, conditions.device, shots=conditions.shots, seed=seed, run_anyway=run_anyway)


def _share_out(shots: int, deviations: Array, readouts: int) -> tuple[int, Array]:
    """The shots of each readout circuit, and of each twirl of each probe's instances.

    Σ σ_k²/N_k is least for N_k ∝ σ_k, where σ_k is what one shot of probe k adds to the result's
    standard deviation. A probe and its training set are equally noisy, so each gets half.
    """
    least = _LEAST_SHOTS * (len(deviations) * _INSTANCES * _VARIANTS + readouts)
    spare = spare_shots(shots, least)
    halves = np.array([0.5] + [0.5 / (_INSTANCES - 1)] * (_INSTANCES - 1))
    shares = np.outer(deviations / deviations.sum(), halves) * (1 - _READOUT_SHARE) / _VARIANTS
    readout = int(_READOUT_SHARE * spare / readouts)
    return _LEAST_SHOTS + readout, _LEAST_SHOTS + (shares * spare).astype(int)


def _routed(probe: Probe, router: Router) -> Routed:
    return router.routed(lower(probe.operations(), probe.qubits)[0], len(probe.qubits))


def _circuits(routed: Routed, device: Device, twirl_seed: int) -> Iterator[cirq.FrozenCircuit]:
    rng = np.random.default_rng(twirl_seed)
    for _ in range(_TWIRL_SETS):
        for moments in routed.variants(device, rng):
            yield cirq.FrozenCircuit.from_moments(*moments, cirq.measure(*routed.register, key=KEY))
