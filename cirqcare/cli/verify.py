"""`cirqcare verify`."""

from pathlib import Path
from typing import Annotated

import typer

from cirqcare.cli import options as o
from cirqcare.cli.flags import command
from cirqcare.cli.inputs import load, warn_unused_seed
from cirqcare.cli.output import show
from cirqcare.options.circuit import CircuitOptions
from cirqcare.options.equation import EquationOptions
from cirqcare.options.molecule import MoleculeOptions
from cirqcare.options.reading import ReadingOptions
from cirqcare.options.sampling import SamplingOptions
from cirqcare.options.solver import SolverOptions

FAULTS_FOUND = 1

CircuitFile = Annotated[
    Path | None,
    typer.Option(
        help="An OpenQASM file, exported with the same options, to check.",
        metavar="F",
        rich_help_panel="Circuit",
    ),
]
Stim = Annotated[
    Path | None,
    typer.Option(help="Write the Clifford segments.", metavar="F.stim", rich_help_panel="Output"),
]


@command
def verify(
    files: o.Files,
    shape: CircuitOptions,
    reading: ReadingOptions,
    molecule: MoleculeOptions,
    equation: EquationOptions,
    solver: SolverOptions,
    sampling: SamplingOptions,
    circuit: CircuitFile = None,
    stim: Stim = None,
    trace_with: o.TraceWith = None,
    seed: o.UnusedSeed = None,
    json: o.Json = False,
) -> None:
    """Check that a circuit was compiled correctly, but not that it holds the right matrix.

    The exit status is 1 if a fault is found.

    Example: cirqcare verify h2.xyz --part run --circuit run.qasm
    """
    warn_unused_seed(seed)
    groups = (shape, molecule, equation, solver, sampling)
    source, options = load(files, reading, *groups, trace_with=trace_with, outputs=[stim])

    from cirqcare.workflows.verify import verify_circuit

    result = verify_circuit(source, circuit=circuit, stim=stim, **options)
    show(result, json, extra={"passed": result.passed, "share": result.share})
    if not result.passed:
        raise typer.Exit(FAULTS_FOUND)
