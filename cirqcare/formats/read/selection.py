"""Finding the equation among a file's variables, by their names and shapes."""

import contextlib
import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from cirqcare.errors import CirqcareError, InputError, LimitError
from cirqcare.formats.read.containers import Container, NotAMatrixError
from cirqcare.formats.text import excerpt
from cirqcare.riccati.coefficients import as_matrix

FORMS = ("ABQR", "AGQ", "PQR")
LETTERS = frozenset("ABEGNPQRS")
KNOWN_FORMS = (
    "Give P, Q, R (XQX − XP − P†X − R = 0), or A, G, Q (0 = Q + A†X + XA − XGX), "
    "or SciPy's A, B, Q, R with optional E and S (MATLAB's N)."
)

_MOST_CHOICES = 10_000
_HOW_TO_CHOOSE = "Save only what is needed, or give each matrix as NAME=FILE:VARIABLE."
_SAMPLE_TIME = re.compile(r"ts|tsam|dt|timestep|sampl(e|ing)(time|period|interval)")
_TIME = r"((?P<discrete>discrete|sampled|i?dare|dlqr)|continuous|i?care)(?:time)?"
_SWITCH = re.compile(rf"(?:is)?{_TIME}")
_TIME_WORD = re.compile(rf"{_TIME}(lq[regi]|algebraic|riccati|are|equation|system|model)*")
_TIME_KEY = re.compile(r"(type|time|kind|equation|eq|domain|base|form|mode|system|problem|solver)+")
_REMARKS = ("name", "title", "description", "comment", "note", "notes")
_TRUTH = dict.fromkeys(("true", "t", "yes", "y", "on", "1"), True)
_TRUTH |= dict.fromkeys(("false", "f", "no", "n", "off", "0"), False)


class Selection(NamedTuple):
    """The equation that a file holds.

    Attributes:
        matrices: By SciPy's or the paper's letters, in lower case.
        notes: What the user may not expect: what was ignored, and what was read as what.
    """

    form: str
    matrices: dict[str, Any]
    discrete: bool
    notes: tuple[str, ...]


def leaf(name: str) -> str:
    """A variable's own name, without those of the structs that hold it."""
    return name.rpartition(".")[2].strip()


def _struct(name: str) -> str:
    return name.rpartition(".")[0]


def listing(names: list[str]) -> str:
    """Names as a phrase that is safe to print."""
    shown = [name if re.fullmatch(r"[\w.]{1,40}", name) else excerpt(name) for name in names[:30]]
    more = [f"and {len(names) - len(shown):,} more"] if names[30:] else []
    return ", ".join(shown + more) or "no matrix"


@dataclass
class _Variables:
    """A container whose variables are read once at most."""

    container: Container
    _known: dict[str, Any] = field(default_factory=dict)

    def named(self, letters: str) -> list[str]:
        return [name for name in self.container if leaf(name).upper() in set(letters)]

    def __getitem__(self, name: str) -> Any:
        if name not in self._known:
            try:
                self._known[name] = self.container[name]()
            except CirqcareError as refusal:
                self._known[name] = refusal
        if isinstance(self._known[name], CirqcareError):
            raise self._known[name]
        return self._known[name]

    def shape(self, name: str) -> tuple[int, ...] | None:
        """None for what is no matrix. A flat list is a column."""
        try:
            return (*np.shape(self[name]), 1, 1)[:2]
        except CirqcareError:
            return None

    def fit(self, form: str, names: tuple[str, ...]) -> bool:
        shapes = [self.shape(name) for name in names]
        if shapes[0] is None or shapes[1] is None:
            return False
        n, m = shapes[0][0], shapes[1][1]
        wanted = [(n, n), (n, m), (n, n), (m, m)] if form == "ABQR" else [(n, n)] * 3
        return n > 0 and shapes == wanted


def select_equation(
    container: Container, *, discrete: bool, workspace: bool, unread: Sequence[str] = ()
) -> Selection:
    """Picks the matrices that fit one form in name and shape, and asks if two forms fit.

    Args:
        discrete: The user's option, which wins over the file.
        workspace: The file may hold anything else too. In one that is written for the purpose, an
            E or a cross term of the wrong shape is more likely a mistake, and is refused.
        unread: The names of other things in the input, for the note on what was ignored.
    """
    variables = _Variables(container)
    form, names = _required(variables)
    chosen = dict(zip(form.lower(), names, strict=True))
    optional, unused = _optional(variables, form, names, workspace)
    chosen |= optional
    discrete, settings, notes = _time(variables, names, discrete)
    used = list(chosen.values())
    mixed = len({leaf(name).islower() for name in used}) > 1
    if mixed or any(_struct(name) or leaf(name).upper() == "N" for name in used):
        role = " (the cross term)" * ("s" in chosen)
        notes.insert(0, f"The equation was read from {listing(used)}{role}.")
    read = {*used, *unused, *settings}
    if ignored := [name for name in (*container, *unread) if name not in read]:
        notes.append(f"Ignored in the input: {listing(ignored)}.")
    if not discrete and not settings and any(_hints_at_sampling(variables, n) for n in ignored):
        notes.append("The equation was taken as continuous. For a sampled model use --discrete.")
    matrices = {letter: variables[name] for letter, name in chosen.items()}
    return Selection(form, matrices, discrete, tuple(notes))


def _required(variables: _Variables) -> tuple[str, tuple[str, ...]]:
    every = (
        (form, names) for form in FORMS for names in itertools.product(*map(variables.named, form))
    )
    choices = list(itertools.islice(every, _MOST_CHOICES + 1))
    if not choices:
        found = listing(list(variables.container))
        raise InputError(f"Found {found}, which is no equation. {KNOWN_FORMS}")
    if len(choices) > _MOST_CHOICES:
        raise InputError(f"Too many variables have an equation's letters. {_HOW_TO_CHOOSE}")

    def oddness(choice: tuple[str, tuple[str, ...]]) -> tuple[bool, bool]:
        # Lower case serves too, but capitals win: g beside A and Q is more likely a constant.
        lower = [leaf(name).islower() for name in choice[1]]
        return any(lower), len(set(lower)) > 1

    def shadowed(choice: tuple[str, tuple[str, ...]]) -> bool:
        capitals = (name[: -len(leaf(name))] + leaf(name).upper() for name in choice[1])
        return oddness(choice)[1] and any(
            capital != name and capital in variables.container
            for capital, name in zip(capitals, choice[1], strict=True)
        )

    # A faulty R must not let a stray r stand in for it.
    choices = [choice for choice in choices if not shadowed(choice)] or choices
    fitting = [choice for choice in choices if variables.fit(*choice)]
    if not fitting:  # Building the likeliest one will name its fault.
        return min(choices, key=oddness)
    least = min(map(oddness, fitting))
    for choice in choices:
        if oddness(choice) <= least:
            for name in choice[1]:
                # A damaged matrix must not hand the choice to another form.
                with contextlib.suppress(NotAMatrixError):
                    variables[name]
    best = [choice for choice in fitting if oddness(choice) == least]
    if len(best) > 1:
        first, second = (listing(list(names)) for _, names in best[:2])
        raise InputError(
            f"The equation is ambiguous: both {first} and {second} fit. {_HOW_TO_CHOOSE}"
        )
    return best[0]


def _optional(
    variables: _Variables, form: str, names: tuple[str, ...], workspace: bool
) -> tuple[dict[str, str], list[str]]:
    """The names of E and the cross term, and those that add nothing: empty, or a repetition."""
    if not variables.fit(form, names):
        return {}, []
    structs = {"", *map(_struct, names)}
    square, tall = (variables.shape(name) or () for name in names[:2])
    chosen, unused = {}, []
    for letter, letters, shape in (("e", "E", square), ("s", "SN", tall)):
        near = [name for name in variables.named(letters) if _struct(name) in structs]
        unused += [name for name in near if 0 in (variables.shape(name) or ())]
        near = [name for name in near if name not in unused]
        fitting = [name for name in near if variables.shape(name) == shape]
        fitting = [name for name in fitting if leaf(name).isupper()] or fitting
        if form != "ABQR":
            if letter == "e" and fitting:
                raise InputError(
                    f"Found {listing(fitting)} beside {listing(list(names))}, so the equation is "
                    f"ambiguous: this form has no E. {KNOWN_FORMS}"
                )
        elif fitting:
            _check_meaning(variables, fitting, names)
            chosen[letter] = fitting[0]
            unused += fitting[1:]
        else:
            for name in near:
                _check_stray(variables, name, shape, workspace)
    return chosen, unused


def _check_meaning(variables: _Variables, fitting: list[str], names: tuple[str, ...]) -> None:
    """Refuses an E or a cross term that could as well be something else of the same shape."""
    name, letter = fitting[0], leaf(fitting[0]).upper()
    first, *others = (as_matrix(each, variables[each]) for each in fitting)
    if not all(np.array_equal(first, other) for other in others):
        raise InputError(
            f"The equation is ambiguous: {listing(fitting)} differ, and each fits as "
            f"{'E' if letter == 'E' else 'the cross term'}. {_HOW_TO_CHOOSE}"
        )
    hermitian = first.shape == first.T.shape and np.allclose(first, first.conj().T, atol=0)
    is_output = {"S": hermitian, "E": first.size == 1, "N": False}[letter]
    if is_output and variables.named("K") and first.any():
        raise InputError(
            f"The equation is ambiguous: beside K, {listing([name])} may be a result of "
            f"[K, S, E] = lqr(…) and no coefficient. {_HOW_TO_CHOOSE}"
        )
    if leaf(name) == "n" and first.size == 1 and (first == 1 or leaf(names[0]).isupper()):
        raise InputError("n may be a size or the cross term. Name a cross term N, or remove n.")


def _check_stray(variables: _Variables, name: str, shape: tuple[int, ...], workspace: bool) -> None:
    """Refuses a variable that seems to be meant as E or the cross term, but does not fit."""
    try:
        variables[name]
    except (NotAMatrixError, LimitError):
        if workspace:
            return
        raise
    except InputError as error:
        if workspace and "axes" in str(error):
            return
        raise
    found, states = variables.shape(name) or (), shape[0]
    # A constant, or the solution and the eigenvalues that MATLAB's lqr returns as S and E.
    usual = found in ((1, 1), {"S": (states, states), "E": (states, 1)}.get(leaf(name).upper()))
    if found == shape[::-1] or not (workspace or usual):
        raise InputError(
            f"{listing([name])} must be {shape[0]} x {shape[1]} to be part of the equation, but it "
            f"is {found[0]} x {found[1]}. Correct it, or rename it if it is something else."
        )


def _time(
    variables: _Variables, names: tuple[str, ...], option: bool
) -> tuple[bool, list[str], list[str]]:
    """Whether the equation is discrete, the variables that say so, and notes."""
    stated = dict(_statements(variables, names))
    if len(set(stated.values())) > 1 and not option:
        raise InputError(f"{listing(list(stated))} disagree on whether the equation is discrete.")
    notes = []
    if against := [name for name, discrete in stated.items() if discrete != option]:
        notes.append(
            f"--discrete was followed, although {listing(against)} in the input says otherwise."
            if option
            else f"The equation was taken as discrete, following {listing(against)} in the input."
        )
    return option or any(stated.values()), list(stated), notes


def _key(name: str) -> str:
    """A variable's own name in lower case, with letters only."""
    return re.sub(r"[^a-z]", "", leaf(name).lower())


def _statements(variables: _Variables, names: tuple[str, ...]) -> Iterator[tuple[str, bool]]:
    holders = {_struct(name) for name in variables.named("".join(LETTERS))}
    for name in variables.container:
        # A struct that holds other matrices describes another model.
        if _struct(name) and _struct(name) in holders - set(map(_struct, names)):
            continue
        if switch := _SWITCH.fullmatch(_key(name)):
            value = _setting(variables, name)
            truth = _TRUTH.get(value.strip().lower()) if isinstance(value, str) else value
            if truth in (0, 1):
                yield name, bool(truth) == bool(switch["discrete"])
            elif switch[1] in ("discrete", "continuous"):
                raise InputError(f"{listing([name])} must be true or false.")
        elif _TIME_KEY.fullmatch(_key(name)):
            text = re.sub(r"[^a-z]", "", str(_setting(variables, name)).lower())
            if word := _TIME_WORD.fullmatch(text):
                yield name, bool(word["discrete"])
        elif _SAMPLE_TIME.fullmatch(_key(name)):
            sample_time = _setting(variables, name)
            # Only a model's own sample time counts. A loose one may belong to a later c2d.
            own = isinstance(sample_time, float) and _struct(name) == _struct(names[0]) != ""
            if own or sample_time is True:
                yield name, sample_time != 0


def _hints_at_sampling(variables: _Variables, name: str) -> bool:
    """Whether an ignored variable suggests that the user may have a discrete equation in mind."""
    key = _key(name)
    if _SAMPLE_TIME.fullmatch(key):
        return _setting(variables, name) != 0
    if re.fullmatch(r"[ab]d|.*discret.*", key):
        return True
    is_remark = _TIME_KEY.fullmatch(key) or key in _REMARKS
    text = str(_setting(variables, name)).lower() if is_remark else ""
    return bool(re.search(r"discret|sampled|\bd(are|lqr|t)?\b", text))


def _setting(variables: _Variables, name: str) -> str | bool | float | None:
    try:
        value = as_matrix(name, variables[name])
    except NotAMatrixError as error:
        return error.value
    except CirqcareError:
        return None
    return float(value.real.item()) if value.size == 1 else None
