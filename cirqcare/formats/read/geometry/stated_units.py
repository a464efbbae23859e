"""The unit of length that free text gives, told apart from the units of other quantities."""

import re

from cirqcare.formats.read.geometry.lengths import unit_named
from cirqcare.formats.read.geometry.phrases import END, EQUALS, IS, START, Text, unclear
from cirqcare.formats.read.geometry.record import Doubt, agreed

_ATOMIC = r"a\.\s?u\b\.?|atomic[-_ ]units?"
_STRAY = (  # Lower-case "au" is also a French word, so it counts only at the end of a phrase.
    r"(?<![^\W_])(?:(?-i:au)(?! ?[\w(])|(?-i:a_?0|a₀)(?!\w)"
    r"|u\.a\.|atomare einheit|unités atomiques)"
)
_ANGSTROM = r"[aå]ngstr(?:o|ö|oe)ms?|å"
_UNIT = rf"(?:bohrs?|{_ATOMIC}|(?-i:au|AU|a0|nm|pm)|(?:nano|pico)met(?:er|re)s?|{_ANGSTROM})(?!\w)"
_LENGTHS = r"(?:coord[a-z]{0,9}|geom[a-z]{0,9}|pos(?:itions?)?|distances?|lengths?|xyz|cartesians?)"
_OTHER_QUANTITY = (
    r"(?:energ\w+|e|etot|e_\w+|scf|forces?|grad\w*|dipoles?|moments?|time|t|fields?|velocit\w+"
    r"|polari[sz]abilit\w+|hessian|freq\w*|mass\w*|wavelengths?|charges|zpe|gap)"
)
_KEY = rf"(?<!\w)(?:{_LENGTHS}[-_ ]?)?units?(?:[-_ ](?:of[-_ ])?{_LENGTHS})?"
_LINK = r"""(?:[\s"'=:(\[{_]{1,9}|\b(?:is|are|given|in)\b){1,8}+"""
_ONE_LENGTH = r"(?:(?<!\w)(?:r(?!ms)\w{0,3}|d|dist\w*|bond|length|separation)(?:\(\S{1,9}\))?|\bat)"


def stated_unit(remark: str) -> str | Doubt | None:
    """The unit of the coordinates, or None if the text does not speak of it.

    >>> stated_unit("E = -1.1 (a.u.)"), stated_unit("E = -1.1, geometry in a.u.")
    (None, 'bohr')
    """
    text = Text(remark)
    said = text.take(rf"{START}{_LENGTHS}(?: ?/ ?| and \w+{_LINK})({_UNIT})")
    doubts = text.doubts(
        rf"{_ONE_LENGTH}[\s=:]{{0,9}}(?:of )?\d[\d.]*+(?:{_LINK})?(?:{_ATOMIC}|(?-i:au|a0)\b)"
        r"|\d\s?bohrs?\b(?![-^*])",
        "unit",
    )
    has_other_quantity = re.search(rf"{START}{_OTHER_QUANTITY}{END}|-\d+\.\d", remark, re.I)
    if not has_other_quantity:
        doubts += text.doubts(
            rf"(?<![\w.=-])(?<![=:] )\d[\d.]*+ ?(?:{_ATOMIC}|(?-i:au|a0)\b)", "unit", True
        )
    said += text.take(rf"{_KEY}{IS}(?:hartrees?|ha|eh|ev)[ ,/]{{1,2}}(bohrs?)\b")
    _strike_other_quantities(text)
    said += text.take(rf"{_KEY}(?:{IS}|\sare\s)(?:in )?({_UNIT}|(?:angs?|aa?|atomic|au)\b)")
    if re.search(r"\b(?:convert|originally|not\b)", text.rest, re.I):
        said += text.take(rf"\bto ({_ANGSTROM})(?!\w)")
    else:
        said += text.take(rf"{START}(?:{_LENGTHS}|all|everything){_LINK}({_UNIT})")
        said += text.take(rf"(?<!\w)({_UNIT})\s+{_LENGTHS}\b")
        if has_other_quantity:  # Atomic units measure that too, so the distances must tell.
            text.take(rf"(?:\bin\s+|[(\[])(?:{_ATOMIC}|(?-i:au|AU)\b)")
        said += text.take(rf"(?:\bin\s+|(?<!\w)[(\[])({_UNIT})")
        said += text.take(rf"(?<!\w)({_UNIT})\s+units?\b")
        said += text.take(rf"^[ \t\d#!]*+({_UNIT})[ \t;,]*+$")
    doubts += text.doubts(
        rf"{START}bohrs?{END}|{_KEY}{EQUALS}[a-z]|\bin {_UNIT}"
        rf"|\bnot (?:in )?(?:{_ANGSTROM})|(?:{_ANGSTROM}){EQUALS}(?:f|no)",
        "unit",
    )
    doubts += text.doubts(rf"{START}(?:{_ATOMIC})|{_STRAY}", "unit", is_weak=True)
    return agreed("unit", *(unit_named(x[1]) or unclear(x[0], "unit") for x in said), *doubts)


def _strike_other_quantities(text: Text) -> None:
    text.take(rf"(?:/|\bper )\s?{_UNIT}|{_UNIT}\s?(?:\^|\*\*|-[123]\b|[⁻²³])|\bunit[-_ ]?cell")
    text.take(r"bohr (?:magneton|et al)")
    text.take(rf"{START}{_OTHER_QUANTITY}(?:[-_ ]?units?{IS}[\w./]+|{_LINK}{_UNIT})")
    text.take(rf"(?<![\w.])\d++(?:\.\d*+)?(?:e[+-]?\d+)?[ \t]{{0,9}}{_UNIT}")
    text.take(rf"{_KEY}{IS}(?:hartrees?|ha|eh|ev|kcal|kj|debye|rydberg|ry)\b")
