"""How many of the lowest orbitals stay out of the correlation energy."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Literal

from cirqcare._arrays import Array
from cirqcare.chemistry.molecule import whole_number
from cirqcare.errors import InputError

if TYPE_CHECKING:
    from pyscf.gto import Mole

FrozenCore = int | Literal["auto"]

_SHELL_HARTREE, _SHELL_SHARE = 0.01, 0.02
"""Levels closer than this much, or than this share of their depth, are one shell."""


def frozen_count(frozen_core: FrozenCore, mole: "Mole | None", up: int, down: int) -> int:
    """The orbitals to freeze. "auto" takes PySCF's chemical core, as far as electrons allow."""
    most = min(down, up - 1)
    if frozen_core == "auto":
        if mole is None or not mole.natm:
            raise InputError(
                "--frozen-core auto counts the core of each atom, and this input names no atoms. "
                "Give the number of orbitals to freeze."
            )
        from pyscf.data.elements import chemcore

        return min(int(chemcore(mole)), most)
    frozen = whole_number("The frozen core, unless it is 'auto',", frozen_core)
    if not 0 <= frozen <= most:
        raise InputError(
            f"Cannot freeze {frozen} of {up} occupied orbitals. "
            f"--frozen-core takes 0 to {most} here."
        )
    return frozen


def core_notes(frozen: int, levels: Iterable[Array], occupied: Sequence[int]) -> tuple[str, ...]:
    """States what is frozen, and warns if that splits a shell of any spin or k-point."""
    if not frozen:
        return ()
    notes = [f"The lowest {frozen} of {max(occupied)} occupied orbitals are frozen."]
    for energies, count in zip(levels, occupied, strict=True):
        if frozen < count and (gap := energies[frozen] - energies[frozen - 1]) < max(
            _SHELL_HARTREE, _SHELL_SHARE * abs(energies[frozen])
        ):
            notes.append(
                f"Warning: the frozen core splits a shell. Orbital {frozen} is frozen and orbital "
                f"{frozen + 1} is not, although they are only {abs(gap):.1g} Ha apart, so "
                "equivalent orbitals are treated differently. Choose another number, or "
                "--frozen-core auto."
            )
            break
    return tuple(notes)
