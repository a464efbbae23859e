"""Building on the block-encodings: their algebra, QSVT, and a check of the gates."""

import cirq
import numpy as np

import cirqcare


def main() -> None:
    a, b = np.array([[1, 2j], [0, -1]]), np.array([[0.5, 0], [1, 1]])
    first, second = cirqcare.WeightedEncoding(a), cirqcare.SparseEncoding(b)
    combined = first @ second.adjoint() - 0.5j * second
    print(f"α = {combined.normalization:.3f}, registers {combined.registers}")
    print("from NumPy's matrix:", f"{abs(combined.matrix() - (a @ b.T - 0.5j * b)).max():.0e}")

    # 0.9 T₃(x), applied to the singular values of the block.
    cubic = cirqcare.polynomial_of(combined, [0, 0, 0, 0.9])
    print(cirqcare.count_gates(cubic))

    # It is an ordinary Cirq gate. With the ancillas in 0, the state's top is the block's column.
    gate = cirqcare.polynomial_of(first, [0, 0, 0, 0.9])
    circuit = cirq.Circuit(gate.on(*cirq.LineQubit.range(gate.num_qubits())))
    state = cirq.Simulator(dtype=np.complex128).simulate(circuit).final_state_vector
    print("Cirq's simulator:", state[:2].round(6), " block:", gate.block()[:, 0].round(6))
    cirqcare.check_readings(cubic)

    projector = cirqcare.spectral_projector(first, cirqcare.Contour.circle(1, 1))
    print("projector onto the eigenvalue 1:", projector.matrix().round(2), sep="\n")


if __name__ == "__main__":
    main()
