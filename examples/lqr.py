"""A linear-quadratic regulator for a pendulum that stands on a cart."""

import numpy as np
import scipy.linalg

import cirqcare


def main() -> None:
    # The state is the cart's position and speed, then the pendulum's angle and its rate.
    a = np.array([[0, 1, 0, 0], [0, -0.1, -1, 0], [0, 0, 0, 1], [0, 0.1, 10.8, 0]])
    b = np.array([[0], [1], [0], [-1]])
    q, r = np.diag([1, 1, 10, 1]), np.eye(1)

    x = cirqcare.solve_continuous_are(a, b, q, r, epsilon=1e-4)
    gain = np.linalg.solve(r, b.T @ x)
    print("gain               ", gain.round(3))
    print("by SciPy           ", (b.T @ scipy.linalg.solve_continuous_are(a, b, q, r)).round(3))
    print("closed-loop poles  ", np.linalg.eigvals(a - b @ gain).round(2), end="\n\n")

    # A quantum computer does not hand over X. It estimates numbers such as the cost x₀ᵀXx₀.
    problem, start = cirqcare.RiccatiProblem.continuous(a, b, q, r), np.array([0, 0, 0.1, 0])
    print(cirqcare.solution_trace(problem, np.outer(start, start), seed=0))


if __name__ == "__main__":
    main()
