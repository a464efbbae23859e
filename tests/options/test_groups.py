"""One declaration of an option gives its check, its flag, its help and its type."""

import re
import subprocess
import sys

import pytest
import typer

import cirqcare
from cirqcare.cli.app import app
from cirqcare.options import settings
from support.commands import run
from support.equations import EXAMPLES

LQR, H2 = EXAMPLES / "lqr.json", EXAMPLES / "h2.xyz"
COMMANDS = typer.main.get_command(app).commands


def help_of(command, flag):
    return next(p.help for p in COMMANDS[command].params if flag in p.opts)


@pytest.mark.parametrize(
    "keywords, groups",
    [
        (settings.EnergyKeywords, settings.ENERGY),
        (settings.MatrixKeywords, settings.MATRIX),
        (settings.TraceKeywords, settings.TRACE),
        (settings.ProblemKeywords, settings.EVERY),
    ],
)
def test_the_typed_keywords_are_the_groups_fields(keywords, groups):
    assert set(keywords.__annotations__) == {n for group in groups for n in group.descriptions()}


@pytest.mark.parametrize("command", ["solve", "estimate", "export", "verify"])
@pytest.mark.parametrize(
    "flag, value, message",
    [
        ("--estimator", "nonsense", "no estimator 'nonsense'"),
        ("--failure-probability", 7, "between 0 and 1"),
        ("--method", "nonsense", "no method 'nonsense'"),
        ("--method", "coupling", "energies only"),
        ("--encoding", "integrals", "is for molecules"),
        ("--epsilon", -1, "positive"),
    ],
)
def test_an_invalid_value_is_refused_even_where_it_would_go_unused(
    command, flag, value, message, tmp_path
):
    out = ["--out", tmp_path / "x.qasm"] * (command == "export")
    status, _, err = run(command, LQR, flag, value, *out)
    assert status == 2 and message in err


@pytest.mark.parametrize(
    "arguments",
    [
        ("solve", LQR, "--estimator", "phase"),
        ("solve", LQR, "--failure-probability", 0.05),
        ("solve", LQR, "--seed", 1),
        ("solve", LQR, "--depth", 2),
        ("estimate", LQR, "--estimator", "phase"),
        ("estimate", H2, "--seed", 1),
        ("verify", LQR, "--part", "hamiltonian", "--method", "paper"),
    ],
)
def test_a_valid_value_that_has_no_effect_is_warned_of(arguments):
    status, out, err = run(*arguments)
    assert status == 0 and out and f"warning: {arguments[-2]} has no effect" in err


def test_python_warns_too_and_only_then(recwarn):
    problem = cirqcare.read_riccati(LQR)
    cirqcare.estimate_cost(problem, b=[[1, 0], [0, 1]], estimator="phase")
    assert not recwarn
    with pytest.warns(cirqcare.IgnoredOptionWarning, match="estimator"):
        cirqcare.estimate_cost(problem, estimator="phase")


def test_an_option_of_the_other_kind_of_problem_is_refused():
    with pytest.raises(cirqcare.InputError, match="no option 'rank'"):
        cirqcare.estimate_cost(cirqcare.read_riccati(LQR), rank=2)
    with pytest.raises(cirqcare.InputError, match="no option 'scaling'"):
        cirqcare.estimate_cost(cirqcare.read_molecule(H2), scaling=False)


def test_help_offers_only_the_choices_that_the_command_takes():
    assert "coupling (" in help_of("energy", "--method")
    assert "integrals (" in help_of("energy", "--encoding")
    assert not re.search(r"(coupling|(?<!-)preconditioned) \(", help_of("solve", "--method"))
    assert "integrals" not in help_of("solve", "--encoding")
    assert "intervals (" in help_of("energy", "--picture")
    assert "intervals" not in help_of("estimate", "--picture")


@pytest.mark.parametrize("command", COMMANDS)
def test_help_shows_an_example_that_parses(command):
    words = re.search("Example: cirqcare (.*)", COMMANDS[command].help)[1].split()
    assert words[0] == command
    COMMANDS[command].make_context(command, words[1:])


def test_help_loads_no_heavy_package():
    code = "import sys, cirqcare.cli.app; print({'cirq', 'pyscf', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
