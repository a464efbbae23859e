"""A Riccati solution from a device, which measures the entries of the projector."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

import numpy as np

from cirqcare._arrays import Array, decoupled_blocks, frozen_copy, spectral_norm
from cirqcare.errors import LimitError
from cirqcare.progress import logger, stage
from cirqcare.riccati.classical import schur_solution
from cirqcare.riccati.problem import RiccatiProblem
from cirqcare.riccati.scaling import balancing_scale, scaled
from cirqcare.riccati.spectrum import ComputedBounds
from cirqcare_hardware.backends.devices import Device
from cirqcare_hardware.errors import SignalLostError
from cirqcare_hardware.experiments.bloch import estimate
from cirqcare_hardware.experiments.extrapolation import (
    EntryPlan,
    ExtrapolationDesign,
    design_extrapolation,
)
from cirqcare_hardware.experiments.jobs import RunDesign
from cirqcare_hardware.experiments.planning import (
    APPROXIMATION_SHARE,
    check_rows,
    loss_per_row,
    plan_projector,
    shot_deviation,
    side_by_side,
)
from cirqcare_hardware.experiments.polynomials import Conditions
from cirqcare_hardware.experiments.projector import expected_error, joined, plan_projector_entries
from cirqcare_hardware.experiments.record import Record
from cirqcare_hardware.experiments.regression import Plan, RegressionDesign, design_regression
from cirqcare_hardware.experiments.resolvent import symplectic_form
from cirqcare_hardware.experiments.running import Identity, RunOptions, run_design
from cirqcare_hardware.experiments.sources import EquationLike, equation_of, settings_of
from cirqcare_hardware.experiments.summary import DeviceRun, doubts_about, run_fields

_ZERO = 1e-12
_TOO_DEEP = (
    "This equation's circuits are too deep for extrapolation, so the regression was used. Pass "
    "--mitigation extrapolation to have it refused instead."
)
_TRY_REGRESSION = "--mitigation regression has shorter circuits, and rests on classical work."

_P = TypeVar("_P")


@dataclass(frozen=True, eq=False, kw_only=True)
class DeviceSolution(DeviceRun):
    """The stabilizing solution of a Riccati equation, from a device.

    Attributes:
        matrix: X, with all mitigation.
        standard_error: The one-sigma error of each entry: shots, what mitigation leaves, and the
            error that a noiseless device would leave.
        unmitigated_matrix: X from the counts as they came.
        residual: The equation's residual at `matrix`, over the sum of its terms' norms.
        classical_matrix: X by a classical solver. It is used for nothing else.
    """

    matrix: Array = field(repr=False, metadata={"json": False})
    standard_error: Array = field(repr=False)
    unmitigated_matrix: Array = field(repr=False)
    residual: float
    classical_matrix: Array = field(repr=False)

    def __repr__(self) -> str:
        entries = np.array2string(self.matrix, precision=4, separator=", ").replace("\n", "")
        return f"<DeviceSolution X = {entries} on {self.device}>"

    def _rows(self) -> list[tuple[str, ...]]:
        shown = {
            "X": self.matrix,
            "standard error": self.standard_error,
            "before mitigation": self.unmitigated_matrix,
            "classical solution": self.classical_matrix,
        }
        return [
            *(
                ("" if row else name, line)
                for name, matrix in shown.items()
                for row, line in enumerate(np.array2string(matrix, precision=4).splitlines())
            ),
            ("residual", f"{self.residual:.2e}"),
            *self._note_rows(),
            *super()._rows(),
        ]


def device_solution(
    problem: EquationLike, options: RunOptions | None = None, *, epsilon: float = 1e-3
) -> DeviceSolution:
    """Measures the projector Π = (Π₁ Π₂) entry by entry, and solves Π₂X = −Π₁ classically.

    Args:
        problem: A `RiccatiProblem`, or its plan, whose equation and ε are taken.
        options: The device, the shots and the files. By default, the virtual willow_pink.
        epsilon: The error aimed at in Π. It sets the nodes and polynomials; what the shots reach
            is told by `standard_error`.

    Returns:
        X with the standard error of each entry, and what the run took.

    Raises:
        NoSolutionError: The equation has no stabilizing solution.
        LimitError: A coupled block is too large.
        SignalLostError: Its circuits will not survive the noise, or the counts show no signal.

    >>> problem = RiccatiProblem(p=0, q=1, r=4)  # x² = 4
    >>> round(device_solution(problem, RunOptions(shots=100_000, seed=0)).matrix.item())
    2
    """
    equation, error = equation_of(problem, settings_of(device_solution, epsilon, {}))
    return _measured(equation, options or RunOptions(), error)


def _measured(problem: RiccatiProblem, options: RunOptions, epsilon: float) -> DeviceSolution:
    groups = decoupled_blocks(abs(problem.p) + abs(problem.q) + abs(problem.r))
    check_rows(max(map(len, groups)))
    error, balance = APPROXIMATION_SHARE * epsilon, balancing_scale(problem)
    balanced, notes = scaled(problem, balance), [*problem.notes, *problem.reductions]

    def designer(conditions: Conditions) -> RunDesign:
        if options.mitigation != "regression":
            try:
                with stage("Planning the circuits"):
                    entries = _plan_entries(problem, groups, error, conditions)
                return design_extrapolation(entries, conditions, options.seed)
            except SignalLostError as refusal:
                if options.mitigation is not None or max(map(len, groups)) == 1:
                    raise SignalLostError(f"{refusal} {_TRY_REGRESSION}") from None
                notes.append(_TOO_DEEP)
                logger.warning(_TOO_DEEP)
        probes = _plan_blocks(problem, groups, error, conditions.device)
        return design_regression(probes, conditions, options.seed)

    numbers = np.concatenate([balanced.hamiltonian.ravel(), np.log2(balance)])
    identity = Identity(numbers, {"theory": "riccati", "epsilon": epsilon})
    record = run_design(designer, identity, options)
    graph = _Graph(groups, np.outer(record.design.scale, record.design.scale))
    matrix, raw, deviation, doubts = _analysed(record, graph, options.run_anyway)
    matrix, raw = (frozen_copy(x if np.iscomplexobj(problem.p) else x.real) for x in (matrix, raw))
    last_step = "X from the projector's entries"
    return DeviceSolution(
        matrix=matrix,
        standard_error=frozen_copy(deviation),
        unmitigated_matrix=raw,
        residual=problem.residual(matrix),
        classical_matrix=frozen_copy(schur_solution(balanced) * np.outer(balance, balance)),
        **run_fields(record, options, last_step=last_step, notes=[*doubts, *notes]),
    )


class _Graph(NamedTuple):
    """X = −Π₂⁺Π₁ from the entries of S, which lie along a last axis.

    Attributes:
        groups: The rows of each decoupled block.
        unscale: What takes the solution of the scaled equation to X, entry by entry.
    """

    groups: list[Array]
    unscale: Array

    def _halves(self, entries: Array) -> Iterator[tuple[Array, Array, Array]]:
        """For each block: its rows, Π₁ and Π₂⁺."""
        ends = np.cumsum([4 * len(rows) ** 2 for rows in self.groups])
        for rows, part in zip(self.groups, np.split(entries, ends[:-1], axis=-1), strict=True):
            width = 2 * len(rows)
            square = part.reshape(*part.shape[:-1], width, width)
            left, right = np.split(np.eye(width) / 2 + square @ symplectic_form(width), 2, axis=-1)
            yield rows, left, np.linalg.pinv(right)

    def solution(self, entries: Array) -> Array:
        result = np.zeros((*entries.shape[:-1], *self.unscale.shape), dtype=complex)
        for rows, left, inverse in self._halves(entries):
            block = -inverse @ left
            result[..., rows[:, None], rows] = (block + np.swapaxes(block, -1, -2).conj()) / 2
        return result * self.unscale

    def gain(self, entries: Array) -> Array:
        """The most that each entry of X gains from an error in Π."""
        result = np.zeros(self.unscale.shape)
        for rows, left, inverse in self._halves(entries):
            size = spectral_norm(inverse @ left)
            result[np.ix_(rows, rows)] = spectral_norm(inverse) * np.hypot(1, size)
        return result * self.unscale


def _analysed(
    record: Record, graph: _Graph, run_anyway: bool
) -> tuple[Array, Array, Array, list[str]]:
    """X, X before mitigation, the standard errors, and any doubts about them."""
    design, counts = record.design, record.counts
    if isinstance(design, ExtrapolationDesign):
        found = estimate(design, counts, graph.solution, run_anyway=run_anyway)
        deviation = found.standard_error(design.error * graph.gain(found.outputs))
        return found.mitigated, found.raw, deviation, doubts_about(found)
    assert isinstance(design, RegressionDesign)
    values = design.values(counts)
    centre = values.mitigated @ design.weights
    # Probes are independent, so the effects of their standard deviations add in square.
    steps = np.sqrt(values.variances)[:, None] * design.weights
    effects = np.abs(graph.solution(centre + steps) - graph.solution(centre - steps)) / 2
    deviation = np.sqrt((effects**2).sum(axis=0) + (design.error * graph.gain(centre)) ** 2)
    raw = graph.solution(values.raw @ design.weights)
    return graph.solution(centre), raw, deviation, doubts_about(values)


def _plan_entries(
    problem: RiccatiProblem, groups: list[Array], error: float, conditions: Conditions
) -> EntryPlan:
    plans, scale = _plans_by_block(
        problem,
        groups,
        lambda block: plan_projector_entries(block, error, conditions),
        lambda plan: expected_error(plan, conditions),
        step=0.25,
    )
    return joined(plans, scale)


def _plan_blocks(
    problem: RiccatiProblem, groups: list[Array], error: float, device: Device
) -> Plan:
    loss = loss_per_row(device)
    plans, scale = _plans_by_block(
        problem,
        groups,
        lambda block: plan_projector(block, error, loss),
        lambda plan: shot_deviation(plan, loss),
        step=1,
    )
    return Plan(*side_by_side(plans), max(plan.error for plan in plans), tuple(scale.tolist()))


def _plans_by_block(
    problem: RiccatiProblem,
    groups: list[Array],
    planner: Callable[[RiccatiProblem], _P],
    noise: Callable[[_P], float],
    step: float,
) -> tuple[list[_P], Array]:
    scale, plans = np.ones(problem.dimension), []
    for rows in groups:
        p, q, r = (m[np.ix_(rows, rows)] for m in (problem.p, problem.q, problem.r))
        scale[rows], plan = _least_noisy_scaling(RiccatiProblem(p, q, r), planner, noise, step)
        plans.append(plan)
    return plans, scale


def _least_noisy_scaling(
    problem: RiccatiProblem,
    planner: Callable[[RiccatiProblem], _P],
    noise: Callable[[_P], float],
    step: float,
) -> tuple[Array, _P]:
    """Balances H, then trades its conditioning against that of X = −Π₂⁺Π₁.

    Noise in Π spoils a very large or a very small X, so the scalings tried bring the planner's
    bound on ‖X‖ toward 1, in powers of 4^step.
    """
    balance = balancing_scale(problem)
    bounds = ComputedBounds(scaled(problem, balance).hamiltonian)
    bounds.check_imaginary_axis()
    norm = bounds.solution.norm
    shift = np.log2(norm) / 2 if norm > _ZERO else 0.0
    trials, refusals = [], []
    for exponent in sorted(
        {step * round(shift * fraction / step) for fraction in (0, 0.5, 0.75, 1)}
    ):
        scale = balance * 2.0**exponent
        candidate = scaled(problem, scale)
        try:
            plan = planner(candidate)
        except LimitError as refusal:
            refusals.append(refusal)
            continue
        size, least, _ = ComputedBounds(candidate.hamiltonian).solution
        gain = np.hypot(1, size) / (least * max(size, _ZERO))
        trials.append((gain * noise(plan), scale, plan))
    if not trials:
        raise refusals[0]
    return min(trials, key=lambda trial: trial[0])[1:]
