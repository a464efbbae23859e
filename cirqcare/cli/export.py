"""`cirqcare export`."""

from pathlib import Path
from typing import Annotated

import typer

from cirqcare.cli import options as o
from cirqcare.cli.flags import command
from cirqcare.cli.inputs import load, warn_unused_seed
from cirqcare.cli.output import show
from cirqcare.formats.write.registry import WRITERS
from cirqcare.options.circuit import CircuitOptions
from cirqcare.options.equation import EquationOptions
from cirqcare.options.molecule import MoleculeOptions
from cirqcare.options.reading import ReadingOptions
from cirqcare.options.sampling import SamplingOptions
from cirqcare.options.solver import SolverOptions

Out = Annotated[
    Path,
    typer.Option(
        help="The file to write. F.json is written too.", metavar="F", rich_help_panel="Output"
    ),
]
_FORMATS = "; ".join(f"{name} ({meaning})" for name, meaning in WRITERS.meanings().items())
Format = Annotated[
    str, typer.Option(help=f"One of: {_FORMATS}.", metavar="NAME", rich_help_panel="Output")
]


@command
def export(
    files: o.Files,
    out: Out,
    shape: CircuitOptions,
    reading: ReadingOptions,
    molecule: MoleculeOptions,
    equation: EquationOptions,
    solver: SolverOptions,
    sampling: SamplingOptions,
    format: Format = "qasm3",
    trace_with: o.TraceWith = None,
    seed: o.UnusedSeed = None,
    json: o.Json = False,
) -> None:
    """Write a circuit for other tools, and a JSON file that says how to read it.

    Example: cirqcare export h2.xyz --part run --format qasm2 --out run.qasm
    """
    from cirqcare.workflows.export import export_circuit, sidecar_of

    warn_unused_seed(seed)
    groups = (shape, molecule, equation, solver, sampling)
    outputs: list[Path | str] = [out, sidecar_of(out)]
    source, options = load(files, reading, *groups, trace_with=trace_with, outputs=outputs)
    result = export_circuit(source, out, format=format, **options)
    show(result, json, extra={"path": result.path, "sidecar": result.sidecar})
