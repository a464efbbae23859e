"""What free text, such as an XYZ comment line, says about charge, spin and the unit of length.

Each statement that is understood is struck out. What then still speaks of one of the three becomes
a `Doubt`, which only an option or a clear statement settles.
"""

import re
from typing import NamedTuple

from ase.data import chemical_symbols

from cirqcare.formats.read.geometry.phrases import END, EQUALS, IS, START, Text, unclear
from cirqcare.formats.read.geometry.record import Doubt, Spin, agreed
from cirqcare.formats.read.geometry.stated_units import stated_unit
from cirqcare.formats.text import excerpt

_WHOLE = r"(?:(?:total|tot|net|overall|formal|molecular|molecule|mol|system)[-_ ]?){0,2}"
_CHARGE = rf"{_WHOLE}(?:charge|chrg|chg)(?:[_ ](?:state|total))?|icharg|qtot"
_MULTIPLICITY = rf"{_WHOLE}(?:spin[-_ ]?)?(?:multiplicity|multip|multi|mult|mul)|2s ?\+ ?1"
_UNPAIRED = (
    r"(?:(?:number|num|n)[-_ ]?(?:of[-_ ])?)?unpaired(?:[-_ ]?(?:electrons?|spins?))?"
    rf"|uhf|nopen|nupdown|ms2|{_WHOLE}(?:magmom|magneti[sz]ation|magnetic[-_ ]moment)"
)
KEYS = re.compile(rf"{_CHARGE}|{_MULTIPLICITY}|{_UNPAIRED}|{_WHOLE}spin", re.I)
"""The names under which a charge or a spin is given."""

_STATES = ("singlet", "doublet", "triplet", "quartet", "quintet", "sextet", "septet", "octet")
_PAIR = r"([+-]?\d)[\s,;/]{1,20}([1-9]\d?)"

_IRRELEVANT = (
    r"properties\s*=\s*\S+|inchi=\S+|\w+://\S+"
    r"|(?:partial|atomic|nuclear|point|mulliken|l[oö]e?wdin|hirshfeld|bader|esp|npa)[-_ ]charges?"
    r"|charge[-_ ](?:transfer|density|distribution|analysis|model|separat|consisten)"
    r"|spin[-_ ]?(?:orbit|free|component|restricted|unpolari[sz]ed|paired|adapted|scaled)"
    r"|(?:self[-_ ]consistent[-_ ]|dis|re)charge|octet rule|niels bohr|bohr magnetons?"
)
_ELEMENT = "|".join(chemical_symbols[1:])
_ION = (  # Such as Mg2+, [OH]-, SO4^2-, Mg(2+), Mg+2 and Fe(III). Case matters here.
    rf"(?<![\w+-])(?!C\+\+)[\[(]?(?:{_ELEMENT})(?:{_ELEMENT}|[\d₀-₉()\[\]]){{0,40}}"
    r"(?:(?:\^\{?\d?)?(?:\+{1,3}\d?|-{1,3})(?![\w(+-])|\^\{?-\d|\((?:II|III|IV)\))"
    r"|[⁺⁻](?![¹²³])|(?<![^\s(])(?:[1-9][+-]|\+[1-9])(?![^\s),;])"
)
_TERM_SYMBOL = (
    r"(?:(?<!\w)[²³⁴⁵⁶]|(?<!\w)\^\{?[2-7]\}?)\s?[A-ZΣΠΔ\\]"
    r"|(?<![\w.-])X?[3-7]_?(?:[AB][123][gu]?|P|Sigma\w*|Σ\w*|Pi|Π)(?![\w-])"
)
_CHARGE_WORDS = (
    rf"(?:charge|chrg)(?!s|[\W_]{{0,3}}0(?![.,]?\d*[1-9]))|{START}(?:chg|ions?|(?:de)?protonated"
    rf"|(?:mono|di|tri|tetra)?(?:cat|an)ion(?:s|ic)?|ioni[sz]ed){END}|(?<!\S)q [+-]?[1-9](?!\S)"
)
_SPIN_WORDS = (
    rf"(?:multiplicit\w+|{START}mult{END})(?![\W_]{{0,3}}1(?!\d))"
    rf"|{START}(?:spin|unpaired|magmom|[bd]iradical|n_?alpha|n_?beta){END}"
    r"|(?<!\S)(?:ms ?= ?|(?-i:S) )[1-9](?![\w.])"
)
_OPEN_SHELL_WORDS = (
    rf"{START}(?:radical|open[-_ ]?shell|paramagnetic|(?:u|ro)(?:hf|ks|b3lyp|mp2|ccsd)){END}"
    r"|s(?:\^|\*\*)2>?\s*[=:]\s*(?:0\.[1-9]|[1-9])"
)


class Remarks(NamedTuple):
    """What a text states. None stands for silence."""

    charge: int | Doubt | None = None
    multiplicity: int | Spin | Doubt | None = None
    unit: str | Doubt | None = None
    notes: tuple[str, ...] = ()


def read_remarks(text: str) -> Remarks:
    """Reads `key=value`, `key value`, JSON, a bare "charge multiplicity" and a few plain words.

    >>> read_remarks("q = 2 | S = 1, coordinates in a.u.")[:3]
    (2, 3, 'bohr')
    >>> read_remarks("energy = -76.0 a.u.")[:3]
    (None, None, None)
    """
    remaining = Text(text.replace("\n", "\n|\n"))  # No statement runs on into the next line.
    remaining.take(_IRRELEVANT)
    unit = stated_unit(remaining.rest)
    charges: list[int | Doubt] = []
    spins: list[int | Spin | Doubt] = []
    notes: list[str] = []
    _read_pairs(remaining, charges, spins, notes)
    _read_keys(remaining, charges, spins)
    _read_letters(remaining, charges, spins)
    _read_words(remaining, charges, spins, notes)
    return Remarks(agreed("charge", *charges), agreed("multiplicity", *spins), unit, tuple(notes))


def _whole(said: str, value: float, what: str) -> int | Doubt:
    """Computed totals, such as a magnetic moment, are whole only up to rounding."""
    is_whole = abs(value) < 1000 and abs(value - round(value)) < 0.02
    return round(value) if is_whole and (what == "charge" or value > 0.5) else unclear(said, what)


def _read_pairs(
    text: Text, charges: list[int | Doubt], spins: list[int | Spin | Doubt], notes: list[str]
) -> None:
    keys = rf"(?:{_CHARGE})(?:[\s,/&_]{{1,3}}(?:and )?(?:{_MULTIPLICITY}))?"
    named = text.take(rf"(?<!\w){keys}\)?{IS}(?!\d,0){_PAIR}(?![\w.+-]| unpaired)")
    bare = text.take(rf'\A[\s#!"(]*+{_PAIR}[ \t",;)]*+$')
    for match in named + bare:
        charges.append(int(match[1]))
        spins.append(int(match[2]))
    if bare and (charges[-1], spins[-1]) != (0, 1):
        notes.append(f"{excerpt(bare[0][0].strip())} was read as the charge and the multiplicity.")
    counter = r"(?!.*(?:step|frame|point|image|scan|iter|conf|index|grid|atoms|bond))"
    pair = r"(?!0 1\b)[+-]?[0-4][ \t]{1,9}[1-7]"
    beside_words = rf"\A{counter}(?:{pair}(?= +(?!\d+(?!\S))\S)|(?:[a-z]\S*+ )++\(?{pair}\)?$)"
    charges += text.doubts(rf"{beside_words}|\A-[1-4]$", "charge")
    spins += text.doubts(beside_words, "multiplicity")


def _read_keys(text: Text, charges: list[int | Doubt], spins: list[int | Spin | Doubt]) -> None:
    charges += [_whole(said, value, "charge") for said, value in text.values(_CHARGE)]
    for match in text.take(r"(?<![\w.])(\d\d?) unpaired(?: electrons?| spins?)?(?!\s*[=:])"):
        spins.append(int(match[1]) + 1)
    text.take(rf"{START}(?:no unpaired|(?:no|zero) (?:net )?(?:spin|charge))")
    for said, value in text.values(_MULTIPLICITY):
        spins.append(_whole(said, value, "multiplicity"))
    # After a space, "UHF" is more often a method that is followed by its energy.
    text.rest = re.sub(r"(?i)\buhf(?=[\s=:]{1,9}-\d+\.)", "uhf energy", text.rest)
    for said, value in [*text.values(_UNPAIRED), *text.values("2s", EQUALS)]:
        spins.append(_whole(said, abs(value) + 1, "multiplicity"))
    for said, value in text.values(r"spin[-_ ]s|spin[-_ ]quantum[-_ ]number|s_?z|m_s", EQUALS):
        spins.append(_whole(said, 2 * abs(value) + 1, "multiplicity"))
    for said, value in text.values(rf"{_WHOLE}spin"):
        if not value.is_integer() or value == 0:
            spins.append(_whole(said, 2 * value + 1, "multiplicity"))
        elif value < 0 or re.match("tot", said, re.I) and value == 1:
            spins.append(unclear(said, "multiplicity"))
        else:
            spins.append(Spin(int(value)))
    # Any other key that mentions them matters only if its value could be a charge or a spin.
    for match in text.take(rf"(?<!\w)(?=[a-z0-9]*+_)(\w++){EQUALS}(?=([^\s,}}\"']*))"):
        if re.fullmatch(r"[+-]?[1-9](\.0*)?|t|true", match[2], re.I):
            said = match[0] + match[2]
            if re.search(r"charge|chrg|chg|ion_|^is_.*ion$", match[1], re.I):
                charges += [unclear(said, "charge")] * ("tion_" not in match[1].lower())
            if re.search(r"spin|mult(?!i[^p])|unpaired|triplet|radical", match[1], re.I):
                spins += [unclear(said, "multiplicity")] * (match[2] != "1" or "mult" not in said)


def _read_letters(text: Text, charges: list[int | Doubt], spins: list[int | Spin | Doubt]) -> None:
    """q, S and M are also coordinates, entropies and masses, so their values must fit."""
    totals = [(said, 2 * x + 1) for said, x in text.values("s", EQUALS)]
    multiplicities = [x for x in text.values("m", EQUALS) if "." not in x[0]]
    stated = [x for x in totals + multiplicities if x[1].is_integer() and 1 <= x[1] <= 11]
    for said, value in text.values("q|c" if stated else "q", EQUALS):
        if value.is_integer() and abs(value) < 10:
            is_clear = "." not in said or stated or value == 0
            charges.append(int(value) if is_clear else unclear(said, "charge"))
    for said, value in stated:
        if charges or said.startswith("S"):
            spins.append(int(value))
        elif value > 1 and "." not in said:
            spins.append(unclear(said, "multiplicity"))


def _read_words(
    text: Text, charges: list[int | Doubt], spins: list[int | Spin | Doubt], notes: list[str]
) -> None:
    states = {match[0].lower() for match in text.take(rf"{START}(?:{'|'.join(_STATES)}){END}")}
    is_hedged = re.search(r"\b(not?|non|false|vs|versus|gap|excitations?)\b", text.rest, re.I)
    if any(isinstance(spin, int) for spin in spins):
        states = set()
    if len(states) > 1 or states and is_hedged:
        spins.append(unclear(" and ".join(sorted(states)), "multiplicity"))
    elif states:
        spins.append(_STATES.index(state := states.pop()) + 1)
        notes += [f"The word {state!r} was read as the multiplicity."] * (state != "singlet")
    elif text.take(r"closed[-_ ]?shell"):
        spins.append(1)
    # A SMILES string may hold charged atoms that cancel.
    signs = re.findall(r"\[\w{1,6}([+-])\]", text.rest)
    if signs.count("+") == signs.count("-"):
        text.take(r"\[\w{1,6}[+-]\]")
    text.take(r"uncharged|charge[-_ ]neutral|neutral charge|charge\W{1,3}(?:neutral|none|zero)")
    charges += text.doubts(rf"{_CHARGE_WORDS}|(?-i:{_ION})", "charge")
    spins += text.doubts(rf"{_SPIN_WORDS}|(?-i:{_TERM_SYMBOL})", "multiplicity")
    spins += text.doubts(_OPEN_SHELL_WORDS, "multiplicity", if_even=True)
