"""Dropping small or distant integrals, which is what makes the m-RPA matrix sparse."""

import dataclasses
import numbers
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from cirqcare._arrays import Array
from cirqcare._report import Report, format_count
from cirqcare.chemistry.reference import Reference
from cirqcare.errors import InputError

SCATTERINGS = ("one", "two")


@dataclass(frozen=True)
class Truncation(Report):
    """What `truncate` did to the nonzero entries of the Fock matrix and of (pq|rs).

    Entries that are equal by symmetry each count.

    Attributes:
        kept: How many remain.
        dropped: How many were set to zero.
        largest_dropped: The largest magnitude among those, in hartree.
        dropped_weight: The sum of their magnitudes, in hartree.
    """

    kept: int
    dropped: int
    largest_dropped: float
    dropped_weight: float

    def _rows(self) -> list[tuple[str, ...]]:
        return [
            ("integrals kept", format_count(self.kept)),
            ("integrals dropped", format_count(self.dropped)),
            ("largest dropped", f"{self.largest_dropped:.2e} Ha"),
            ("sum of dropped magnitudes", f"{self.dropped_weight:.2e} Ha"),
        ]


def truncate(
    reference: Reference,
    *,
    cutoff: float | None = None,
    threshold: float | None = None,
    scattering: str = "two",
) -> tuple[Reference, Truncation]:
    """Sets integrals to zero, but never the Fock diagonal or a Coulomb integral (pp|qq).

    The 4-fold symmetry is kept, and so is the Hartree-Fock energy.

    Args:
        reference: It must be localized if there is a cutoff.
        cutoff: Drops an integral if any two of its orbitals' centres are farther apart, in Å.
        threshold: Drops an integral of smaller magnitude, in hartree.
        scattering: "one" is the single-electron approximation. It keeps the (pq|rs) that move one
            electron (p = q, r = s, q = r or p = s), and the (ai|bj) and (ia|jb) that make B.

    >>> from cirqcare import as_reference, hydrogen_chain
    >>> local = as_reference(hydrogen_chain(4), localize="boys")
    >>> truncated, _ = truncate(local, cutoff=1.0)
    >>> np.count_nonzero(truncated.fock).item(), round(truncated.two_body[0, 0, 1, 1].item(), 1)
    (4, 0.2)
    """
    _check_options(reference, cutoff, threshold, scattering)
    near = np.ones(reference.fock.shape, dtype=bool)
    if cutoff is not None:
        # The margin keeps rounding from treating equivalent pairs differently.
        near = cdist(reference.centres, reference.centres) <= cutoff + 1e-6
    least, diagonal = threshold or 0.0, np.eye(reference.orbitals, dtype=bool)
    fock, two_body = np.array(reference.fock), np.array(reference.two_body)
    parts = [_drop(fock, diagonal | (near & (np.abs(fock) >= least)))]
    near_triples = near[:, :, None] & near[:, None, :] & near
    for p, integrals in enumerate(two_body):
        keep = near_triples & near[p][:, None, None] & near[p][:, None] & near[p]
        keep &= np.abs(integrals) >= least
        if scattering == "one":
            keep &= _single_scattering(p, reference)
        keep[p] |= diagonal
        parts.append(_drop(integrals, keep))
    return dataclasses.replace(reference, fock=fock, two_body=two_body), Truncation(
        kept=sum(part.kept for part in parts),
        dropped=sum(part.dropped for part in parts),
        largest_dropped=max(part.largest_dropped for part in parts),
        dropped_weight=sum(part.dropped_weight for part in parts),
    )


def _check_options(
    reference: Reference, cutoff: float | None, threshold: float | None, scattering: str
) -> None:
    for name, value in (("cutoff", cutoff), ("threshold", threshold)):
        if value is not None and not (isinstance(value, numbers.Real) and value >= 0):
            raise InputError(f"The {name} must be a number that is not negative, not {value!r}.")
    if scattering not in SCATTERINGS:
        raise InputError(f"Unknown scattering {scattering!r}. Choose {' or '.join(SCATTERINGS)}.")
    if cutoff is not None and reference.centres is None:
        raise InputError(
            "A cutoff needs the centres of localized orbitals. Give a geometry and localize "
            "(--localize), or truncate by magnitude (--threshold)."
        )


def _single_scattering(p: int, reference: Reference) -> Array:
    """Which (pq|rs) the single-electron approximation keeps, indexed by q, r and s."""
    q, r, s = np.ix_(*[np.arange(reference.orbitals)] * 3)
    filled_p, filled_q, filled_r, filled_s = (x < reference.occupied for x in (p, q, r, s))
    makes_b = (filled_p == filled_r) & (filled_q == filled_s) & (filled_p != filled_q)
    return (p == q) | (r == s) | (q == r) | (p == s) | makes_b


def _drop(values: Array, keep: Array) -> Truncation:
    lost = np.abs(values[~keep])
    values[~keep] = 0
    return Truncation(
        int(np.count_nonzero(values)),
        int(np.count_nonzero(lost)),
        float(lost.max(initial=0)),
        float(lost.sum()),
    )
