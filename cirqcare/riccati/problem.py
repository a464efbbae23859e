"""The algebraic Riccati equation, in the one form that the solver takes."""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from cirqcare import limits
from cirqcare._arrays import Array, frozen_copy, spectral_norm
from cirqcare._report import Report
from cirqcare.errors import InputError
from cirqcare.riccati import reductions as reduce
from cirqcare.riccati.coefficients import as_hermitian, as_shaped, as_square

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

    def __post_init__(self) -> None:
        p = as_square("P", self.p, _LARGEST)
        q = as_hermitian("Q", self.q, len(p), "P", _LARGEST)
        r = as_hermitian("R", self.r, len(p), "P", _LARGEST)
        for name, matrix in (("p", p), ("q", q), ("r", r)):
            object.__setattr__(self, name, frozen_copy(matrix, np.result_type(p, q, r)))
        object.__setattr__(self, "reductions", tuple(self.reductions))

    @classmethod
    def continuous(cls, a: Any, b: Any, q: Any, r: Any, e: Any = None, s: Any = None) -> Self:
        """E†XA + A†XE − (E†XB + S)R⁻¹(B†XE + S†) + Q = 0, as `scipy.linalg` writes it.

        >>> RiccatiProblem.continuous(a=-1, b=2, q=3, r=4).residual(1)
        0.0
        """
        with np.errstate(all="ignore"):
            return cls._reduced(reduce.reduce_continuous(reduce.control_problem(a, b, q, r, e, s)))

    @classmethod
    def discrete(cls, a: Any, b: Any, q: Any, r: Any, e: Any = None, s: Any = None) -> Self:
        """A†XA − E†XE − (A†XB + S)(R + B†XB)⁻¹(B†XA + S†) + Q = 0, as `scipy.linalg` writes it.

        The result is a continuous equation with the same stabilizing solution. A and R may be
        singular.

        >>> golden_ratio = (1 + 5**0.5) / 2
        >>> RiccatiProblem.discrete(a=1, b=1, q=1, r=1).residual(golden_ratio) < 1e-14
        True
        """
        with np.errstate(all="ignore"):
            return cls._reduced(reduce.reduce_discrete(reduce.control_problem(a, b, q, r, e, s)))

    @classmethod
    def from_gramian(cls, a: Any, g: Any, q: Any, discrete: bool = False) -> Self:
        """0 = Q + A†X + XA − XGX, or if `discrete`, X = Q + A†X(1 + GX)⁻¹A."""
        a = as_square("A", a)
        g, q = as_hermitian("G", g, len(a), "A"), as_hermitian("Q", q, len(a), "A")
        if not discrete:
            return cls(a, g, q)
        with np.errstate(all="ignore"):
            return cls._reduced(reduce.reduce_discrete_gramian(a, g, q))

    @classmethod
    def lyapunov(cls, p: Any, r: Any) -> Self:
        """XP + P†X + R = 0, the case Q = 0.

        Its solution is the stabilizing one if P is stable, and the antistabilizing one if −P is.
        """
        p = as_square("P", p)
        return cls(p, np.zeros(p.shape), r)

    @classmethod
    def _reduced(cls, reduced: reduce.Reduced) -> Self:
        p, q, r, steps = reduced
        if not all(np.isfinite(matrix).all() for matrix in (p, q, r)):
            raise InputError("The coefficients overflow double precision. Rescale the problem.")
        return cls(p, q, r, reductions=steps)

    @property
    def dimension(self) -> int:
        """The number of rows of X."""
        return len(self.p)

    @property
    def hamiltonian(self) -> Array:
        """H = [[P, −Q], [−R, −P†]]."""
        return np.block([[self.p, -self.q], [-self.r, -self.p.conj().T]])

    def residual(self, x: Any) -> float:
        """‖XQX − XP − P†X − R‖ over the sum of its four terms' norms, in the spectral norm."""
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
        ]
