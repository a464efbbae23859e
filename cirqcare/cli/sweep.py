"""`cirqcare sweep` and `cirqcare model`."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from cirqcare.cli import options as o
from cirqcare.cli.flags import Flags, command
from cirqcare.cli.inputs import keywords_of, load
from cirqcare.cli.output import check_picture_file, show
from cirqcare.errors import InputError
from cirqcare.options.base import flag_of
from cirqcare.options.molecule import MoleculeOptions
from cirqcare.options.sampling import SamplingOptions
from cirqcare.options.solver import SolverOptions


def _grid(text: str, name: str) -> Any:
    return typer.Option(name, help=text, metavar="LIST", rich_help_panel="Grid")


Molecules = Annotated[list[str] | None, typer.Argument(metavar="[FILE]...", help="Molecules.")]
Atoms = Annotated[str | None, _grid("Chains of H₂ units, by their atoms: 8,16,32.", "--atoms")]
Ranks = Annotated[str, _grid("Excitation ranks: 1,2,4.", "--rank")]
Cutoffs = Annotated[str, _grid("Cutoffs in Å: 4,7,none.", "--cutoff")]
Workers = Annotated[int, typer.Option(help="Processes to run.", min=1, rich_help_panel="Grid")]
Table = Annotated[
    Path | None,
    typer.Option(help="Write the table as CSV.", metavar="FILE", rich_help_panel="Output"),
]
Resume = Annotated[
    Path | None,
    typer.Option(
        help="Add each point to this CSV as it is counted, and skip those that it holds already.",
        metavar="FILE",
        rich_help_panel="Output",
    ),
]


@command
def sweep(
    *,
    files: Molecules = None,
    atoms: Atoms = None,
    ranks: Ranks = "1",
    cutoffs: Cutoffs = "none",
    workers: Workers = 1,
    reading: o.MoleculeReading,
    molecule: Annotated[MoleculeOptions, Flags(without=("rank", "cutoff"))],
    solver: SolverOptions,
    sampling: SamplingOptions,
    json: o.Json = False,
    out: Table = None,
    resume: Resume = None,
    plot: o.Plot = None,
) -> None:
    """Count the cost of energies over sizes, ranks and cutoffs, and fit the exponents.

    The encoding is integrals, unless another is named. What that cannot hold gets a stored matrix.

    Example: cirqcare sweep --atoms 8,16,32 --rank 1,2 --cutoff 4 --per atom
    """
    from cirqcare.chemistry.molecule import hydrogen_chain
    from cirqcare.formats.atomic import check_writable, write_files
    from cirqcare.workflows.sweep import sweep as run
    from cirqcare.workflows.sweep_table import sweep_csv
    from cirqcare.workflows.tasks import process_pool

    check_picture_file(plot)
    if out and resume and out.resolve() == resume.resolve():
        out = None  # The saved points are the table, and those of other grids must stay in it.
    for flag, table in ("--out", out), ("--resume", resume):
        if table is not None:
            check_writable(table)
            if plot is not None and table.resolve() == plot.resolve():
                raise InputError(f"{flag} and --plot name the same file. Give each its own.")
    grid = {
        "ranks": _parsed(ranks, "--rank", int),
        "cutoffs": _parsed(cutoffs, "--cutoff", _cutoff),
    }
    molecules = {
        file: load([file], reading, outputs=[out, resume, plot], expect="molecule")[0]
        for file in files or ()
    }
    for name in reading.given():
        if not files and name != "basis":
            raise InputError(f"{flag_of(name)} is for files, and none is given.")
    for count in () if atoms is None else _parsed(atoms, "--atoms", int):
        molecules[f"H{count}"] = hydrogen_chain(count, basis=reading.basis or "sto-3g")
    if not molecules:
        raise InputError("Name one or more files, or chains of H₂ units with --atoms 8,16,32.")

    options = keywords_of(molecule, solver, sampling)
    with process_pool(workers) as pool:
        result = run(molecules, executor=pool, resume=resume, **grid, **options)
    # The table comes first, so that hours of work are not lost to a full disk.
    show(result, json)
    contents: dict[Path, str | bytes] = {} if out is None else {out: sweep_csv(result)}
    if plot is not None:
        from cirqcare.plots.files import picture_bytes
        from cirqcare.plots.scaling import plot_scaling

        contents[plot] = picture_bytes(plot_scaling(result), plot)
    write_files(contents)


def model(
    volume: Annotated[float, typer.Option(help="V, in cells of one orbital each.")],
    cutoff: Annotated[float, typer.Option(help="R_c, in cell lengths.")],
    dimensions: Annotated[int, typer.Option(help="D: 1, 2 or 3.")] = 3,
    rank: Annotated[int, typer.Option(help="The excitation rank m.")] = 1,
    epsilon: Annotated[float, typer.Option(help="The error per volume, in hartree.")] = 1.6e-3,
    resolvent_bound: Annotated[float, typer.Option(help="M_γ, about 1/gap.")] = 1.0,
    json: o.Json = False,
) -> None:
    """Evaluate the paper's scaling laws beside the classical one.

    Example: cirqcare model --volume 100 --cutoff 10 --rank 3
    """
    from cirqcare.workflows.model import paper_model

    laws = paper_model(
        volume=volume,
        cutoff=cutoff,
        dimensions=dimensions,
        rank=rank,
        epsilon=epsilon,
        resolvent_bound=resolvent_bound,
    )
    show(laws, json)


def _cutoff(text: str) -> float | None:
    if text.lower() == "none":
        return None
    if not 0 <= float(text) < float("inf"):
        raise ValueError(text)
    return float(text)


def _parsed(text: str, option: str, convert: Callable[[str], Any]) -> Any:
    try:
        return list(dict.fromkeys(convert(item.strip()) for item in text.split(",")))
    except ValueError:
        raise InputError(
            f"{option} takes positive numbers apart by commas, like 2,4,8, and not {text!r}."
        ) from None
