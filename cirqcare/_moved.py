"""The import paths of earlier releases. Each still works, and forwards to today's modules."""

import importlib
import importlib.abc
import importlib.machinery
import sys
from collections.abc import Callable, Sequence
from types import ModuleType
from typing import Any

MOVED: dict[str, tuple[str, ...]] = {
    "cirqcare.estimation.coupling": ("cirqcare.energy.methods.coupling",),
    "cirqcare.estimation.energy": ("cirqcare.energy.run",),
    "cirqcare.estimation.energy_plan": (
        "cirqcare.energy.plan",
        "cirqcare.energy.planning",
        "cirqcare.energy.problem",
    ),
    "cirqcare.estimation.model": ("cirqcare.workflows.model",),
    "cirqcare.estimation.molecule": ("cirqcare.energy.problem", "cirqcare.energy.encoded"),
    "cirqcare.estimation.parts": ("cirqcare.workflows.parts",),
    "cirqcare.estimation.solution_trace": ("cirqcare.workflows.trace",),
    "cirqcare.estimation.sources": ("cirqcare.estimation.runners",),
    "cirqcare.fault_tolerant.compilation": ("cirqcare.fault_tolerant.compiler",),
    "cirqcare.fault_tolerant.cost": ("cirqcare.workflows.cost",),
    "cirqcare.fault_tolerant.sweep": ("cirqcare.workflows.sweep",),
    "cirqcare.formats.cirq_json": ("cirqcare.formats.write.cirq_json",),
    "cirqcare.formats.containers": ("cirqcare.formats.read.containers",),
    "cirqcare.formats.detect": ("cirqcare.formats.read.detect",),
    "cirqcare.formats.equations": ("cirqcare.formats.read.equations",),
    "cirqcare.formats.export": ("cirqcare.workflows.export",),
    "cirqcare.formats.fcidump": ("cirqcare.formats.read.fcidump",),
    "cirqcare.formats.hdf5": ("cirqcare.formats.read.hdf5",),
    "cirqcare.formats.kinds": ("cirqcare.formats.read.kinds",),
    "cirqcare.formats.matlab": ("cirqcare.formats.read.matlab",),
    "cirqcare.formats.molecular_data": ("cirqcare.formats.read.molecular_data",),
    "cirqcare.formats.molecules": ("cirqcare.formats.read.molecules",),
    "cirqcare.formats.qasm": ("cirqcare.formats.write.qasm",),
    "cirqcare.formats.qasm_reader": ("cirqcare.formats.read.qasm",),
    "cirqcare.formats.qir": ("cirqcare.formats.write.qir",),
    "cirqcare.formats.qref": ("cirqcare.formats.write.qref",),
    "cirqcare.formats.sweep_table": ("cirqcare.workflows.sweep_table",),
    "cirqcare.formats.tables": ("cirqcare.formats.read.tables",),
    "cirqcare.formats.verify": ("cirqcare.workflows.verify",),
    "cirqcare.formats.xyz": ("cirqcare.formats.read.xyz",),
    "cirqcare.solver.options": ("cirqcare.options.settings",),
    "cirqcare_hardware.checks": ("cirqcare_hardware.compiler.checks",),
    "cirqcare_hardware.coherent": ("cirqcare_hardware.experiments.coherent",),
    "cirqcare_hardware.compiler": ("cirqcare_hardware.compiler.circuit",),
    "cirqcare_hardware.devices": ("cirqcare_hardware.backends.devices",),
    "cirqcare_hardware.energy": ("cirqcare_hardware.experiments.energy",),
    "cirqcare_hardware.experiment": (
        "cirqcare_hardware.experiments.regression",
        "cirqcare_hardware.experiments.jobs",
    ),
    "cirqcare_hardware.mitigation": ("cirqcare_hardware.experiments.mitigation",),
    "cirqcare_hardware.native": ("cirqcare_hardware.compiler.native",),
    "cirqcare_hardware.placement": ("cirqcare_hardware.compiler.placement",),
    "cirqcare_hardware.planning": ("cirqcare_hardware.experiments.planning",),
    "cirqcare_hardware.processors": ("cirqcare_hardware.backends.processors",),
    "cirqcare_hardware.resolvent": ("cirqcare_hardware.experiments.resolvent",),
    "cirqcare_hardware.results_file": ("cirqcare_hardware.experiments.results_file",),
    "cirqcare_hardware.routing": ("cirqcare_hardware.compiler.routing",),
    "cirqcare_hardware.running": ("cirqcare_hardware.experiments.running",),
    "cirqcare_hardware.solution": ("cirqcare_hardware.experiments.solution",),
    "cirqcare_hardware.steps": ("cirqcare_hardware.compiler.steps",),
    "cirqcare_hardware.summary": ("cirqcare_hardware.experiments.summary",),
    "cirqcare_hardware.twirling": ("cirqcare_hardware.experiments.twirling",),
    "cirqcare_hardware.virtual": ("cirqcare_hardware.backends.virtual",),
}
"""Each old module, with the modules that now hold its names."""

RENAMED = {
    "Circuit": "Recipe",
    "CompiledCircuit": "CompiledGate",
    "Experiment": "RegressionDesign",
    "Kind": "FileKind",
    "RotationSource": "RotationRunner",
    "SamplerSource": "SamplerRunner",
    "Source": "Runner",
    "Step": "MatrixStep",
    "compile_circuit": "compile_gate",
}
"""The present name of what an old module no longer finds under its old one."""


def forwarder(old: str) -> Callable[[str], Any]:
    """The `__getattr__` of the old module."""

    def forward(name: str) -> Any:
        if name == "__all__" or not name.startswith("__"):
            modules = [vars(importlib.import_module(new)) for new in MOVED[old]]
            found = {key: value for module in modules[::-1] for key, value in module.items()}
            found = {was: found[now] for was, now in RENAMED.items() if now in found} | found
            if name == "__all__":
                return [key for key in found if not key.startswith("_")]
            if name in found:
                return found[name]
        raise AttributeError(f"module {old!r} has no attribute {name!r}")

    return forward


class _Finder(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> importlib.machinery.ModuleSpec | None:
        return importlib.machinery.ModuleSpec(name, self) if name in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        module.__doc__ = f"Moved to {' and '.join(MOVED[module.__name__])}."
        vars(module)["__getattr__"] = forwarder(module.__name__)


def install() -> None:
    """Lets Python import the old paths. It asks here only for a module that has no file."""
    sys.meta_path.append(_Finder())
