import pickle
from fractions import Fraction

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse

from cirqcare.errors import InputError, LimitError, NoSolutionError
from cirqcare.riccati.classical import schur_solution
from cirqcare.riccati.problem import RiccatiProblem


def stable_graph(problem):
    balanced, (scale, _) = scipy.linalg.matrix_balance(
        problem.hamiltonian, permute=False, separate=True
    )
    _, vectors, count = scipy.linalg.schur(balanced, sort="lhp", output="complex")
    assert count == problem.dimension
    vectors = scale[:, None] * vectors[:, :count]
    return vectors[count:] @ np.linalg.inv(vectors[:count])


def assert_solves(problem, expected, tolerance=1e-8):
    assert np.linalg.norm(stable_graph(problem) - expected) <= tolerance * np.linalg.norm(expected)


def random_system(seed):
    random = np.random.default_rng(seed)
    n, m = random.integers(2, 6), random.integers(1, 4)

    def draw(*shape):
        return random.normal(size=shape) + (1j * random.normal(size=shape) if seed % 2 else 0)

    root = draw(n + m, n + m)
    cost = root @ root.conj().T + np.eye(n + m)
    system = {"a": draw(n, n) / 2, "b": draw(n, m), "q": cost[:n, :n], "r": cost[n:, n:]}
    if seed & 2:
        system["s"] = cost[:n, n:]
    if seed & 4:
        system["e"] = np.eye(n) + draw(n, n) / 5
    return system


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.parametrize("time", ["continuous", "discrete"])
def test_reduction_keeps_scipys_solution(time, seed):
    system = random_system(seed)
    problem = getattr(RiccatiProblem, time)(**system)
    # With a full E, SciPy's balancing makes it raise or return a matrix that is no solution.
    expected = getattr(scipy.linalg, f"solve_{time}_are")(**system, balanced=False)
    assert_solves(problem, expected)
    assert problem.residual(expected) < 1e-9 < problem.residual(1.01 * expected)
    assert np.iscomplexobj(problem.hamiltonian) == bool(seed % 2)
    assert any("E was inverted" in step for step in problem.reductions) == ("e" in system)


@pytest.mark.parametrize("seed", range(0, 48, 8))
def test_discrete_with_singular_a_and_r(seed):
    system = random_system(seed)
    system["a"][:, 0] = 0
    system["r"][0] = system["r"][:, 0] = 0
    system["b"], system["r"] = system["b"][:, :2], system["r"][:2, :2]
    assert_solves(RiccatiProblem.discrete(**system), scipy.linalg.solve_discrete_are(**system))


@pytest.mark.parametrize("seed", [0, 1, 8])
@pytest.mark.parametrize("cost", [1e-14, 1, 1e14])
@pytest.mark.parametrize("force", [1e-9, 1, 1e9])
def test_discrete_does_not_depend_on_units(seed, cost, force):
    a, b, q, r = random_system(seed).values()
    units = np.logspace(-3, 3, len(a))
    problem = RiccatiProblem.discrete(
        a * units / units[:, None],
        force * b / units[:, None],
        cost * q * units * units[:, None],
        cost * force**2 * r,
    )
    found = stable_graph(problem) / cost / units / units[:, None]
    assert np.allclose(found, scipy.linalg.solve_discrete_are(a, b, q, r), rtol=1e-8, atol=1e-8)


@pytest.mark.parametrize("time", ["continuous", "discrete"])
def test_gramian_form(time):
    a, b, q, r = random_system(1).values()
    problem = RiccatiProblem.from_gramian(
        a, b @ np.linalg.solve(r, b.conj().T), q, discrete=time == "discrete"
    )
    assert_solves(problem, getattr(scipy.linalg, f"solve_{time}_are")(a, b, q, r))


def test_lyapunov():
    p, r = np.array([[-1, 3j], [0, -2]]), np.array([[2, 1], [1, 1]])
    expected = scipy.linalg.solve_continuous_lyapunov(p.conj().T, -r)
    assert_solves(RiccatiProblem.lyapunov(p, r), expected)


def test_every_darex_example(acceptance_data):
    files = sorted(acceptance_data.glob("*/dare*.npz"))
    assert len(files) == 11
    for file in files:
        data = np.load(file)
        problem = RiccatiProblem.discrete(*(data[name] for name in "ABQR"), s=data.get("S"))
        # In units that give X a unit diagonal, as the Schur method loses digits to a large X.
        unit = np.sqrt(np.maximum(np.abs(np.diag(data["X"])), 1))
        both = np.outer(unit, unit)
        scaled = RiccatiProblem(
            problem.p * unit[:, None] / unit, problem.q * both, problem.r / both
        )
        assert_solves(scaled, data["X"] / both)


def test_sparse_scalar_and_flat_input():
    a, q = np.array([[0, 1], [-1, -1]]), np.eye(2)
    dense = RiccatiProblem.continuous(a, [[0], [1]], q, [[2]])
    other = RiccatiProblem.continuous(scipy.sparse.csr_array(a), [0, 1], scipy.sparse.eye(2), 2)
    assert np.array_equal(dense.hamiltonian, other.hamiltonian)


def test_is_independent_of_the_callers_arrays():
    p = -np.eye(2)
    problem = RiccatiProblem(p, np.eye(2), np.eye(2))
    p[0, 0] = 7
    assert pickle.loads(pickle.dumps(problem)).p[0, 0] == -1
    assert not problem.p.flags.writeable
    assert "real" in str(problem)


def test_asymmetry_by_rounding_is_removed():
    problem = RiccatiProblem(-np.eye(2), [[1, 0.3], [0.1 + 0.2, 1]], np.eye(2))
    assert np.array_equal(problem.q, problem.q.T)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"a": [[0, np.nan], [0, 0]]}, "A holds NaN in row 1, column 2"),
        ({"b": [[np.inf], [1]]}, "B holds infinity"),
        ({"a": np.ones((2, 3))}, "A must be square"),
        ({"a": np.ones((2, 2, 2))}, "A has 3 axes"),
        ({"a": [[1, 2], [3]]}, "A is not a matrix"),
        ({"a": [["1", "2"], ["3", "4"]]}, "A holds entries that are not numbers"),
        ({"a": None}, "A holds entries that are not numbers"),
        ({"a": []}, "A is empty"),
        ({"b": [[0, 1]]}, "B must have 2 rows"),
        ({"q": np.eye(3)}, "Q must be 2 x 2"),
        ({"q": [[1, 1], [0, 1]]}, "Q must be Hermitian"),
        ({"q": [[1e11, 1], [-1e3, 1]]}, "Q must be Hermitian"),
        ({"r": 1j}, "R must be Hermitian"),
        ({"r": 0}, "R is singular"),
        ({"e": np.ones((2, 2))}, "E is singular"),
        ({"s": np.ones((2, 2))}, "S must be 2 x 1"),
        ({"b": [1e200, 1e200]}, "overflow"),
    ],
)
def test_faults_are_named(change, message):
    system = {"a": -np.eye(2), "b": [0, 1], "q": np.eye(2), "r": 1} | change
    with pytest.raises(InputError, match=message):
        RiccatiProblem.continuous(**system)


def test_huge_sparse_input_is_refused_before_it_is_expanded():
    huge = scipy.sparse.coo_array((10**6, 10**6))
    with pytest.raises(LimitError, match="1000000 x 1000000"):
        RiccatiProblem(huge, huge, huge)


def test_discrete_equations_without_a_solution():
    with pytest.raises(NoSolutionError, match="unit circle"):
        RiccatiProblem.discrete(np.diag([1, -1]), [0, 0], np.eye(2), 1)
    with pytest.raises(NoSolutionError, match="neither an effect nor a cost"):
        RiccatiProblem.discrete(0.5, 0, 1, 0)


@pytest.mark.parametrize("build", [RiccatiProblem.continuous, RiccatiProblem.discrete])
def test_an_e_that_cancels_the_digits_of_q_is_inverted_with_more(build):
    e, one = np.array([[1, 1], [1, 1 + 2.0**-25]]), np.eye(2)
    problem, plain = build(e / 2, one, e.T @ e, one, e), build(one / 2, one, one, one)
    assert "30 digits" in problem.reductions[-1]
    assert np.allclose(schur_solution(problem), schur_solution(plain), rtol=0, atol=1e-12)
    units = np.diag([1, 1e-9])
    assert build(units / 2, one, units @ units, one, units).dimension == 2


@pytest.mark.parametrize("time", ["continuous", "discrete"])
@pytest.mark.parametrize("seed", range(8))
def test_a_cross_term_that_cancels_the_digits_of_q(time, seed):
    """The cost |Cx + Du|² leaves only the rounding of Q, which fractions give exactly."""
    system = random_system(seed)
    a, b, e = system["a"] / 4, system["b"][:, :1], system.get("e", np.eye(len(system["a"])))
    a = a - 2 * e if time == "continuous" else a
    s, r = system["q"][:, :1], 0.7
    q = s @ s.conj().T / r
    q = (q + q.conj().T) / 2
    exact = np.vectorize(Fraction)
    x, y = exact(s.real), exact(s.imag)
    left = (exact(q.real) - (x @ x.T + y @ y.T) / Fraction(r)).astype(float)
    left = left + 1j * (exact(q.imag) - (y @ x.T - x @ y.T) / Fraction(r)).astype(float)
    # X is of the size of that rounding, so its equation is linear.
    inverse = np.linalg.inv(e).astype(complex)  # SciPy errs on a real A with a complex Q.
    loop, left = (a @ inverse).conj().T, inverse.conj().T @ left @ inverse
    if time == "continuous":
        expected = scipy.linalg.solve_continuous_lyapunov(loop, -left)
    else:
        expected = scipy.linalg.solve_discrete_lyapunov(loop, left)
    problem = getattr(RiccatiProblem, time)(a + b @ s.conj().T / r, b, q, r, e, s)
    found = scipy.linalg.solve_continuous_lyapunov(problem.p.conj().T, -problem.r)
    assert np.linalg.norm(found - expected) < 1e-5 * np.linalg.norm(expected)
