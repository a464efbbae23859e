"""A Riccati solution in the split mode: the device measures the entries of the projector."""

import functools
import itertools
from dataclasses import dataclass, field

import numpy as np

from cirqcare._arrays import Array, decoupled_blocks, frozen_copy, spectral_norm
from cirqcare.errors import InputError, LimitError
from cirqcare.riccati.classical import schur_solution
from cirqcare.riccati.problem import RiccatiProblem
from cirqcare.riccati.scaling import balancing_scale, scaled
from cirqcare.riccati.spectrum import ComputedBounds
from cirqcare.solver.plans import check_fraction
from cirqcare_hardware.backends.devices import Device
from cirqcare_hardware.experiments.experiment import Plan
from cirqcare_hardware.experiments.planning import (
    APPROXIMATION_SHARE,
    check_rows,
    loss_per_row,
    plan_diagonal,
    shot_deviation,
    side_by_side,
)
from cirqcare_hardware.experiments.resolvent import symplectic_form
from cirqcare_hardware.experiments.running import RunOptions, run_plan
from cirqcare_hardware.experiments.summary import DeviceRun, run_fields

_ZERO = 1e-12


@dataclass(frozen=True, eq=False, kw_only=True)
class DeviceSolution(DeviceRun):
    """The stabilizing solution of a Riccati equation, from a device.

    Attributes:
        matrix: X, with all mitigation.
        standard_error: The one-sigma error of each entry: shots, the mitigation's fit, and the
            error that a noiseless device would leave.
        unmitigated_matrix: X from the bare Hadamard tests.
        residual: The equation's residual at `matrix`, over the sum of its terms' norms.
        classical_matrix: X by a classical solver. It is used for nothing else.
    """

    matrix: Array = field(repr=False, metadata={"json": False})
    standard_error: Array = field(repr=False)
    unmitigated_matrix: Array = field(repr=False)
    residual: float
    classical_matrix: Array = field(repr=False)

    def _rows(self) -> list[tuple[str, ...]]:
        shown = {
            "X": self.matrix,
            "standard error": self.standard_error,
            "unmitigated": self.unmitigated_matrix,
            "classical": self.classical_matrix,
        }
        return [
            *(
                ("" if row else name, line)
                for name, matrix in shown.items()
                for row, line in enumerate(np.array2string(matrix, precision=4).splitlines())
            ),
            ("residual", f"{self.residual:.2e}"),
            *super()._rows(),
        ]


def device_solution(
    problem: RiccatiProblem, options: RunOptions | None = None, *, epsilon: float = 1e-3
) -> DeviceSolution:
    """Measures the projector Π = (Π₁ Π₂) entry by entry, and solves Π₂X = −Π₁ classically.

    Args:
        problem: The equation.
        options: The device, the shots and the files. By default, the virtual willow_pink.
        epsilon: The error aimed at in Π. It sets the nodes and polynomials; what the shots reach
            is told by `standard_error`.

    Raises:
        NoSolutionError: The equation has no stabilizing solution.
        LimitError: A coupled block is too large.
        SignalLostError: Its circuits will not survive the noise.
    """
    options = options or RunOptions()
    if not isinstance(problem, RiccatiProblem):
        raise InputError(f"A RiccatiProblem is needed here, not a {type(problem).__name__}.")
    check_fraction("The error ε", epsilon)
    groups = decoupled_blocks(abs(problem.p) + abs(problem.q) + abs(problem.r))
    check_rows(max(map(len, groups)))
    plan = functools.partial(_plan_blocks, problem, groups, APPROXIMATION_SHARE * epsilon)
    balance = balancing_scale(problem)
    balanced = scaled(problem, balance)
    identity = np.concatenate([balanced.hamiltonian.ravel(), np.log2(balance)])
    experiment, counts = run_plan(
        plan, identity, {"theory": "riccati", "epsilon": epsilon}, options
    )

    values, unscale = experiment.values(counts), np.outer(experiment.scale, experiment.scale)

    def solved(probe_values: Array) -> Array:
        solution = _graph(probe_values @ experiment.weights, groups)[0] * unscale
        return frozen_copy(solution if np.iscomplexobj(problem.p) else solution.real)

    # Probes are independent, so the effects of their standard deviations add in square.
    centre, steps = values.mitigated, np.diag(np.sqrt(values.variances))
    variance = sum(np.abs(solved(centre + s) - solved(centre - s)) ** 2 / 4 for s in steps)
    bias = experiment.error * _graph(centre @ experiment.weights, groups)[1] * unscale
    matrix, last_step = solved(centre), "X from the projector's entries"
    return DeviceSolution(
        matrix=matrix,
        standard_error=frozen_copy(np.sqrt(variance + bias**2)),
        unmitigated_matrix=solved(values.raw),
        residual=problem.residual(matrix),
        classical_matrix=frozen_copy(schur_solution(balanced) * np.outer(balance, balance)),
        **run_fields(experiment, values, options, last_step, list(problem.reductions)),
    )


def _plan_blocks(
    problem: RiccatiProblem, groups: list[Array], error: float, device: Device
) -> Plan:
    scale, plans = np.ones(problem.dimension), []
    for rows in groups:
        block = RiccatiProblem(*(m[np.ix_(rows, rows)] for m in (problem.p, problem.q, problem.r)))
        scale[rows], plan = _least_noisy_scaling(block, error, loss_per_row(device))
        plans.append(plan)
    return Plan(*side_by_side(plans), max(plan.error for plan in plans), tuple(scale.tolist()))


def _least_noisy_scaling(problem: RiccatiProblem, error: float, loss: float) -> tuple[Array, Plan]:
    """Balances H, then trades its conditioning against that of X = −Π₂⁺Π₁.

    Noise in Π spoils a very large or a very small X, so the scalings tried bring the planner's
    bound on ‖X‖ toward 1, in powers of 4.
    """
    balance = balancing_scale(problem)
    bounds = ComputedBounds(scaled(problem, balance).hamiltonian)
    bounds.check_imaginary_axis()
    norm = bounds.solution.norm
    shift = np.log2(norm) / 2 if norm > _ZERO else 0.0
    trials, refusals = [], []
    for exponent in sorted({round(shift * fraction) for fraction in (0, 0.5, 0.75, 1)}):
        scale = balance * 2.0**exponent
        candidate = scaled(problem, scale)
        try:
            plan = plan_projector(candidate, error, loss)
        except LimitError as refusal:
            refusals.append(refusal)
            continue
        size, least, _ = ComputedBounds(candidate.hamiltonian).solution
        gain = np.hypot(1, size) / (least * max(size, _ZERO))
        trials.append((gain * shot_deviation(plan, loss), scale, plan))
    if not trials:
        raise refusals[0]
    return min(trials, key=lambda trial: trial[0])[1:]


def plan_projector(problem: RiccatiProblem, error: float, loss: float) -> Plan:
    """A plan whose outputs are the entries of S, row by row, where Π = ½ + SJ."""
    hamiltonian = problem.hamiltonian
    is_complex = bool(hamiltonian.imag.any())
    states = _spanning_states(len(hamiltonian), is_complex)
    plan = plan_diagonal(hamiltonian if is_complex else hamiltonian.real, states, error, loss)
    diagonals = np.einsum("ki,kj->kij", states.conj(), states).reshape(len(states), -1)
    return plan._replace(weights=plan.weights @ np.linalg.pinv(diagonals).T)


def _spanning_states(size: int, is_complex: bool) -> Array:
    """States ψ whose values ⟨ψ|S|ψ⟩ fix a real symmetric, or a Hermitian, S."""
    basis = np.eye(size)
    pairs = [
        (first + phase * second) / np.sqrt(2)
        for first, second in itertools.combinations(basis, 2)
        for phase in ((1, 1j) if is_complex else (1,))
    ]
    return np.array([*basis, *pairs])


def _graph(entries: Array, groups: list[Array]) -> tuple[Array, Array]:
    """X = −Π₂⁺Π₁ from the entries of S, and the most that each entry gains from an error in Π."""
    size = sum(map(len, groups))
    solution, gain = np.zeros((size, size), dtype=complex), np.zeros((size, size))
    ends = np.cumsum([4 * len(rows) ** 2 for rows in groups])
    for rows, part in zip(groups, np.split(entries, ends[:-1]), strict=True):
        width = 2 * len(rows)
        projector = np.eye(width) / 2 + part.reshape(width, width) @ symplectic_form(width)
        left, right = np.hsplit(projector, 2)
        inverse = np.linalg.pinv(right)
        block = -inverse @ left
        solution[np.ix_(rows, rows)] = (block + block.conj().T) / 2
        gain[np.ix_(rows, rows)] = spectral_norm(inverse) * np.hypot(1, spectral_norm(block))
    return solution, gain
