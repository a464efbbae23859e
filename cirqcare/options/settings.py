"""All the options of one task, parsed from a public function's keywords."""

import difflib
import inspect
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Self, TypeVar

from cirqcare.errors import InputError
from cirqcare.options.base import OptionGroup, flag_of
from cirqcare.options.equation import EquationKeywords, EquationOptions
from cirqcare.options.molecule import MoleculeKeywords, MoleculeOptions
from cirqcare.options.sampling import SamplingKeywords, SamplingOptions
from cirqcare.options.solver import SolverKeywords, SolverOptions

F = TypeVar("F", bound=Callable[..., Any])
Groups = tuple[type[OptionGroup], ...]

ENERGY: Groups = (SolverOptions, SamplingOptions, MoleculeOptions)
MATRIX: Groups = (SolverOptions, EquationOptions)
TRACE: Groups = (SolverOptions, SamplingOptions, EquationOptions)
EVERY: Groups = (*ENERGY, EquationOptions)


class EnergyKeywords(SolverKeywords, SamplingKeywords, MoleculeKeywords, total=False):
    """The options of a molecule's energy."""


class MatrixKeywords(SolverKeywords, EquationKeywords, total=False):
    """The options of an equation's solution."""


class TraceKeywords(MatrixKeywords, SamplingKeywords, total=False):
    """The options of an equation's trace."""


class ProblemKeywords(EnergyKeywords, EquationKeywords, total=False):
    """The options of a molecule or of an equation."""


@dataclass(frozen=True)
class Settings:
    """One group of each kind. A task reads those that it needs."""

    solver: SolverOptions = field(default_factory=SolverOptions)
    sampling: SamplingOptions = field(default_factory=SamplingOptions)
    molecule: MoleculeOptions = field(default_factory=MoleculeOptions)
    equation: EquationOptions = field(default_factory=EquationOptions)

    @classmethod
    def parse(cls, keywords: Mapping[str, Any], groups: Groups = EVERY) -> Self:
        """Checks every value, and refuses a name that none of the groups has.

        >>> Settings.parse({"rnak": 2}, ENERGY)
        Traceback (most recent call last):
        cirqcare.errors.InputError: There is no option 'rnak' for this input. Did you mean 'rank'?
        """
        check_names(keywords, groups)
        return cls(
            SolverOptions.of(keywords),
            SamplingOptions.of(keywords),
            MoleculeOptions.of(keywords),
            EquationOptions.of(keywords),
        )

    @classmethod
    def parse_changed(cls, function: Callable[..., Any], keywords: Mapping[str, Any]) -> Self:
        """The same for a function whose signature shows defaults, which are no user's choice."""
        defaults = {name: p.default for name, p in inspect.signature(function).parameters.items()}
        return cls.parse(
            {
                name: value
                for name, value in keywords.items()
                if type(value) is not type(defaults.get(name)) or value != defaults.get(name)
            }
        )

    def given(self) -> dict[str, Any]:
        """The options that the user named, as keywords."""
        groups = (self.solver, self.sampling, self.molecule, self.equation)
        return {name: value for group in groups for name, value in group.given().items()}

    def check_only(self, groups: Groups) -> None:
        """Refuses the options of the other groups, once it is known what the problem is."""
        check_names(self.given(), groups)

    def check_none(self) -> None:
        """Refuses any option, where the problem is a finished plan."""
        if given := self.given():
            raise InputError(
                f"A plan has fixed its options already. Leave out {sorted(given)}, or plan again."
            )


def check_names(keywords: Mapping[str, Any], groups: Groups) -> None:
    """Refuses an option that nothing would read, such as a misspelled one."""
    known = [name for group in groups for name in group.descriptions()]
    for name in sorted(set(keywords).difference(known)):
        close = difflib.get_close_matches(name, known, 1)
        advice = f"Did you mean {close[0]!r}?" if close else f"Use {', '.join(sorted(known))}."
        raise InputError(f"There is no option {name!r} for this input. {advice}")


def lists_options(groups: Groups, *, use: str | None = None) -> Callable[[F], F]:
    """Writes the groups' options into a docstring, after its `Args:`.

    Args:
        use: Offer only the methods and encodings that serve this task.
    """

    def document(function: F) -> F:
        lines = ["Keyword Args:"]
        for group in groups:
            for name in group.descriptions():
                text = group.help(name, use).replace(flag_of(name), name)
                lines += textwrap.wrap(
                    f"{name}: {text}", 96, initial_indent=" " * 4, subsequent_indent=" " * 8
                )
        before, heading, after = inspect.cleandoc(function.__doc__ or "").partition("\nReturns:")
        function.__doc__ = "\n".join([before, *lines, heading + after])
        return function

    return document
