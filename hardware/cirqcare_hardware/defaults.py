"""What the command line and `RunOptions` share. Help can import it without loading Cirq."""

DEVICE = "willow_pink"
SHOTS = 2_000_000

MITIGATIONS = {
    "extrapolation": "to zero noise, with no circuit evaluated classically",
    "regression": "on classically evaluated circuits, which lean it toward the right answer",
}
