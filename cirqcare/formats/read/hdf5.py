"""Reading HDF5 datasets with their size checked first, and from this file only."""

import math
from typing import Any

from cirqcare._arrays import Array
from cirqcare.errors import InputError
from cirqcare.formats.text import check_bytes


def find_dataset(group: Any, name: str) -> Any:
    """The dataset at a path within the file, not yet read, or None."""
    import h5py

    entry = group
    for part in name.split("/"):
        if not isinstance(entry, h5py.Group) or (link := entry.get(part, getlink=True)) is None:
            return None
        if not isinstance(link, h5py.HardLink):
            raise InputError(f"{name} is a link. Save the data itself in the file.")
        entry = entry[part]
    if not isinstance(entry, h5py.Dataset):
        return None
    if entry.external or entry.is_virtual:
        raise InputError(f"{name} is stored in another file. Save the data itself in this one.")
    return entry


def read_dataset(dataset: Any, limit: int) -> Array:
    """The values, if they expand to at most `limit` bytes."""
    for shape in (dataset.shape, dataset.chunks or ()):
        size = math.prod(shape) * dataset.dtype.itemsize
        check_bytes(f"Unpacked, {dataset.name.lstrip('/')}", size, limit)
    return dataset[...]
