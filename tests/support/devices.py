"""Stand-ins for a device: other noise, random bits, and a virtual Engine."""

import dataclasses
import itertools

import cirq
import cirq_google
import numpy as np
from cirq_google.engine import SimulatedLocalEngine, SimulatedLocalProcessor, engine_validator

from cirqcare_hardware import Processor, VirtualDevice, load_device

WILLOW = load_device("willow_pink")


def noisier(factor):
    """willow_pink with every error rate multiplied."""
    noise, root = WILLOW.noise, factor**0.5
    changed = dataclasses.replace(
        noise,
        t1_ns={qubit: time / factor for qubit, time in noise.t1_ns.items()},
        tphi_ns={qubit: time / factor for qubit, time in noise.tphi_ns.items()},
        readout_errors={q: [factor * e for e in pair] for q, pair in noise.readout_errors.items()},
        gate_pauli_errors={key: factor * error for key, error in noise.gate_pauli_errors.items()},
        fsim_errors={
            key: cirq.PhasedFSimGate(theta=root * gate.theta, phi=root * gate.phi)
            for key, gate in noise.fsim_errors.items()
        },
    )
    return load_device(WILLOW, noise=changed)


class RandomBits(VirtualDevice):
    """Answers with coin tosses, but runs circuits of up to `honest` moments."""

    def __init__(self, honest=0):
        super().__init__(seed=0)
        self.honest, self.rng = honest, np.random.default_rng(0)

    def run_sweep(self, program, params, repetitions=1):
        if len(program) <= self.honest:
            return super().run_sweep(program, params, repetitions)
        bits = self.rng.integers(2, size=(repetitions, len(program[-1].qubits)))
        return [cirq.ResultDict(measurements={"m": bits})]


class Substitute(VirtualDevice):
    """Runs the given circuits in turn, whatever it is asked to run."""

    def __init__(self, circuits, device=WILLOW):
        super().__init__(device, seed=0)
        self.circuits = itertools.cycle(circuits)

    def run_sweep(self, program, params, repetitions=1):
        return super().run_sweep(next(self.circuits), params, repetitions)


def willow_metrics():
    calibration = cirq_google.engine.load_median_device_calibration("willow_pink")
    return {name: dict(calibration[name]) for name in calibration}


def local_processor(sampler, metrics=None, *, grid=WILLOW.grid, kind=SimulatedLocalProcessor):
    """A virtual processor that enforces the real one's limits."""
    metrics = willow_metrics() if metrics is None else metrics
    local = kind(
        processor_id="pink",
        sampler=sampler,
        device=grid,
        validator=engine_validator.create_engine_validator(),
        calibrations={1: cirq_google.Calibration(metrics=metrics)},
    )
    SimulatedLocalEngine([local])
    return local


def named(local, **configuration):
    return Processor("project", "pink", engine=local.engine(), **configuration)
