"""The arguments that several commands share, besides the library's groups of options."""

from pathlib import Path
from typing import Annotated

import typer

from cirqcare.cli.flags import Flags
from cirqcare.formats.read.registry import MOLECULE, Holds, format_names
from cirqcare.options.reading import ReadingOptions

_MOLECULE = f"A molecule's geometry or integrals: {format_names(*MOLECULE)}."
_EQUATION = (
    f"An equation: one file ({format_names(Holds.EQUATION)}), a folder, or NAME=FILE for each "
    "matrix."
)

Files = Annotated[list[str], typer.Argument(metavar="FILE", help=f"{_MOLECULE} {_EQUATION}")]
MoleculeFile = Annotated[list[str], typer.Argument(metavar="FILE", help=_MOLECULE)]
EquationFiles = Annotated[list[str], typer.Argument(metavar="FILE", help=_EQUATION)]
MoleculeReading = Annotated[ReadingOptions, Flags(without=("discrete",))]
EquationReading = Annotated[ReadingOptions, Flags(only=("discrete",))]

TraceWith = Annotated[
    Path | None,
    typer.Option(
        help="A file with a matrix B. The task is then to estimate Tr(BX).",
        metavar="FILE",
        rich_help_panel="Equation",
    ),
]
Seed = Annotated[
    int | None, typer.Option(help="Makes the shots repeatable.", min=0, rich_help_panel="Sampling")
]
UnusedSeed = Annotated[int | None, typer.Option(min=0, hidden=True)]
"""For a command that takes no shots. It is accepted, with a warning."""

Json = Annotated[
    bool, typer.Option("--json", help="Print one JSON object.", rich_help_panel="Output")
]
Plot = Annotated[
    Path | None,
    typer.Option(help="Draw to a .png, .svg or .pdf.", metavar="FILE", rich_help_panel="Output"),
]
