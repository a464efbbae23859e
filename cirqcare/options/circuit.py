"""The options that say which circuit is exported or verified, and in which gates."""

from dataclasses import dataclass

from cirqcare.options.base import OptionGroup, check_fraction, option


@dataclass(frozen=True, kw_only=True)
class CircuitOptions(OptionGroup):
    """One part of the algorithm, and how far it is compiled."""

    HEADING = "Circuit"

    part: str = option(
        "solution",
        "Which circuit.",
        choices={
            "hamiltonian": "one query to the matrix H",
            "projector": "the projector onto half of H's spectrum",
            "solution": "the Riccati solution X",
            "trace": "the circuit whose amplitude is the energy, or Tr(BX)",
            "run": "the whole estimation of that number, with its measurements",
        },
    )
    fault_tolerant: bool = option(False, "Spend qubits to save T gates, as `estimate` counts.")
    clifford_t: bool = option(False, "Leave only Clifford and T gates, within a share of ε.")
    synthesis_error: float | None = option(
        None, "Leave only Clifford and T gates, within this error of the whole unitary."
    )
    measured: bool = option(False, "Undo temporary ANDs by measurement, which takes no T gates.")
    native_order: bool = option(False, "Keep the encoding's own bit patterns for the rows.")

    def check(self) -> None:
        if self.synthesis_error is not None:
            check_fraction("The synthesis error", self.synthesis_error)
