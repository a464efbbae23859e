"""The theories, by the names that `--theory` takes. The first that is defined is the default."""

from typing import TYPE_CHECKING

from cirqcare.registry import Entry, Registry

if TYPE_CHECKING:
    from cirqcare.chemistry.theories.base import Theory

_HERE = "cirqcare.chemistry.theories"

THEORIES: "Registry[Theory]" = Registry(
    "theory",
    {
        "rccd": Entry(
            f"{_HERE}.exchange:RING_CCD",
            "ring coupled cluster, RPA with exchange; closed-shell Hartree-Fock, any rank",
        ),
        "drpa": Entry(f"{_HERE}.direct:DIRECT_RPA", "direct RPA, without exchange; any reference"),
        "sosex": Entry(
            f"{_HERE}.direct:SOSEX", "direct RPA plus second-order screened exchange; any molecule"
        ),
        "so2": Entry(
            f"{_HERE}.exchange:SZABO_OSTLUND",
            "Szabo and Ostlund's RPA with exchange, singlets only; closed-shell Hartree-Fock",
        ),
    },
)
