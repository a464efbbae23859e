"""`cirqcare export`, and the options that say which circuit is meant."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from cirqcare.cli import options as o
from cirqcare.cli.inputs import load
from cirqcare.cli.output import show


def circuit_option(text: str, *names: str, **settings: Any) -> Any:
    return typer.Option(*names, help=text, rich_help_panel="Circuit", **settings)


Part = Annotated[str, circuit_option("hamiltonian, projector, solution or trace.")]
FaultTolerant = Annotated[
    bool, circuit_option("Spend qubits to save T gates, as estimate counts.", "--fault-tolerant")
]
CliffordT = Annotated[bool, circuit_option("Leave only Clifford and T gates.", "--clifford-t")]
SynthesisError = Annotated[
    float | None, circuit_option("Clifford+T to this total error, and not to a share of ε.")
]
Measured = Annotated[bool, circuit_option("Undo ANDs by measurement.", "--measured")]
NativeOrder = Annotated[
    bool, circuit_option("Keep the encoding's own bit patterns for the rows.", "--native-order")
]
Out = Annotated[Path, circuit_option("The file to write. F.json is written too.", metavar="F")]
Format = Annotated[str, circuit_option("qasm2, qasm3, cirq-json, qir or qref.")]


def load_circuit(arguments: Mapping[str, Any]) -> tuple[Any, dict[str, Any]]:
    """The problem, and all options that name one of its circuits."""
    source, options = load(arguments)
    names = ("part", "fault_tolerant", "clifford_t", "synthesis_error", "measured", "native_order")
    return source, options | {name: arguments[name] for name in names}


def export(
    files: o.Files,
    out: Out,
    part: Part = "solution",
    format: Format = "qasm3",
    fault_tolerant: FaultTolerant = False,
    clifford_t: CliffordT = False,
    synthesis_error: SynthesisError = None,
    measured: Measured = False,
    native_order: NativeOrder = False,
    basis: o.Basis = None,
    charge: o.Charge = None,
    frame: o.Frame = None,
    unit: o.Unit = None,
    rank: o.Rank = None,
    theory: o.Theory = None,
    frozen_core: o.FrozenCore = None,
    localize: o.Localize = None,
    cutoff: o.Cutoff = None,
    threshold: o.Threshold = None,
    scattering: o.Scattering = None,
    gap: o.Gap = None,
    per: o.Per = None,
    symmetry: o.Symmetry = None,
    discrete: o.Discrete = False,
    antistabilizing: o.Antistabilizing = False,
    scaling: o.Scaling = None,
    trace_with: o.TraceWith = None,
    method: o.Method = None,
    encoding: o.Encoding = None,
    epsilon: o.Epsilon = None,
    failure_probability: o.FailureProbability = None,
    seed: o.Seed = None,
    json: o.Json = False,
) -> None:
    """Write a circuit for other tools, and a JSON file that says how to read its matrix."""
    from cirqcare.workflows.export import export_circuit, sidecar_of

    source, options = load_circuit({**locals(), "sidecar": sidecar_of(out)})
    result = export_circuit(source, out, format=format, **options)
    show(result, json, path=result.path, sidecar=result.sidecar)
