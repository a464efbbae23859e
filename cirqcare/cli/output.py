"""Printing results, and drawing them."""

import json
from pathlib import Path
from typing import Any

from cirqcare.errors import InputError

FORMAT_VERSION = 1


def show(result: Any, as_json: bool, *more: Any, **extra: Any) -> None:
    """Prints a result as its table followed by `more`, or as one JSON object with `extra` keys."""
    from cirqcare._report import plain

    if as_json:
        print(json.dumps({"format_version": FORMAT_VERSION, **plain(result), **plain(extra)}))
    else:
        print(*(part for part in (result, *more) if part is not None), sep="\n\n")


def chosen_picture(plot: Path | None, picture: str | None, *offered: str) -> str | None:
    """The picture to draw, by default the first offered. A bad choice is refused at once."""
    if plot is None:
        if picture is not None:
            raise InputError("--picture needs a file to draw to: --plot FILE.")
        return None
    from cirqcare.plots.files import picture_format

    picture_format(plot)
    if picture not in (None, *offered):
        raise InputError(f"This command has no picture {picture!r}. Choose {', '.join(offered)}.")
    return picture or offered[0]


def picture_file(plot: Path | None, picture: str | None, result: Any, depth: int) -> dict[Any, Any]:
    """The picture of an `Energy`, a `Solution` or a `Cost`, ready for `write_files`."""
    if plot is None or picture is None:
        return {}
    from cirqcare.plots.files import picture_bytes
    from cirqcare.plots.results import plot as draw

    return {plot: picture_bytes(draw(result, picture, depth=depth), plot)}
