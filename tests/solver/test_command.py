"""`cirqcare solve` on files as people write them."""

import json

import numpy as np
import pytest

from support.commands import run, run_json
from support.equations import relative_error
from support.many_digits import entry_error

TYPED = [
    "cantilever_si_units.json",
    "clock_si_units.json",
    "cross_term_n.json",
    "discrete_key.json",
    "nearly_singular_r.json",
    "null_e.json",
    "octave_text.mat",
    "tiny_q.json",
    "tiny_q_and_r.json",
    "tiny_q_discrete.json",
    "workspace.mat",
]


@pytest.mark.parametrize("name", TYPED)
def test_typed_inputs(acceptance_data, name):
    folder = acceptance_data / "typed-inputs"
    expected = json.loads((folder / "expected.json").read_text())[name]
    result = run_json("solve", folder / name, *expected["flags"])
    solution, exact = np.array(result["solution"]), np.array(expected["solution"])
    assert relative_error(solution, exact) <= result["error_bound"] <= 1e-3
    assert entry_error(solution, exact) <= 1e-3


def test_the_answer_comes_first_and_the_notes_say_what_was_read(tmp_path):
    file = tmp_path / "golden.json"
    file.write_text('{"a": 1, "b": 1, "q": 1, "r": 1, "e": null, "discrete": true, "mass": 2}')
    status, out, _ = run("solve", file, "--epsilon", "1e-6")
    assert status == 0
    assert out.startswith("solution X =\n[[1.61803")
    assert "discrete time, 1 × 1" in out
    assert "Ignored in the input: mass." in out
    assert "Ignored in the input: mass." in run_json("solve", file)["notes"]
