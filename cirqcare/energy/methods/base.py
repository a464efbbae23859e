"""What an energy method is."""

import abc
from dataclasses import dataclass

from cirqcare.encodings.base import BlockEncoding
from cirqcare.energy.encoded import EncodedMolecule
from cirqcare.energy.plan import EnergyPlan
from cirqcare.energy.problem import MolecularProblem


@dataclass(frozen=True, kw_only=True)
class Request:
    """What a plan must achieve. The fields are those of `EnergyPlan`."""

    method: str
    estimator: str
    readout_kind: str
    epsilon: float
    failure_probability: float
    volume: float


class Method(abc.ABC):
    """A way from an encoded molecule to a circuit for its energy.

    Attributes:
        estimator: The estimator that it uses unless the user names one, and likewise `readout`.
        symmetry: Whether it splits the matrices into blocks unless the user says otherwise.
        competes: Whether `auto` tries it even where it is not the default.
        gives_amplitudes: Whether it encodes T, and so can take its trace with any weight.
        localizes: Whether the `integrals` encoding gets localized orbitals when nothing is
            truncated, unless the user says otherwise.
    """

    estimator = "phase"
    readout = "direct"
    symmetry = True
    competes = True
    gives_amplitudes = True
    localizes = True

    def objection(self, problem: MolecularProblem) -> str | None:
        """Why the method cannot give this problem's energy, or None if it can."""
        if problem.needs_amplitudes and not self.gives_amplitudes:
            return (
                f"The theory {problem.theory} needs the amplitudes T themselves, and this method "
                "gives only Tr(BT). Leave the method out, or use --method tuned."
            )
        return None

    def default_encoding(self, problem: MolecularProblem) -> str:
        """The encoding that it uses unless the user names one."""
        return problem.default_encoding

    @abc.abstractmethod
    def plan(self, molecule: EncodedMolecule, request: Request) -> EnergyPlan:
        """Chooses every parameter. No phase factor is solved for."""

    @abc.abstractmethod
    def circuit(self, plan: EnergyPlan) -> BlockEncoding:
        """The block-encoding that the plan describes."""
