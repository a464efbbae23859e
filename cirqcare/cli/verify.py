"""`cirqcare verify`."""

from pathlib import Path
from typing import Annotated

import typer

from cirqcare.cli import options as o
from cirqcare.cli.export import (
    CliffordT,
    FaultTolerant,
    Measured,
    NativeOrder,
    Part,
    SynthesisError,
    circuit_option,
    load_circuit,
)
from cirqcare.cli.output import show

FAULTS_FOUND = 1

Circuit = Annotated[
    Path | None,
    circuit_option("An OpenQASM file, exported with the same options, to check.", metavar="F"),
]
Stim = Annotated[Path | None, circuit_option("Write the Clifford segments.", metavar="F.stim")]


def verify(
    files: o.Files,
    part: Part = "solution",
    circuit: Circuit = None,
    stim: Stim = None,
    fault_tolerant: FaultTolerant = False,
    clifford_t: CliffordT = False,
    synthesis_error: SynthesisError = None,
    measured: Measured = False,
    native_order: NativeOrder = False,
    basis: o.Basis = None,
    charge: o.Charge = None,
    frame: o.Frame = None,
    unit: o.Unit = None,
    rank: o.Rank = None,
    theory: o.Theory = None,
    frozen_core: o.FrozenCore = None,
    localize: o.Localize = None,
    cutoff: o.Cutoff = None,
    threshold: o.Threshold = None,
    scattering: o.Scattering = None,
    gap: o.Gap = None,
    per: o.Per = None,
    symmetry: o.Symmetry = None,
    discrete: o.Discrete = False,
    antistabilizing: o.Antistabilizing = False,
    scaling: o.Scaling = None,
    trace_with: o.TraceWith = None,
    method: o.Method = None,
    encoding: o.Encoding = None,
    epsilon: o.Epsilon = None,
    failure_probability: o.FailureProbability = None,
    seed: o.Seed = None,
    json: o.Json = False,
) -> None:
    """Check a compiled circuit with stim. The exit status is 1 if a fault is found."""
    source, options = load_circuit(locals())

    from cirqcare.workflows.verify import verify_circuit

    result = verify_circuit(source, circuit=circuit, stim=stim, **options)
    show(result, json, passed=result.passed, share=result.share)
    if not result.passed:
        raise typer.Exit(FAULTS_FOUND)
