"""Pictures as files."""

import io
import os
from pathlib import Path

from matplotlib.figure import Figure

from cirqcare.errors import InputError
from cirqcare.formats.atomic import check_writable

FORMATS = ("png", "svg", "pdf")


def picture_format(path: str | os.PathLike[str]) -> str:
    """The format that a path's suffix names. Refuses a path that cannot be written."""
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix not in FORMATS:
        raise InputError(f"Cannot draw to {path}: end its name in .{', .'.join(FORMATS)}.")
    check_writable(path)
    return suffix


def picture_bytes(figure: Figure, path: str | os.PathLike[str]) -> bytes:
    """The content that the file at `path` should have."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format=picture_format(path), dpi=120)
    return buffer.getvalue()
