"""H₂'s correlation energy and a scalar control problem, on the noisy virtual willow_pink."""

import cirq

from cirqcare import Molecule, RiccatiProblem
from cirqcare_hardware import RunOptions, compile_circuit, device_energy, device_solution


def main() -> None:
    options = RunOptions(device="willow_pink", shots=2_000_000, seed=0)
    print(device_energy(Molecule.from_string("H 0 0 0; H 0 0 0.7414"), options), end="\n\n")

    # The unstable plant ẋ = x + u, with the cost ∫ 2x² + u². The best control is u = −(1 + √3)x.
    control = device_solution(RiccatiProblem.continuous(a=1, b=1, q=2, r=1), options)
    print(f"gain: {control.matrix[0, 0]:.3f} ± {control.standard_error[0, 0]:.3f}", end="\n\n")

    # The compiler takes any Cirq circuit.
    print(compile_circuit(cirq.Circuit(cirq.qft(*cirq.LineQubit.range(5))), "weber"))


if __name__ == "__main__":
    main()
