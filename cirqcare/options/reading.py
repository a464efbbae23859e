"""The options that say how a file is read."""

from dataclasses import dataclass

from cirqcare.options.base import OptionGroup, option


@dataclass(frozen=True, kw_only=True)
class ReadingOptions(OptionGroup):
    """What a file leaves open. The readers check these, since only they know the format."""

    HEADING = "File"

    basis: str | None = option(None, "The basis set of a geometry. Default sto-3g.")
    charge: int | None = option(None, "The total charge. Default: the file's, else 0.")
    frame: int | None = option(None, "Which of several geometries to read, counted from 1.")
    unit: str | None = option(None, "The unit of the coordinates: angstrom, bohr, nm or pm.")
    discrete: bool = option(False, "The equation is in discrete time.")
