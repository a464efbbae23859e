"""The fields of a gate as JSON values, and back. Each container is tagged with its kind."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.sparse

from cirqcare.errors import InputError
from cirqcare.gates.composite import Composite

FORMAT_VERSION = 1


def encode_fields(record: Any) -> dict[str, Any]:
    """The fields of a dataclass or named tuple. Gates among them are left for Cirq to write."""
    return {name: _encode(getattr(record, name)) for name in field_names(type(record))}


def field_names(kind: Any) -> list[str]:
    """The arguments that make a dataclass or a named tuple. Other types have none."""
    if dataclasses.is_dataclass(kind):
        return [field.name for field in dataclasses.fields(kind) if field.init]
    return list(getattr(kind, "_fields", ()))


def _encode(value: Any) -> Any:
    if value is None or isinstance(value, Composite | str | int | float | complex | np.generic):
        return value
    if field_names(type(value)):
        return {"record": type(value).__name__, "fields": encode_fields(value)}
    if isinstance(value, tuple | list):
        return {"tuple": [_encode(item) for item in value]}
    if isinstance(value, range):
        return {"range": [value.start, value.stop, value.step]}
    if scipy.sparse.issparse(value):
        entries = value.tocoo()
        return {"sparse": _encode((entries.data, entries.row, entries.col, value.shape))}
    if isinstance(value, np.ndarray):
        flat = value.ravel()
        numbers = flat.view(flat.real.dtype) if value.dtype.kind == "c" else flat
        return {"array": numbers.tolist(), "dtype": value.dtype.name, "shape": value.shape}
    raise InputError(f"A gate that holds a {type(value).__name__} cannot be written as JSON.")


def decode_fields(fields: Mapping[str, Any], records: Mapping[str, type]) -> dict[str, Any]:
    """The inverse of `encode_fields`. No class is constructed but those in `records`."""

    def decode(value: Any) -> Any:
        match value:
            case {"record": str(name), "fields": dict(inner)} if name in records:
                return records[name](**decode_fields(inner, records))
            case {"tuple": list(items)}:
                return tuple(map(decode, items))
            case {"range": list(ends)}:
                return range(*ends)
            case {"sparse": parts}:
                data, rows, columns, shape = decode(parts)
                return scipy.sparse.coo_array((data, (rows, columns)), shape=shape)
            case {"array": list(numbers), "dtype": str(name), "shape": list(shape)}:
                kind = np.dtype(name)
                if kind.kind not in "biufcO":
                    raise ValueError(f"an array of {name!r} is not one of numbers")
                if kind.kind == "c":
                    return np.array(numbers, np.finfo(kind).dtype).view(kind).reshape(shape)
                return np.array(numbers, kind).reshape(shape)
            case dict():
                raise ValueError(f"{str(value)[:60]} is nothing that a gate holds")
        return value

    return {name: decode(value) for name, value in fields.items()}
