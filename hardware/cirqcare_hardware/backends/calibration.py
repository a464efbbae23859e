"""Reads a processor's calibration, under the metric names of either generation."""

import math
from collections.abc import Callable, Mapping

import cirq
import cirq_google
from cirq_google.engine import calibration_to_noise_properties, virtual_engine_factory

_Key = tuple[cirq.GridQubit | str, ...]
_Values = dict[_Key, float]

_GATE = "single_qubit_rb_pauli_error_per_gate"
_T1 = "single_qubit_idle_t1_micros"
_INCOHERENT = "single_qubit_rb_incoherent_error_per_gate"
_CZ = "two_qubit_parallel_cz_gate_xeb_pauli_error_per_cycle"

_NAMES = {
    _GATE: ("sq_rb_pauli_error", _GATE),
    "single_qubit_p00_error": ("zero_error", "single_qubit_p00_error", "parallel_p00_error"),
    "single_qubit_p11_error": ("one_error", "single_qubit_p11_error", "parallel_p11_error"),
}
"""What every usable qubit must have: the name that Cirq's converter knows, and those in use."""

_CZ_NAMES = ("cz_inferred_gate_error_pauli", _CZ)
_WORST_ERROR = 0.5
_LEAST_ERROR = 1e-9


def noise_of(
    calibration: cirq_google.Calibration, grid: cirq_google.GridDevice
) -> cirq_google.GoogleNoiseProperties | None:
    """The error rates of the qubits and couplers that have all of theirs, or None if none has.

    A value that is missing, not a number or out of range takes only its own qubit or coupler out
    of use. If the calibration states no lifetimes, a qubit is taken to decay while it idles as fast
    as it errs during a gate, which is an upper bound.
    """
    times = {
        **calibration_to_noise_properties.DEFAULT_GATE_NS,
        **virtual_engine_factory.extract_gate_times_ns_from_device(grid),
    }
    metrics = {known: _read(calibration, names, _is_rate) for known, names in _NAMES.items()}
    usable: set[_Key] = {(qubit,) for qubit in grid.metadata.qubit_set}
    usable = usable.intersection(*metrics.values())
    microseconds = times[cirq.PhasedXZGate] / 1000
    stand_ins = {
        _T1: {key: microseconds / (2 * max(metrics[_GATE][key], _LEAST_ERROR)) for key in usable},
        _INCOHERENT: dict.fromkeys(usable, 0.0),
    }
    for name, is_valid in ((_T1, _is_time), (_INCOHERENT, _is_rate)):
        stated = _read(calibration, (name,), is_valid)
        # Where most qubits have a value, the lack of one means that its measurement failed.
        is_measured = 2 * len(usable & stated.keys()) > len(usable)
        metrics[name] = stated if is_measured else stand_ins[name] | stated
        usable &= metrics[name].keys()

    metrics[_CZ] = _read(calibration, _CZ_NAMES, _is_rate)
    for name in calibration:
        if name.startswith("two_qubit_parallel_") and name not in metrics:
            is_angle = "_entangler_" in name
            metrics[name] = _read(calibration, (name,), math.isfinite if is_angle else _is_rate)
    kept: dict[str, dict[_Key, list[str | int | float]]] = {
        name: {
            key: [value]
            for key, value in values.items()
            if len(key) == 1 + name.startswith("two") and all((q,) in usable for q in key)
        }
        for name, values in metrics.items()
    }
    if not usable:
        return None
    return cirq_google.noise_properties_from_calibration(
        cirq_google.Calibration(metrics=kept), gate_times_ns=times
    )


def _is_rate(value: float) -> bool:
    return 0 <= value < _WORST_ERROR


def _is_time(value: float) -> bool:
    return 0 < value < math.inf


def _read(
    calibration: Mapping[str, Mapping[_Key, list[str | int | float]]],
    names: tuple[str, ...],
    is_valid: Callable[[float], bool],
) -> _Values:
    """For each qubit or pair, its value under the first of the names that has a valid one."""
    return {
        key: float(values[0])
        for name in reversed(names)
        for key, values in calibration.get(name, {}).items()
        if values and not isinstance(values[0], str) and is_valid(values[0])
    }
