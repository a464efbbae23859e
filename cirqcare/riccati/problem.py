"""The algebraic Riccati equation, in the one form that the solver takes."""

import copy
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from cirqcare import limits
from cirqcare._arrays import Array, frozen_copy, spectral_norm
from cirqcare._report import Report
from cirqcare.riccati import reductions as reduce
from cirqcare.riccati.coefficients import MatrixLike, as_hermitian, as_shaped, as_square
from cirqcare.riccati.original import OriginalEquation

# m-RPA matrices are put in this form too, and have a limit of their own.
_LARGEST = max(limits.RICCATI_DIMENSION, limits.EXCITATIONS)


@dataclass(frozen=True, eq=False, repr=False)
class RiccatiProblem(Report):
    """The equation XQX − XP − P†X − R = 0, with Q and R Hermitian.

    Its Hamiltonian matrix is H = [[P, −Q], [−R, −P†]]. The stabilizing solution is the X for
    which P − QX has its eigenvalues in the left half-plane; the columns of [1; X] then span the
    stable invariant subspace of H.

    These are the paper's letters. SciPy's Q is the R here, and SciPy's BR⁻¹B† is the Q here:
    `continuous` and `discrete` take SciPy's. A coefficient may be dense, sparse or a scalar.

    Attributes:
        p: The linear coefficient.
        q: The quadratic coefficient.
        r: The constant term.
        reductions: What was done classically to reach this form, one sentence a step.
        notes: Remarks on how the equation was read from a file.

    >>> problem = RiccatiProblem(p=-1, q=1, r=3)  # x² + 2x − 3 = 0
    >>> problem.hamiltonian
    array([[-1., -1.],
           [-3.,  1.]])
    >>> problem.residual(1)
    0.0
    """

    p: Array
    q: Array
    r: Array
    reductions: tuple[str, ...] = field(default=(), kw_only=True)
    notes: tuple[str, ...] = field(default=(), kw_only=True)
    # Not an argument, so that `dataclasses.replace` cannot pair it with other coefficients.
    _original: OriginalEquation | None = field(default=None, init=False)

    def __post_init__(self) -> None:
        p = as_square("P", self.p, _LARGEST)
        q = as_hermitian("Q", self.q, len(p), "P", _LARGEST)
        r = as_hermitian("R", self.r, len(p), "P", _LARGEST)
        for name, matrix in (("p", p), ("q", q), ("r", r)):
            object.__setattr__(self, name, frozen_copy(matrix, np.result_type(p, q, r)))
        object.__setattr__(self, "reductions", tuple(self.reductions))
        object.__setattr__(self, "notes", tuple(self.notes))

    @classmethod
    def continuous(
        cls,
        a: MatrixLike,
        b: MatrixLike,
        q: MatrixLike,
        r: MatrixLike,
        e: MatrixLike | None = None,
        s: MatrixLike | None = None,
    ) -> Self:
        """E†XA + A†XE − (E†XB + S)R⁻¹(B†XE + S†) + Q = 0, as `scipy.linalg` writes it.

        Args:
            a: The n × n state matrix.
            b: The n × m input matrix. A flat sequence is one column.
            q: The Hermitian n × n cost of the states.
            r: The Hermitian m × m cost of the inputs. It must be invertible.
            e: The invertible n × n matrix of a descriptor system. By default the identity.
            s: The n × m cross term, which MATLAB calls N. By default zero.

        Returns:
            The equation in this class's form. It remembers the given matrices, and every result
            is checked against them.

        >>> RiccatiProblem.continuous(a=-1, b=2, q=3, r=4).residual(1)
        0.0
        """
        return cls._reduced(reduce.scipy_equation(a, b, q, r, e, s))

    @classmethod
    def discrete(
        cls,
        a: MatrixLike,
        b: MatrixLike,
        q: MatrixLike,
        r: MatrixLike,
        e: MatrixLike | None = None,
        s: MatrixLike | None = None,
    ) -> Self:
        """A†XA − E†XE − (A†XB + S)(R + B†XB)⁻¹(B†XA + S†) + Q = 0, as `scipy.linalg` writes it.

        Args:
            a: The n × n state matrix. It may be singular.
            b: The n × m input matrix. A flat sequence is one column.
            q: The Hermitian n × n cost of the states.
            r: The Hermitian m × m cost of the inputs. It may be singular.
            e: The invertible n × n matrix of a descriptor system. By default the identity.
            s: The n × m cross term, which MATLAB calls N. By default zero.

        Returns:
            A continuous equation with the same stabilizing solution. It remembers the given
            matrices, and every result is checked against them.

        >>> golden_ratio = (1 + 5**0.5) / 2
        >>> RiccatiProblem.discrete(a=1, b=1, q=1, r=1).residual(golden_ratio) < 1e-14
        True
        """
        return cls._reduced(reduce.scipy_equation(a, b, q, r, e, s, discrete=True))

    @classmethod
    def from_gramian(
        cls, a: MatrixLike, g: MatrixLike, q: MatrixLike, discrete: bool = False
    ) -> Self:
        """0 = Q + A†X + XA − XGX, or if `discrete`, X = Q + A†X(1 + GX)⁻¹A.

        Args:
            a: The n × n state matrix.
            g: The Hermitian n × n matrix that is BR⁻¹B† in a control problem.
            q: The Hermitian n × n cost of the states.
            discrete: Whether the matrices are those of a discrete-time equation.

        Returns:
            The equation in this class's form, with the same stabilizing solution.

        >>> RiccatiProblem.from_gramian(a=-1, g=1, q=3).residual(1)
        0.0
        """
        a = as_square("A", a)
        g, q = as_hermitian("G", g, len(a), "A"), as_hermitian("Q", q, len(a), "A")
        return cls._reduced(OriginalEquation(a, g, q, discrete=True)) if discrete else cls(a, g, q)

    @classmethod
    def lyapunov(cls, p: MatrixLike, r: MatrixLike) -> Self:
        """XP + P†X + R = 0, the case Q = 0.

        Args:
            p: The n × n linear coefficient.
            r: The Hermitian n × n constant term.

        Returns:
            The equation. Its solution is the stabilizing one if P is stable, and the
            antistabilizing one if −P is.

        >>> RiccatiProblem.lyapunov(p=-2, r=4).residual(1)
        0.0
        """
        p = as_square("P", p)
        return cls(p, np.zeros(p.shape), as_hermitian("R", r, len(p), "P", _LARGEST))

    @classmethod
    def _reduced(cls, original: OriginalEquation, reduced: reduce.Reduced | None = None) -> Self:
        p, q, r, steps = reduced or reduce.reduce_equation(original)
        problem = cls(p, q, r, reductions=steps)
        object.__setattr__(problem, "_original", original)
        return problem

    @property
    def dimension(self) -> int:
        """The number of rows of X."""
        return len(self.p)

    @property
    def hamiltonian(self) -> Array:
        """H = [[P, −Q], [−R, −P†]]."""
        return np.block([[self.p, -self.q], [-self.r, -self.p.conj().T]])

    def residual(self, x: MatrixLike) -> float:
        """How far a matrix is from solving the equation.

        Args:
            x: The matrix X.

        Returns:
            ‖XQX − XP − P†X − R‖ over the sum of its four terms' norms, in the spectral norm.

        >>> RiccatiProblem(p=-1, q=1, r=3).residual(0)
        1.0
        """
        x = as_shaped("X", x, self.p.shape, "the equation", _LARGEST)
        terms = np.array([x @ self.q @ x, -x @ self.p, -self.p.conj().T @ x, -self.r])
        scale = sum(map(spectral_norm, terms))
        return spectral_norm(terms.sum(axis=0)) / scale if scale else 0.0

    def __repr__(self) -> str:
        return f"RiccatiProblem(dimension={self.dimension}, dtype={self.p.dtype})"

    def _rows(self) -> list[tuple[str, ...]]:
        return [
            ("equation", "XQX − XP − P†X − R = 0"),
            ("dimension", str(self.dimension)),
            ("coefficients", "complex" if np.iscomplexobj(self.p) else "real"),
            *(("reduction", step) for step in self.reductions),
            *(("note", note) for note in self.notes),
        ]


def original_of(problem: RiccatiProblem) -> OriginalEquation:
    """The equation as its user stated it."""
    return problem._original or as_stated(problem)


def as_stated(problem: RiccatiProblem) -> OriginalEquation:
    """The problem's own P, Q and R, taken as exact."""
    return OriginalEquation(problem.p, problem.q, problem.r)


def is_reduced(problem: RiccatiProblem) -> bool:
    """Whether P, Q and R were computed from other matrices, and so carry rounding."""
    return problem._original is not None


def precisely_reduced(problem: RiccatiProblem) -> RiccatiProblem:
    """The problem reduced again from its original, with about 30 digits."""
    original = original_of(problem)
    reduced = reduce.reduce_precisely(original, problem.reductions)
    return with_notes(RiccatiProblem._reduced(original, reduced), problem.notes)


def with_notes(problem: RiccatiProblem, notes: tuple[str, ...]) -> RiccatiProblem:
    """The same problem, original included, with these notes."""
    noted = copy.copy(problem)
    object.__setattr__(noted, "notes", notes)
    return noted
