"""Physical qubits and run time on a surface code, by Qualtran's model or by QDK's."""

import contextlib
import io
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from cirqcare import progress
from cirqcare._report import Report, format_count
from cirqcare.errors import InputError, LimitError
from cirqcare.fault_tolerant.extras import require
from cirqcare.gates.counts import GateCounts
from cirqcare.options.physical import PhysicalOptions

MODELS = tuple(PhysicalOptions.descriptions()["physical"].meanings())
FACTORIES = tuple(PhysicalOptions.descriptions()["factory"].meanings())

_THRESHOLD = 0.01
_MOST_DISTANCE = 149
_QDK_MOST_ERROR_RATE = 2e-3
_QDK_OPERATIONS = 10**9
_QDK_FACTORY_DISTANCES = 20
_QDK_GATE_TICKS, _QDK_MEASUREMENT_TICKS, _QDK_CYCLE_TICKS = 100, 500, 1000


@dataclass(frozen=True)
class PhysicalEstimate(Report):
    """What a run takes on a surface code.

    Attributes:
        physical_qubits: Data, routing and magic-state factories together.
        seconds: The run time.
        code_distance: The distance of the code that holds the data.
        model: "qdk" or "qualtran".
        factory: How magic states are made.
        failure_probability: The model's chance of any logical error in the whole run.
        error_rate: The error of one physical operation that was assumed.
        cycle_time: The seconds that one round of error correction was assumed to take.
    """

    physical_qubits: int
    seconds: float
    code_distance: int
    model: str
    factory: str
    failure_probability: float
    error_rate: float
    cycle_time: float

    def __repr__(self) -> str:
        qubits, time = format_count(self.physical_qubits), format_duration(self.seconds)
        return f"<PhysicalEstimate: {qubits} physical qubits for {time}, by {self.model}>"

    def _rows(self) -> list[tuple[str, ...]]:
        return [
            ("physical qubits", format_count(self.physical_qubits)),
            ("run time", format_duration(self.seconds)),
            ("code distance", str(self.code_distance)),
            ("model", f"{self.model}, {self.factory}"),
            ("hardware", f"error rate {self.error_rate:g}, cycle {self.cycle_time:g} s"),
            ("chance of a logical error", f"{self.failure_probability:.2g}"),
        ]


def format_duration(seconds: float) -> str:
    """Three digits, in the largest unit that fits.

    >>> format_duration(5400)
    '1.5 hours'
    """
    for unit, length in (("years", 31_557_600), ("days", 86_400), ("hours", 3600), ("min", 60)):
        if seconds >= length:
            return f"{seconds / length:.3g} {unit}"
    return f"{seconds:.3g} s"


class _Demand(NamedTuple):
    qubits: int
    toffolis: int
    t_gates: int
    measurements: int


class _Layout(NamedTuple):
    qubits: int
    cycles: float
    distance: int
    factory: str
    failure: float


def physical_estimate(
    counts: GateCounts,
    *,
    t_per_rotation: float,
    model: str = "qualtran",
    error_rate: float = 1e-3,
    cycle_time: float = 1e-6,
    failure_probability: float = 0.01,
    factory: str = "auto",
) -> PhysicalEstimate:
    """The layout with the least qubits × time that runs all the counted gates one after another.

    ANDs are undone by measurement.

    Args:
        t_per_rotation: The T gates that synthesize one rotation.
        model: "qualtran" is Gidney and Fowler's layout with one CCZ factory (arXiv:1812.01238).
            "qdk" is that of Beverland et al. (arXiv:2211.07629), by `qdk.qre`.
        error_rate: The error of one physical operation.
        cycle_time: The seconds that one round of error correction takes.
        failure_probability: The allowed chance of any logical error in the whole run.
        factory: How magic states are made. The qdk model has "cultivation" (arXiv:2409.17595),
            "litinski" (arXiv:1905.06903) and "15-to-1", and the qualtran model only the last.
            "auto" takes the best that the model has.
    """
    if model not in MODELS:
        raise InputError(f"Unknown physical model {model!r}. Choose {' or '.join(MODELS)}.")
    if factory not in FACTORIES:
        raise InputError(f"There is no factory {factory!r}. Choose from {', '.join(FACTORIES)}.")
    if model == "qualtran" and factory not in ("auto", "15-to-1"):
        raise InputError(f"Only the qdk model has the factory {factory!r}. Add --physical qdk.")
    if not 0 < error_rate < _THRESHOLD:
        raise InputError(
            f"The error rate must lie above 0 and below the surface code's threshold of "
            f"{_THRESHOLD}; got {error_rate}."
        )
    if not 0 < cycle_time < math.inf:
        raise InputError(f"The cycle time must be a positive number of seconds; got {cycle_time}.")
    if not 0 < failure_probability < 1:
        raise InputError(f"The failure probability must lie in (0, 1); got {failure_probability}.")
    if not 0 <= t_per_rotation < math.inf:
        raise InputError(f"t_per_rotation must be finite and not negative; got {t_per_rotation}.")
    t_gates = counts.plain_t_gates + math.ceil(counts.rotations * t_per_rotation)
    if not counts.toffolis + t_gates:
        raise InputError(
            "The circuit has no Toffoli or T gate, and both models time a run by those. "
            "A Clifford circuit can be simulated classically, with stim."
        )
    demand = _Demand(counts.qubits, counts.toffolis, t_gates, counts.uncomputations)
    if model == "qualtran":
        layouts = _qualtran_layouts(demand, error_rate, failure_probability)
    else:
        layouts = _qdk_layouts(demand, error_rate, failure_probability, factory)
    with progress.stage("Searching for a surface-code layout"):
        best = min(layouts, key=lambda layout: layout.qubits * layout.cycles, default=None)
    if best is None:
        raise LimitError(
            f"The {model} model has no layout that runs {format_count(demand.toffolis)} Toffolis "
            f"and {format_count(t_gates)} T gates at error rate {error_rate:g} and fails with "
            f"probability at most {failure_probability:g}. Lower the error rate, or try the "
            f"{'other model' if factory == 'auto' else 'other factories'}."
        )
    return PhysicalEstimate(
        physical_qubits=best.qubits,
        seconds=best.cycles * cycle_time,
        code_distance=best.distance,
        model=model,
        factory=best.factory,
        failure_probability=best.failure,
        error_rate=error_rate,
        cycle_time=cycle_time,
    )


def _qualtran_layouts(demand: _Demand, error_rate: float, budget: float) -> Iterator[_Layout]:
    codes = require("qualtran.surface_code", "The qualtran model")
    counting = require("qualtran.resource_counting", "The qualtran model")
    gates = counting.GateCounts(toffoli=demand.toffolis, t=demand.t_gates)
    scheme = codes.QECScheme.make_gidney_fowler()
    errors = codes.LogicalErrorModel(physical_error=error_rate, qec_scheme=scheme)
    states = demand.toffolis + (demand.t_gates + 1) // 2
    for factory, name in _ccz_factories(codes, errors, budget / states):
        cycles, spent = factory.n_cycles(gates, errors), factory.factory_error(gates, errors)
        for distance in range(3, _MOST_DISTANCE + 1, 2):
            data = codes.SimpleDataBlock(data_d=distance)
            failure = spent + data.data_error(demand.qubits, cycles, errors)
            if failure <= budget:
                qubits = factory.n_physical_qubits() + data.n_physical_qubits(demand.qubits)
                yield _Layout(qubits, cycles, distance, name, failure)
                break


def _ccz_factories(codes: Any, errors: Any, state_error: float) -> list[tuple[Any, str]]:
    """The smallest factories whose states are good enough, two for each first-level distance.

    At error rate 1e-3 Qualtran's factory is good for 3e11 states, whatever its distances. Past
    that, each of its six 15-to-1 units is fed by more such units, at half the distance.
    """

    class FedFactory(codes.CCZ2TFactory):
        def feeder_distance(self) -> int:
            return self.distillation_l1_d // 2 | 1

        def l0_state_injection_error(self, error_model: Any) -> float:
            return codes.CCZ2TFactory(self.feeder_distance()).l1_error(error_model)

        def n_physical_qubits(self) -> int:
            # A unit covers 32 tiles, takes 15 states a run, and runs in a time ∝ its distance.
            distance = self.feeder_distance()
            feeders = math.ceil(6 * 15 * distance / self.distillation_l1_d)
            return super().n_physical_qubits() + feeders * 32 * 2 * distance**2

    kinds = {codes.CCZ2TFactory: "one round", FedFactory: "two rounds"}
    found = []
    for (kind, rounds), first in itertools.product(kinds.items(), range(5, _MOST_DISTANCE, 2)):
        sizes = (kind(first, second) for second in range(first + 2, _MOST_DISTANCE + 1, 2))
        if kind(first, _MOST_DISTANCE).l2_error(errors) < state_error:
            good = (factory for factory in sizes if factory.l2_error(errors) < state_error)
            name = f"one CCZ factory after {rounds} of 15-to-1"
            found += [(factory, name) for factory in itertools.islice(good, 2)]
    return found


def _qdk_layouts(
    demand: _Demand, error_rate: float, budget: float, factory: str
) -> Iterator[_Layout]:
    if error_rate > _QDK_MOST_ERROR_RATE:
        raise LimitError(
            f"The qdk model takes error rates up to {_QDK_MOST_ERROR_RATE:g}: past that its search "
            "for factories does not end. Use the qualtran model."
        )
    qre, models, names, applications, estimator = (
        require(f"qdk.{module}", "The qdk model")
        for module in ("qre", "qre.models", "qre.instruction_ids", "qre.application", "estimator")
    )
    # QDK keeps time in 64 bits, which wrap without a word. Time and error are linear in the
    # counts, so a long run is estimated as equal slices that share the budget.
    slices = -(-(demand.toffolis + demand.t_gates + demand.measurements) // _QDK_OPERATIONS)
    logical = {
        "numQubits": max(demand.qubits, 3 * bool(demand.toffolis)),
        "cczCount": -(-demand.toffolis // slices),
        "tCount": -(-demand.t_gates // slices),
        "measurementCount": -(-demand.measurements // slices),
    }
    # No factory needs a code that is much stronger than the data's, which is about this.
    volume = 1e3 * demand.qubits * _QDK_OPERATIONS * slices / budget
    most = min(2 * math.ceil(math.log(volume, _THRESHOLD / error_rate)) + 1, _MOST_DISTANCE)
    distances = list(range(3, most + 1, 2))
    hardware = models.GateBased(
        error_rate=error_rate, gate_time=_QDK_GATE_TICKS, measurement_time=_QDK_MEASUREMENT_TICKS
    )
    for kind, name, supply, ccx_states in _qdk_factories(models, distances):
        if factory not in ("auto", kind):
            continue
        with contextlib.redirect_stdout(io.StringIO()):  # QDK prints advice when it finds nothing.
            table = qre.estimate(
                applications.QSharpApplication(estimator.LogicalCounts(logical)),
                hardware,
                models.SurfaceCode.q(distance=distances) * supply,
                qre.PSSPC.q(num_ts_per_rotation=20, ccx_magic_states=ccx_states)
                * qre.LatticeSurgery.q(),
                max_error=budget / slices,
            )
        for entry in table:
            states = {"T": names.T, "CCX": names.CCX}.items()
            copies = [
                f"{name} {state} factories: {entry.factories[key].copies}"
                for state, key in states
                if key in entry.factories
            ]
            yield _Layout(
                entry.qubits,
                entry.runtime * slices / _QDK_CYCLE_TICKS,
                entry.source[names.LATTICE_SURGERY].transform.distance,
                ", ".join(copies),
                entry.error * slices,
            )


def _qdk_factories(models: Any, distances: list[int]) -> list[tuple[str, str, Any, bool]]:
    """Each way to make magic states: its option, name and query, and if it gives CCX states."""
    few = distances[::-1][:: -(-len(distances) // _QDK_FACTORY_DISTANCES)][::-1]
    rounds = models.RoundBasedFactory.q(
        code_query=models.SurfaceCode.q(distance=few), use_cache=False
    )
    cultivated = models.GSJ24Factory.q()
    distilled = models.GSJ24CCXFactory.q(
        source=models.SurfaceCode.q(distance=distances) * cultivated
    )
    return [
        ("cultivation", "cultivation", cultivated, False),
        ("cultivation", "cultivation", cultivated * distilled, True),
        ("litinski", "Litinski", models.Litinski19Factory.q(), False),
        ("15-to-1", "15-to-1", rounds, False),
    ]
