"""The paper's asymptotic cost of the m-RPA energy per volume, beside a classical one."""

import math
import numbers
from dataclasses import dataclass

import scipy.optimize

from cirqcare._report import Report
from cirqcare.chemistry.molecule import whole_number
from cirqcare.errors import InputError, LimitError

# The powers of m and of R_c^D in the gate count, for each regime of scattering.
_POWERS = {"two": (6, 9.5), "one": (3, 6.5)}


@dataclass(frozen=True)
class PaperModel(Report):
    """Scaling laws with every constant and logarithm set to 1: they compare growth, not times.

    Attributes:
        two_electron: V M_γ³ m⁶ R_c^(19D/2)/ε, the gates with two-electron scattering.
        single_electron: V M_γ³ m³ R_c^(13D/2)/ε, the gates in the single-electron approximation.
        classical: V R_c^((2m+1)D), as for local linearized coupled cluster.
        two_electron_crossover: The rank from which on `two_electron` is below `classical`. It is
            None if R_c is 1, as the classical cost then does not grow with the rank.
        single_electron_crossover: The same for `single_electron`.
    """

    volume: float
    cutoff: float
    dimensions: int
    rank: int
    epsilon: float
    resolvent_bound: float
    two_electron: float
    single_electron: float
    classical: float
    two_electron_crossover: int | None
    single_electron_crossover: int | None

    def _rows(self) -> list[tuple[str, ...]]:
        def passes(rank: int | None) -> str:
            return "never" if rank is None else f"from rank {rank:,}"

        two, one = self.two_electron_crossover, self.single_electron_crossover
        return [
            (
                f"V = {self.volume:g}, R_c = {self.cutoff:g}, D = {self.dimensions}, "
                f"m = {self.rank}, ε = {self.epsilon:g}, M_γ = {self.resolvent_bound:g}",
            ),
            ("", "scaling", "value", "below classical"),
            ("two-electron", "V M_γ³ m⁶ R_c^(19D/2)/ε", f"{self.two_electron:.2e}", passes(two)),
            (
                "single-electron",
                "V M_γ³ m³ R_c^(13D/2)/ε",
                f"{self.single_electron:.2e}",
                passes(one),
            ),
            ("classical", "V R_c^((2m+1)D)", f"{self.classical:.2e}", ""),
            ("Constants and logarithms are set to 1. These are scaling laws, not gate counts.",),
        ]


def paper_model(
    *,
    volume: float,
    cutoff: float,
    dimensions: int = 3,
    rank: int = 1,
    epsilon: float = 1.6e-3,
    resolvent_bound: float = 1.0,
) -> PaperModel:
    """Evaluates the paper's cost model.

    Args:
        volume: V, in cells that hold one orbital each.
        cutoff: The correlation length R_c in cell lengths, so that R_c^D orbitals are in reach.
        dimensions: The number D of directions in which the system extends.
        rank: The excitation rank m.
        epsilon: The error ε of the energy per volume, in hartree.
        resolvent_bound: M_γ, about the inverse of the gap, in 1/hartree.

    Returns:
        The three laws' values, and the ranks from which the quantum ones are the lower.

    >>> model = paper_model(volume=100, cutoff=10, dimensions=3, rank=3, epsilon=1)
    >>> f"{model.single_electron:.1e} {model.classical:.1e}", model.single_electron_crossover
    ('8.5e+22 1.0e+23', 3)
    """
    positive = {
        "volume": volume,
        "cutoff": cutoff,
        "epsilon": epsilon,
        "resolvent bound": resolvent_bound,
    }
    for name, value in positive.items():
        if not (isinstance(value, numbers.Real) and 0 < value < math.inf):
            raise InputError(f"The {name} must be a positive number, not {value!r}.")
    if cutoff < 1:
        raise InputError(f"The cutoff is in cell lengths and must be at least 1, not {cutoff:g}.")
    dimensions, rank = whole_number("The dimensions", dimensions), whole_number("The rank", rank)
    if dimensions not in (1, 2, 3):
        raise InputError(f"A system extends in 1, 2 or 3 dimensions, not {dimensions}.")
    if rank < 1:
        raise InputError(f"The rank must be at least 1, not {rank}.")

    reach = dimensions * math.log(cutoff)
    overhead = 3 * math.log(resolvent_bound) - math.log(epsilon)
    laws = [(power, overhead + spatial * reach) for power, spatial in _POWERS.values()]
    try:
        logarithms = [k * math.log(rank) + rest for k, rest in laws] + [(2 * rank + 1) * reach]
        two, one, classical = (math.exp(math.log(volume) + value) for value in logarithms)
    except OverflowError:
        raise LimitError("A cost passes 1e308. Lower the rank, the cutoff or the volume.") from None
    first, second = (_crossover(power, rest, reach) for power, rest in laws)
    inputs = (volume, cutoff, dimensions, rank, epsilon, resolvent_bound)
    return PaperModel(*inputs, two, one, classical, first, second)


def _crossover(power: int, rest: float, reach: float) -> int | None:
    """The least rank from which on power·ln m + rest stays below (2m + 1)·reach."""
    if not reach:
        return None

    def excess(rank: float) -> float:
        return power * math.log(rank) + rest - (2 * rank + 1) * reach

    peak = max(power / (2 * reach), 1.0)
    if max(excess(math.floor(peak)), excess(math.ceil(peak))) < 0:
        return 1
    beyond = 2 * peak
    while excess(beyond) >= 0:
        beyond *= 2
    return math.floor(scipy.optimize.brentq(excess, peak, beyond)) + 1
