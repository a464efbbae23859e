"""The options of a physical estimate."""

from dataclasses import dataclass
from typing import Any

from cirqcare.options.base import OptionGroup, option


@dataclass(frozen=True, kw_only=True)
class PhysicalOptions(OptionGroup):
    """The machine that would run the circuit under a surface code."""

    HEADING = "Surface code"

    physical: str | None = option(
        None,
        "Add physical qubits and run time, by a model.",
        choices={"qualtran": "Gidney and Fowler's layout", "qdk": "Microsoft's estimator"},
    )
    factory: str = option(
        "auto",
        "How magic states are made.",
        choices={
            "auto": "whichever gives the least qubits × time",
            "cultivation": "cultivated T states, alone or distilled into CCX states; qdk only",
            "litinski": "Litinski's small distillation blocks; qdk only",
            "15-to-1": "rounds of 15-to-1 distillation",
        },
    )
    error_rate: float = option(1e-3, "The error of one physical operation.")
    cycle_time: float = option(1e-6, "The seconds that one round of error correction takes.")

    def keywords(self) -> dict[str, Any]:
        """The options that were given, as `Cost.physical` names them."""
        return {"model" if name == "physical" else name: v for name, v in self.given().items()}
