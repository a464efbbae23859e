"""What every group of options shares: how a field is declared, checked and described."""

import dataclasses
import math
import numbers
import pkgutil
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from cirqcare.errors import IgnoredOptionWarning, InputError

Choices = Mapping[str, str] | str
"""Names with their meanings, or a `Registry` of them, given by its place as "module:name"."""


@dataclass(frozen=True)
class Description:
    """What help texts and the command line know of one option.

    Attributes:
        choices: The values that it takes. Any other is refused.
        also: Further choices, which no registry holds.
        flag_type: The type that the command line reads, where it is not the field's own.
        parse: Turns what the command line read into the field's value.
        metavar: What stands for the value in help.
        flag: Whether the command line has it at all.
    """

    text: str
    choices: Choices | None = None
    also: Mapping[str, str] = dataclasses.field(default_factory=dict)
    flag_type: type | None = None
    parse: Callable[[Any], Any] | None = None
    metavar: str | None = None
    flag: bool = True

    def meanings(self, use: str | None = None) -> dict[str, str]:
        """The choices, or those of a registry's that serve one task."""
        if isinstance(self.choices, str):
            registry = pkgutil.resolve_name(self.choices)
            return {**(registry.meanings(use) or registry.meanings()), **self.also}
        return {**(self.choices or {}), **self.also}


def option(
    default: Any,
    text: str,
    *,
    choices: Choices | None = None,
    also: Mapping[str, str] | None = None,
    flag_type: type | None = None,
    parse: Callable[[Any], Any] | None = None,
    metavar: str | None = None,
    flag: bool = True,
) -> Any:
    """A field of a group. The arguments after its default are those of `Description`."""
    description = Description(text, choices, also or {}, flag_type, parse, metavar, flag)
    return dataclasses.field(default=default, metadata={"option": description})


@dataclass(frozen=True, kw_only=True)
class OptionGroup:
    """A subclass declares its fields with `option`, and extends `check`."""

    HEADING: ClassVar[str]
    _stated: frozenset[str] = dataclasses.field(default=frozenset(), repr=False, compare=False)

    def __post_init__(self) -> None:
        for name, value in self.given().items():
            description = self.descriptions()[name]
            if description.choices is not None and value is not None:
                known = description.meanings()
                if not isinstance(value, str) or value not in known:
                    raise InputError(
                        f"There is no {name.replace('_', ' ')} {value!r}. "
                        f"Choose from {', '.join(known)}."
                    )
        self.check()

    def check(self) -> None:
        """Refuses a value that is wrong whatever the problem."""

    @classmethod
    def descriptions(cls) -> dict[str, Description]:
        return {f.name: f.metadata["option"] for f in dataclasses.fields(cls) if f.metadata}

    @classmethod
    def of(cls, keywords: Mapping[str, Any]) -> Self:
        """The group from those of the keywords that are its own. None means the default."""
        own = {name: keywords.get(name) for name in cls.descriptions()}
        own = {name: value for name, value in own.items() if value is not None}
        return cls(**own, _stated=frozenset(own))

    def given(self) -> dict[str, Any]:
        """The options that the user named, as keywords."""
        values = {name: getattr(self, name) for name in self.descriptions()}
        defaults = type(self)
        return {
            name: value
            for name, value in values.items()
            if name in self._stated or value is not getattr(defaults, name)
        }

    @classmethod
    def help(cls, name: str, use: str | None = None) -> str:
        """One option in words: what it is, its choices, and its default."""
        description, default = cls.descriptions()[name], getattr(cls, name)
        choices = "; ".join(f"{key} ({text})" for key, text in description.meanings(use).items())
        parts = [description.text, f"One of: {choices}." * bool(choices)]
        if default is not None and not isinstance(default, bool):
            parts.append(f"Default {default}.")
        return " ".join(filter(None, parts))


def flag_of(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def warn_ignored(names: Iterable[str], reason: str) -> None:
    """Says that valid options have no effect on this task."""
    for name in names:
        warnings.warn(f"{flag_of(name)} has no effect: {reason}.", IgnoredOptionWarning, 3)


def check_fraction(name: str, value: float) -> None:
    if not (isinstance(value, numbers.Real) and 0 < float(value) < 1):
        raise InputError(f"{name} must be a number between 0 and 1, but it is {value!r}.")


def is_positive(value: object) -> bool:
    """Whether it is a finite number above zero."""
    return isinstance(value, numbers.Real) and 0 < float(value) < math.inf
