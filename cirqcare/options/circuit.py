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
    max_qubits: int | None = option(
        None, "The same on at most so many logical qubits, at the price of more Toffolis."
    )
    clifford_t: bool = option(False, "Leave only Clifford and T gates, within a share of ε.")
    synthesis_error: float | None = option(
        None, "Leave only Clifford and T gates, within this error of the whole unitary."
    )
    measured: bool = option(False, "Undo temporary ANDs by measurement, which takes no T gates.")
    native_order: bool = option(False, "Keep the encoding's own bit patterns for the rows.")

    @property
    def spends_qubits(self) -> bool:
        """Whether the gates are those that `estimate` counts."""
        return self.fault_tolerant or self.max_qubits is not None

    @property
    def synthesizes(self) -> bool:
        """Whether only Clifford and T gates are left."""
        return self.clifford_t or self.synthesis_error is not None

    def check(self) -> None:
        if self.synthesis_error is not None:
            check_fraction("The synthesis error", self.synthesis_error)
