"""What free text, such as an XYZ comment line, says about charge, spin and the unit of length.

Each statement that is understood is struck out. What then still speaks of one of the three becomes
a `Doubt`, which only an option or a clear statement settles.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from cirqcare.formats.read.geometry import hints
from cirqcare.formats.read.geometry.phrases import END, EQUALS, IS, START, Text, unclear
from cirqcare.formats.read.geometry.record import Doubt, Spin, agreed
from cirqcare.formats.read.geometry.stated_units import stated_unit
from cirqcare.formats.text import excerpt

_WHOLE = r"(?:(?:total|tot|net|overall|formal|molecular|molecule|mol|system)[-_ ]?){0,2}"
_Q = r"icharg|q_?(?:tot(?:al)?|net)|(?:tot(?:al)?|net)_?q"
_CHARGE = rf"{_WHOLE}(?:charge|chrg|chg)(?:[_ ](?:state|total))?|{_Q}"
_TWO_S = r"(?:2\*?|two_?)(?:s_?z|m_?s|s)"
_MULTIPLICITY = (
    rf"{_WHOLE}(?:spin[-_ ]?)?(?:multiplicity|multipl?|multi|i?mult\.?|mul)"
    rf"|(?:(?:multiplicity|mult|spin) ?)?\(?{_TWO_S} ?\+ ?1\)?"
)
_UNPAIRED = (
    r"(?:(?:number|num|n)[-_ ]?(?:of[-_ ])?)?unpaired(?:[-_ ]?(?:electrons?|e|spins?))?"
    rf"|uhf|n_?open|nupdown|ms2|spin ?\(2s\)"
    rf"|{_WHOLE}(?:magmom|magneti[sz]ation|magnetic[-_ ]moment)"
)
_SPIN_NUMBER = r"spin[-_ ]s|spin ?\(s\)|spin[-_ ]quantum[-_ ]number|s_?z|m_s|s_?tot(?=\W+\d\b)"
KEYS = re.compile(rf"{_CHARGE}|{_MULTIPLICITY}|{_UNPAIRED}|{_WHOLE}spin", re.I)
"""The names under which a charge or a spin is given."""

_STATES = ("singlet", "doublet", "triplet", "quartet", "quintet", "sextet", "septet", "octet")
_COUNTS = ("zero", "one", "two", "three", "four", "five", "six")
_PAIR = r'([+-]?\d)[\s,;/"]{1,20}([1-9]\d?)'

_IRRELEVANT = (
    r"properties\s*=\s*\S+|inchi=\S+|\w+://\S+"
    r"|(?:partial|atomic|nuclear|point|mulliken|l[oö]e?wdin|hirshfeld|bader|esp|npa)[-_ ]charges?"
    r"|charge[-_ ](?:transfer|density|distribution|analysis|model|separat|consisten)"
    r"|spin[-_ ]?(?:orbit|free|component|restricted|unpolari[sz]ed|paired|adapted|scaled)"
    r"|(?:self[-_ ]consistent[-_ ]|dis|re)charge|octet rule|niels bohr|free of charge"
    r"|(?:lithium|li|sodium|na)[-_ ]ion(?= batter| electrolyte| cell)|\bion_?step"
    rf"|\b\w{{0,40}}(?:charged?|spin|radical|multiplicity|ion){EQUALS}(?:false|f|no|none|null|nan)\b"
)


class Remarks(NamedTuple):
    """What a text states. None stands for silence."""

    charge: int | Doubt | None = None
    multiplicity: int | Spin | Doubt | None = None
    unit: str | Doubt | None = None
    notes: tuple[str, ...] = ()


def read_remarks(text: str, elements: Sequence[str] = ()) -> Remarks:
    """Reads `key=value`, `key value`, JSON, a bare "charge multiplicity" and a few plain words.

    Args:
        elements: Those of the real atoms, if known. Loose numbers that cannot be their charge and
            spin then raise no doubt.

    >>> read_remarks("q = 2 | S = 1, coordinates in a.u.")[:3]
    (2, 3, 'bohr')
    >>> read_remarks("energy = -76.0 a.u.")[:3]
    (None, None, None)
    """
    # A spreadsheet puts each word in a cell of its own, and doubles the quotes within one.
    text = re.sub(r'"?[;,] ?"?([=:])"?[;,] ?"?', r"\1", text).replace('""', '"')
    text = re.sub(r"\w{200,}", " ", text)  # Such as encoded data, which is slow to search.
    remaining = Text(text.replace("\n", "\n|\n"))  # No statement runs on into the next line.
    ionic = remaining.take(r"inchi=\S{0,2000}?/[qp][\d*;]*+[+-]\d\S*")
    remaining.take(_IRRELEVANT)
    unit = stated_unit(remaining.rest)
    charges: list[int | Doubt] = [unclear(match[0], "charge") for match in ionic]
    counts, implied = hints.electron_counts(remaining)
    spins: list[int | Spin | Doubt] = [*implied]
    notes: list[str] = []
    _read_pairs(remaining, elements, charges, spins, notes)
    _read_keys(remaining, charges, spins)
    _read_letters(remaining, elements, charges, spins)
    _read_words(remaining, spins, notes)
    charges += hints.charge_hints(remaining, elements)
    spins += hints.spin_hints(remaining, elements)
    # A count that leaves the atoms charged may as well leave out their cores.
    neutral = hints.neutral_electrons(elements)
    charges += [unclear(said, "charge") for said, count in counts if count != neutral]
    if spins == [Spin(1)] and not charges and hints.fits(elements, 0, 1):
        # Data sets that mean 2S + 1 give the charge beside it. Alone it is as likely to be S.
        spins = [
            Doubt("The file says spin 1, which is a singlet as 2S + 1 and a triplet as S.", True)
        ]
    return Remarks(agreed("charge", *charges), agreed("multiplicity", *spins), unit, tuple(notes))


def _whole(said: str, value: float, what: str) -> int | Doubt:
    """Computed totals, such as a magnetic moment, are whole only up to rounding."""
    is_whole = abs(value) < 1000 and abs(value - round(value)) < 0.02
    return round(value) if is_whole and (what == "charge" or value > 0.5) else unclear(said, what)


def _read_pairs(
    text: Text,
    elements: Sequence[str],
    charges: list[int | Doubt],
    spins: list[int | Spin | Doubt],
    notes: list[str],
) -> None:
    both = rf"(?:{_CHARGE})[\s,/&_]{{1,3}}(?:and )?(?:{_MULTIPLICITY})"
    named = text.take(rf"(?<!\w)(?:{both}|{_CHARGE})\)?{IS}(?!\d,[05]){_PAIR}(?![\w.+-]| unpaired)")
    named += text.take(rf"^{_PAIR}[ \t#!(:=]{{1,20}}(?:{both})")
    bare = text.take(rf'\A[\s#!"(\[]*+{_PAIR}[ \t",;)\]]*+$')
    with_formula = rf"\A{_PAIR} +(\w+) *$"  # As QCElemental writes it.
    if (
        (found := re.match(with_formula, text.rest, re.M))
        and hints.is_formula_of(elements, found[3])
        and hints.fits(elements, int(found[1]), int(found[2]))
    ):
        named += text.take(with_formula)
    for match in named + bare:
        charges.append(int(match[1]))
        spins.append(int(match[2]))
    if bare and (charges[-1], spins[-1]) != (0, 1):
        notes.append(f"{excerpt(bare[0][0].strip())} was read as the charge and the multiplicity.")
    for charge, multiplicity, line in hints.loose_pairs(text, elements):
        charges += [unclear(line, "charge")] * (charge != 0)
        spins += [unclear(line, "multiplicity")] * (multiplicity != 1)


def _read_keys(text: Text, charges: list[int | Doubt], spins: list[int | Spin | Doubt]) -> None:
    charges += [_whole(said, value, "charge") for said, value in text.values(_CHARGE)]
    for match in text.take(r"(?<![^\s(])([+-]\d) (?:net |total )?charge(?![\w=:]| ?[=:\d])"):
        charges.append(int(match[1]))
    counted = rf"(?<![\w.=])(\d\d?|{'|'.join(_COUNTS)}) unpaired(?: electrons?| spins?)?+"
    for match in text.take(rf"{counted}(?!\s*[=:]| \d)"):
        spins.append(1 + (int(match[1]) if match[1].isdigit() else _COUNTS.index(match[1].lower())))
    text.take(rf"{START}(?:no unpaired|(?:no|zero) (?:net )?(?:spin|charge))")
    for said, value in text.values(_MULTIPLICITY):
        spins.append(_whole(said, value, "multiplicity"))
    # After a space, "UHF" is more often a method that is followed by its energy.
    text.rest = re.sub(r"(?i)\buhf(?=[\s=:]{1,9}-\d+\.)", "uhf energy", text.rest)
    for said, value in [*text.values(_UNPAIRED), *text.values(_TWO_S, EQUALS)]:
        spins.append(_whole(said, abs(value) + 1, "multiplicity"))
    for said, value in text.values(_SPIN_NUMBER, EQUALS):
        spins.append(_whole(said, 2 * abs(value) + 1, "multiplicity"))
    for said, value in text.values(rf"{_WHOLE}spin"):
        if not value.is_integer() or value == 0:
            spins.append(_whole(said, 2 * value + 1, "multiplicity"))
        elif value < 0 or re.match("tot", said, re.I) and value == 1:
            spins.append(unclear(said, "multiplicity"))
        else:
            spins.append(Spin(int(value)))
    # Any other key that mentions them matters only if its value could be a charge or a spin.
    other = r"(?!\w*magmoms|closed_shell)(?=[a-z0-9]*+_)(\w++)"
    for match in text.take(rf"(?<!\w){other}{EQUALS}(?=([^\s,}}\"']*))"):
        if re.fullmatch(r"[+-]?[1-9](\.0*)?|t|true", match[2], re.I):
            said = match[0] + match[2]
            if re.search(rf"charge|chrg|chg|{START}(?:cat|an)?ion{END}", match[1], re.I):
                charges.append(unclear(said, "charge"))
            if re.search(r"spin|mult(?!i[^p])|unpaired|triplet|radical", match[1], re.I):
                spins += [unclear(said, "multiplicity")] * (match[2] != "1" or "mult" not in said)


def _read_letters(
    text: Text, elements: Sequence[str], charges: list[int | Doubt], spins: list[int | Spin | Doubt]
) -> None:
    """q, S and M are also coordinates, entropies and masses, so their values must fit."""
    totals = [(said, 2 * x + 1) for said, x in text.values("s", EQUALS)]
    multiplicities = [x for x in text.values("m", EQUALS) if "." not in x[0]]
    stated = [x for x in totals + multiplicities if x[1].is_integer() and 1 <= x[1] <= 11]
    for said, value in text.values("q|ch?" if stated or spins else "q", EQUALS):
        if value.is_integer() and abs(value) < 10:
            is_clear = "." not in said or stated or value == 0
            charges.append(int(value) if is_clear else unclear(said, "charge"))
    for said, value in stated:
        if charges or said.startswith("S"):
            spins.append(int(value))
        elif value > 1 and "." not in said and hints.fits(elements, 0, int(value)):
            spins.append(unclear(said, "multiplicity"))


def _read_words(text: Text, spins: list[int | Spin | Doubt], notes: list[str]) -> None:
    if broken := text.take(r"(?:broken[-_ ]symmetry|open[-_ ]?shell)[-_ ]singlet"):
        spins.append(unclear(broken[0][0], "multiplicity"))
    states = {match[0].lower() for match in text.take(rf"{START}(?:{'|'.join(_STATES)}){END}")}
    is_hedged = re.search(r"\b(not?|non|false|vs|versus|gap|excitations?)\b", text.rest, re.I)
    if stated := [spin for spin in spins if isinstance(spin, int)]:
        if states and stated[0] not in (_STATES.index(state) + 1 for state in states):
            notes.append(
                f"The file says {min(states)!r}, but its multiplicity {stated[0]} was used."
            )
        states = set()
    if len(states) > 1 or states and is_hedged:
        spins.append(unclear(" and ".join(sorted(states)), "multiplicity"))
    elif states:
        spins.append(_STATES.index(state := states.pop()) + 1)
        notes += [f"The word {state!r} was read as the multiplicity."] * (state != "singlet")
    elif text.take(rf"closed[-_ ]?shell(?!{EQUALS}(?:f|no|0))"):
        spins.append(1)
