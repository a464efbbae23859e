"""`cirqcare energy` and `cirqcare demo`."""

from cirqcare.cli import options as o
from cirqcare.cli.inputs import load
from cirqcare.cli.output import chosen_picture, picture_file, show


def energy(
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
    method: o.Method = None,
    encoding: o.Encoding = None,
    epsilon: o.Epsilon = None,
    failure_probability: o.FailureProbability = None,
    estimator: o.Estimator = None,
    readout: o.Readout = None,
    simulator: o.Simulator = "blocks",
    seed: o.Seed = None,
    json: o.Json = False,
    plan: o.ShowPlan = False,
    plot: o.Plot = None,
    picture: o.Picture = None,
    depth: o.Depth = 1,
) -> None:
    """Estimate a molecule's m-RPA correlation energy by the simulated quantum algorithm."""
    picture = chosen_picture(plot, picture, "spectrum", "intervals", "polynomial", "circuit")
    molecule, options = load(locals(), expect="molecule")

    from cirqcare.energy.run import correlation_energy
    from cirqcare.formats.atomic import write_files

    result = correlation_energy(molecule, simulator=simulator, seed=seed, **options)
    write_files(picture_file(plot, picture, result, depth))
    budget = dict(result.plan.budget) if result.plan else {}
    show(result, json, result.plan if plan else None, error_budget=budget)


def demo(seed: o.Seed = 0, json: o.Json = False) -> None:
    """Run `energy` on a built-in molecule: H₂ at 0.7414 Å, in the STO-3G basis."""
    from cirqcare.chemistry.molecule import Molecule
    from cirqcare.energy.run import correlation_energy

    result = correlation_energy(Molecule.from_string("H 0 0 0; H 0 0 0.7414"), seed=seed)
    show(result, json, result.plan)
