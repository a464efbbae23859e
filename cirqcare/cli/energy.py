"""`cirqcare energy` and `cirqcare demo`."""

import functools
from dataclasses import dataclass
from typing import Annotated

import typer

from cirqcare.cli import options as o
from cirqcare.cli.flags import command
from cirqcare.cli.frames import FrameOptions, run_frames
from cirqcare.cli.inputs import keywords_of, load
from cirqcare.cli.output import Output, picture_option, show
from cirqcare.options.molecule import MoleculeOptions
from cirqcare.options.sampling import SamplingOptions
from cirqcare.options.solver import SolverOptions

Simulator = Annotated[
    str,
    typer.Option(
        help="How the circuit's amplitude is found. One of: blocks (from the matrices and angles "
        "of its parts); gates (gate by gate); fused (from merged gates, in double precision).",
        metavar="NAME",
        rich_help_panel="Sampling",
    ),
]


@dataclass(frozen=True, kw_only=True)
class EnergyOutput(Output):
    picture: str = picture_option("spectrum", {"intervals": "the estimate as it narrows"})


@command
def energy(
    files: o.MoleculeFile,
    reading: o.MoleculeReading,
    molecule: MoleculeOptions,
    solver: SolverOptions,
    sampling: SamplingOptions,
    frames: FrameOptions,
    output: EnergyOutput,
    simulator: Simulator = "blocks",
    seed: o.Seed = None,
) -> None:
    """Estimate a molecule's correlation energy by simulating the quantum algorithm.

    Example: cirqcare energy water.xyz --basis 6-31g --seed 0
    """
    if frames.wanted(reading):
        from cirqcare.workflows.frames import energy_curve

        options = keywords_of(molecule, solver, sampling)
        calculate = functools.partial(energy_curve, simulator=simulator, seed=seed, **options)
        return run_frames(calculate, files, reading, frames, output)
    source, options = load(
        files, reading, molecule, solver, sampling, outputs=[output.plot], expect="molecule"
    )

    from cirqcare.energy.run import correlation_energy
    from cirqcare.formats.atomic import write_files

    result = correlation_energy(source, simulator=simulator, seed=seed, **options)
    write_files(output.picture_file(result))
    budget = dict(result.plan.budget) if result.plan else {}
    show(result, output.json, result.plan if output.plan else None, extra={"error_budget": budget})


def demo(seed: o.Seed = 0, json: o.Json = False) -> None:
    """Run the paper's six steps on a built-in molecule: H₂ at 0.7414 Å, in the STO-3G basis.

    Example: cirqcare demo
    """
    from cirqcare.chemistry.molecule import Molecule
    from cirqcare.energy.run import correlation_energy

    molecule = Molecule.from_string("H 0 0 0; H 0 0 0.7414")
    result = correlation_energy(molecule, method="tuned", seed=seed)
    show(result, json, result.plan)
