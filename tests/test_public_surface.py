"""The public names, signatures, flags and JSON keys are those in `public_surface.txt`.

A line that goes missing breaks users' programs. To record new lines on purpose, run
`PYTHONPATH=tests python tests/test_public_surface.py`.
"""

import dataclasses
import inspect
import tempfile
from pathlib import Path

import typer

import cirqcare
import cirqcare_hardware
from cirqcare.cli.app import app
from cirqcare.energy.problem import molecular_problem
from cirqcare.fault_tolerant.physical import physical_estimate
from cirqcare.options.molecule import ChemistryKeywords, MoleculeOptions
from cirqcare.workflows.parts import build_part
from cirqcare.workflows.trace import plan_trace
from support.commands import run_json
from support.equations import EXAMPLES

RECORD = Path(__file__).with_name("public_surface.txt")
# Public functions pass their further keyword options on to these.
FORWARDED = (molecular_problem, build_part, plan_trace, physical_estimate)


def parameters(name, function):
    yield name
    for position, p in enumerate(inspect.signature(function).parameters.values()):
        place = f"{position}:" if p.kind is p.POSITIONAL_OR_KEYWORD else ""
        simple = isinstance(p.default, (str, int, float, tuple, type(None)))
        default = "" if p.default is p.empty else f"={p.default!r}" if simple else "=…"
        yield f"{name}({place}{'**' if p.kind is p.VAR_KEYWORD else p.name}{default})"


def members(name, kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith("cirqcare")]
    yield from (
        f"{name} is a {base.__name__}" for base in kind.__mro__ if issubclass(base, Exception)
    )
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    for member in {key for base in ours for key in vars(base)} | {field.name for field in fields}:
        value = getattr(kind, member, None)
        if not member.startswith("_"):
            full = f"{name}.{member}"
            yield from (
                parameters(full, value)
                if inspect.isfunction(value) or inspect.ismethod(value)
                else [full]
            )


def names():
    for package in (cirqcare, cirqcare_hardware):
        for short in package.__all__:
            name, value = f"{package.__name__}.{short}", getattr(package, short)
            if inspect.isclass(value):
                yield from members(name, value)
            if not inspect.isclass(value) or not issubclass(value, Exception):
                yield from parameters(name, value)
    for function in FORWARDED:
        yield from parameters(function.__name__, function)
    for key in ChemistryKeywords.__annotations__:
        yield f"molecular_problem({key}={getattr(MoleculeOptions, key)!r})"


def flags():
    for name, command in typer.main.get_command(app).commands.items():
        for parameter in command.params:
            yield from (
                f"cirqcare {name} {flag}" for flag in parameter.opts + parameter.secondary_opts
            )


def json_keys(folder):
    h2, scalar = EXAMPLES / "h2.xyz", EXAMPLES / "scalar.json"
    for command, *arguments in (
        ("energy", h2),
        ("solve", scalar),
        ("estimate", h2),
        ("export", scalar, "--part", "hamiltonian", "--out", folder / "h.qasm"),
        ("verify", scalar, "--part", "hamiltonian"),
        ("sweep", "--atoms", 2),
        ("model", "--volume", 10, "--cutoff", 2),
        ("hardware", h2, "--seed", 0),
    ):
        yield from (f"cirqcare {command} --json: {key}" for key in run_json(command, *arguments))


def surface(folder):
    return {*names(), *flags(), *json_keys(folder)}


def test_the_surface_is_the_recorded_one(tmp_path):
    recorded, present = set(RECORD.read_text(encoding="utf-8").splitlines()), surface(tmp_path)
    assert not recorded - present, "These were public, and must keep working."
    assert not present - recorded, "These are new. Record them if they are meant to be public."


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        RECORD.write_text("\n".join(sorted(surface(Path(scratch)))) + "\n", encoding="utf-8")
