"""`cirqcare hardware`. It imports what it needs when it runs, so that help is quick."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from cirqcare.cli import options as o
from cirqcare.cli.flags import Flags, command
from cirqcare.cli.inputs import load
from cirqcare.cli.output import check_picture_file, show
from cirqcare.errors import InputError
from cirqcare.options.molecule import MoleculeOptions
from cirqcare.options.reading import ReadingOptions
from cirqcare.options.solver import SolverOptions


def _option(text: str, *names: str, panel: str = "Device", **settings: Any) -> Any:
    return typer.Option(*names, help=text, rich_help_panel=panel, show_default=False, **settings)


Device = Annotated[str | None, _option("The virtual willow_pink (default), weber or rainbow.")]
Shots = Annotated[int | None, _option("The most shots, over all circuits. Default 2000000.")]
Coherent = Annotated[bool, _option("Compile the whole solver as one circuit.", "--coherent")]
RunAnyway = Annotated[bool, _option("Run even if the signal will be lost.", "--run-anyway")]
Project = Annotated[str | None, _option("Its Google Cloud project.", panel="Real processor")]
ProcessorId = Annotated[str | None, _option("Its id.", panel="Real processor")]
Yes = Annotated[bool, _option("Send the circuits without asking.", "--yes", panel="Real processor")]
Results = Annotated[
    Path | None,
    _option("Save counts as they arrive, and resume from them.", panel="Output", metavar="FILE"),
]
Circuits = Annotated[
    Path | None, _option("Write each device circuit as Cirq JSON.", panel="Output", metavar="DIR")
]


@command
def hardware(
    files: o.Files,
    reading: ReadingOptions,
    molecule: Annotated[MoleculeOptions, Flags(only=("rank", "theory", "frozen_core"))],
    solver: Annotated[SolverOptions, Flags(only=("epsilon",))],
    seed: o.Seed = None,
    device: Device = None,
    shots: Shots = None,
    coherent: Coherent = False,
    run_anyway: RunAnyway = False,
    project: Project = None,
    processor: ProcessorId = None,
    yes: Yes = False,
    results: Results = None,
    circuits: Circuits = None,
    json: o.Json = False,
    plot: o.Plot = None,
) -> None:
    """Run a small molecule or equation on a Google device, by default a noisy virtual one."""
    check_picture_file(plot)
    if plot is not None and results is not None and plot.resolve() == results.resolve():
        raise InputError("--plot would overwrite --results. Give each a name of its own.")

    import cirqcare_hardware as lib
    from cirqcare.formats.atomic import write_files
    from cirqcare.riccati.problem import RiccatiProblem

    given: dict[str, Any] = {"device": device, "shots": shots}
    if project is not None or processor is not None:
        given |= {"device": lib.Processor(project or "", processor or "")}
        given |= {"confirm": None if yes else _ask}
        if device is not None:
            raise InputError("--device names a virtual device. Leave it out to use --processor.")
    options = lib.RunOptions(
        seed=seed,
        results=results,
        circuits=circuits,
        run_anyway=run_anyway,
        **{name: value for name, value in given.items() if value is not None},
    )
    problem, settings = load(files, reading, molecule, solver, outputs=[plot])
    result: Any
    extra = {}
    if coherent:
        result = lib.compile_solver(problem, options, **settings)
    elif isinstance(problem, RiccatiProblem):
        result = lib.device_solution(problem, options, **settings)
        imaginary = result.matrix.imag if result.matrix.dtype.kind == "c" else None
        extra = {"solution": result.matrix.real, "solution_imaginary": imaginary}
    else:
        result = lib.device_energy(problem, options, **settings)
    if plot is not None:
        from cirqcare.plots.files import picture_bytes

        figure = lib.plot_placement(result.largest_circuit, options.load_device())
        write_files({plot: picture_bytes(figure, plot)})
    show(result, json, extra=extra)


def _ask(circuits: int, shots: int) -> bool:
    question = f"Send {circuits:,} circuits and {shots:,} shots to the real processor? [y/N] "
    print(question, end="", file=sys.stderr, flush=True)
    return sys.stdin.readline().strip().lower() in ("y", "yes")
