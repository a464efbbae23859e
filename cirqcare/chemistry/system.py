"""What was computed, in the words that every result repeats."""

import dataclasses
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypedDict


class SystemFields(TypedDict):
    """The fields of `Described`, for passing on to a result."""

    formula: str | None
    electrons: int | None
    charge: int | None
    multiplicity: int | None
    basis: str | None
    reference: str | None
    mean_field_energy: float | None
    kpoints: int | None


@dataclass(frozen=True, eq=False, kw_only=True)
class Described:
    """The base of results that state their molecule. A field is None where it is not known.

    Attributes:
        formula: In Hill's order, without ghost atoms. For a crystal, that of one cell.
        electrons: Frozen ones included, and those that a core potential replaces left out.
        charge: The total charge.
        multiplicity: 2S + 1.
        basis: The name of the basis set.
        reference: "hf" for Hartree-Fock orbitals, and otherwise the Kohn-Sham functional.
        mean_field_energy: The energy of that Hartree-Fock or Kohn-Sham solution, in hartree.
        kpoints: The number of k-points of a crystal, whose energies are per cell.
    """

    formula: str | None = None
    electrons: int | None = None
    charge: int | None = None
    multiplicity: int | None = None
    basis: str | None = None
    reference: str | None = None
    mean_field_energy: float | None = None
    kpoints: int | None = None

    def _system_rows(self) -> list[tuple[str, ...]]:
        if self.electrons is None:
            return []
        what = [
            self.formula,
            f"{self.electrons} electron{'s' * (self.electrons != 1)}",
            None if self.charge is None else f"charge {self.charge}",
            f"multiplicity {self.multiplicity}",
        ]
        how = [
            "Hartree-Fock" if self.reference == "hf" else f"Kohn-Sham ({self.reference})",
            self.basis and f"basis {self.basis}",
            self.kpoints and f"{self.kpoints} k-point{'s' * (self.kpoints != 1)}",
        ]
        return [
            ("cell" if self.kpoints else "molecule", ", ".join(str(x) for x in what if x)),
            ("reference", ", ".join(str(x) for x in how if x)),
        ]


@dataclass(frozen=True, eq=False, kw_only=True)
class System(Described):
    """The description that a reference carries.

    >>> System(formula="OH", electrons=9, multiplicity=2).fields()["electrons"]
    9
    """

    @property
    def unit(self) -> str:
        """The unit of this system's energies."""
        return "Ha per cell" if self.kpoints else "Ha"

    @property
    def kohn_sham(self) -> bool:
        return self.reference not in (None, "hf")

    def fields(self) -> SystemFields:
        """The keyword arguments that put this description into a `Described` result."""
        return SystemFields(**dataclasses.asdict(self))  # type: ignore[typeddict-item]


def hill_formula(symbols: Iterable[str]) -> str:
    """Carbon, then hydrogen, then the rest by alphabet. Without carbon, all by alphabet.

    >>> hill_formula(["O", "H", "H"]), hill_formula(["Cl", "H", "H", "H", "C"])
    ('H2O', 'CH3Cl')
    """
    counts = Counter(symbols)
    first = ("C", "H") if "C" in counts else ()
    order = sorted(counts, key=lambda symbol: (symbol not in first, symbol))
    return "".join(symbol + (str(counts[symbol]) if counts[symbol] > 1 else "") for symbol in order)
