"""The options that commands share. A default of None means that the library chooses."""

from pathlib import Path
from typing import Annotated, Any

import typer


def _option(panel: str, text: str, *names: str, **settings: Any) -> Any:
    return typer.Option(*names, help=text, rich_help_panel=panel, show_default=False, **settings)


Files = Annotated[
    list[str],
    typer.Argument(
        metavar="FILE",
        help="A molecule or an equation. An equation may also be a folder, or NAME=FILE for each "
        "matrix.",
    ),
]

Basis = Annotated[str | None, _option("Molecule", "Basis set of an XYZ file. Default sto-3g.")]
Charge = Annotated[int | None, _option("Molecule", "Charge of an XYZ file. Default 0.")]
Frame = Annotated[int | None, _option("Molecule", "Which frame of an XYZ file, from 1.")]
Unit = Annotated[str | None, _option("Molecule", "Unit of an XYZ file: angstrom, bohr, nm or pm.")]
Rank = Annotated[int | None, _option("Molecule", "The excitation rank m. Default 1.")]
Theory = Annotated[str | None, _option("Molecule", "rccd (default) or drpa.")]
FrozenCore = Annotated[int | None, _option("Molecule", "Leave out this many lowest orbitals.")]
Localize = Annotated[str | None, _option("Molecule", "boys, pipek-mezey or none.")]
Cutoff = Annotated[float | None, _option("Molecule", "Localize, and truncate at this many Å.")]
Threshold = Annotated[float | None, _option("Molecule", "Drop integrals below this, in hartree.")]
Scattering = Annotated[str | None, _option("Molecule", "two (default) or one electron.")]
Gap = Annotated[float | None, _option("Molecule", "A lower bound on A ± B, in hartree.")]
Per = Annotated[str | None, _option("Molecule", "Let ε be per 'atom', or per one of N units.")]
Symmetry = Annotated[
    bool | None, _option("Molecule", "Use spin and point-group blocks.", "--symmetry/--no-symmetry")
]

Discrete = Annotated[bool, _option("Equation", "The equation is in discrete time.", "--discrete")]
Antistabilizing = Annotated[
    bool, _option("Equation", "Take the antistabilizing solution.", "--antistabilizing")
]
Scaling = Annotated[
    bool | None, _option("Equation", "Balance H and scale X first.", "--scaling/--no-scaling")
]
TraceWith = Annotated[
    Path | None, _option("Equation", "A file with the matrix B of Tr(BX).", metavar="FILE")
]

Method = Annotated[str | None, _option("Solver", "tuned (default), coupling, paper or auto.")]
Encoding = Annotated[str | None, _option("Solver", "weighted (default), sparse or integrals.")]
Epsilon = Annotated[
    float | None,
    _option("Solver", "The error: 1.6e-3 hartree for an energy, a relative 1e-3 for a matrix."),
]
FailureProbability = Annotated[
    float | None, _option("Solver", "The chance of missing ε. Default 0.05.")
]
Estimator = Annotated[str | None, _option("Solver", "iterative, phase, aaronson-rall or sampling.")]
Readout = Annotated[str | None, _option("Solver", "hadamard or direct.")]
Simulator = Annotated[str, _option("Solver", "blocks (default), gates or fused.")]
Seed = Annotated[int | None, _option("Solver", "Makes the shots repeatable.", min=0)]

Json = Annotated[bool, _option("Output", "Print one JSON object.", "--json")]
ShowPlan = Annotated[bool, _option("Output", "Print the plan and its error budget too.", "--plan")]
Plot = Annotated[Path | None, _option("Output", "Draw to a .png, .svg or .pdf.", metavar="FILE")]
Picture = Annotated[
    str | None,
    _option("Output", "What --plot draws: spectrum, polynomial, circuit, intervals or cost."),
]
Depth = Annotated[int, _option("Output", "Levels that a circuit picture opens. Default 1.", min=0)]
