"""Writers of circuits: OpenQASM, QIR, QREF and Cirq JSON."""
