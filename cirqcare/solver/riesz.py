"""Riesz projectors of any square matrix."""

from cirqcare import limits
from cirqcare.approximation.contours import Contour
from cirqcare.encodings.base import BlockEncoding
from cirqcare.encodings.matrices import stored_encoding
from cirqcare.errors import InputError, LimitError, NoSolutionError
from cirqcare.riccati.coefficients import MatrixLike, as_square
from cirqcare.riccati.spectrum import ComputedBounds
from cirqcare.solver.circuits import riesz_projector
from cirqcare.solver.contour import plan_on_contour
from cirqcare.solver.plans import ProjectorPlan, check_fraction, past_double_precision
from cirqcare.solver.solution import PRECONDITIONED, check_method, plan_half_plane


def plan_projector(
    matrix: BlockEncoding,
    contour: Contour | None = None,
    *,
    epsilon: float = 1e-3,
    method: str = "tuned",
) -> ProjectorPlan:
    """The plan behind `spectral_projector`, for an encoded matrix."""
    check_fraction("The error ε", epsilon)
    check_method(method)
    if method == PRECONDITIONED:
        raise InputError(
            f"The method {method} splits the matrix H of a Riccati equation, and this matrix may "
            "be any. Use tuned or paper."
        )
    dense = as_square("The matrix", matrix.matrix(), 2 * limits.RICCATI_DIMENSION)
    if contour is not None:
        if not isinstance(contour, Contour):
            raise InputError("Give the curve as a Contour, such as Contour(lambda t: ...).")
        bounds = ComputedBounds(dense, contour.encloses)
        return plan_on_contour(bounds, matrix.normalization, epsilon, contour, fill=None)
    bounds = ComputedBounds(dense)
    try:
        bounds.check_imaginary_axis()
    except NoSolutionError:
        raise NoSolutionError(
            "The matrix has an eigenvalue on the imaginary axis, so the half-planes do not part "
            "its spectrum. Give a contour that avoids it."
        ) from None
    return plan_half_plane(bounds, matrix.normalization, epsilon, method=method)


def spectral_projector(
    matrix: MatrixLike | BlockEncoding,
    contour: Contour | None = None,
    *,
    epsilon: float = 1e-3,
    method: str = "tuned",
    encoding: str = "weighted",
) -> BlockEncoding:
    """Encodes Π = (1/2πi) ∮ (z − M)⁻¹ dz to within ε, in the spectral norm.

    Args:
        matrix: M, dense, sparse or already block-encoded.
        contour: By default Π keeps the right half-plane, with the nodes that `method` chooses.
        epsilon: The allowed error.
        method: "tuned" or "paper". It is not used with a contour.
        encoding: How the circuit reads M: "weighted", "lookup" or "sparse".

    Returns:
        The block-encoding of the projector onto the eigenvalues that the contour encloses.

    >>> projector = spectral_projector([[1, 4], [0, 3]], Contour.circle(1, 1))
    >>> abs(projector.matrix()).round(2)
    array([[1., 2.],
           [0., 0.]])
    """
    if not isinstance(matrix, BlockEncoding):
        dense = as_square("The matrix", matrix, 2 * limits.RICCATI_DIMENSION)
        matrix = stored_encoding(encoding)(dense)
    plan = plan_projector(matrix, contour, epsilon=epsilon, method=method)
    if past_double_precision(plan, epsilon):
        raise LimitError(
            f"An error of {epsilon:.1e} is past double precision, at a normalization of "
            f"{plan.normalization:.3g}. Allow a larger error."
        )
    return riesz_projector(matrix, plan)
