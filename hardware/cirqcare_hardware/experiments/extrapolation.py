"""The circuits of the default run: each entry of an inverse, at two levels of noise."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import cirq
import numpy as np

from cirqcare._arrays import Array
from cirqcare.progress import track
from cirqcare_hardware.backends.devices import Device, validate
from cirqcare_hardware.compiler import checks
from cirqcare_hardware.compiler.circuit import Footprint, footprint
from cirqcare_hardware.compiler.native import pulse
from cirqcare_hardware.compiler.steps import MatrixStep, fuse, lower
from cirqcare_hardware.experiments.inverse import InverseEntry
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
from cirqcare_hardware.experiments.polynomials import STRETCH, Conditions
from cirqcare_hardware.experiments.twirling import TWIRLS

SIGNS = (1, -1)
LEVELS = (1, STRETCH)
BASES = {"X": cirq.H, "Y": cirq.rx(np.pi / 2), "Z": cirq.I}
"""The rotations of the test qubit before it is measured."""

_CIRCUITS_PER_SET = len(SIGNS) * len(LEVELS) * TWIRLS * len(BASES)
_LEVEL_SHARES = (0.6, 0.4)
_READOUT_SHARE = 0.03
_LEAST_SHOTS = 10
_MOST_SPARE_SETS = 12
_SHOTS_WORTH_A_CIRCUIT = 500
_COHERENT_WEIGHT = 2.0  # What twirling leaves of a coherent error scatters the result.


class Terms(NamedTuple):
    """Real terms Re(coefficient · u · v), where u and v are measured entries or the number 1.

    Attributes:
        pairs: The indices of u and v for each term. The index -1 stands for 1.
    """

    pairs: Array
    coefficients: Array

    def of(self, values: Array) -> Array:
        """The terms, for entries along the last axis."""
        padded = np.concatenate([values, np.ones((*values.shape[:-1], 1))], axis=-1)
        return (self.coefficients * padded[..., self.pairs].prod(axis=-1)).real


class EntryPlan(NamedTuple):
    """Outputs as `terms.of(entries) @ weights`, to within `error` if the entries are exact.

    Attributes:
        sensitivities: Roughly, how much an error in each entry adds to that of the answer.
        scale: For a Riccati solution, the diagonal scaling of the equation that was planned.
        notes: What the result must say of how it was planned.
    """

    entries: Sequence[InverseEntry]
    sensitivities: Array
    terms: Terms
    weights: Array
    error: float
    scale: tuple[float, ...] = ()
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class ExtrapolationDesign(RunDesign):
    """A run that is mitigated by extrapolation to zero noise.

    A reading holds one balanced set of twirls. It has a row for each level of noise, along which
    the twirls follow each other, each in the three bases. `error` leaves out the polynomials.

    Attributes:
        labels: For each reading, its entry and the index of its sign.
        terms: How the entries are multiplied.
        references: Each entry's `InverseEntry.reference`.
        factors: Each entry's `InverseEntry.factor`.
        tolerances: Each entry's `InverseEntry.tolerance`.
        gates: The two-qubit gates of each entry's circuit at the lower level of noise.
        notes: Those of the plan.
    """

    mitigation = "extrapolation"

    labels: Array = field(repr=False)
    terms: Terms = field(repr=False)
    references: Array = field(repr=False)
    factors: Array = field(repr=False)
    tolerances: Array = field(repr=False)
    gates: Array = field(repr=False)
    notes: tuple[str, ...] = ()

    def values(self, counts: Counts) -> Values:
        """The terms that `weights` adds up. Two that share an entry are not independent."""
        from cirqcare_hardware.experiments.bloch import estimate  # Which imports this module.

        apart = replace(self, weights=np.eye(len(self.weights)))
        found = estimate(apart, counts, lambda terms: terms, run_anyway=True)
        errors = found.standard_error(0.0)
        significances = np.abs(found.mitigated) / np.maximum(errors, np.finfo(float).tiny)
        return Values(found.raw, found.selected, found.mitigated, errors**2, significances)


def design_extrapolation(
    plan: EntryPlan, conditions: Conditions, seed: int | None
) -> ExtrapolationDesign:
    """Compiles each entry, stretches and twirls it, and shares out the shots.

    Raises:
        SignalLostError: A circuit will not survive the noise, and `run_anyway` is not set.
    """
    device, entries, rng = conditions.device, plan.entries, np.random.default_rng(seed)
    check_circuit_count((len(entries) + _MOST_SPARE_SETS) * _CIRCUITS_PER_SET)
    routed, footprints = _compiled(entries, conditions)
    gates = np.array([each.two_qubit_gates // STRETCH for each in footprints])
    registers = list(dict.fromkeys(each.register for pair in routed for each in pair))
    widths = np.array([len(entry.qubits) for entry in entries])
    sets = _twirl_sets(plan.sensitivities * gates, widths, conditions.shots)
    # Σ σ_k²/N_k is least for N_k ∝ σ_k, where σ_k is what one shot adds to the answer's deviation.
    survivals = np.array([max(each.fidelity or 1.0, 1e-3) for each in footprints]) ** (1 / STRETCH)
    deviations = plan.sensitivities * [entry.gain for entry in entries] / survivals
    readout_shots, shots = _share_out(conditions.shots, deviations, sets, 2 * len(registers))

    jobs, readings, labels = readout_jobs(registers, readout_shots), [], []
    places = [(k, n, s) for k, count in enumerate(sets) for n in range(count) for s in (0, 1)]
    for index, number, sign in track(places, len(places), "Twirling circuits"):
        circuit, rows = routed[index][sign], []
        for level, each in zip(LEVELS, shots[index].tolist(), strict=True):
            name = f"entry{index:02}-set{number}-{('plus', 'minus')[sign]}-noise{level}"
            rows.append(list(range(len(jobs), len(jobs) + TWIRLS * len(BASES))))
            jobs += [
                Job(f"{name}-{ending}", variant, each)
                for ending, variant in _variants(_stretched(circuit, level), device, rng)
            ]
        first = 2 * registers.index(circuit.register)
        readings.append(Reading(rows, [first, first + 1], []))
        labels.append((index, sign))
    return ExtrapolationDesign(
        jobs=tuple(jobs),
        readings=tuple(readings),
        weights=plan.weights,
        error=plan.error,
        scale=plan.scale,
        queries=max(entry.polynomial.degree for entry in entries),
        largest=max(footprints, key=lambda each: each.two_qubit_gates),
        labels=np.array(labels),
        terms=plan.terms,
        references=np.array([entry.reference for entry in entries]),
        factors=np.array([entry.factor for entry in entries]),
        tolerances=np.array([entry.tolerance for entry in entries]),
        gates=gates,
        notes=plan.notes,
    )


def _compiled(
    entries: Sequence[InverseEntry], conditions: Conditions
) -> tuple[list[list[Routed]], list[Footprint]]:
    """Each entry's circuits for both signs, and the footprint of its stretched circuit."""
    device, router = conditions.device, _router(conditions.device)
    routed, footprints, checked = {}, {}, set()
    # The longest first, so that a refusal comes before the other circuits are routed.
    order = sorted(entries, key=lambda e: -conditions.gates(e.query, e.polynomial.degree))
    for entry in track(order, len(order), "Compiling circuits"):
        routed[entry] = [router.routed(_steps(entry, sign), len(entry.qubits)) for sign in SIGNS]
        longest = _stretched(routed[entry][0], STRETCH)
        _, circuit = next(_variants(longest, device, np.random.default_rng(0)))
        footprints[entry] = footprint(circuit, device)
        if not (conditions.run_anyway or conditions.noiseless):
            footprints[entry].require_signal("Use a smaller problem or a better device")
        if longest.register not in checked:
            checks.serialized(circuit, device)
            checked.add(longest.register)
    return [routed[entry] for entry in entries], [footprints[entry] for entry in entries]


@functools.lru_cache(maxsize=4)
def _router(device: Device) -> Router:
    """Kept from run to run: the molecules of a curve have circuits of the same few shapes."""
    return Router(device, _COHERENT_WEIGHT)


def _steps(entry: InverseEntry, sign: int) -> list[MatrixStep]:
    """Gates are merged within a piece and never across two, so each query stays whole."""
    qubits = tuple(entry.qubits)
    return [step for piece in entry.pieces(sign) for step in _fused(tuple(piece), qubits)]


@functools.lru_cache(maxsize=256)
def _fused(piece: tuple[cirq.Operation, ...], qubits: tuple[cirq.Qid, ...]) -> list[MatrixStep]:
    return fuse(lower(piece, qubits)[0])


def _stretched(circuit: Routed, level: int) -> Routed:
    """CZ³ = CZ. Each copy is twirled, so that one-qubit gates and idling are tripled with it."""
    steps = [s for step in circuit.steps for s in [step] * (level if len(step.wires) == 2 else 1)]
    return circuit._replace(steps=steps)


def _variants(
    circuit: Routed, device: Device, rng: np.random.Generator
) -> Iterator[tuple[str, cirq.FrozenCircuit]]:
    measure = cirq.Moment(cirq.measure(*circuit.register, key=KEY))
    turns = {
        name: cirq.Moment(pulse(cirq.unitary(gate), circuit.register[0]))
        for name, gate in BASES.items()
    }
    for twirl, moments in enumerate(circuit.variants(device, rng)):
        validate([*moments, *turns.values(), measure], device)
        for name, turn in turns.items():
            yield f"twirl{twirl}-{name}", cirq.FrozenCircuit.from_moments(*moments, turn, measure)


def _twirl_sets(scatter: Array, widths: Array, shots: int) -> Array:
    """More sets for the entries that twirling scatters most.

    The scatter between sets is part of the error bar, so among the circuits of each width some
    entry has at least two.
    """
    spare = shots // (_CIRCUITS_PER_SET * _SHOTS_WORTH_A_CIRCUIT) - len(scatter)
    sets = np.ones(len(scatter), dtype=int)
    for width in set(widths.tolist()):
        sets[np.argmax(np.where(widths == width, scatter, -1))] = 2
    while sets.sum() - len(sets) < min(spare, _MOST_SPARE_SETS):
        sets[np.argmax(scatter**2 / (sets * (sets + 1)))] += 1
    return sets


def _share_out(shots: int, deviations: Array, sets: Array, readouts: int) -> tuple[int, Array]:
    """The shots of each readout circuit, and of each circuit of each entry at each level."""
    least = _LEAST_SHOTS * (int(sets.sum()) * _CIRCUITS_PER_SET + readouts)
    spare, circuits = spare_shots(shots, least), sets * _CIRCUITS_PER_SET / len(LEVELS)
    shares = np.outer(deviations / deviations.sum() / circuits, _LEVEL_SHARES)
    readout = int(_READOUT_SHARE * spare / readouts)
    each = (shares * (1 - _READOUT_SHARE) * spare).astype(int)
    return _LEAST_SHOTS + readout, _LEAST_SHOTS + each
