"""`cirqcare solve`."""

import io
from pathlib import Path
from typing import Annotated

import typer

from cirqcare.cli import options as o
from cirqcare.cli.inputs import load
from cirqcare.cli.output import chosen_picture, picture_file, show

Out = Annotated[
    Path | None,
    typer.Option(help="Write X in NumPy's .npy format.", metavar="X.npy", rich_help_panel="Output"),
]


def solve(
    files: o.Files,
    discrete: o.Discrete = False,
    antistabilizing: o.Antistabilizing = False,
    scaling: o.Scaling = None,
    trace_with: o.TraceWith = None,
    method: o.Method = None,
    encoding: o.Encoding = None,
    epsilon: o.Epsilon = None,
    failure_probability: o.FailureProbability = None,
    estimator: o.Estimator = None,
    seed: o.Seed = None,
    out: Out = None,
    json: o.Json = False,
    plan: o.ShowPlan = False,
    plot: o.Plot = None,
    picture: o.Picture = None,
    depth: o.Depth = 1,
) -> None:
    """Solve a Riccati equation: the matrix that the quantum circuit encodes."""
    picture = chosen_picture(plot, picture, "spectrum", "polynomial", "circuit")
    problem, options = load(locals(), expect="equation")

    import numpy as np

    from cirqcare.errors import InputError
    from cirqcare.formats.atomic import check_writable, write_files
    from cirqcare.solver.options import taken_by
    from cirqcare.solver.solve import solve as solve_problem
    from cirqcare.workflows.trace import solution_trace

    if out is not None:
        check_writable(out)
        if out.suffix.lower() != ".npy":
            raise InputError(f"--out writes NumPy's format, so end {out} in .npy.")
    trace = solution_trace(problem, seed=seed, **options) if "b" in options else None
    result = solve_problem(problem, **taken_by(solve_problem, options))
    contents = picture_file(plot, picture, result, depth)
    if out is not None:
        np.save(buffer := io.BytesIO(), result.matrix)
        contents[out] = buffer.getvalue()
    write_files(contents)
    show(
        result,
        json,
        trace,
        result.plan if plan else None,
        solution=result.matrix.real,
        solution_imaginary=result.matrix.imag if np.iscomplexobj(result.matrix) else None,
        trace=trace,
        error_budget=dict(result.plan.budget),
    )
