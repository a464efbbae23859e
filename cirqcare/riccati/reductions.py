"""Classical rewritings of control problems as XQX − XP − P†X − R = 0.

Each costs a few matrix factorizations and leaves the stabilizing solution X as it is. None finds
an invariant subspace, so none solves the equation.
"""

from typing import NamedTuple

import numpy as np
import scipy.linalg

from cirqcare._arrays import Array, bits_for
from cirqcare.errors import InputError, NoSolutionError
from cirqcare.riccati.coefficients import (
    MatrixLike,
    as_hermitian,
    as_matrix,
    as_shaped,
    as_square,
    hermitian_part,
)
from cirqcare.riccati.original import OriginalEquation
from cirqcare.riccati.units import by_largest_entries, power_of_two

CAYLEY = "A classical Cayley transform made the discrete equation a continuous one."
PRECISELY = "The classical steps were carried out with about 30 digits, since 16 were too few."
_E_INVERTED = "E was inverted classically and absorbed into A, Q and S."
_R_INVERTED = "R was inverted classically to form the quadratic coefficient B R⁻¹ B†."
_S_ABSORBED = "The cross term S was absorbed classically into A and Q."

_SINGULAR = 1e14
"""The condition number, after equilibration, from which a matrix counts as singular."""

_SINGULAR_WITH_MORE_DIGITS = 1e15
_MOST_ROUNDING = 1e-3

_CANCELLED = 1e-6
"""The share of Q under which Q − SR⁻¹S† is worth more than double precision."""


class Reduced(NamedTuple):
    """Coefficients in the paper's form, and the steps that led to them."""

    p: Array
    q: Array
    r: Array
    steps: tuple[str, ...]


class ControlProblem(NamedTuple):
    """SciPy's A, B, Q, R and S with E = 1, and the steps that led to them."""

    a: Array
    b: Array
    q: Array
    r: Array
    s: Array
    steps: tuple[str, ...]


def scipy_equation(
    a: MatrixLike,
    b: MatrixLike,
    q: MatrixLike,
    r: MatrixLike,
    e: MatrixLike | None,
    s: MatrixLike | None,
    *,
    discrete: bool = False,
) -> OriginalEquation:
    """Checks SciPy's arguments."""
    a, b = as_square("A", a), as_matrix("B", b)
    states, inputs = len(a), b.shape[1]
    if len(b) != states:
        raise InputError(
            f"B must have {states} rows to match A, but it is {len(b)} x {inputs}. "
            "It has one column for each input."
        )
    q = as_hermitian("Q", q, states, "A")
    r = as_hermitian("R", r, inputs, "the columns of B")
    s = None if s is None else as_shaped("S", s, b.shape, "B")
    e = None if e is None else as_shaped("E", e, a.shape, "A")
    if e is not None and np.array_equal(e, np.eye(states)):
        e = None
    return OriginalEquation(a, b, q, r, s, e, discrete)


def reduce_equation(equation: OriginalEquation) -> Reduced:
    """The reduction in double precision, or with more digits if R or E is too much for that."""
    try:
        return _in_double_precision(equation)
    except (InputError, NoSolutionError) as refusal:
        if not 0 < max(equation.nearly_singular().values(), default=0) < _SINGULAR_WITH_MORE_DIGITS:
            raise
        try:
            return reduce_precisely(equation, _steps_of(equation))
        except np.linalg.LinAlgError:
            raise refusal from None


def _steps_of(equation: OriginalEquation) -> tuple[str, ...]:
    taken = {
        _E_INVERTED: equation.e is not None,
        CAYLEY: equation.discrete,
        _R_INVERTED: not equation.discrete,
        _S_ABSORBED: not equation.discrete and equation.s is not None and equation.s.any(),
    }
    return tuple(step for step, is_taken in taken.items() if is_taken)


def _in_double_precision(equation: OriginalEquation) -> Reduced:
    """In the given units, or else in even ones."""
    with np.errstate(all="ignore"):
        try:
            return _reduce(equation)
        except (InputError, NoSolutionError) as refusal:
            scale = equation.even_scale()
            even = equation.scaled(scale)
            if not all(np.isfinite(m).all() for m in (even.a, even.b, even.q)):
                raise refusal from None
            return _unscaled(_reduce(even), scale)


def reduce_precisely(equation: OriginalEquation, steps: tuple[str, ...]) -> Reduced:
    """The same steps with about 30 digits, so that only the result is rounded.

    Raises:
        LinAlgError: A matrix that must be inverted is too near to singular even for that.
    """
    scale = equation.even_scale()
    with np.errstate(all="ignore"):
        candidates = [h for h in equation.scaled(scale).hamiltonians() if np.isfinite(h).all()]
        if not candidates:
            raise np.linalg.LinAlgError("The pencil is singular.")
        hamiltonian = max(candidates, key=_relative_gap) if candidates[1:] else candidates[0]
        return _unscaled(_blocks(hamiltonian, tuple(dict.fromkeys((*steps, PRECISELY)))), scale)


def _reduce(equation: OriginalEquation) -> Reduced:
    if equation.r is None:
        return _finite(reduce_discrete_gramian(equation.a, equation.b, equation.q))
    problem = _control_problem(equation)
    return _finite((reduce_discrete if equation.discrete else reduce_continuous)(problem))


def _unscaled(reduced: Reduced, scale: Array) -> Reduced:
    p, q, r, steps = reduced
    both = np.outer(scale, scale)
    return _finite(Reduced(p * np.outer(1 / scale, scale), q / both, r * both, steps))


def _finite(reduced: Reduced) -> Reduced:
    if not all(np.isfinite(matrix).all() for matrix in reduced[:3]):
        raise InputError("The coefficients overflow double precision. Rescale the problem.")
    return reduced


def control_problem(
    a: MatrixLike,
    b: MatrixLike,
    q: MatrixLike,
    r: MatrixLike,
    e: MatrixLike | None,
    s: MatrixLike | None,
) -> ControlProblem:
    """Checks SciPy's arguments and removes E."""
    return _control_problem(scipy_equation(a, b, q, r, e, s))


def _control_problem(equation: OriginalEquation) -> ControlProblem:
    """Removes E: A → AE⁻¹, Q → E⁻†QE⁻¹, S → E⁻†S."""
    assert equation.r is not None
    e, s = equation.e, np.zeros(equation.b.shape) if equation.s is None else equation.s
    problem = ControlProblem(equation.a, equation.b, equation.q, equation.r, s, ())
    a, b, q, r, s, steps = problem = _without_cancellation(problem)
    if e is None:
        return problem
    inverse = _inverse(e)
    if inverse is None:
        raise InputError("E is singular. Eliminate the algebraic states, so that E is invertible.")
    rounding = np.finfo(float).eps * (abs(inverse).T @ abs(q) @ abs(inverse)).max()
    q = hermitian_part(inverse.conj().T @ q @ inverse)
    if rounding > _MOST_ROUNDING * abs(q).max():
        raise InputError(
            "E is so near to singular that rounding decides the solution: inverting it leaves "
            "less than three digits of Q. Eliminate the nearly algebraic states."
        )
    return ControlProblem(a @ inverse, b, q, r, inverse.conj().T @ s, (*steps, _E_INVERTED))


def reduce_continuous(problem: ControlProblem) -> Reduced:
    """Completes the square: (P, Q, R) = (A − BR⁻¹S†, BR⁻¹B†, Q − SR⁻¹S†)."""
    a, b, q, r, s, steps = problem
    inverse = _inverse(r)
    if inverse is None:
        raise InputError(
            "R is singular, and the continuous equation holds R⁻¹. Give every input a cost. "
            "If the equation is a discrete one, say so (--discrete)."
        )
    steps += (_R_INVERTED,)
    if s.any():
        steps += (_S_ABSORBED,)
    return Reduced(
        a - b @ inverse @ s.conj().T,
        hermitian_part(b @ inverse @ b.conj().T),
        hermitian_part(q - s @ inverse @ s.conj().T),
        steps,
    )


def reduce_discrete(problem: ControlProblem) -> Reduced:
    """The Cayley transform of the extended pencil, which inverts neither A nor R.

    The pencil M − λL acts on (state, costate, input), as in Van Dooren, SIAM J. Sci. Stat. Comput.
    2, 121 (1981). The input columns of L are zero, so the transform is block triangular and the
    input drops out. Removing it by QR first would turn exact zeros into rounding errors, which
    a large X magnifies.
    """
    a, b, q, r, s, steps = problem
    states, inputs = b.shape
    # The unit of each input is arbitrary, and X does not depend on it.
    unit = power_of_two(np.maximum(np.abs(b).max(axis=0), np.sqrt(np.abs(r).max(axis=0))))
    b, s, r = b / unit, s / unit, r / unit / unit[:, None]
    one, zero, tall = np.eye(states), np.zeros(a.shape), np.zeros(b.shape)
    m = np.block([[a, zero, b], [-q, one, -s], [s.conj().T, tall.T, r]])
    ell = np.block([[one, zero, tall], [zero, a.conj().T, tall], [tall.T, -b.conj().T, 0 * r]])
    if np.linalg.matrix_rank(by_largest_entries(m[:, 2 * states :])[0]) < inputs:
        raise NoSolutionError(
            "R + B†XB is singular for every X: some input has neither an effect nor a cost. "
            "Remove it from B, R and S."
        )
    return _cayley(*_balance(m, ell, states), steps)


def reduce_discrete_gramian(a: Array, g: Array, q: Array) -> Reduced:
    """The Cayley transform of the pencil of X = Q + A†X(1 + GX)⁻¹A."""
    one, zero = np.eye(len(a)), np.zeros(a.shape)
    m = np.block([[a, zero], [-q, one]])
    ell = np.block([[one, g], [zero, a.conj().T]])
    return _cayley(*_balance(m, ell, len(a)), ())


def _without_cancellation(problem: ControlProblem) -> ControlProblem:
    """Substitutes u → u − Kx with K ≈ R⁺S†, if that cancels nearly all of Q.

    X may be as small as what is left of Q, and any rounding of Q or S would then decide it. The
    substitution is exact for every K, so only the differences need the extra digits.
    """
    a, b, q, r, s, steps = problem
    if not s.any():
        return problem
    scaled, rows, columns = by_largest_entries(r)
    gain = np.linalg.pinv(scaled) @ (s.conj().T / rows[:, None]) / columns[:, None]
    rest = _difference(s.conj().T, r, gain)
    small = hermitian_part(_difference(q, s, gain) - gain.conj().T @ rest)
    if not abs(small).max() < _CANCELLED * abs(q).max():
        return problem
    step = "S nearly cancels Q, so their difference was taken classically with extra digits."
    return ControlProblem(_difference(a, b, gain), b, small, r, rest.conj().T, (*steps, step))


def _difference(total: Array, left: Array, right: Array) -> Array:
    """total − left·right, with about six digits more than double precision in the product.

    Each factor is split into leading bits and the rest, so that the leading product is exact.
    """
    steps = 2.0 ** ((49 - bits_for(len(right))) // 2)

    def leading(matrix: Array, axis: int) -> Array:
        scale = power_of_two(abs(matrix).max(axis=axis, keepdims=True))
        return np.round(matrix / scale * steps) / steps * scale

    left_head, right_head = leading(left, 1), leading(right, 0)
    tail = left_head @ (right - right_head) + (left - left_head) @ right
    return (total - left_head @ right_head) - tail


def _balance(m: Array, ell: Array, states: int) -> tuple[Array, Array, Array]:
    """Scales the state by D and the costate by D⁻¹, which keeps the pencil symplectic."""
    weights = np.abs(m) + np.abs(ell)
    if not np.isfinite(weights).all():
        raise InputError("The coefficients overflow double precision. Rescale the problem.")
    np.fill_diagonal(weights, 0)
    exponents = np.log2(_balancing_scale(weights))
    half = np.round((exponents[:states] - exponents[states : 2 * states]) / 2)
    centre = np.round(exponents[: 2 * states].mean())
    scale = 2.0 ** np.concatenate([half, -half, exponents[2 * states :] - centre])
    similarity = scale / scale[:, None]
    return m * similarity, ell * similarity, scale[: 2 * states]


def _cayley(m: Array, ell: Array, scale: Array, steps: tuple[str, ...]) -> Reduced:
    """H = (M ± L)⁻¹(M ∓ L), which maps the unit disc to the left half-plane with either sign."""
    candidates = []
    for sign in (1, -1):
        inverse = _inverse(m + sign * ell)
        if inverse is not None:
            left, right = m + sign * ell, m - sign * ell
            transform = inverse @ right
            # One step of refinement makes the small entries accurate too.
            transform += inverse @ (right - left @ transform)
            candidates.append(transform[: len(scale), : len(scale)])
    if not candidates:
        raise NoSolutionError(
            "The discrete equation has no stabilizing solution: its pencil is singular or has "
            "eigenvalues on the unit circle. Check that (A, B) is stabilizable, that Q weighs "
            "every undamped mode, and that every combination of inputs has an effect or a cost "
            "in R."
        )
    hamiltonian = max(candidates, key=_relative_gap) * scale[:, None] / scale
    return _blocks(hamiltonian, (*steps, CAYLEY))


def _blocks(hamiltonian: Array, steps: tuple[str, ...]) -> Reduced:
    n = len(hamiltonian) // 2
    return Reduced(
        (hamiltonian[:n, :n] - hamiltonian[n:, n:].conj().T) / 2,
        -hermitian_part(hamiltonian[:n, n:]),
        -hermitian_part(hamiltonian[n:, :n]),
        steps,
    )


def _relative_gap(hamiltonian: Array) -> float:
    """δ/‖H‖ after balancing, whose inverse sets the length of the circuit."""
    scale = _balancing_scale(hamiltonian)
    norm = np.linalg.norm(hamiltonian * scale / scale[:, None], 1)
    return float(np.abs(np.linalg.eigvals(hamiltonian).real).min() / norm) if norm else 0.0


def _balancing_scale(matrix: Array) -> Array:
    return scipy.linalg.get_lapack_funcs("gebal", (matrix,))(matrix, scale=1, permute=0)[3]


def _inverse(matrix: Array) -> Array | None:
    """The inverse, or None if the matrix is singular by more than a bad choice of units."""
    scaled, rows, columns = by_largest_entries(matrix)
    singular_values = scipy.linalg.svdvals(scaled)
    if singular_values[-1] * _SINGULAR <= singular_values[0]:
        return None
    return np.linalg.inv(scaled) / columns[:, None] / rows
