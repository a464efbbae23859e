"""The names of keyword options, checked before any work."""

import difflib
import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from cirqcare.errors import InputError


def option_names(*functions: Callable[..., Any]) -> set[str]:
    """The keyword-only parameters of the functions."""
    parameters = [p for f in functions for p in inspect.signature(f).parameters.values()]
    return {p.name for p in parameters if p.kind is p.KEYWORD_ONLY}


def check_names(options: Iterable[str], known: set[str]) -> None:
    """Refuses an option that nothing would read, such as a misspelled one."""
    for name in sorted(set(options) - known):
        close = difflib.get_close_matches(name, known, 1)
        advice = f"Did you mean {close[0]!r}?" if close else f"Use {', '.join(sorted(known))}."
        raise InputError(f"There is no option {name!r} for this input. {advice}")


def taken_by(function: Callable[..., Any], options: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the options that the function names."""
    parameters = inspect.signature(function).parameters
    return {k: v for k, v in options.items() if k in parameters}
