"""The correlation energy in the split mode, by integration over the coupling strength.

With B scaled by s, E = c ∫₀¹ Tr(H′ Π(s)) ds, where H′ = [[0, −B], [B, 0]]. Since Π = ½ + SJ, the
trace is Tr((1 ⊗ B) S): a sum of diagonal entries of S, in an eigenbasis of B.
"""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.linalg

from cirqcare._arrays import Array
from cirqcare.approximation.quadrature import gauss_rule_for_odd_integrand
from cirqcare.chemistry.symmetry import Sector, independent_blocks, reduced
from cirqcare.energy.encoded import Strength
from cirqcare.energy.methods.coupling import fewest_couplings, gauss_error
from cirqcare.energy.problem import MolecularProblem, molecular_problem
from cirqcare.errors import InputError
from cirqcare_hardware.backends.devices import Device
from cirqcare_hardware.experiments.experiment import Plan
from cirqcare_hardware.experiments.planning import (
    APPROXIMATION_SHARE,
    check_rows,
    loss_per_row,
    plan_diagonal,
    side_by_side,
)
from cirqcare_hardware.experiments.running import RunOptions, run_plan
from cirqcare_hardware.experiments.summary import DeviceRun, run_fields

_NEGLIGIBLE = 1e-12


@dataclass(frozen=True, eq=False, kw_only=True)
class DeviceEnergy(DeviceRun):
    """A correlation energy from a device, in hartree.

    Attributes:
        correlation_energy: With all mitigation.
        standard_error: Its one-sigma error: shots, the mitigation's fit, and `approximation_error`.
        unmitigated_energy: From the bare Hadamard tests.
        postselected_energy: After readout correction and post-selection, before the regression.
        approximation_error: The bound on the error that a noiseless device would leave.
        classical_energy: The same theory solved classically. It is used for nothing else.
        hartree_fock_energy: The energy of the reference.
    """

    correlation_energy: float
    standard_error: float
    unmitigated_energy: float
    postselected_energy: float
    approximation_error: float
    classical_energy: float
    hartree_fock_energy: float

    def _rows(self) -> list[tuple[str, ...]]:
        return [
            ("correlation energy", f"{self.correlation_energy:.6f} ± {self.standard_error:.6f} Ha"),
            ("unmitigated", f"{self.unmitigated_energy:.6f} Ha"),
            ("post-selected", f"{self.postselected_energy:.6f} Ha"),
            ("classical", f"{self.classical_energy:.6f} Ha"),
            ("Hartree-Fock", f"{self.hartree_fock_energy:.6f} Ha"),
            *super()._rows(),
        ]


def device_energy(
    molecule: Any,
    options: RunOptions | None = None,
    *,
    rank: int = 1,
    theory: str = "rccd",
    frozen_core: int = 0,
    epsilon: float = 1.6e-3,
) -> DeviceEnergy:
    """Measures the m-RPA correlation energy with one short circuit for each contour node.

    Args:
        molecule: Anything that `cirqcare.chemistry.hartree_fock.as_reference` takes.
        options: The device, the shots and the files. By default, the virtual willow_pink.
        epsilon: The error aimed at, in hartree. It sets the nodes and polynomials; whether the
            shots reach it is told by `standard_error`.

    Raises:
        LimitError: A symmetry block is too large.
        SignalLostError: Its circuits will not survive the noise.
    """
    options = options or RunOptions()
    if not 0 < epsilon < math.inf:
        raise InputError(f"The error ε must be a positive number of hartree, not {epsilon}.")
    problem = molecular_problem(
        molecule, rank=rank, theory=theory, frozen_core=frozen_core, stored=True
    )
    blocks, reference = coupled_blocks(problem), problem.reference
    check_rows(max(block.dimension for block in blocks))
    error = APPROXIMATION_SHARE * epsilon
    plan = functools.partial(plan_integral, blocks, problem.matrices.prefactor, error)
    identity = np.concatenate([block.hamiltonian.toarray().ravel() for block in blocks])
    experiment, counts = run_plan(plan, identity, {"theory": theory, "epsilon": epsilon}, options)

    values, weights = experiment.values(counts), experiment.weights[:, 0]
    standard_error = math.sqrt(weights**2 @ values.variances + experiment.error**2)
    notes = list(reference.notes)
    if 2 * standard_error > epsilon:
        notes.append(f"Two standard errors exceed ε = {epsilon:g} Ha. Take more shots to reach it.")
    return DeviceEnergy(
        correlation_energy=float(weights @ values.mitigated),
        standard_error=standard_error,
        unmitigated_energy=float(weights @ values.raw),
        postselected_energy=float(weights @ values.selected),
        approximation_error=experiment.error,
        classical_energy=problem.classical_energy,
        hartree_fock_energy=reference.energy,
        **run_fields(experiment, values, options, "the integral over the coupling", notes),
    )


def coupled_blocks(problem: MolecularProblem) -> list[Sector]:
    """The symmetry blocks that add to the energy of a stable reference."""
    if problem.uncorrelated:
        raise InputError(
            "B is zero in this basis, so the correlation energy is exactly 0 and there is nothing "
            "to run. Use a basis with virtual orbitals."
        )
    return independent_blocks(reduced(problem.matrices))


def plan_integral(blocks: list[Sector], prefactor: float, error: float, device: Device) -> Plan:
    """A plan whose one output is the energy, to within `error`."""
    share, loss = error / (2 * len(blocks)), loss_per_row(device)
    plans, missed = [], 0.0
    for block in blocks:
        a, b, weight = (matrix.toarray() for matrix in (block.a, block.b, block.weight))
        strength = _strength(a, b, prefactor * weight)
        count = fewest_couplings(strength, share)
        couplings, widths = gauss_rule_for_odd_integrand(count)
        missed += gauss_error(strength, count)
        values, vectors = np.linalg.eigh(prefactor * weight)
        kept = np.abs(values) > _NEGLIGIBLE * np.abs(values).max()
        states, values = np.kron(np.eye(2), vectors.T[kept]), np.tile(values[kept], 2)
        gain = np.abs(values).sum()
        for coupling, width in zip(couplings, widths, strict=True):
            hamiltonian = np.block([[-a, -coupling * b], [coupling * b, a]])
            plan = plan_diagonal(hamiltonian, states, share / (gain * widths.sum()), loss)
            plans.append(plan._replace(weights=plan.weights @ (width * values[:, None])))
            missed += width * gain * plan.error
    probes, weights = side_by_side(plans)
    return Plan(probes, weights.sum(axis=1, keepdims=True), float(missed))


def _strength(a: Array, b: Array, weight: Array) -> Strength:
    ratio = np.abs(scipy.linalg.eigvalsh(b, a)).max()
    return Strength(float(ratio), float(np.sum(weight * b) / (2 * np.linalg.eigvalsh(a)[0])))
