"""`cirqcare estimate`."""

import functools
from dataclasses import dataclass

from cirqcare.cli import options as o
from cirqcare.cli.flags import command
from cirqcare.cli.frames import FrameOptions, run_frames
from cirqcare.cli.inputs import keywords_of, load, warn_unused_seed
from cirqcare.cli.output import Output, picture_option, show
from cirqcare.options.base import OptionGroup, option
from cirqcare.options.equation import EquationOptions
from cirqcare.options.molecule import MoleculeOptions
from cirqcare.options.physical import PhysicalOptions
from cirqcare.options.reading import ReadingOptions
from cirqcare.options.sampling import SamplingOptions
from cirqcare.options.solver import SolverOptions


@dataclass(frozen=True, kw_only=True)
class CostOutput(Output):
    picture: str = picture_option(
        "cost", {"cost": "where the T gates go", "qubits": "Toffolis against logical qubits"}
    )


@dataclass(frozen=True, kw_only=True)
class MachineOptions(OptionGroup):
    HEADING = "Logical qubits"

    max_qubits: int | None = option(
        None, "Use at most so many logical qubits, at the price of more Toffolis."
    )


@command
def estimate(
    files: o.Files,
    reading: ReadingOptions,
    molecule: MoleculeOptions,
    equation: EquationOptions,
    solver: SolverOptions,
    sampling: SamplingOptions,
    machine: MachineOptions,
    physical: PhysicalOptions,
    frames: FrameOptions,
    output: CostOutput,
    trace_with: o.TraceWith = None,
    seed: o.UnusedSeed = None,
) -> None:
    """Count the queries, gates and qubits of a run. Nothing is simulated.

    Example: cirqcare estimate water.xyz --basis cc-pvdz
    """
    warn_unused_seed(seed)
    if frames.wanted(reading):
        from cirqcare.workflows.frames import cost_curve

        options = keywords_of(molecule, solver, sampling)
        calculate = functools.partial(cost_curve, max_qubits=machine.max_qubits, **options)
        others = [*equation.given(), *physical.given(), *["trace_with"] * (trace_with is not None)]
        return run_frames(calculate, files, reading, frames, output, unsupported=others)
    groups = (molecule, equation, solver, sampling)
    source, options = load(files, reading, *groups, trace_with=trace_with, outputs=[output.plot])

    from cirqcare.formats.atomic import write_files
    from cirqcare.workflows.cost import estimate_cost

    cost = estimate_cost(source, max_qubits=machine.max_qubits, **options)
    layout = cost.physical(**physical.keywords()) if physical.given() else None
    write_files(output.picture_file(cost))
    extra = {"physical": layout, "error_budget": dict(cost.plan.budget)}
    show(cost, output.json, layout, cost.plan if output.plan else None, extra=extra)
