"""The results of one calculation on each frame of a file, and their table."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from cirqcare._report import Report, format_count

_LONGEST_COMMENT = 40
_KINDS = ("formula", "theory", "method")


@dataclass(frozen=True, kw_only=True)
class FramePoint:
    """What every row of a `Curve` has. A frame that is refused has no results, only the reason.

    Attributes:
        frame: The frame's place, counted from 1.
        comment: Its comment line or title.
        distance: The distance that the curve follows, in ångström, if it follows one.
        notes: What had to be assumed for this frame.
        refusal: Why it has no results.
    """

    frame: int
    comment: str = ""
    distance: float | None = None
    formula: str | None = None
    method: str | None = None
    notes: tuple[str, ...] = ()
    refusal: str | None = None

    def _cells(self) -> dict[str, str]:
        """The results under their headings."""
        return {}


@dataclass(frozen=True, kw_only=True)
class EnergyPoint(FramePoint):
    """One frame's energies, in hartree and for a crystal per cell, named as in `Energy`."""

    correlation_energy: float | None = None
    error_bound: float | None = None
    total_energy: float | None = None
    hartree_fock_energy: float | None = None
    mean_field_energy: float | None = None
    second_order_energy: float | None = None
    classical_energy: float | None = None
    failure_probability: float | None = None
    queries_total: int | None = None
    theory: str | None = None

    def _cells(self) -> dict[str, str]:
        energies = {
            "total (Ha)": self.total_energy,
            "correlation (Ha)": self.correlation_energy,
            "classical solver (Ha)": self.classical_energy,
        }
        total, correlation, classical = (
            (heading, "" if value is None else f"{value:.6f}")
            for heading, value in energies.items()
        )
        error, queries = f"{self.error_bound or 0:.2g}", format_count(self.queries_total or 0)
        return dict([total, correlation, ("± (Ha)", error), classical, ("queries", queries)])


@dataclass(frozen=True, kw_only=True)
class CostPoint(FramePoint):
    """What one frame's energy costs, named as in `Cost`."""

    queries_total: int | None = None
    toffolis: int | None = None
    t_gates: int | None = None
    logical_qubits: int | None = None

    def _cells(self) -> dict[str, str]:
        counts = {
            "Toffolis": self.toffolis,
            "T gates": self.t_gates,
            "logical qubits": self.logical_qubits,
            "queries": self.queries_total,
        }
        return {heading: format_count(count or 0) for heading, count in counts.items()}


P = TypeVar("P", bound=FramePoint, covariant=True)


@dataclass(frozen=True, repr=False)
class Curve(Generic[P], Report):
    """The result for each frame, in the frames' order.

    Attributes:
        frames: An `EnergyPoint` or a `CostPoint` for each frame, refused ones included.
        coordinate: The two atoms whose distance the curve follows, such as "O1-H2". It is None
            unless all frames have the same atoms and some distance rises or falls throughout.
    """

    frames: tuple[P, ...]
    coordinate: str | None = None

    @property
    def answered(self) -> list[P]:
        """The frames that were not refused."""
        return [point for point in self.frames if point.refusal is None]

    def __repr__(self) -> str:
        refused = len(self.frames) - len(self.answered)
        return f"<Curve of {len(self.frames)} frames, {refused} refused>"

    def _rows(self) -> list[tuple[str, ...]]:
        answered = self.answered
        kinds = {name: {getattr(p, name, None) for p in answered} for name in _KINDS}
        varied = [name for name, values in kinds.items() if len(values) > 1]
        distance = [f"{self.coordinate} (Å)"] if self.coordinate else []
        results = list(self.frames[0]._cells())
        comment = ["comment"] * any(point.comment.strip() for point in self.frames)
        rows = [("frame", *distance, *varied, *results, *comment)]
        for point in self.frames:
            cells = list(point._cells().values())
            if point.refusal is not None:
                cells = ["refused"] + [""] * (len(cells) - 1)
            length = "" if point.distance is None else f"{point.distance:.4f}"
            kind = (getattr(point, name) or "" for name in varied)
            text = [_printable(point.comment, _LONGEST_COMMENT)] * len(comment)
            rows.append((str(point.frame), *[length] * len(distance), *kind, *cells, *text))
        shared = [(name, str(*kinds[name])) for name in kinds if name not in varied]
        shared = [row for row in shared if row[1] not in ("", "None")]
        return [*rows, ("",), *((f"{label}: {text}",) for label, text in shared + self._remarks())]

    def _remarks(self) -> list[tuple[str, str]]:
        """The confidence, and each note or refusal once, with the frames that it is about."""
        remarks = []
        chances = {getattr(point, "failure_probability", None) for point in self.answered}
        if chance := max(filter(None, chances), default=None):
            remarks.append(("confidence", f"{100 * (1 - chance):g}% for each frame"))
        about: dict[tuple[str, str], list[int]] = {}
        for point in self.frames:
            texts = [("note", note) for note in point.notes]
            for remark in texts + [("refused", point.refusal or "")] * bool(point.refusal):
                about.setdefault(remark, []).append(point.frame)
        for (label, text), numbers in about.items():
            where = "" if len(numbers) == len(self.frames) else f", {_named(numbers)}"
            remarks.append((label + where, _printable(text)))
        return remarks


def _named(numbers: Sequence[int]) -> str:
    return f"frame{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers))}"


def _printable(text: str, longest: int | None = None) -> str:
    """One line that cannot steer a terminal."""
    line = "".join(c if c.isprintable() else repr(c)[1:-1] for c in " ".join(text.split()))
    return line if longest is None or len(line) <= longest else line[: longest - 1] + "…"
