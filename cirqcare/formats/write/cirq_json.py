"""Reading our own gates back from Cirq JSON.

`cirq.to_json(gate)` writes any of our gates as its fields, each distinct part once.
"""

import functools
import importlib
import pkgutil
import typing
from collections.abc import Callable, Iterable
from typing import Any

import cirq

from cirqcare.approximation.inversion import InversePolynomial
from cirqcare.encodings.qsvt import Phases
from cirqcare.errors import CirqcareError, InputError
from cirqcare.gates.composite import Composite
from cirqcare.gates.serialization import FORMAT_VERSION, decode_fields, field_names

_PACKAGES_WITH_GATES = ("gates", "encodings", "solver", "estimation", "energy", "workflows")
# A field of the protocol PhaseSequence does not name these.
_PHASE_SEQUENCES = (InversePolynomial, Phases)


def json_resolvers(*own_classes: type) -> list[cirq.JsonResolver]:
    """The resolvers with which `cirq.read_json` reads our gates as well as Cirq's.

    Only our gates and the records that their fields name are ever constructed.

    Args:
        own_classes: Your own subclasses of our gates, to be read too.

    Returns:
        A list for the argument `resolvers` of `cirq.read_json`.

    >>> import cirq, cirqcare
    >>> gate = cirqcare.WeightedEncoding([[1, 2], [0, 3]])
    >>> cirq.read_json(json_text=cirq.to_json(gate), resolvers=json_resolvers()) == gate
    True
    """
    classes = _with_field_types([*_our_gates(), *_PHASE_SEQUENCES, *own_classes])
    gates = {cirq.json_cirq_type(kind): kind for kind in classes if issubclass(kind, Composite)}
    records = {kind.__name__: kind for kind in classes if not issubclass(kind, Composite)}

    def build(kind: type, **entries: object) -> Composite:
        """Cirq passes the keys of the JSON object by name."""
        format_version = entries.get("format_version")
        if format_version != FORMAT_VERSION:
            raise InputError(
                f"A {kind.__name__} was written with format_version {format_version!r}, and this "
                f"cirqcare reads {FORMAT_VERSION}. Use the version that wrote it."
            )
        if not isinstance(fields := entries.get("fields"), dict):
            raise InputError(f"The JSON of a {kind.__name__} is damaged: it has no fields.")
        try:
            return kind(**decode_fields(fields, records))
        except CirqcareError:
            raise
        except (AttributeError, OverflowError, TypeError, ValueError) as error:
            raise InputError(f"The JSON of a {kind.__name__} is damaged: {error}.") from None

    def resolve(cirq_type: str) -> Callable[..., Composite] | None:
        return functools.partial(build, gates[cirq_type]) if cirq_type in gates else None

    return [resolve, *cirq.DEFAULT_RESOLVERS]


@functools.cache
def _our_gates() -> list[type]:
    gates: list[type] = []
    for name in _PACKAGES_WITH_GATES:
        package = importlib.import_module(f"cirqcare.{name}")
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            members = vars(importlib.import_module(module.name)).values()
            gates += [m for m in members if isinstance(m, type) and issubclass(m, Composite)]
    return gates


def _with_field_types(classes: Iterable[Any]) -> set[type]:
    found: set[type] = set()
    pending = list(classes)
    while pending:
        kind = pending.pop()
        if typing.get_origin(kind) is not None:
            pending += typing.get_args(kind)
        elif not isinstance(kind, type) or kind in found:
            continue
        elif field_names(kind) or issubclass(kind, Composite):
            found.add(kind)
            pending += typing.get_type_hints(kind).values()
    return found
