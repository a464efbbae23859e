"""An electronic Hamiltonian as integrals over orthonormal spatial orbitals."""

import itertools
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from cirqcare import limits
from cirqcare._arrays import Array
from cirqcare.chemistry.molecule import spin_counts, whole_number
from cirqcare.errors import InputError, LimitError

if TYPE_CHECKING:
    from openfermion import InteractionOperator

TOLERANCE = 1e-6
"""Hartree by which two integrals that symmetry makes equal may differ."""

FOUR_FOLD = {"(rs|pq)": (2, 3, 0, 1), "(qp|sr)": (1, 0, 3, 2)}
"""The orders of axes that leave (pq|rs) as it is, even if the orbitals are complex."""

_LARGEST_HARTREE = 1e12


class SpinDown(NamedTuple):
    """The integrals that involve spin-down orbitals, where these differ from the spin-up ones.

    Attributes:
        one_body: h over spin-down orbitals, shape (n, n).
        two_body: (pq|rs) with all four orbitals spin-down.
        mixed: (pq|rs) with p and q spin-up, and r and s spin-down.
    """

    one_body: Array
    two_body: Array
    mixed: Array


@dataclass(frozen=True, eq=False)
class Integrals:
    """H = c + Σ h_pq a†_pσ a_qσ + ½ Σ (pq|rs) a†_pσ a†_rτ a_sτ a_qσ, in hartree.

    The orbitals need not be Hartree-Fock ones. They may be complex if the integrals are real,
    which leaves (pq|rs) with 4-fold symmetry in place of 8-fold.

    Attributes:
        one_body: h, shape (n, n).
        two_body: (pq|rs) in chemists' order, shape (n, n, n, n).
        electrons: Their number.
        constant: c, the nuclear repulsion plus the energy of any frozen core.
        atoms: The number of atoms, if known.
        notes: What a reader had to assume. They are passed on to every result.
        multiplicity: 2S + 1. None becomes the lowest that the number of electrons allows.
        spin_down: For unrestricted orbitals, the three arrays h(↓), (↓↓|↓↓) and (↑↑|↓↓). Then
            `one_body` and `two_body` are those of spin up.
        formula: The chemical formula, if known. Like `charge` and `basis` it only labels results.

    >>> on_site = np.zeros((2, 2, 2, 2))
    >>> on_site[0, 0, 0, 0] = on_site[1, 1, 1, 1] = 1.0
    >>> Integrals([[0, -1], [-1, 0]], on_site, electrons=2).orbitals
    2
    """

    one_body: Array = field(repr=False)
    two_body: Array = field(repr=False)
    electrons: int
    constant: float = 0.0
    atoms: int | None = field(default=None, kw_only=True)
    notes: tuple[str, ...] = field(default=(), kw_only=True)
    multiplicity: int | None = field(default=None, kw_only=True)
    spin_down: SpinDown | None = field(default=None, kw_only=True, repr=False)
    formula: str | None = field(default=None, kw_only=True, repr=False)
    charge: int | None = field(default=None, kw_only=True, repr=False)
    basis: str | None = field(default=None, kw_only=True, repr=False)

    def __post_init__(self) -> None:
        shape = _shape("one_body", self.one_body)
        if len(shape) != 2 or shape[0] != shape[1]:
            raise InputError(f"one_body must be a square matrix, not of shape {shape}.")
        check_orbital_count(shape[0])
        if (found := _shape("two_body", self.two_body)) != shape * 2:
            raise InputError(
                f"two_body must have shape {shape * 2} to match one_body, not {found}. "
                "Unpack PySCF's with ao2mo.restore(1, ...)."
            )
        if _shape("constant", self.constant):
            raise InputError("constant must be one number.")
        up, down = electrons_by_spin(self.electrons, self.multiplicity, shape[0])
        for name, value in (
            ("electrons", up + down),
            ("multiplicity", up - down + 1),
            ("spin_down", _checked_spin_down(self.spin_down, shape[0])),
            ("one_body", _real("one_body", self.one_body)),
            ("two_body", _real("two_body", self.two_body)),
            ("constant", float(_real("constant", self.constant))),
        ):
            object.__setattr__(self, name, value)
        _check_symmetries(self.one_body, self.two_body)

    @property
    def orbitals(self) -> int:
        return len(self.one_body)

    @property
    def down(self) -> SpinDown:
        """The integrals that involve spin down, whether or not they differ from the others."""
        return self.spin_down or SpinDown(self.one_body, self.two_body, self.two_body)

    @classmethod
    def from_interaction_operator(cls, operator: "InteractionOperator", electrons: int) -> Self:
        """Takes an OpenFermion `InteractionOperator` in which even modes have spin up.

        Its two-body tensor may be in any of the equivalent forms, normal-ordered or not.

        Args:
            operator: It must treat the two spins alike.
            electrons: Their number, which the operator does not know.

        Returns:
            The integrals over spatial orbitals.
        """
        one_body, two_body = operator.one_body_tensor, operator.two_body_tensor
        if len(one_body) % 2:
            raise InputError(f"The operator has {len(one_body)} modes: not two for each orbital.")
        check_orbital_count(len(one_body) // 2)
        spatial = _spin_block(two_body, 0, 1, 1, 0)
        integrals = cls(
            one_body[::2, ::2], spatial.transpose(0, 3, 1, 2), electrons, operator.constant
        )
        faults = [np.abs(one_body - np.kron(integrals.one_body, np.eye(2))).max()]
        for p, q, r, s in itertools.product((0, 1), repeat=4):
            direct, exchange = (p, q) == (s, r), (p, q) == (r, s)
            expected = direct * spatial - exchange * spatial.swapaxes(2, 3)
            faults.append(np.abs(_spin_block(two_body, p, q, r, s) - expected).max())
        if not np.max(faults) <= TOLERANCE:
            raise InputError(
                "The operator treats the two spins differently, or its modes are not in "
                "OpenFermion's order (even up, odd down). m-RPA needs restricted orbitals."
            )
        return integrals


def check_orbital_count(orbitals: int) -> None:
    """Refuses a number of orbitals whose two-electron integrals would not fit."""
    if orbitals < 1:
        raise InputError("There must be at least one orbital.")
    if orbitals > limits.ORBITALS:
        raise LimitError(
            f"There are {orbitals} orbitals, and the limit is {limits.ORBITALS}. "
            "Choose a smaller basis or an active space."
        )


def electrons_by_spin(electrons: int, multiplicity: int | None, orbitals: int) -> tuple[int, int]:
    """The electrons of spin up and of spin down, provided that the orbitals hold them."""
    count = whole_number("The number of electrons", electrons)
    if not 0 < count <= 2 * orbitals:
        raise InputError(f"{orbitals} orbitals hold 1 to {2 * orbitals} electrons, not {count}.")
    up, down = spin_counts(count, multiplicity)
    if up > orbitals:
        raise InputError(
            f"Multiplicity {multiplicity} needs {up} electrons of one spin, and there are only "
            f"{orbitals} orbitals."
        )
    return up, down


def _checked_spin_down(given: SpinDown | None, orbitals: int) -> SpinDown | None:
    if given is None:
        return None
    shapes = [(orbitals,) * 2, (orbitals,) * 4, (orbitals,) * 4]
    if not isinstance(given, tuple | list) or [_shape("spin_down", x) for x in given] != shapes:
        raise InputError(f"spin_down must hold three arrays, of shapes {shapes}.")
    checked = SpinDown(*(_real("spin_down", values) for values in given))
    _check_symmetries(checked.one_body, checked.two_body)
    if (fault := _asymmetry(checked.mixed, FOUR_FOLD["(qp|sr)"])) > TOLERANCE:
        raise InputError(
            f"The mixed-spin integrals (pq|rs) and (qp|sr) must be equal, but differ by "
            f"{fault:.3g}. Check the index order (chemists'), and fill in every permutation."
        )
    return checked


def _spin_block(tensor: Array, p: int, q: int, r: int, s: int) -> Array:
    """The block of these spins in the antisymmetric V of H = ¼ Σ V_pqrs a†_p a†_q a_r a_s."""
    return (
        tensor[p::2, q::2, r::2, s::2]
        - tensor[q::2, p::2, r::2, s::2].transpose(1, 0, 2, 3)
        - tensor[p::2, q::2, s::2, r::2].transpose(0, 1, 3, 2)
        + tensor[q::2, p::2, s::2, r::2].transpose(1, 0, 3, 2)
    )


def _shape(name: str, values: ArrayLike) -> tuple[int, ...]:
    try:
        return np.shape(values)
    except ValueError:
        raise InputError(f"{name} is not an array: its rows differ in length.") from None


def _real(name: str, values: ArrayLike) -> Array:
    array = np.asarray(values)
    if array.dtype.kind not in "iufc":
        raise InputError(f"{name} must be a dense array of numbers.")
    if not max(float(array.real.max()), -float(array.real.min())) < _LARGEST_HARTREE:
        raise InputError(f"{name} holds NaN, infinity or a value above {_LARGEST_HARTREE:g} Ha.")
    if array.dtype.kind == "c" and not np.abs(array.imag).max() < 1e-10:
        raise InputError(f"{name} is complex. Only real-valued integrals are supported.")
    # A read-only array that owns its memory needs no copy, which at the limit saves 4 GB.
    if array.flags.writeable or not array.flags.owndata or array.dtype != float:
        array = np.array(array.real, dtype=float, order="C")
        array.setflags(write=False)
    return array


def _asymmetry(two_body: Array, axes: tuple[int, ...]) -> float:
    slices = zip(two_body, two_body.transpose(axes), strict=True)
    return max(float(np.abs(first - second).max()) for first, second in slices)


def _check_symmetries(one_body: Array, two_body: Array) -> None:
    if (fault := np.abs(one_body - one_body.T).max()) > TOLERANCE:
        raise InputError(f"one_body must be symmetric, but h_pq and h_qp differ by {fault:.3g}.")
    for image, axes in FOUR_FOLD.items():
        if (fault := _asymmetry(two_body, axes)) > TOLERANCE:
            raise InputError(
                f"The two-electron integrals (pq|rs) and {image} must be equal, but differ by "
                f"{fault:.3g}. Check the index order (chemists'), and fill in every permutation."
            )
    if _asymmetry(two_body, (1, 0, 2, 3)) <= TOLERANCE:
        return
    # The other index orders have the 4-fold symmetry too. They show in where the Coulomb
    # integrals stand, which are larger than the exchange integrals.
    coulomb = np.abs(np.einsum("ppqq->pq", two_body)).sum()
    for pattern, order, cure in (
        ("pqpq->pq", "physicists' order <pq|rs>", (0, 2, 1, 3)),
        ("pqqp->pq", "OpenFermion's order (ps|qr)", (0, 3, 1, 2)),
    ):
        if np.abs(np.einsum(pattern, two_body)).sum() > coulomb + TOLERANCE * one_body.size:
            raise InputError(
                f"The two-electron integrals have the wrong index order: they look like {order}. "
                f"Chemists' order (pq|rs) is needed, which two_body.transpose{cure} gives."
            )
