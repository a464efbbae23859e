"""Printing results, and drawing them."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cirqcare._report import plain
from cirqcare.errors import InputError
from cirqcare.options.base import OptionGroup, option, warn_ignored

FORMAT_VERSION = 1

_PICTURES = {
    "spectrum": "the eigenvalues of H and the quadrature nodes",
    "polynomial": "the longest inversion polynomial",
    "circuit": "the circuit's main steps",
}


def picture_option(default: str, others: Mapping[str, str]) -> Any:
    """The field `picture`, for a command that has further pictures."""
    return option(default, "What --plot draws.", choices={**_PICTURES, **others})


@dataclass(frozen=True, kw_only=True)
class Output(OptionGroup):
    """What a command prints and draws. A subclass offers more pictures."""

    HEADING = "Output"

    json: bool = option(False, "Print one JSON object.")
    plan: bool = option(False, "Also print the plan, its bounds and its error budget.")
    plot: Path | None = option(None, "Draw to a .png, .svg or .pdf.", metavar="FILE")
    picture: str = picture_option("spectrum", {})
    depth: int = option(1, "How many levels of gates a circuit picture opens.")

    def check(self) -> None:
        if self.plot is None and "picture" in self.given():
            raise InputError("--picture needs a file to draw to: --plot FILE.")
        check_picture_file(self.plot)
        if self.depth < 0:
            raise InputError(f"--depth is 0 or more, not {self.depth}.")
        if "depth" in self.given() and self.picture != "circuit":
            warn_ignored(["depth"], "it is for --picture circuit")

    def picture_file(self, result: Any) -> dict[Any, Any]:
        """The picture of a result, ready for `write_files`."""
        if self.plot is None:
            return {}
        from cirqcare.plots.files import picture_bytes
        from cirqcare.plots.results import plot

        return {self.plot: picture_bytes(plot(result, self.picture, depth=self.depth), self.plot)}


def check_picture_file(path: Path | None) -> None:
    """Refuses a picture that could not be written, before any work."""
    if path is not None:
        from cirqcare.plots.files import picture_format

        picture_format(path)


def show(
    result: object, as_json: bool, *more: object, extra: Mapping[str, object] | None = None
) -> None:
    """Prints a result as its table followed by `more`, or as one JSON object with `extra` keys."""
    if as_json:
        print(json.dumps({"format_version": FORMAT_VERSION, **plain(result), **plain(extra or {})}))
    else:
        print(*(part for part in (result, *more) if part is not None), sep="\n\n")
