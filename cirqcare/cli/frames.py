"""`--frame all`, for `cirqcare energy` and `cirqcare estimate`."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from cirqcare.cli.output import Output, show
from cirqcare.errors import InputError
from cirqcare.options.base import OptionGroup, flag_of, option
from cirqcare.options.reading import ReadingOptions

if TYPE_CHECKING:
    from cirqcare.workflows.curves import Curve, FramePoint


@dataclass(frozen=True, kw_only=True)
class FrameOptions(OptionGroup):
    """How the frames of a file are run, and where their table goes."""

    HEADING = "With --frame all"

    workers: int = option(1, "The processes that share the frames.")
    out: Path | None = option(None, "Write the table as CSV.", metavar="FILE")

    def check(self) -> None:
        if self.workers < 1:
            raise InputError(f"--workers is 1 or more, not {self.workers}.")

    def wanted(self, reading: ReadingOptions) -> bool:
        """Whether all frames are to be run. If not, these options are refused."""
        if reading.frame != "all":
            for name in self.given():
                raise InputError(f"{flag_of(name)} goes with --frame all, which is not given.")
        return reading.frame == "all"


def run_frames(
    calculate: Callable[..., "Curve[FramePoint]"],
    files: Sequence[str],
    reading: ReadingOptions,
    frames: FrameOptions,
    output: Output,
    *,
    unsupported: Iterable[str] = (),
) -> None:
    """Prints the table over a file's frames, and writes its CSV and its picture.

    Args:
        calculate: `energy_curve` or `cost_curve`, with the command's options filled in.
        unsupported: The names of options that were given, and that serve one frame only.
    """
    from cirqcare.formats.atomic import check_not_input, check_writable, write_files
    from cirqcare.formats.read.molecules import read_frames
    from cirqcare.workflows.sweep_table import curve_csv
    from cirqcare.workflows.tasks import process_pool

    geometry = {name: value for name, value in reading.given().items() if name != "frame"}
    single = [name for name in ("plan", "picture", "discrete") if name in output.given() | geometry]
    for name in (*unsupported, *single):
        raise InputError(f"{flag_of(name)} does not go with --frame all. Name one frame for it.")
    if len(files) != 1:
        raise InputError("--frame all runs the frames of one file. Name only one.")
    for path in filter(None, (frames.out, output.plot)):
        check_not_input(path, files)
        check_writable(path)
    if frames.out and output.plot and frames.out.resolve() == output.plot.resolve():
        raise InputError("--out and --plot name the same file. Give each a name of its own.")

    listed = read_frames(files[0], **geometry)
    with process_pool(min(frames.workers, len(listed))) as executor:
        result = calculate(listed, executor=executor)
    # The table comes first, so that hours of work are not lost to a full disk.
    show(result, output.json)
    contents: dict[Path, str | bytes] = {frames.out: curve_csv(result)} if frames.out else {}
    if output.plot is not None:
        from cirqcare.plots.curve import plot_curve
        from cirqcare.plots.files import picture_bytes

        contents[output.plot] = picture_bytes(plot_curve(result), output.plot)
    write_files(contents)
