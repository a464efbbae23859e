"""What the sidecar of an export records, and from it the circuit that the file should hold.

Options that a user left out had their defaults when the file was written, and those may have
changed since. So the sidecar's record comes before today's defaults.
"""

import dataclasses
import json
import math
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import ArrayLike

from cirqcare.encodings.registry import ENCODINGS
from cirqcare.energy.methods.registry import METHODS
from cirqcare.energy.problem import problem_of
from cirqcare.errors import CirqcareError, InputError
from cirqcare.fault_tolerant.synthesis import LETTERS
from cirqcare.formats.text import FilePath, read_text, reading
from cirqcare.options.circuit import CircuitOptions
from cirqcare.options.sampling import SamplingOptions
from cirqcare.options.settings import Settings
from cirqcare.options.solver import SolverOptions
from cirqcare.plans import Plan
from cirqcare.workflows.export import sidecar_of
from cirqcare.workflows.parts import CircuitPart, part_of
from cirqcare.workflows.planning import is_equation

# What release 0.1 chose from, its default first. A trace's sidecar did not name the encoding.
_FIRST_METHODS = ("tuned", "coupling")
_FIRST_ENCODINGS = ("weighted", "sparse", "integrals")


@dataclass(frozen=True)
class Sidecar:
    """The entries of a sidecar. There are none if the file is missing or cannot be read."""

    facts: Mapping[str, Any] = field(default_factory=dict)
    words: dict[str, str] | None = None

    @classmethod
    def beside(cls, circuit: FilePath, *, clifford_t: bool) -> "Sidecar":
        """Only a Clifford+T file needs its sidecar, so only then is a damaged one refused."""
        if not os.path.exists(sidecar_of(circuit)):
            return cls()
        try:
            with reading(sidecar_of(circuit)) as file:
                facts = json.loads(read_text(file))
            words = facts["words"]
            if all(isinstance(word, str) and set(word) <= set(LETTERS) for word in words.values()):
                return cls(facts, words)
        except (AttributeError, CirqcareError, LookupError, RecursionError, TypeError, ValueError):
            pass
        if clifford_t:
            raise InputError(
                f"{sidecar_of(circuit)}: This sidecar has no readable Clifford+T words. "
                "Export again."
            )
        return cls()

    def choice(self, name: str, known: Mapping[str, object]) -> str | None:
        """The recorded method or encoding, if it is one that exists."""
        details = self.facts.get("details")
        value = details.get(name) if isinstance(details, dict) else None
        return value if isinstance(value, str) and value in known else None

    def describes(self, part: CircuitPart) -> bool:
        """Whether the normalization, if one is recorded, is the part's."""
        alpha = self.facts.get("alpha")
        return not isinstance(alpha, float) or math.isclose(alpha, part.alpha, rel_tol=1e-9)


def candidates(
    source: object, shape: CircuitOptions, settings: Settings, b: ArrayLike | None, sidecar: Sidecar
) -> Iterator[CircuitPart]:
    """The circuits that these options may have meant when a file was written, likeliest first."""
    if isinstance(source, Plan):
        yield part_of(source, shape, settings, b)
        return
    method = sidecar.choice("method", METHODS)
    encoding = sidecar.choice("encoding", ENCODINGS.meanings())
    usual: tuple[str, ...] = _FIRST_ENCODINGS[:1]
    is_energy = not is_equation(source) and shape.part in ("trace", "run")
    searched = is_energy and settings.solver.method == "auto"
    if not is_equation(source):
        # Naming an encoding changes how the orbitals are prepared, so that is settled first.
        source = problem = problem_of(source, settings)
        usual = _FIRST_ENCODINGS if searched else usual
        usual = usual if problem.storable else _FIRST_ENCODINGS[-1:]
    methods: tuple[str | None, ...] = _FIRST_METHODS[::-1] if searched else _FIRST_METHODS[:1]
    if settings.solver.method not in (None, "auto") or shape.part == "hamiltonian":
        methods = (settings.solver.method,)
    elif method is not None:
        methods = (method,)
    encodings = [name] if (name := settings.solver.encoding or encoding) else usual
    earlier = [_chosen(settings, m, e, searched) for e in encodings for m in methods]
    # Only sidecars since release 0.1 count Toffolis, and only since then is there a run.
    if "toffolis" in sidecar.facts or shape.part == "run" or not sidecar.facts:
        tries = [settings, *earlier]
    else:
        tries = [*earlier, settings]
    refusals, built = [], False
    for attempt in _distinct(tries):
        try:
            part, built = part_of(source, shape, attempt, b), True
        except CirqcareError as refusal:
            refusals.append((attempt != settings, refusal))
        else:
            yield part
    if not built:
        raise min(refusals, key=lambda pair: pair[0])[1]


def _chosen(settings: Settings, method: str | None, encoding: str, searched: bool) -> Settings:
    solver = SolverOptions.of({**settings.solver.given(), "method": method, "encoding": encoding})
    # `auto` gives every method the same estimator and readout.
    usual = {"estimator": "phase", "readout": "direct"} if searched else {}
    sampling = SamplingOptions.of({**usual, **settings.sampling.given()})
    return dataclasses.replace(settings, solver=solver, sampling=sampling)


def _distinct(tries: list[Settings]) -> list[Settings]:
    return [attempt for k, attempt in enumerate(tries) if attempt not in tries[:k]]
