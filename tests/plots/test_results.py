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
