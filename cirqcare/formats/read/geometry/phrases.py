"""Finding statements in free text."""

import re
from collections.abc import Iterator

from cirqcare.formats.read.geometry.record import Doubt
from cirqcare.formats.text import excerpt, parse_real

START, END = r"(?<![a-z])", r"(?![a-z])"
"""The edges of a word, which an underscore also makes."""

_NUMBER = r"[+-]?\d{1,9}(?:[.,]\d+|\.|/2)?(?:e[+-]?\d+)?[+-]?(?![\w+-]|[./]\d| ?->)"
EQUALS = r"""["']?\s{0,9}(?:=>?|:)\s{0,20}["'\[(]?"""
IS = rf"(?:{EQUALS}|\s{{1,20}}(?:is |of )?|\s?\(|(?=[+\d]))"
"""What joins a key to its value: a sign, or also a space or a word."""


class Text:
    """A text whose parts are struck out as they are read."""

    def __init__(self, text: str) -> None:
        self.rest = text

    def take(self, pattern: str) -> list[re.Match[str]]:
        matches = list(re.finditer(pattern, self.rest, re.I | re.M))
        self.rest = re.sub(pattern, " | ", self.rest, flags=re.I | re.M)
        return matches

    def values(self, keys: str, link: str = IS) -> Iterator[tuple[str, float]]:
        """Each statement that gives one of the keys a number, with that number."""
        for match in self.take(rf"(?<![\w<^*])(?:{keys}){link}({_NUMBER})"):
            digits = match[1].rstrip("+-")
            value = parse_real(digits.removesuffix("/2")) or 0.0
            sign = -1 if match[1].endswith("-") else 1
            yield match[0], sign * value / (2 if digits.endswith("/2") else 1)

    def doubts(self, pattern: str, what: str, is_weak: bool = False) -> list[Doubt]:
        match = re.search(pattern, self.rest, re.I | re.M)
        if match is None:
            return []
        before = re.split(r"[\s|]", self.rest[: match.start()][-30:])[-1]
        after = re.split(r"[\s|]", self.rest[match.end() :][:30])[0]
        return [unclear(before + match[0] + after, what, is_weak)]


def unclear(said: str, what: str, is_weak: bool = False) -> Doubt:
    """The doubt that a quotation raises about the charge, the multiplicity or the unit."""
    return Doubt(f"The file says {excerpt(said.strip())}, which leaves the {what} open.", is_weak)
