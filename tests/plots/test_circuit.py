import pytest

import cirqcare
from cirqcare.plots import circuit as drawing
from support.equations import random_problem


@pytest.fixture(scope="module")
def circuit():
    return cirqcare.plan_equation(random_problem(0)).circuit


def texts(figure):
    return [text.get_text() for text in figure.axes[0].texts]


def test_a_circuit_opens_level_by_level(circuit):
    assert "U_X" in texts(cirqcare.plot_circuit(circuit, depth=0))
    assert {"Π₁", "Π₂⁺"} <= set(texts(cirqcare.plot_circuit(circuit, depth=1)))
    assert {"QSVT", "Π₂†", "⋯"} <= set(texts(cirqcare.plot_circuit(circuit, depth=2)))


def test_registers_steps_and_the_query_are_named(circuit):
    shown = texts(cirqcare.plot_circuit(circuit, depth=4, query="U_H"))
    assert "c-U_H†" in shown
    assert {"flag", "node", "oracle", "system"} <= {text.split()[0] for text in shown}
    assert any(text.startswith("Π₂⁺: the pseudoinverse") for text in shown)


def test_too_many_boxes_are_refused(circuit, monkeypatch):
    monkeypatch.setattr(drawing, "_MOST_BOXES", 20)
    with pytest.raises(cirqcare.LimitError, match="less depth"):
        cirqcare.plot_circuit(circuit, depth=6)
