"""Importing the packages of the `ft` extra."""

import importlib
import os
from typing import Any

from cirqcare.errors import MissingDependencyError

_TELEMETRY_SWITCHES = ("QDK_PYTHON_TELEMETRY", "QSHARP_PYTHON_TELEMETRY")


def require(module: str, purpose: str) -> Any:
    """Imports a module of the `ft` extra, or says how to install it.

    QDK reports its use to Microsoft by default. That is turned off, unless the user has chosen.
    """
    if not any(os.environ.get(name) for name in _TELEMETRY_SWITCHES):
        os.environ[_TELEMETRY_SWITCHES[0]] = "none"
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingDependencyError(
            f"{purpose} needs {module.partition('.')[0]}, which could not be imported ({error}). "
            "Install cirqcare[ft]: in a checkout, pip install '.[ft]'"
        ) from error
