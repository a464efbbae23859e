"""Opening input files, and reading text and numbers however they were saved."""

import codecs
import contextlib
import csv
import os
import re
from collections.abc import Iterator
from pathlib import Path

from cirqcare import limits
from cirqcare.errors import InputError, LimitError

FilePath = str | os.PathLike[str]

_LONGEST_LINE = 2**20
_MARKS = (  # UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\ufeff\u200b", "")
    | dict.fromkeys("\u2010\u2011\u2013\u2212", "-")
    | dict.fromkeys("\xa0\u2009\u202f\u3000", " ")
)
_REAL = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|nan|inf|infinity)", re.ASCII)


def is_folder(path: object) -> bool:
    """Whether this is the path of a folder."""
    return isinstance(path, str | os.PathLike) and os.path.isdir(path)


@contextlib.contextmanager
def reading(path: FilePath, limit: int = limits.FILE_BYTES) -> Iterator[Path]:
    """Checks that a file can be read, and puts its name before any refusal raised within."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected the path of a file, not a {type(path).__name__}.")
    file = Path(path)
    try:
        if not file.exists():
            raise InputError("No such file. Check the path.")
        if not file.is_file():
            raise InputError(f"This is a {'folder' if file.is_dir() else 'stream'}. Name a file.")
        if not file.stat().st_size:
            raise InputError("The file is empty.")
        check_bytes("The file", file.stat().st_size, limit)
        yield file
    except (InputError, LimitError) as error:
        raise type(error)(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"{path}: Cannot read the file: {error.strerror or error}.") from None


@contextlib.contextmanager
def parsing(kind: str) -> Iterator[None]:
    """Turns whatever a library raises on a damaged binary file into a refusal."""
    try:
        yield
    except (InputError, LimitError):
        raise
    except Exception as error:
        raise InputError(
            f"This {kind} is damaged or cut short ({str(error)[:100]!r}). Save or copy it again."
        ) from None


def check_bytes(what: str, size: int, limit: int) -> None:
    """Refuses a size past the limit."""
    if size > limit:
        raise LimitError(
            f"{what} takes {size / 2**20:,.0f} MiB, and the limit is {limit / 2**20:,.0f} MiB. "
            "Save only what is needed."
        )


def text_blocks(file: Path) -> Iterator[str]:
    """The text in blocks of whole lines that end in "\\n", with plain spaces and minus signs."""
    with open(file, encoding=_encoding(file), errors="replace") as stream:
        while block := stream.read(_LONGEST_LINE):
            rest = stream.readline(_LONGEST_LINE)
            if len(rest) == _LONGEST_LINE:
                raise LimitError(f"A line is longer than {_LONGEST_LINE:,} characters.")
            yield _plain(block + rest)


def text_lines(file: Path, strip: str | None = None) -> Iterator[tuple[int, str]]:
    """Each line with its number, from 1, without the white space (or `strip`) around it."""
    lines = (line for block in text_blocks(file) for line in block.removesuffix("\n").split("\n"))
    return enumerate((line.strip(strip) for line in lines), start=1)


def short_text_lines(file: Path) -> list[tuple[int, str]]:
    """All of `text_lines`, for a format that holds little and is read whole."""
    check_bytes("The file", file.stat().st_size, limits.INPUT_DECK_BYTES)
    return list(text_lines(file))


def read_text(file: Path, characters: int = -1) -> str:
    """The text, or its beginning."""
    with open(file, encoding=_encoding(file), errors="replace") as stream:
        return _plain(stream.read(characters))


def _plain(text: str) -> str:
    # DOS programs end a file with Ctrl-Z.
    return (text if text.isascii() else text.translate(_TYPOGRAPHY)).rstrip("\x1a")


def _encoding(file: Path) -> str:
    with open(file, "rb") as stream:
        start = stream.read(2**16)
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if start[offset::2].count(0) > len(start) / 4:
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return "cp1252"  # Any code page will do: numbers and symbols are ASCII in all of them.
    return "utf-8"


def split_cells(line: str, delimiter: str) -> list[str]:
    """The cells of one row of a spreadsheet, without quotes or the empty cells at its end."""
    try:
        row = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error as error:
        raise InputError(f"Cannot split {excerpt(line)} into cells: {error}.") from None
    cells = [cell.strip() for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def split_fields(line: str, expected: int) -> list[str]:
    """Splits at semicolons, else at spaces, else at commas. A comma that remains is decimal."""
    if ";" in line:
        return split_cells(line, ";")
    fields = [field for word in line.split() if (field := word.strip('",'))]
    return fields if len(fields) >= expected or "," not in line else split_cells(line, ",")


def parse_real(text: str) -> float | None:
    """A number with a decimal point or comma and any program's exponent, or None."""
    text = text.lower().replace(",", ".").replace("d", "e").replace("*^", "e")
    if not _REAL.fullmatch(text):
        # Fortran leaves out the letter before an exponent of three digits.
        text = re.sub(r"(\.\d+)([+-]\d{3})$", r"\1e\2", text)
    return float(text) if _REAL.fullmatch(text) else None


def parse_number(text: str) -> complex | None:
    """As `parse_real`, and complex numbers as Python and MATLAB write them."""
    if (real := parse_real(text)) is not None:
        return real
    compact = re.sub(r" ?([+-]) ?", r"\1", text.strip("() ").lower()).replace("+-", "-")
    if not re.fullmatch(r"[0-9e.,+-]*[0-9.][ij]", compact):
        return None
    try:
        return complex(compact[:-1].replace(",", ".") + "j")
    except ValueError:
        return None


def parse_integer(text: str) -> int | None:
    """A whole number, which a spreadsheet may have given a fraction of zero, or None."""
    match = re.fullmatch(r"([+-]?[0-9]{1,18})([.,]0*)?", text)
    return int(match[1]) if match else None


def excerpt(text: str) -> str:
    """A short quotation of a file's text that is safe to print."""
    return repr(text if len(text) <= 60 else text[:57] + "...")
