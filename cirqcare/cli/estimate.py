"""`cirqcare estimate`."""

from typing import Annotated

import typer

from cirqcare.cli import options as o
from cirqcare.cli.inputs import load
from cirqcare.cli.output import chosen_picture, picture_file, show

_PANEL = "Surface code"
Physical = Annotated[
    str | None,
    typer.Option(help="Add physical costs by a model: qualtran or qdk.", rich_help_panel=_PANEL),
]
ErrorRate = Annotated[
    float | None, typer.Option(help="Physical error rate. Default 1e-3.", rich_help_panel=_PANEL)
]
CycleTime = Annotated[
    float | None, typer.Option(help="Seconds a code cycle. Default 1e-6.", rich_help_panel=_PANEL)
]


def estimate(
    files: o.Files,
    basis: o.Basis = None,
    charge: o.Charge = None,
    frame: o.Frame = None,
    unit: o.Unit = None,
    rank: o.Rank = None,
    theory: o.Theory = None,
    frozen_core: o.FrozenCore = None,
    localize: o.Localize = None,
    cutoff: o.Cutoff = None,
    threshold: o.Threshold = None,
    scattering: o.Scattering = None,
    gap: o.Gap = None,
    per: o.Per = None,
    symmetry: o.Symmetry = None,
    discrete: o.Discrete = False,
    antistabilizing: o.Antistabilizing = False,
    scaling: o.Scaling = None,
    trace_with: o.TraceWith = None,
    method: o.Method = None,
    encoding: o.Encoding = None,
    epsilon: o.Epsilon = None,
    failure_probability: o.FailureProbability = None,
    estimator: o.Estimator = None,
    readout: o.Readout = None,
    seed: o.Seed = None,
    physical: Physical = None,
    error_rate: ErrorRate = None,
    cycle_time: CycleTime = None,
    json: o.Json = False,
    plan: o.ShowPlan = False,
    plot: o.Plot = None,
    picture: o.Picture = None,
    depth: o.Depth = 1,
) -> None:
    """Count the queries, gates and qubits of a run. Nothing is simulated."""
    picture = chosen_picture(plot, picture, "cost", "spectrum", "polynomial", "circuit")
    source, options = load(locals())

    from cirqcare.formats.atomic import write_files
    from cirqcare.workflows.cost import estimate_cost

    cost = estimate_cost(source, **options)
    hardware = {"model": physical, "error_rate": error_rate, "cycle_time": cycle_time}
    hardware = {name: value for name, value in hardware.items() if value is not None}
    layout = cost.physical(**hardware) if hardware else None
    write_files(picture_file(plot, picture, cost, depth))
    budget = dict(cost.plan.budget)
    show(cost, json, layout, cost.plan if plan else None, physical=layout, error_budget=budget)
