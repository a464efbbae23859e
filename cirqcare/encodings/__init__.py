"""The block-encoding type, its algebra, QSVT and the oracles."""
