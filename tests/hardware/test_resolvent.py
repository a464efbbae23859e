import dataclasses

import cirq
import numpy as np
import pytest
import scipy.linalg

from cirqcare.chemistry.molecule import Molecule
from cirqcare.encodings.matrices import WeightedEncoding
from cirqcare.encodings.qsvt import MultiplexedQsvt, Phases
from cirqcare.encodings.shifts import ShiftedOperators
from cirqcare.energy.problem import molecular_problem
from cirqcare.riccati.problem import RiccatiProblem
from cirqcare_hardware import load_device
from cirqcare_hardware.experiments.mitigation import ideal_value
from cirqcare_hardware.experiments.planning import plan_integral, plan_projector
from cirqcare_hardware.experiments.regression import Plan, design
from cirqcare_hardware.experiments.resolvent import HamiltonianOracle, Probe, symplectic_form
from cirqcare_hardware.experiments.sources import coupled_blocks


def random_problem(rows, kind, seed=0):
    rng = np.random.default_rng(seed)
    p, q, r = rng.normal(size=(3, rows, rows)) + (kind is complex) * 1j * rng.normal(
        size=(3, rows, rows)
    )
    p, q, r = (m if kind is complex else m.real for m in (p, q, r))
    return RiccatiProblem(
        0.2 * p, np.eye(rows) + 0.1 * q @ q.conj().T, np.eye(rows) + 0.1 * r @ r.conj().T
    )


def simulated(probe):
    """Pr(0 0…0) − Pr(1 0…0), by Cirq's simulator."""
    state = cirq.Circuit(probe.operations()).final_state_vector(dtype=np.complex128)
    return abs(state[0]) ** 2 - abs(state[len(state) // 2]) ** 2


@pytest.mark.parametrize("kind", [float, complex])
@pytest.mark.parametrize("rows", [1, 2, 4])
def test_the_oracle_encodes_h_when_it_is_switched_on(rows, kind):
    hamiltonian = random_problem(rows, kind).hamiltonian
    oracle = HamiltonianOracle.of(hamiltonian)
    unitary, size = cirq.unitary(oracle), 4 * rows
    np.testing.assert_allclose(unitary[:size, :size], np.eye(size), atol=1e-6)
    block = unitary[size : size + 2 * rows, size : size + 2 * rows]
    np.testing.assert_allclose(block, hamiltonian / np.linalg.norm(hamiltonian, 2), atol=1e-6)


@pytest.mark.parametrize("shift", [0.7, -0.7])
@pytest.mark.parametrize("degree", [3, 5])
def test_the_short_circuit_reads_the_block_of_the_general_qsvt(shift, degree):
    hamiltonian = np.array([[-0.6, -0.2], [0.2, 0.6]])
    phases = np.random.default_rng(degree).uniform(-3, 3, degree)
    shifted = ShiftedOperators(WeightedEncoding(hamiltonian), np.array([1j * shift]))
    general = MultiplexedQsvt(shifted, (Phases(phases),), adjoint=True).member_block(0)
    # The general circuit shifts as u(z − H), and the short one as H − z.
    block = -general * shifted.residual_phases[0]
    state = cirq.testing.random_superposition(2, random_state=1)
    probe = Probe(HamiltonianOracle.of(hamiltonian), shift, phases, state)
    assert simulated(probe) == pytest.approx(state.conj() @ block @ symplectic_form(2).T @ state)


@pytest.mark.parametrize("rows", [1, 2])
def test_training_values_are_those_of_the_circuit(rows):
    oracle = HamiltonianOracle.of(random_problem(rows, complex).hamiltonian)
    state = cirq.testing.random_superposition(2 * rows, random_state=rows)
    probe = Probe(oracle, -0.9, np.array([0.3, -1.1, 0.8]), state, turn=0.3)
    assert simulated(probe) == pytest.approx(ideal_value(probe), abs=1e-6)
    other = dataclasses.replace(probe, phases=np.array([0.3, -1.0, 0.8]))
    assert abs(simulated(other) - simulated(probe)) > 1e-4


@pytest.mark.parametrize(
    ("geometry", "basis", "theory"),
    [
        ("H 0 0 0; H 0 0 0.9", "sto-3g", "rccd"),
        ("H 0 0 0; H 0 0 2.0", "sto-3g", "drpa"),
        ("H 0 0 0; H 0 0 0.74", "6-31g", "rccd"),
    ],
)
def test_noiseless_circuits_give_the_energy_within_the_bound(geometry, basis, theory):
    problem = molecular_problem(Molecule.from_string(geometry, basis), theory=theory)
    plan = plan_integral(
        coupled_blocks(problem), problem.matrices.prefactor, 2e-4, load_device("willow_pink")
    )
    energy = [simulated(probe) for probe in plan.probes] @ plan.weights[:, 0]
    assert abs(energy - problem.classical_energy) <= plan.error <= 2e-4
    assert min(len(probe.phases) for probe in plan.probes) >= 3


@pytest.mark.parametrize(
    "problem",
    [
        random_problem(1, complex),
        random_problem(2, complex),
        random_problem(3, float),
        RiccatiProblem.continuous([[0, 1], [0, 0]], [[0], [1]], np.diag([1, 2]), 1),
    ],
    ids=["complex scalar", "complex", "padded", "defective"],
)
def test_noiseless_probes_give_the_projector_within_the_bound(problem):
    size = 2 * problem.dimension
    plan = plan_projector(problem, 1e-3, loss=0.02)
    hermitian = ([ideal_value(probe) for probe in plan.probes] @ plan.weights).reshape(size, size)
    error = hermitian @ symplectic_form(size) - scipy.linalg.signm(problem.hamiltonian) / 2
    assert np.linalg.norm(error, 2) <= plan.error + 1e-7 and plan.error <= 1e-3


def test_each_call_to_the_oracle_keeps_its_gates_on_the_device():
    oracle = HamiltonianOracle.of(random_problem(1, float).hamiltonian)
    gates = []
    for degree in (3, 5):
        # With zero phases the calls cancel in pairs, which any resynthesis would find.
        probe = Probe(oracle, 1.0, np.zeros(degree), np.array([1.0, 0.0]))
        calls = [op for op in probe.operations() if op.gate in (oracle, cirq.inverse(oracle))]
        assert len(calls) == degree
        plan = Plan([probe], np.ones((1, 1)), 0.0)
        experiment = design(plan, load_device("willow_pink"), shots=10**4, seed=0, run_anyway=False)
        gates.append(experiment.largest.two_qubit_gates)
    assert gates[0] >= 3 * 6 + 2 * 2 and gates[1] >= gates[0] + 2 * 8
