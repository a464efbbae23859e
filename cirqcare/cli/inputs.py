"""From a command's files and groups of options to a problem, and the keywords that go with it."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from cirqcare.errors import InputError
from cirqcare.options.base import OptionGroup, flag_of, warn_ignored
from cirqcare.options.equation import EquationOptions
from cirqcare.options.molecule import MoleculeOptions
from cirqcare.options.reading import ReadingOptions


def load(
    files: Sequence[str],
    reading: ReadingOptions,
    *groups: OptionGroup,
    trace_with: Path | None = None,
    outputs: Iterable[Path | str | None] = (),
    expect: str | None = None,
) -> tuple[Any, dict[str, Any]]:
    """Reads the problem. An option of the wrong kind for it is refused.

    Args:
        outputs: The files that the command will write. None of them may be an input.
        expect: "molecule" or "equation", for a command that takes only one of them.

    Returns:
        The problem, and those options of the groups that were given, as the library's keywords.
    """
    from cirqcare.formats.atomic import check_not_input
    from cirqcare.formats.read.detect import read_problem
    from cirqcare.formats.read.equations import read_matrix
    from cirqcare.riccati.problem import RiccatiProblem

    place = _place(files)
    inputs = [place] if isinstance(place, str) else list(place.values())
    for output in filter(None, outputs):
        check_not_input(output, [*inputs, *filter(None, [trace_with])])
    source = read_problem(place, **reading.given())
    is_equation = isinstance(source, RiccatiProblem)
    held = "an equation" if is_equation else "a molecule"
    if expect not in (None, held.split()[1]):
        command = "solve" if is_equation else "energy"
        raise InputError(f"{inputs[0]} holds {held}. Use `cirqcare {command}` for it.")
    keywords = keywords_of(*groups)
    foreign = [*MoleculeOptions.descriptions(), "readout"]
    if not is_equation:
        foreign = [*EquationOptions.descriptions(), "trace_with"]
    for name in foreign:
        if name in keywords or (name == "trace_with" and trace_with is not None):
            raise InputError(f"{flag_of(name)} does not apply: {inputs[0]} holds {held}.")
    if trace_with is not None:
        keywords["b"] = read_matrix(trace_with)
    return source, keywords


def keywords_of(*groups: OptionGroup) -> dict[str, Any]:
    """The options that were given, as the library's keywords."""
    return {name: value for group in groups for name, value in group.given().items()}


def warn_unused_seed(seed: int | None) -> None:
    warn_ignored(["seed"] * (seed is not None), "no shots are taken")


def _place(files: Sequence[str]) -> str | dict[str, str]:
    if len(files) == 1:
        return files[0]
    named = [(file[0], file[2:]) if file[1:2] == "=" else (Path(file).stem, file) for file in files]
    if len({name.upper() for name, _ in named}) < len(named):
        raise InputError("Two files name the same matrix. Give each as NAME=FILE, like A=a.csv.")
    return dict(named)
