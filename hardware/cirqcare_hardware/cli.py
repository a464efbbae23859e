"""`cirqcare hardware`. It imports what it needs when it runs, so that help is quick."""

import sys
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cirqcare.cli import options as o
from cirqcare.cli.flags import Flags, command
from cirqcare.cli.inputs import load
from cirqcare.cli.output import check_picture_file, show
from cirqcare.errors import InputError
from cirqcare.options.base import OptionGroup, flag_of, option, warn_ignored
from cirqcare.options.molecule import MoleculeOptions
from cirqcare.options.reading import ReadingOptions
from cirqcare.options.solver import SolverOptions
from cirqcare_hardware.defaults import DEVICE, MITIGATIONS, SHOTS

if TYPE_CHECKING:
    from cirqcare_hardware import CoherentSolver, DeviceEnergy, DeviceSolution, RunOptions


@dataclass(frozen=True, kw_only=True)
class DeviceFlags(OptionGroup):
    """What is run, and on which virtual device."""

    HEADING = "Device"

    device: str = option(DEVICE, "A virtual device: willow_pink, weber or rainbow.", metavar="NAME")
    shots: int = option(SHOTS, "The most shots, over all circuits.")
    mitigation: str | None = option(
        None,
        "How the noise is undone. Default: that of the results file, else extrapolation.",
        choices=MITIGATIONS,
    )
    coherent: bool = option(False, "Compile the whole solver as one circuit, and report its size.")
    run_anyway: bool = option(False, "Run even if the signal will be lost, or may be.")

    def check(self) -> None:
        if self.coherent and not self.run_anyway and "shots" in self.given():
            warn_ignored(["shots"], "--coherent takes shots only with --run-anyway")


@dataclass(frozen=True, kw_only=True)
class ProcessorFlags(OptionGroup):
    """A processor of the Quantum Engine, in place of the virtual device."""

    HEADING = "Real processor"

    project: str | None = option(None, "The Google Cloud project that is billed.")
    processor: str | None = option(None, "The processor's id.")
    device_config: str | None = option(None, "A device configuration. Default: the processor's.")
    snapshot: str | None = option(None, "The id of a calibration snapshot. Default: the latest.")
    run_name: str | None = option(None, "A calibration run, in place of --snapshot.")
    yes: bool = option(False, "Send the circuits without asking.")

    @property
    def is_named(self) -> bool:
        return self.project is not None or self.processor is not None

    def check(self) -> None:
        for name in () if self.is_named else self.given():
            if name != "yes":
                raise InputError(f"{flag_of(name)} needs --project and --processor.")
            warn_ignored([name], "a virtual device runs without asking")


@dataclass(frozen=True, kw_only=True)
class OutputFlags(OptionGroup):
    """What is printed and written."""

    HEADING = "Output"

    json: bool = option(False, "Print one JSON object.")
    results: Path | None = option(
        None, "Save counts as they arrive, and resume from them.", metavar="FILE"
    )
    circuits: Path | None = option(None, "Write each device circuit as Cirq JSON.", metavar="DIR")
    plot: Path | None = option(None, "Draw the placement to a .png, .svg or .pdf.", metavar="FILE")

    def check(self) -> None:
        check_picture_file(self.plot)
        if self.plot and self.results and self.plot.resolve() == self.results.resolve():
            raise InputError("--plot would overwrite --results. Give each a name of its own.")


@command
def hardware(
    files: o.Files,
    reading: ReadingOptions,
    molecule: MoleculeOptions,
    solver: Annotated[SolverOptions, Flags(only=("epsilon",))],
    device: DeviceFlags,
    remote: ProcessorFlags,
    output: OutputFlags,
    seed: o.Seed = None,
) -> None:
    """Run a small molecule or equation on a Google device, by default a noisy virtual one.

    Example: cirqcare hardware lih.xyz --frozen-core 1 --seed 0 --results lih.jsonl
    """
    import cirqcare_hardware as lib
    from cirqcare.formats.atomic import write_files
    from cirqcare.riccati.problem import RiccatiProblem

    options = _run_options(device, remote, output, seed)
    source, settings = load(files, reading, molecule, solver, outputs=[output.plot])
    result: CoherentSolver | DeviceEnergy | DeviceSolution
    extra = {}
    if device.coherent:
        result = lib.compile_solver(source, options, **settings)
    elif isinstance(source, RiccatiProblem):
        result = lib.device_solution(source, options, **settings)
        imaginary = result.matrix.imag if result.matrix.dtype.kind == "c" else None
        extra = {"solution": result.matrix.real, "solution_imaginary": imaginary}
    else:
        result = lib.device_energy(source, options, **settings)
    # First, so that a result that was paid for is shown even if its picture cannot be drawn.
    show(result, output.json, extra=extra)
    if output.plot is not None:
        from cirqcare.plots.files import picture_bytes

        figure = lib.plot_placement(result.largest_circuit, options.load_device())
        write_files({output.plot: picture_bytes(figure, output.plot)})


def _run_options(
    device: DeviceFlags, remote: ProcessorFlags, output: OutputFlags, seed: int | None
) -> "RunOptions":
    from cirqcare_hardware import Processor, RunOptions

    place: str | Processor = device.device
    if remote.is_named:
        place = Processor(
            remote.project or "",
            remote.processor or "",
            config=remote.device_config,
            snapshot=remote.snapshot,
            run=remote.run_name,
        )
        if "device" in device.given():
            raise InputError("--device names a virtual device. Leave it out to use --processor.")
    return RunOptions(
        device=place,
        shots=device.shots,
        seed=seed,
        results=output.results,
        circuits=output.circuits,
        run_anyway=device.run_anyway,
        confirm=_ask if remote.is_named and not remote.yes else None,
        mitigation=device.mitigation,
    )


def _ask(circuits: int, shots: int) -> bool:
    question = f"Send {circuits:,} circuits and {shots:,} shots to the real processor? [y/N] "
    print(question, end="", file=sys.stderr, flush=True)
    return sys.stdin.readline().strip().lower() in ("y", "yes")
