"""Clifford+T forms of the non-Clifford gates, exact in phase."""

import cmath
import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cirqcare.errors import LimitError
from cirqcare.fault_tolerant.extras import require
from cirqcare.fault_tolerant.operations import invert, matrix_of, split_angle
from cirqcare.gates.primitives import SDG, TDG, H, Primitive, S, T, Z, rz

LEAST_ERROR = 1e-13
"""The error of one rotation below which double precision cannot confirm a synthesis."""

Word = Sequence[tuple[Primitive, tuple[int, ...]]]


class Replacement(NamedTuple):
    """exp(i·phase) times `word` is within `error` of a gate. Wire k is the gate's k-th wire."""

    word: Word
    phase: float = 0.0
    error: float = 0.0


def spell(text: str) -> Word:
    """Reads gates from a short notation, in which each digit is a wire.

    >>> spell("cx 10")
    [(Primitive(name='cx', angle=0.0), (1, 0))]
    """
    pairs = (entry.split() for entry in text.split(","))
    return [(Primitive(name), tuple(map(int, wires))) for name, wires in pairs]


TOFFOLI = spell(
    "h 2, cx 12, tdg 2, cx 02, t 2, cx 12, tdg 2, cx 02, t 1, t 2, h 2, cx 01, t 0, tdg 1, cx 01"
)
# A Toffoli up to phases, of which only one, i, is met when the target starts in 0.
AND_WORD = spell("h 2, t 2, cx 12, tdg 2, cx 02, t 2, cx 12, tdg 2, h 2, sdg 2")
LETTERS = {name: (Primitive(name), (0,)) for name in "hstx"}
QUARTER_TURNS: tuple[tuple[Primitive, ...], ...] = ((), (S,), (Z,), (SDG,))


def rotation(gate: Primitive, error: float, words: dict[str, str]) -> Replacement:
    """An Ry or Rz as Clifford and T gates. Multiples of π/4 are exact and need no library.

    The angle is first brought into [0, π/4], so angles that differ by a sign or by quarter turns
    share one synthesis.

    Args:
        words: The word of each such angle so far, to which a new one is added. The library's choice
            among equally good words depends on its earlier calls, so only this repeats a circuit.
    """
    quarters, rest = split_angle(gate.angle, math.pi / 2)
    eighths, left = split_angle(rest, math.pi / 4)
    if not left:
        small = Replacement([(T if eighths > 0 else TDG, (0,))] * abs(eighths), -rest / 2)
    else:
        small = _approximate(abs(rest), error, words)
        if rest < 0:
            small = Replacement(invert(small.word), -small.phase, small.error)
    word = [*small.word, *((turn, (0,)) for turn in QUARTER_TURNS[quarters % 4])]
    if gate.name == "ry" and word:
        basis: Word = [(SDG, (0,)), (H, (0,))]
        word = [*basis, *word, *invert(basis)]
    return Replacement(word, small.phase - quarters % 8 * math.pi / 4, small.error)


def _approximate(angle: float, error: float, words: dict[str, str]) -> Replacement:
    key = f"{angle:.13e}"
    if key not in words or _measure(angle, words[key]).error > error:
        words[key] = _gridsynth(angle, error)
    replacement = _measure(angle, words[key])
    if replacement.error > error:
        raise LimitError(
            f"The synthesis of Rz({angle!r}) reached {replacement.error:.1e}, not {error:.1e}. "
            "Allow a larger synthesis error."
        )
    return replacement


@functools.lru_cache(maxsize=2**16)
def _gridsynth(angle: float, error: float) -> str:
    """Ross and Selinger's synthesis of Rz (arXiv:1403.2975), as letters in the order of time."""
    synthesis = require("qiskit.synthesis", "Clifford+T compilation")
    return "".join(gate.name for gate in synthesis.gridsynth_rz(angle, min(error, 0.01)).data)


@functools.lru_cache(maxsize=2**16)
def _measure(angle: float, letters: str) -> Replacement:
    """The word with the phase that brings it nearest to Rz, and the distance that is left."""
    word = [LETTERS[letter] for letter in letters]
    product, target = matrix_of(word, 1), matrix_of([(rz(angle), (0,))], 1)
    # The determinant of a Clifford+T word is a power of exp(iπ/4), and that of Rz is 1.
    phase = round(cmath.phase(np.vdot(product, target)) * 8 / math.pi) * math.pi / 8
    distance = np.linalg.norm(cmath.exp(1j * phase) * product - target, 2)
    return Replacement(word, phase, float(distance))
