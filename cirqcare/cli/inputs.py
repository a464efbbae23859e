"""From a command's arguments to a problem and the options that the library takes for it."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from cirqcare.errors import InputError

_READER = ("basis", "charge", "frame", "unit", "discrete")
_SOLVER = ("method", "encoding", "epsilon", "failure_probability", "estimator")
_EQUATION = ("antistabilizing", "scaling", "trace_with")
_MOLECULE = (
    *("rank", "theory", "frozen_core", "localize", "cutoff", "threshold", "scattering"),
    *("gap", "per", "symmetry", "readout"),
)
_OUTPUTS = ("out", "sidecar", "stim", "plot")


def load(arguments: Mapping[str, Any], *, expect: str | None = None) -> tuple[Any, dict[str, Any]]:
    """Reads `files`, and picks out the options that were given. One of the wrong kind is refused.

    Args:
        arguments: A command's parameters by name.
        expect: "molecule" or "equation", for a command that takes only one of them.
    """
    from cirqcare.formats.atomic import check_not_input
    from cirqcare.formats.read.detect import read_problem
    from cirqcare.formats.read.equations import read_matrix
    from cirqcare.riccati.problem import RiccatiProblem

    def given(names: Sequence[str]) -> dict[str, Any]:
        values = {name: arguments.get(name) for name in names}
        flags = {name for name in ("discrete", "antistabilizing") if not values.get(name)}
        return {k: v for k, v in values.items() if v is not None and k not in flags}

    place = _place(arguments["files"])
    inputs = [place] if isinstance(place, str) else list(place.values())
    for output in given(_OUTPUTS).values():
        check_not_input(output, [*inputs, *given(["trace_with"]).values()])
    source = read_problem(place, **given(_READER))
    is_equation = isinstance(source, RiccatiProblem)
    held = "an equation" if is_equation else "a molecule"
    if expect not in (None, held.split()[1]):
        command = "solve" if is_equation else "energy"
        raise InputError(f"{inputs[0]} holds {held}. Use `cirqcare {command}` for it.")
    for name in given(_MOLECULE if is_equation else _EQUATION):
        raise InputError(f"--{name.replace('_', '-')} does not apply: {inputs[0]} holds {held}.")
    options = given(_SOLVER + (_EQUATION if is_equation else _MOLECULE))
    if "trace_with" in options:
        options["b"] = read_matrix(options.pop("trace_with"))
    return source, options


def molecule_options(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The options of `plan_energy` that were given, for a command that may read no file."""
    return {k: v for k, v in arguments.items() if k in _SOLVER + _MOLECULE and v is not None}


def _place(files: Sequence[str]) -> str | dict[str, str]:
    if len(files) == 1:
        return files[0]
    named = [(file[0], file[2:]) if file[1:2] == "=" else (Path(file).stem, file) for file in files]
    if len({name.upper() for name, _ in named}) < len(named):
        raise InputError("Two files name the same matrix. Give each as NAME=FILE, like A=a.csv.")
    return dict(named)
