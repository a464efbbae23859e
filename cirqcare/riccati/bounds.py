"""What the planner must know about H. These bounds shape a circuit and never supply its answer."""

import abc
import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cirqcare._arrays import Array
from cirqcare.approximation.quadrature import Quadrature, half_plane_rule, zolotarev_zeros

GIVEN = "given by the user"
COMPUTED = "computed classically"
ASSUMED = "assumed"

_RIPPLING_NODES = 1024


class Bound(NamedTuple):
    """A number that a plan relies on, and where it came from."""

    name: str
    value: float
    origin: str


class SolutionBounds(NamedTuple):
    """An upper bound on ‖X‖, and the window of the singular values of Π₂."""

    norm: float
    least_singular_value: float
    largest_singular_value: float


class SpectralBounds(abc.ABC):
    """Bounds on a matrix H and on its projector Π."""

    origin: str
    most_pairs = 127
    """Past this many pairs of nodes, only rounding is left of a half-plane rule's error."""

    @property
    @abc.abstractmethod
    def gap(self) -> float:
        """δ, a lower bound on |Re λ|."""

    @property
    @abc.abstractmethod
    def solution(self) -> SolutionBounds:
        """The bounds that only a Riccati solution needs."""

    @abc.abstractmethod
    def resolvent_floors(self, points: Array) -> Array:
        """For each z, a lower bound on the singular values of z − H."""

    @abc.abstractmethod
    def resolvent_ceilings(self, points: Array) -> Array:
        """For each z on the imaginary axis, an upper bound on the singular values of z − H."""

    @abc.abstractmethod
    def quadrature_error(self, rule: Quadrature, *, corner: bool = False) -> float:
        """A bound on the distance from the rule, applied to H, to Π, or between their corners.

        The corner is the upper right block of the 2×2 blocks.
        """

    @abc.abstractmethod
    def half_plane_rule(self, pairs: int, reach: float = 1.0) -> Quadrature:
        """A rule with about this many pairs of nodes.

        For a real spectrum it is Zolotarev's, from δ up to `reach` times the largest eigenvalue.
        """

    def least_floor(self, points: Array) -> float:
        """The least of `resolvent_floors`, found from few of them: they change no faster than z."""
        floors = np.zeros(len(points))
        least = math.inf
        while floors.min() < least:
            index = int(np.argmin(floors))
            value = float(self.resolvent_floors(points[index : index + 1])[0])
            floors = np.maximum(floors, value - np.abs(points - points[index]))
            least, floors[index] = min(least, value), math.inf
        return least

    def stated(self) -> tuple[Bound, ...]:
        return (Bound("gap δ", self.gap, self.origin),)


@dataclass(frozen=True)
class DefiniteBounds(SpectralBounds):
    """Bounds for H = [[−A, −B], [B, A]] with A ± B positive definite, from three numbers.

    With ρ = β/(β + g) we have −ρA ⪯ B ⪯ ρA. So the spectrum is real and no closer to 0 than g,
    and the eigenvectors' condition number is at most √((1 + ρ)/(1 − ρ)).

    Attributes:
        stability: g, a lower bound on the eigenvalues of A ± B.
        coupling: β, an upper bound on ‖B‖.
        norm: An upper bound on ‖H‖.
        origin: Where g came from.
    """

    stability: float
    coupling: float
    norm: float
    origin: str = COMPUTED

    @property
    def gap(self) -> float:
        return self.stability

    @property
    def _condition(self) -> float:
        return math.sqrt(1 + 2 * self.coupling / self.stability)

    @cached_property
    def solution(self) -> SolutionBounds:
        norm = (self._condition - 1) / (self._condition + 1)
        return SolutionBounds(norm, 1.0, math.hypot(1, norm) / (1 - norm**2))

    def resolvent_floors(self, points: Array) -> Array:
        distance = np.hypot(points.imag, self.stability)
        on_axis = np.maximum(distance - self.coupling, distance / self._condition)
        near = np.maximum(on_axis, self.stability) - np.abs(points.real)
        return np.maximum(near, np.abs(points) - self.norm)

    def resolvent_ceilings(self, points: Array) -> Array:
        return np.hypot(points.imag, self.norm) + self.coupling

    def quadrature_error(self, rule: Quadrature, *, corner: bool = False) -> float:
        # The error ripples about once a node in log λ, which this grid resolves to a part in 1e3.
        # That of a closed contour's many nodes does not ripple: it falls from the gap outward.
        count = 64 * min(len(rule.nodes), 64) + 1 if len(rule.nodes) <= _RIPPLING_NODES else 33
        grid = np.geomspace(self.stability, max(self.norm, self.stability), count)
        worst = max(np.abs(rule(grid) - 1).max(), np.abs(rule(-grid)).max())
        gain = (self._condition - 1 / self._condition) / 2 if corner else self._condition
        return 1.01 * gain * float(worst)

    def half_plane_rule(self, pairs: int, reach: float = 1.0) -> Quadrature:
        upper = max(reach * self.norm, self.stability)
        return half_plane_rule(zolotarev_zeros(self.stability, upper, 2 * pairs))

    def stated(self) -> tuple[Bound, ...]:
        return (*super().stated(), Bound("‖B‖", self.coupling, COMPUTED))
