import numpy as np
import pytest

import cirqcare
from support.equations import example, random_problem


def texts(figure):
    return [text.get_text() for text in figure.axes[0].texts]


@pytest.mark.parametrize("method", ["tuned", "paper"])
def test_spectrum_shows_the_eigenvalues_and_the_nodes(method):
    problem = random_problem(0, size=2, imaginary=1j)
    cost = cirqcare.estimate_cost(problem, method=method)
    *_, nodes, eigenvalues = cirqcare.plot(cost, "spectrum").axes[0].lines
    drawn = np.sort_complex(eigenvalues.get_xydata() @ [1, 1j])
    np.testing.assert_allclose(drawn, np.sort_complex(np.linalg.eigvals(problem.hamiltonian)))
    assert len(nodes.get_xdata()) == np.isfinite(cost.plan.solution.projector.nodes).sum()


def test_the_bars_of_a_cost_add_up():
    figure = cirqcare.plot(cirqcare.estimate_cost(example("h2")), "cost")
    assert sum(bar.get_width() for bar in figure.axes[0].patches) == pytest.approx(100)


def test_a_picture_that_a_result_lacks_is_refused():
    with pytest.raises(cirqcare.InputError, match="no picture"):
        cirqcare.plot(cirqcare.solve(random_problem(0)), "intervals")


def test_the_pictures_of_a_preconditioned_energy():
    energy = cirqcare.correlation_energy(example("h2"), seed=0)
    *_, nodes, eigenvalues = cirqcare.plot(energy, "spectrum").axes[0].lines
    exact = np.linalg.eigvals(energy.plan.molecule.sector.hamiltonian.toarray())
    np.testing.assert_allclose(np.sort(eigenvalues.get_xdata()), np.sort(exact))
    np.testing.assert_allclose(nodes.get_ydata(), energy.plan.solver.heights)
    title = cirqcare.plot(energy, "polynomial").axes[0].get_title()
    assert title.endswith(f"degree {energy.queries_per_circuit}")
    assert cirqcare.plot(energy, "intervals").axes


@pytest.mark.parametrize(
    ("method", "query"),
    [("preconditioned", "U_W"), ("tuned-preconditioned", "U_W"), ("coupling", "U_H")],
)
def test_a_circuit_names_its_oracle(method, query):
    figure = cirqcare.plot(cirqcare.plan_energy(example("h2"), method=method), "circuit", depth=9)
    named = {name for name in ("U_W", "U_H") if any(name in text for text in texts(figure))}
    assert named == {query}


def test_a_sweep_has_its_own_picture():
    sweep = cirqcare.sweep([2, 4], encoding="weighted")
    assert cirqcare.plot(sweep, "scaling").axes
    with pytest.raises(cirqcare.InputError, match="no picture 'circuit' of this Sweep"):
        cirqcare.plot(sweep, "circuit")
