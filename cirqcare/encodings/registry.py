"""The encodings by name."""

from typing import TYPE_CHECKING

from cirqcare.registry import Entry, Registry

if TYPE_CHECKING:
    from cirqcare.encodings.matrices import StoredMatrix

_HERE = "cirqcare.encodings"

STORED_ENCODINGS: "Registry[type[StoredMatrix]]" = Registry(
    "encoding",
    {
        "weighted": Entry(
            f"{_HERE}.matrices:WeightedEncoding", "a table of entries, weighted by their size"
        ),
        "lookup": Entry(
            f"{_HERE}.lookups:LookupEncoding", "table lookups, with the fewest Toffolis"
        ),
        "sparse": Entry(f"{_HERE}.matrices:SparseEncoding", "the paper's sparse oracles"),
    },
)
"""The encodings that take any matrix."""


class _Encodings:
    """Every value of `--encoding`: the stored ones, and for a molecule its integrals."""

    def meanings(self, use: str | None = None) -> dict[str, str]:
        computed = {"integrals": "a molecule's matrix, computed in the circuit from its integrals"}
        return STORED_ENCODINGS.meanings() | ({} if use == "matrix" else computed)


ENCODINGS = _Encodings()
