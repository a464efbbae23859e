"""Text that speaks of a charge or a spin without stating one, and so raises a `Doubt`."""

import re
from collections import Counter
from collections.abc import Sequence

from ase.data import atomic_numbers, chemical_symbols

from cirqcare.formats.read.geometry.phrases import END, EQUALS, IS, START, Text, unclear
from cirqcare.formats.read.geometry.record import Doubt

_ELEMENT = "|".join(chemical_symbols[1:])
_SIGN = r"(?:\$?\^\{?\d?)?(?:\+{1,3}\d?|-{1,3})(?![\w(+-]|,? (?:and|or) \w+-)"
_ION = (  # Such as Mg2+, [OH]-, SO4^2-, Mg(2+), Mg+2 and Fe(III). Case matters here.
    rf"(?<![\w+*-])(?!C\+\+|S\(?S?\+1)[\[(]?(?:{_ELEMENT})(?:{_ELEMENT}|[\d₀-₉()\[\]]){{0,40}}"
    rf"(?:{_SIGN}|\^\{{?-\d|\((?:II|III|IV)\)| [+-]$)"
    r"|[⁺⁻](?![¹²³])|[a-z]{3}(?:\+{1,2}|\(\d?[+-]\))(?![^\s,;])"
    r"|(?<![^\s(])(?<![=:] )(?:[1-9][+-]|\+[1-9])(?![^\s),;]| (?:k[cJ]|m?eV|%))"
)
_CHARGE_WORDS = (
    r"(?:charge|chrg)(?!s|[\W_]{0,3}0(?![.,]?\d*[1-9]| ?->))|ladung|заряд|电荷|電荷"
    rf"|{START}(?:chg|crg|carga|carica|ions?|(?:de)?protonated|ioni[sz]ed|no[nt].?neutral"
    rf"|(?:mono|di|tri|tetra)?(?:[ck]at|an)ion(?:s|ic)?){END}"
    r"|(?:(?<!\S)q[ +-]|_q_?)[+-]?[1-9](?![^\s_.]|\.\d)|(?<![^\W_])[cq][+-]?[1-9]_?m\d\b"
    rf"|{START}z{EQUALS}\+[1-9](?![\w.])|\d_?(?:plus|minus){END}|[a-z]_(?:plus|minus)(?!\w)"
    rf"|\bcharges{EQUALS}[+-]?[1-9](?:\.0*)?(?![\w.]|,? ?[-+\d])|\bneutral{EQUALS}(?:f|no|0)"
)
_TERM_SYMBOL = (
    r"(?:(?<!\w)[²³⁴⁵⁶](?!H\d?[\sO]|He)|(?<!\w)\^\{?[2-7]\}?)\s?[A-ZΣΠΔ\\]"
    r"|(?<![\w.-])X?[3-7][-_]?(?:[AB]_?[123][gu]?|P|Pi|Π)(?![\w-]| orbital)"
    r"|(?<![\w.-])X?[3-7][-_]?(?:Sigma|Σ|Delta|Δ|S[gu]\b)"
)
_SPIN_WORDS = (
    rf"(?:multipl(?:i[cz]\w+|{END})|{START}i?mult{END})(?![\W_]{{0,3}}1(?!\d))"
    rf"|{START}(?:spin|unpaired|magmom|[bd]iradical|n_?alpha|n_?beta){END}"
    r"|(?<!\S)(?:ms ?= ?|(?-i:S) )[1-9](?![\w.])|[三四五]重[态態項]|триплет|мультиплетн"
    rf"|{START}(?:triplet|quartet|quintet)|broken[-_ ]symmetry"
    r"|(?-i:\bT1\b)[-_ ](?:state|geom|min|opt)|[1-9](?:\.\d+)? ?(?:(?:mu|[μµ])_?b\b|bohr magneton)"
    rf"|magmoms{EQUALS}[-+0., ]*[1-9]|{START}(?:mag|radicals){EQUALS}[1-9]"
)
_OPEN_SHELL_WORDS = (
    rf"{START}(?:radical|open[-_ ]?shells?|paramagnetic|unrestricted"
    rf"|(?:u|ro)(?:hf|ks|b3lyp|blyp|bp86|pbe|tpss|m06|wb97x?d?|mp2|ccsd)){END}"
    r"|(?:s(?:\^|\*\*)2>?|<s[2²]>|\bs²|s\(s\+1\))\s*[=:]\s*(?:0\.[1-9]|[1-9])"
    rf"|\b[ni]spin{EQUALS}2|\bspinpol\w*{EQUALS}[t1]|closed[-_ ]?shell{EQUALS}(?:f|no|0)"
)
_COUNTER = r"step|frame|point|image|scan|iter|conf|index|grid|atoms|bond|isomer|structure|\brun\b"
_PAIR = r"[(\[]?([+-]?[0-4])(?:[ \t]{1,9}|, ?)([1-7])[)\]]?"


def neutral_electrons(elements: Sequence[str]) -> int:
    return sum(atomic_numbers[element] for element in elements)


def fits(elements: Sequence[str], charge: int, multiplicity: int) -> bool:
    """Whether the atoms can have this charge and spin. Unknown atoms can have any."""
    electrons = neutral_electrons(elements) - charge
    return not elements or (electrons + multiplicity) % 2 == 1 and multiplicity <= electrons + 1


def is_formula_of(elements: Sequence[str], word: str) -> bool:
    """Whether the word is the sum formula of these atoms, in any order."""
    if not re.fullmatch(r"(?:[A-Z][a-z]?\d{0,3}){1,40}", word):
        return False
    parts = re.findall(r"([A-Z][a-z]?)(\d*)", word)
    return Counter(x for x, count in parts for _ in range(int(count or 1))) == Counter(elements)


def loose_pairs(text: Text, elements: Sequence[str]) -> list[tuple[int, int, str]]:
    """Two numbers beside other text that could be these atoms' charge and multiplicity."""
    lines = [line.strip(" \t#!") for line in text.rest.split("\n")]
    alone = [match for line in lines if (match := re.fullmatch(_PAIR, line))]
    found = alone if len(alone) == 1 else []  # Several are a list, such as one of bonds.
    if not re.search(_COUNTER, lines[0], re.I):
        found += re.finditer(rf"^{_PAIR}(?=[,;:]? +(?!\d+(?!\S))\S)", lines[0])
        found += re.finditer(rf"^(?:(?:\*|[^\W\d]\S*+) )++{_PAIR}$", lines[0])
    pairs = [(int(match[1]), int(match[2]), match.string) for match in found]
    return [pair for pair in pairs if fits(elements, *pair[:2])]


def charge_hints(text: Text, elements: Sequence[str]) -> list[Doubt]:
    """The doubts about the charge that the text raises, once its statements are struck out."""
    # A SMILES string may hold charged atoms that cancel.
    signs = re.findall(r"\[\w{1,6}([+-])\]", text.rest)
    if signs.count("+") == signs.count("-"):
        text.take(r"\[\w{1,6}[+-]\]")
    text.take(r"uncharged|charge[-_ ]neutral|neutral charge|charge\W{1,3}(?:neutral|zero)")
    pattern = rf"{_CHARGE_WORDS}|(?-i:{_ION})|\A-[1-4]$"
    if elements:  # The atoms' own formula is known for an ion in any case, as in "oh-".
        own = "|".join(sorted(set(elements)))
        pattern += rf"|(?<![\w+*-])(?!s\+1)(?:{own})(?:{own}|\d){{0,40}}{_SIGN}"
    return text.doubts(pattern, "charge")


def spin_hints(text: Text, elements: Sequence[str]) -> list[Doubt]:
    """The same for the spin."""
    doubts = text.doubts(rf"{_SPIN_WORDS}|(?-i:{_TERM_SYMBOL})", "multiplicity")
    for match in re.finditer(r"(?<!\S)\(?([3-7])\)?(\w+)", text.rest):
        if is_formula_of(elements, match[2]):
            doubts.append(unclear(match[0], "multiplicity"))  # Such as 3O2, for a triplet.
    # These letters also name angles, so their values must add up to about the electrons.
    neutral = neutral_electrons(elements)
    letters = rf"{START}alpha{IS}(\d{{1,4}})[\s,;]{{1,9}}beta{IS}(\d{{1,4}})(?![\w.]|\W+gamma)"
    for match in re.finditer(letters, text.rest, re.I):
        if match[1] != match[2] and abs(int(match[1]) + int(match[2]) - neutral) <= 4:
            doubts.append(unclear(match[0], "multiplicity"))
    return doubts + text.doubts(_OPEN_SHELL_WORDS, "multiplicity", is_weak=True)


def electron_counts(text: Text) -> tuple[list[tuple[str, int]], list[int]]:
    """The numbers of electrons that the text gives, quoted, and the multiplicities they imply."""
    count = r"n(?:um(?:ber)?)?[-_ ]?(?:of[-_ ])?"
    key = r"(?<!\w)(?<!active )(?<!valence )(?<!unpaired[- ])"
    key += rf"(?:{count}el(?:ec(?:trons?)?|ect|s)?|electrons)"
    pairs = text.take(rf"{key}{EQUALS}(\d{{1,4}}), ?(\d{{1,4}})[)\]]")
    for up, down in (("a(?:lpha)?", "b(?:eta)?"), ("up", "(?:down|dn)")):
        first, second = (
            rf"{count}(?:elec_?)?{x}(?:_electrons)?{IS}(\d{{1,4}})" for x in (up, down)
        )
        pairs += text.take(rf"(?<!\w){first}[\s,;\"']{{1,9}}{second}(?![\w.])")
    pairs += text.take(
        r"(?<![\w.=])(\d{1,4}) (?:alpha|(?:spin[- ])?up)(?: electrons?)?,? (?:and )?"
        r"(\d{1,4}) (?:beta|(?:spin[- ])?down)(?: electrons?)?"
    )
    totals = [(match[0], int(match[1]) + int(match[2])) for match in pairs]
    # Electrons that are counted beside their orbitals are those of an active space.
    before = r"(?<![\w.=+-])(\d{1,4})[ _]?electrons(?!\w|\s?[=:]|\W{1,3}(?:\w+ ){1,3}orbitals?)"
    totals += [(match[0], int(match[1])) for match in text.take(before)]
    totals += [(said, int(x)) for said, x in text.values(key) if abs(x) < 1e4]
    return totals, [abs(int(match[1]) - int(match[2])) + 1 for match in pairs]
