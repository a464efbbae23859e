"""The amplitude estimators by name."""

from cirqcare.errors import InputError
from cirqcare.estimation.amplitude import Estimator
from cirqcare.estimation.estimators.aaronson_rall import AaronsonRall
from cirqcare.estimation.estimators.iterative import Iterative
from cirqcare.estimation.estimators.phase import WindowedPhase
from cirqcare.estimation.estimators.sampling import Sampling

ESTIMATORS: dict[str, Estimator] = {
    "sampling": Sampling(),
    "aaronson-rall": AaronsonRall(),
    "iterative": Iterative(),
    "phase": WindowedPhase(),
}


def estimator_named(name: str) -> Estimator:
    if name not in ESTIMATORS:
        raise InputError(f"There is no estimator {name!r}. Choose from {', '.join(ESTIMATORS)}.")
    return ESTIMATORS[name]
