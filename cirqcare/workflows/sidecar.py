"""What the sidecar of an export records, and from it the circuit that the file should hold.

Options that a user left out had their defaults when the file was written, and those may have
changed since. So the sidecar's record comes before today's defaults.
"""

import dataclasses
import functools
import json
import math
import os
import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import ArrayLike

from cirqcare.encodings.registry import ENCODINGS
from cirqcare.energy.methods.registry import METHODS
from cirqcare.energy.problem import problem_of
from cirqcare.errors import CirqcareError, IgnoredOptionWarning, InputError
from cirqcare.fault_tolerant.synthesis import LETTERS
from cirqcare.formats.text import FilePath, read_text, reading
from cirqcare.options.base import flag_of
from cirqcare.options.circuit import CircuitOptions
from cirqcare.options.sampling import SamplingOptions
from cirqcare.options.settings import Settings
from cirqcare.options.solver import SolverOptions
from cirqcare.plans import Plan
from cirqcare.workflows.export import sidecar_of
from cirqcare.workflows.parts import CircuitPart, part_of
from cirqcare.workflows.planning import is_equation
from cirqcare.workflows.refits import nudges, open_fits, same_fits

# What release 0.1 chose from, its default first. A trace's sidecar did not name the encoding.
_FIRST_METHODS = ("tuned", "coupling")
_FIRST_ENCODINGS = ("weighted", "sparse", "integrals")
_RECORDED = ("part", "method", "encoding", "rank", "theory", "basis", "reference")
_PLAIN_VALUE = re.compile(r"[\w.+*(),-]{1,40}")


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
        value = self._details.get(name)
        return value if isinstance(value, str) and value in known else None

    @property
    def _details(self) -> Mapping[str, Any]:
        details = self.facts.get("details")
        return details if isinstance(details, dict) else {}

    def flags(self) -> str:
        """The recorded options as flags, for a user who gave others."""
        facts, details = self.facts, self._details
        switches = {name: facts.get(name) is True for name in ("clifford_t", "measured")}
        switches["fault_tolerant"] = facts.get("angle_bits") is not None
        values = {name: details.get(name) for name in _RECORDED}
        values["max_qubits"] = facts.get("max_qubits")
        plain = {name: v for name, v in values.items() if _PLAIN_VALUE.fullmatch(str(v)) and v}
        flags = [f"{flag_of(name)} {value}" for name, value in plain.items()]
        return " ".join(flags + [flag_of(name) for name, on in switches.items() if on])

    @property
    def fits(self) -> list[float] | None:
        """Those of `open_fits`, which release 0.1 did not record."""
        fits = self.facts.get("fits")
        return fits if isinstance(fits, list) and all(isinstance(x, float) for x in fits) else None

    def describes(self, part: CircuitPart) -> bool:
        """Whether the normalization, if one is recorded, is the part's."""
        alpha = self.facts.get("alpha")
        return not isinstance(alpha, float) or math.isclose(alpha, part.alpha, rel_tol=1e-9)


@dataclass(frozen=True, eq=False)
class Candidate:
    """A circuit that a file may hold.

    Attributes:
        replan: Plans it again with ε times a factor. A user's own plan has no such function.
    """

    part: CircuitPart
    replan: Callable[[float], CircuitPart] | None = None

    def refitted(self, wanted: list[float] | None) -> Iterator[CircuitPart]:
        """The same circuit with each other fit that rounding can give, or with the wanted one."""
        seen = [open_fits(self.part.encoding)]
        if self.replan is None or not seen[0] or (wanted and same_fits(wanted, seen[0])):
            return
        for part in map(self.replan, nudges()):
            fits = open_fits(part.encoding)
            if wanted and same_fits(fits, wanted):
                yield part
                return
            if not wanted and not any(same_fits(fits, earlier) for earlier in seen):
                seen.append(fits)
                yield part


def candidates(
    source: object, shape: CircuitOptions, settings: Settings, b: ArrayLike | None, sidecar: Sidecar
) -> Iterator[Candidate]:
    """The circuits that these options may have meant when a file was written, likeliest first."""
    if isinstance(source, Plan):
        yield Candidate(part_of(source, shape, settings, b))
        return
    method = sidecar.choice("method", METHODS)
    encoding = sidecar.choice("encoding", ENCODINGS.meanings())
    usual: tuple[str, ...] = _FIRST_ENCODINGS[:1]
    is_energy = not is_equation(source) and shape.part in ("trace", "run")
    searched = is_energy and settings.solver.method == "auto"
    # Naming the `integrals` encoding lets the task and the method choose the orbitals. Where a user
    # left it to the planner, they were prepared as for any other, so they are settled first.
    settled = source
    if not is_equation(source) and settings.solver.encoding != "integrals":
        settled = problem = problem_of(source, settings)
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
    attempts = [(settled, attempt) for attempt in _distinct(tries)]
    if settled is not source and encodings == ["integrals"]:
        attempts += [(source, attempt) for attempt in earlier]

    def replan(problem: object, attempt: Settings, factor: float) -> CircuitPart:
        solver = attempt.solver
        epsilon = factor * (solver.energy_error() if is_energy else solver.relative_error())
        solver = SolverOptions.of({**solver.given(), "epsilon": epsilon})
        with warnings.catch_warnings(action="ignore", category=IgnoredOptionWarning):
            return part_of(problem, shape, dataclasses.replace(attempt, solver=solver), b)

    refusals, built = [], False
    for molecule, attempt in attempts:
        try:
            part, built = part_of(molecule, shape, attempt, b), True
        except CirqcareError as refusal:
            refusals.append((attempt != settings, refusal))
        else:
            # The preconditioned method takes each fit to its optimum, which is unique.
            unique = part.details.get("method") == "preconditioned"
            yield Candidate(part, None if unique else functools.partial(replan, molecule, attempt))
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
