"""Runs small cirqcare instances on Google devices."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cirqcare_hardware.coherent import CoherentSolver, compile_solver
    from cirqcare_hardware.compiler import CompiledCircuit, compile_circuit
    from cirqcare_hardware.devices import Device, load_device
    from cirqcare_hardware.drawing import plot_placement
    from cirqcare_hardware.energy import DeviceEnergy, device_energy
    from cirqcare_hardware.errors import DeviceError, SignalLostError
    from cirqcare_hardware.processors import Processor
    from cirqcare_hardware.running import RunOptions, run_circuit
    from cirqcare_hardware.solution import DeviceSolution, device_solution
    from cirqcare_hardware.virtual import VirtualDevice

# Loaded at first use, because the command line imports this package before it needs Cirq.
_MODULES = {
    "CoherentSolver": "coherent",
    "CompiledCircuit": "compiler",
    "Device": "devices",
    "DeviceEnergy": "energy",
    "DeviceError": "errors",
    "DeviceSolution": "solution",
    "Processor": "processors",
    "RunOptions": "running",
    "SignalLostError": "errors",
    "VirtualDevice": "virtual",
    "compile_circuit": "compiler",
    "compile_solver": "coherent",
    "device_energy": "energy",
    "device_solution": "solution",
    "load_device": "devices",
    "plot_placement": "drawing",
    "run_circuit": "running",
}

__all__ = [
    "CoherentSolver",
    "CompiledCircuit",
    "Device",
    "DeviceEnergy",
    "DeviceError",
    "DeviceSolution",
    "Processor",
    "RunOptions",
    "SignalLostError",
    "VirtualDevice",
    "compile_circuit",
    "compile_solver",
    "device_energy",
    "device_solution",
    "load_device",
    "plot_placement",
    "run_circuit",
]


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
