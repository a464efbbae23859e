"""The amplitude estimators by name."""

from typing import TYPE_CHECKING

from cirqcare.registry import Entry, Registry

if TYPE_CHECKING:
    from cirqcare.estimation.amplitude import Estimator

_HERE = "cirqcare.estimation.estimators"

ESTIMATORS: "Registry[Estimator]" = Registry(
    "estimator",
    {
        "sampling": Entry(f"{_HERE}.sampling:SAMPLING", "plain shots of the shortest circuit"),
        "aaronson-rall": Entry(f"{_HERE}.aaronson_rall:AARONSON_RALL", "the paper's choice"),
        "iterative": Entry(f"{_HERE}.iterative:ITERATIVE", "Grover circuits of growing length"),
        "phase": Entry(f"{_HERE}.phase:PHASE", "one shot of phase estimation, the fewest queries"),
    },
)

estimator_named = ESTIMATORS.named
