"""Plain-text and notebook display for results and plans."""

import dataclasses
import html
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any


def format_table(rows: Sequence[Sequence[str]]) -> str:
    """Left-aligned columns. A row of one cell is a heading and sets no width."""
    columns = max(map(len, rows), default=0)
    widths = [
        max((len(row[i]) for row in rows if i < len(row) - 1), default=0) for i in range(columns)
    ]
    return "\n".join(
        "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=False)).rstrip()
        for row in rows
    )


def format_count(count: float) -> str:
    """Exact up to ten million, three digits beyond."""
    return f"{round(count):,}" if count < 1e7 else f"{count:.2e}"


def plain(value: Any) -> Any:
    """A result as JSON's types. A field is left out if its metadata has "json": False."""
    if dataclasses.is_dataclass(value):
        kept = (field for field in dataclasses.fields(value) if field.metadata.get("json", True))
        return {field.name: plain(getattr(value, field.name)) for field in kept}
    if hasattr(value, "_asdict"):
        return plain(value._asdict())
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, (tuple, list, range)):
        return [plain(item) for item in value]
    if isinstance(value, complex):
        return {"real": value.real, "imaginary": value.imag}
    return value


def format_html(rows: Sequence[Sequence[str]]) -> str:
    """The same table for a notebook. A row's last cell spans the columns that it lacks."""
    columns, lines = max(map(len, rows), default=0), []
    for row in rows:
        cells = []
        for number, cell in enumerate(row):
            tag = "th" if number == 0 and len(row) > 1 else "td"
            span = columns - number if number == len(row) - 1 else 1
            # Cells that are aligned by spaces keep their alignment in a fixed-width font.
            font = "; font-family: monospace" * ("  " in cell.strip() or "[" in cell[:2])
            style = f"text-align: left; white-space: pre-wrap{font}"
            cells.append(f'<{tag} colspan="{span}" style="{style}">{html.escape(cell)}</{tag}>')
        lines.append(f"<tr>{''.join(cells)}</tr>")
    # MathJax would otherwise read dollar signs in a user's text.
    return f'<table class="tex2jax_ignore mathjax_ignore">{"".join(lines)}</table>'


class Report:
    """Prints as the table that `_rows` returns. Its repr is the first of those rows."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        # A dataclass writes no repr of all its fields where the class has one of its own.
        if "__repr__" not in vars(cls):
            parent = next(base for base in cls.__mro__[1:] if issubclass(base, Report))
            cls.__repr__ = parent.__repr__  # type: ignore[method-assign]

    def _rows(self) -> list[tuple[str, ...]]:
        return [(name, str(value)) for name, value in vars(self).items()]

    def __repr__(self) -> str:
        first = " ".join(" ".join(next(iter(self._rows()), ())).split())
        return f"<{type(self).__name__}: {textwrap.shorten(first, 100, placeholder=' …')}>"

    def __str__(self) -> str:
        return format_table(self._rows())

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str:
        return format_html(self._rows())
