"""Turning groups of options into a command's flags."""

import functools
import inspect
import types
import typing
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Annotated, Any

import typer
from rich.markup import escape

from cirqcare.options.base import OptionGroup, flag_of

Command = Callable[..., None]


@dataclass(frozen=True)
class Flags:
    """Which of a group's options a command takes, as in `Annotated[Group, Flags(...)]`.

    Attributes:
        use: List only the methods and encodings that serve this task.
    """

    only: tuple[str, ...] = ()
    without: tuple[str, ...] = ()
    use: str | None = None

    def names(self, group: type[OptionGroup]) -> list[str]:
        offered = [name for name, about in group.descriptions().items() if about.flag]
        return [name for name in self.only or offered if name not in self.without]


def command(function: Command) -> Command:
    """Gives Typer one flag for each option of the function's groups, and builds the groups."""
    groups: dict[str, tuple[type[OptionGroup], list[str]]] = {}
    parameters: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(function).parameters.items():
        kind, flags = parameter.annotation, Flags()
        if typing.get_origin(kind) is Annotated:
            kind, flags = typing.get_args(kind)[:2]
        if inspect.isclass(kind) and issubclass(kind, OptionGroup):
            groups[name] = kind, flags.names(kind)
            parameters += _flags_of(name, kind, flags)
        else:
            parameters.append(parameter.replace(kind=parameter.KEYWORD_ONLY))

    @functools.wraps(function)
    def flattened(**values: object) -> None:
        for name, (group, own) in groups.items():
            given = {key: _parsed(group, key, values.pop(f"{name}_{key}")) for key in own}
            values[name] = group.of(given)
        function(**values)

    vars(flattened)["__signature__"] = inspect.Signature(parameters)
    flattened.__annotations__ = {p.name: p.annotation for p in parameters}
    return flattened


def _parsed(group: type[OptionGroup], name: str, value: object) -> object:
    parse = group.descriptions()[name].parse
    return value if value is None or parse is None else parse(value)


def _flags_of(owner: str, group: type[OptionGroup], flags: Flags) -> Iterator[inspect.Parameter]:
    """A flag that is left out reads None, so that the group's own default holds."""
    hints = typing.get_type_hints(group)
    for name in flags.names(group):
        about, flag = group.descriptions()[name], flag_of(name)
        kind = about.flag_type or _without_none(hints[name])
        if kind is bool and getattr(group, name) is not False:
            flag += f"/--no-{flag[2:]}"
        option = typer.Option(
            flag,
            help=escape(group.help(name, flags.use)),
            metavar=about.metavar or ("NAME" if about.choices else None),
            rich_help_panel=group.HEADING,
            show_default=False,
        )
        yield inspect.Parameter(
            f"{owner}_{name}",
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[kind | None, option],
        )


def _without_none(hint: Any) -> Any:
    kinds = typing.get_args(hint) if isinstance(hint, types.UnionType) else (hint,)
    return next(kind for kind in kinds if kind is not types.NoneType)
