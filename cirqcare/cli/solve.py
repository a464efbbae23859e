"""`cirqcare solve`."""

import io
from pathlib import Path
from typing import Annotated

import typer

from cirqcare.cli import options as o
from cirqcare.cli.flags import Flags, command
from cirqcare.cli.inputs import keywords_of, load
from cirqcare.cli.output import Output, show
from cirqcare.errors import InputError
from cirqcare.options.base import warn_ignored
from cirqcare.options.equation import EquationOptions
from cirqcare.options.sampling import SamplingOptions
from cirqcare.options.solver import SolverOptions

Out = Annotated[
    Path | None,
    typer.Option(help="Write X in NumPy's .npy format.", metavar="X.npy", rich_help_panel="Output"),
]


@command
def solve(
    files: o.EquationFiles,
    reading: o.EquationReading,
    equation: EquationOptions,
    solver: Annotated[SolverOptions, Flags(use="matrix")],
    sampling: Annotated[SamplingOptions, Flags(without=("readout",))],
    output: Output,
    trace_with: o.TraceWith = None,
    seed: o.Seed = None,
    out: Out = None,
) -> None:
    """Solve a Riccati equation: print the matrix X that the quantum circuit encodes.

    Example: cirqcare solve lqr.json --epsilon 1e-5 --out x.npy
    """
    problem, options = load(
        files,
        reading,
        equation,
        solver,
        sampling,
        trace_with=trace_with,
        outputs=[out, output.plot],
        expect="equation",
    )

    import numpy as np

    from cirqcare.formats.atomic import check_writable, write_files
    from cirqcare.solver.solve import solve as solve_problem
    from cirqcare.workflows.trace import solution_trace

    if out is not None:
        check_writable(out)
        if out.suffix.lower() != ".npy":
            raise InputError(f"--out writes NumPy's format, so end {out} in .npy.")
    trace = solution_trace(problem, seed=seed, **options) if trace_with else None
    if trace is None:
        unused = [*sampling.given(), *["seed"] * (seed is not None)]
        warn_ignored(unused, "shots are taken only for --trace-with")
    result = solve_problem(problem, **keywords_of(equation, solver))
    contents = output.picture_file(result)
    if out is not None:
        np.save(buffer := io.BytesIO(), result.matrix)
        contents[out] = buffer.getvalue()
    write_files(contents)
    extra = {
        "solution": result.matrix.real,
        "solution_imaginary": result.matrix.imag if np.iscomplexobj(result.matrix) else None,
        "trace": trace,
        "error_budget": dict(result.plan.budget),
    }
    show(result, output.json, trace, result.plan if output.plan else None, extra=extra)
