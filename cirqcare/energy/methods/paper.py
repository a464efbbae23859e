"""The paper's method, exactly as published."""

from cirqcare.energy.encoded import EncodedMolecule
from cirqcare.energy.methods.tuned import Tuned
from cirqcare.estimation.trace import TraceStates, column_states


class Paper(Tuned):
    """The same steps as the tuned method, with the paper's choice at each."""

    estimator = "aaronson-rall"
    symmetry = False
    competes = False
    solver_method = "paper"
    bias_shares = (0.5,)

    def trace_states(self, molecule: EncodedMolecule) -> list[TraceStates]:
        return [column_states(molecule.weight)]


PAPER = Paper()
