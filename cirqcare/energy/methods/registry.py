"""The energy methods by name. An energy's default is the first that can give it."""

from typing import TYPE_CHECKING

from cirqcare.registry import Entry, Registry

if TYPE_CHECKING:
    from cirqcare.energy.methods.base import Method

_HERE = "cirqcare.energy.methods"

METHODS: "Registry[Method]" = Registry(
    "method",
    {
        "preconditioned": Entry(
            f"{_HERE}.preconditioned.method:PRECONDITIONED",
            "energies from two short preconditioned inversions, the cheapest",
            ("energy",),
        ),
        "tuned-preconditioned": Entry(
            f"{_HERE}.tuned_preconditioned:TUNED_PRECONDITIONED",
            "tuned, with preconditioned resolvents wherever they are cheaper",
            ("energy", "matrix"),
        ),
        "tuned": Entry(
            f"{_HERE}.tuned:TUNED", "the paper's solver with tuned parts", ("energy", "matrix")
        ),
        "coupling": Entry(
            f"{_HERE}.coupling:COUPLING", "energies from projectors alone", ("energy",)
        ),
        "paper": Entry(f"{_HERE}.paper:PAPER", "exactly as published", ("energy", "matrix")),
    },
)
