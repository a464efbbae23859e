"""An equation as its user stated it, before any reduction, evaluated with about 30 digits."""

import contextlib
import dataclasses
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.linalg

from cirqcare._arrays import Array, spectral_norm
from cirqcare.riccati.coefficients import hermitian_part
from cirqcare.riccati.extended import Extended
from cirqcare.riccati.units import equilibrated, even_exponents, from_exponents, power_of_two

# The condition number of E reaches X squared.
_NEARLY_SINGULAR = {"R": 1e5, "E": 1e3}
_SINGULAR = 1e15
_LAST_DIGITS = 1e-27


class NewtonStep(NamedTuple):
    """What to add to a matrix to solve the equation to first order, and the matrix's closed loop.

    The closed loop is in continuous time. That of a discrete equation is Cayley transformed.
    """

    correction: Array
    closed_loop: Array


@dataclass(frozen=True, eq=False)
class OriginalEquation:
    """SciPy's equation in A, B, Q, R, E and S, or the one in A, G and Q.

    Attributes:
        b: B, or G if `r` is None.
        e: None for the identity.
    """

    a: Array
    b: Array
    q: Array
    r: Array | None = None
    s: Array | None = None
    e: Array | None = None
    discrete: bool = False

    def even_scale(self) -> Array:
        """The S of X = S X′ S that evens out the coefficients, whatever units they came in."""
        size = len(self.a)
        a, b, q = abs(self.a), abs(self.b), abs(self.q)
        e = np.eye(size) if self.e is None else abs(self.e)
        if self.r is None:
            sizes = np.block([[b, a], [a.T, q]])
        else:
            s = 0 * b if self.s is None else abs(self.s)
            sizes = np.block([[0 * a, a, b], [a.T, q, s], [b.T, s.T, abs(self.r)]])
        # E is scaled like A, except that the unit of time leaves it alone.
        fixed = np.zeros(sizes.shape)
        fixed[:size, size : 2 * size] = e
        fixed += fixed.T
        exponents = (
            even_exponents([fixed, sizes]) if self.discrete else even_exponents([fixed], sizes)
        )
        rows, columns = exponents[:size], exponents[size : 2 * size]
        return from_exponents((rows - columns) / 2 if self.e is None else rows)

    def scaled(self, scale: Array) -> "OriginalEquation":
        """The equation for X′, where X = S X′ S, with E and the inputs in units to match."""
        rows, columns, e = scale[:, None], 1 / scale, None
        if self.e is not None:
            columns = 1 / power_of_two(abs(rows * self.e).max(axis=0))
            e = rows * self.e * columns
        a, q = rows * self.a * columns, columns[:, None] * self.q * columns
        if self.r is None:
            return dataclasses.replace(self, a=a, b=rows * self.b * scale, q=q)
        b = rows * self.b
        weight = np.sqrt(abs(np.diag(self.r)))
        if self.discrete or not weight.all():
            weight = np.maximum(weight, abs(b).max(axis=0))
        inputs = power_of_two(weight)
        s = None if self.s is None else columns[:, None] * self.s / inputs
        r = self.r / inputs / inputs[:, None]
        return OriginalEquation(a, b / inputs, q, r, s, e, self.discrete)

    def _terms(self, solution: Array) -> tuple[list[Extended], Extended]:
        """The equation's terms at X, which add up to zero at a solution, and A − BK."""
        x, a, b, q = map(Extended.of, (solution, self.a, self.b, self.q))
        e = None if self.e is None else Extended.of(self.e)
        xe = x if e is None else x @ e
        if self.r is None and self.discrete:
            loop = (Extended.of(np.eye(len(solution))) + b @ x).solve(a)
            return [q, a.adjoint @ (x @ loop), -x], loop
        if self.discrete:
            pulled = x @ a
            terms = [q, a.adjoint @ pulled, -(x if e is None else e.adjoint @ xe)]
        else:
            pulled, linear = xe, a.adjoint @ xe
            terms = [q, linear, linear.adjoint]
        if self.r is None:
            feedback = b @ x
            return [*terms, -(x @ feedback)], a - feedback
        cross = b.adjoint @ pulled
        if self.s is not None:
            cross += Extended.of(self.s).adjoint
        weight = Extended.of(self.r)
        gain = (weight + b.adjoint @ (x @ b) if self.discrete else weight).solve(cross)
        return [*terms, -(cross.adjoint @ gain)], a - b @ gain

    def residual(self, solution: Array, scale: Array) -> float:
        """The norm of the equation's left side over the sum of its terms' norms, at X = S X′ S."""
        terms, _ = self.scaled(scale)._terms(solution / np.outer(scale, scale))
        if self.e is not None:
            scale = power_of_two(abs(scale[:, None] * self.e).max(axis=0))
        back = np.outer(scale / scale.max(), scale / scale.max())
        size = sum(spectral_norm(term.rounded * back) for term in terms)
        return spectral_norm(sum(terms[1:], terms[0]).rounded * back) / size if size else 0.0

    def is_solved_by_zero(self) -> bool:
        """Whether Q − SR⁻¹S† vanishes to the last of 30 digits, as for a cost |Cx + Du|²."""
        if self.s is None or not self.s.any():
            return not self.q.any()
        if self.r is None or equilibrated(self.r).condition > _SINGULAR:
            return False
        s = Extended.of(self.s)
        left = Extended.of(self.q) - s @ Extended.of(self.r).solve(s.adjoint)
        sizes = np.sqrt(abs(np.diag(self.q)))
        return bool((abs(left.rounded) <= _LAST_DIGITS * np.outer(sizes, sizes)).all())

    def newton_step(self, solution: Array) -> NewtonStep:
        """One step of Newton's method. The units should make X and the coefficients even.

        Raises:
            LinAlgError: The equation cannot be evaluated at this matrix.
        """
        terms, loop = self._terms(solution)
        miss, divisor = sum(terms[1:], terms[0]), None if self.e is None else Extended.of(self.e)
        if self.discrete:
            e = divisor or Extended.of(np.eye(len(solution)))
            loop, divisor, miss = loop - e, loop + e, miss.times(2.0)
        if divisor is not None:
            both = divisor.adjoint.solve(Extended.block([[loop.adjoint, miss]]))
            left, right = map(Extended, np.hsplit(both.rounded, 2), np.hsplit(both.rest, 2))
            loop, miss = left.adjoint, divisor.adjoint.solve(right.adjoint)
        return NewtonStep(_lyapunov(loop.rounded, miss.rounded), loop.rounded)

    def hamiltonians(self) -> list[Array]:
        """H with every entry rounded once only. A discrete equation has up to two."""
        size = len(self.a)
        a, b, q = map(Extended.of, (self.a, self.b, self.q))
        s = Extended.of(0 * self.b if self.s is None else self.s)
        if self.e is not None:
            divide = Extended.of(self.e).adjoint.solve
            a, q, s = divide(a.adjoint).adjoint, divide(divide(q).adjoint), divide(s)
        if not self.discrete:
            if self.r is not None:
                divide = Extended.of(self.r).solve
                gain = divide(s.adjoint)
                a, b, q = a - b @ gain, b @ divide(b.adjoint), q - s @ gain
            return [Extended.block([[a, -b], [-q, -a.adjoint]]).rounded]
        one, zero, tall = Extended.of(np.eye(size)), a.times(0.0), b.times(0.0)
        if self.r is None:
            m, ell = [[a, zero], [-q, one]], [[one, b], [zero, a.adjoint]]
        else:
            r = Extended.of(self.r)
            m = [[a, zero, b], [-q, one, -s], [s.adjoint, tall.adjoint, r]]
            ell = [[one, zero, tall], [zero, a.adjoint, tall], [tall.adjoint, -b.adjoint, r - r]]
        plus, minus = (Extended.block(m) + Extended.block(ell).times(sign) for sign in (1.0, -1.0))
        found = []
        for left, right in ((plus, minus), (minus, plus)):
            with contextlib.suppress(np.linalg.LinAlgError):
                found.append(left.solve(right).rounded[: 2 * size, : 2 * size])
        return found

    def nearly_singular(self) -> dict[str, float]:
        """The condition numbers of R and E, by name, where they are large in any units."""
        named = {"R": self.r, "E": self.e}
        conditions = {k: equilibrated(m).condition for k, m in named.items() if m is not None}
        # A discrete equation does not invert R, which may well be singular.
        largest = _SINGULAR if self.discrete else np.inf
        return {k: c for k, c in conditions.items() if _NEARLY_SINGULAR[k] < c <= largest}

    def without_e(self) -> "OriginalEquation":
        """The equation for E†XE, in E⁻¹A and E⁻¹B.

        Raises:
            LinAlgError: E is singular to double precision.
        """
        if self.e is None:
            return self
        a, b = (Extended.of(self.e).solve(Extended.of(m)).rounded for m in (self.a, self.b))
        return dataclasses.replace(self, a=a, b=b, e=None)


def _lyapunov(loop: Array, constant: Array) -> Array:
    """The Δ with loop†Δ + Δ·loop + constant = 0. SciPy's solver warns where ours must raise."""
    if not (np.isfinite(loop).all() and np.isfinite(constant).all()):
        raise np.linalg.LinAlgError("The equation overflows.")
    unit = power_of_two(abs(loop).max())
    form, basis = scipy.linalg.schur(loop.astype(np.result_type(loop, constant)) / unit)
    solver = scipy.linalg.get_lapack_funcs("trsyl", (form,))
    turned, factor, failed = solver(form, form, basis.conj().T @ constant @ basis / unit, "C")
    if failed:
        raise np.linalg.LinAlgError("The closed loop is not damped.")
    return -hermitian_part(basis @ turned @ basis.conj().T) / factor
