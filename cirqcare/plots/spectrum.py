"""The spectrum of H with its pseudospectrum, and where a plan puts its nodes."""

import numpy as np
import scipy.linalg
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from cirqcare._arrays import Array, decoupled_blocks
from cirqcare.encodings.base import BlockEncoding
from cirqcare.energy.methods.preconditioned.plan import InversionPlan
from cirqcare.errors import LimitError
from cirqcare.solver.plans import ProjectorPlan

_MOST_ROWS = 600
_GRID_WORK = 4e9


def plot_spectrum(hamiltonian: BlockEncoding, plan: ProjectorPlan | InversionPlan) -> Figure:
    """Eigenvalues, the contour with its nodes, and the least singular value of z − H behind them.

    The axes turn logarithmic beyond the smallest eigenvalue, where the spectrum is wide.
    """
    if hamiltonian.shape[0] > _MOST_ROWS:
        raise LimitError(
            f"H has {hamiltonian.shape[0]:,} rows, and a pseudospectrum is drawn for at most "
            f"{_MOST_ROWS}. Choose another picture."
        )
    matrix = hamiltonian.matrix()
    blocks = [matrix[np.ix_(rows, rows)] for rows in decoupled_blocks(matrix)]
    eigenvalues = np.concatenate([scipy.linalg.eigvals(block) for block in blocks])
    nodes = plan.nodes[np.isfinite(plan.nodes)]
    reach = 1.3 * max(np.abs(eigenvalues).max(), np.abs(nodes).max())
    linear = max(np.abs(eigenvalues).min(), 1e-12 * reach)
    side = int(np.clip(np.sqrt(_GRID_WORK / sum(len(block) ** 3 for block in blocks)), 16, 90))
    axis = linear * np.sinh(np.linspace(-1, 1, side) * np.arcsinh(reach / linear))
    floors = np.array([_floors(blocks, axis + 1j * height) for height in axis])

    figure = Figure(figsize=(6.4, 5.2), layout="constrained")
    axes = figure.subplots()
    levels = np.geomspace(max(floors.min(), 1e-16 * reach), floors.max(), 12)
    filled = axes.contourf(axis, axis, floors, levels, norm=LogNorm(), cmap="Blues_r", alpha=0.7)
    figure.colorbar(filled, label="least singular value of z − H", format="%.2g")
    if nodes.real.any():
        axes.plot(*_parts(np.append(nodes, nodes[0])), color="tab:orange", lw=1, label=plan.contour)
    else:
        axes.axvline(0, color="tab:orange", lw=1, label=plan.contour)
    size = 6 if len(nodes) < 100 else 2
    axes.plot(*_parts(nodes), "o", color="tab:red", ms=size, label=f"{len(nodes):,} nodes")
    axes.plot(*_parts(eigenvalues), "kx", label="eigenvalues")
    if reach > 30 * linear:
        threshold = 10 ** np.ceil(np.log10(linear))
        axes.set_xscale("symlog", linthresh=threshold)
        axes.set_yscale("symlog", linthresh=threshold)
    axes.set(xlabel="Re z", ylabel="Im z", title="Spectrum of H and quadrature nodes")
    axes.legend(loc="upper left")
    return figure


def _parts(points: Array) -> tuple[Array, Array]:
    return points.real, points.imag


def _floors(blocks: list[Array], points: Array) -> Array:
    shifted = (points[:, None, None] * np.eye(len(block)) - block for block in blocks)
    return np.min([np.linalg.svd(stack, compute_uv=False)[:, -1] for stack in shifted], axis=0)
