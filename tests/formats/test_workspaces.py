"""Equations among other variables, in structs, and in MATLAB 4 and Octave files."""

import json
import struct

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.linalg
import scipy.sparse

from cirqcare.errors import CirqcareError, InputError, LimitError
from cirqcare.formats.read.equations import read_matrix, read_riccati
from support.sample_files import EQUATION_WRITERS, RESAVINGS, SYSTEM, write_matlab_hdf5

A, B, Q, R = SYSTEM.values()
CROSS = np.array([[0.25], [-0.5]])
PLAIN = scipy.linalg.solve_continuous_are(A, B, Q, R)
CROSSED = scipy.linalg.solve_continuous_are(A, B, Q, R, s=CROSS)
SAMPLED = scipy.linalg.solve_discrete_are(A, B, Q, R)

OCTAVE = """\
# Created by Octave 9.2.0, Mon Jan 05 10:00:00 2026 UTC <user@host>
# name: label
# type: string
# elements: 1
# length: 7
# rows:


# name: f
# type: function handle
@<anonymous>
@(x) A * x
# length: 1
# name: A
# type: scalar
7


# name: plant
# type: scalar struct
# ndims: 2
 1 1
# length: 2
# name: A
# type: matrix
# rows: 2
# columns: 2
 0 1.5
 -1.25 -0.5


# name: B
# type: sparse matrix
# nnz: 1
# rows: 2
# columns: 1
2 1 1




# name: runs
# type: cell
# rows: 1
# columns: 1
# name: <cell-element>
# type: scalar
3



# name: Q
# type: global matrix
# ndims: 2
 2 2
 2.5
 0.125
 0.125
 1


# name: R
# type: diagonal matrix
# rows: 1
# columns: 1
0.75


# name: t
# type: double_range
# base, limit, increment
0 100 0.01
"""


def assert_solved_by(problem, solution):
    assert problem.residual(solution) < 1e-13


@pytest.fixture
def as_json(tmp_path):
    def as_json(entries):
        (tmp_path / "e.json").write_text(json.dumps(entries, default=np.ndarray.tolist))
        return tmp_path / "e.json"

    return as_json


@pytest.fixture
def as_mat(tmp_path):
    def as_mat(entries, **options):
        scipy.io.savemat(tmp_path / "e.mat", entries, **options)
        return tmp_path / "e.mat"

    return as_mat


@pytest.mark.parametrize("name", EQUATION_WRITERS)
def test_other_variables_are_ignored_and_named(tmp_path, name):
    constants = {letter: np.array([[9.81]]) for letter in ("g", "p", "e", "n", "a", "mass")}
    results = {"K": B.T @ PLAIN, "S": PLAIN, "P": PLAIN, "G": B.T}
    EQUATION_WRITERS[name](tmp_path / name, SYSTEM | constants | results)
    problem = read_riccati(tmp_path / name)
    assert_solved_by(problem, PLAIN)
    (note,) = problem.notes
    assert set(note.rstrip(".").split(": ")[1].split(", ")) == {*constants, *results}


@pytest.mark.parametrize("name", ["S", "N", "s", "n"])
@pytest.mark.parametrize("case", [str.upper, str.lower])
def test_names_of_the_cross_term(as_json, as_mat, name, case):
    entries = {case(key): value for key, value in SYSTEM.items()} | {name: CROSS}
    for save in (as_json, as_mat):
        assert_solved_by(read_riccati(save(entries)), CROSSED)


def test_null_and_empty_stand_for_absent(as_json):
    problem = read_riccati(as_json(SYSTEM | {"E": None, "N": [], "G": None, "discrete": None}))
    assert_solved_by(problem, PLAIN)
    assert not problem.notes


@pytest.mark.parametrize(
    ("setting", "solution"),
    [
        ({"discrete": True}, SAMPLED),
        ({"Discrete": 1}, SAMPLED),
        ({"is_discrete": "true"}, SAMPLED),
        ({"discrete_time": True}, SAMPLED),
        ({"continuous": False}, SAMPLED),
        ({"type": "DARE"}, SAMPLED),
        ({"options": {"time": "discrete-time"}}, SAMPLED),
        ({"timeDomain": "Discrete"}, SAMPLED),
        ({"problem_type": "discrete-time LQR"}, SAMPLED),
        ({"dare": "yes"}, SAMPLED),
        ({"dt": True}, SAMPLED),
        ({"sampled": [[0.1, 0.2]]}, PLAIN),
        ({"discrete": False}, PLAIN),
        ({"time": "continuous"}, PLAIN),
    ],
)
def test_a_file_may_say_that_it_is_discrete(as_json, setting, solution):
    assert_solved_by(read_riccati(as_json(SYSTEM | setting)), solution)


def test_a_binary_file_may_say_so_in_words(as_mat, tmp_path):
    entries = SYSTEM | {"time": "discrete"}
    for version in "45":
        assert_solved_by(read_riccati(as_mat(entries, format=version)), SAMPLED)
    np.savez(tmp_path / "e.npz", **entries)
    write_matlab_hdf5(tmp_path / "h.mat", SYSTEM | {"time": np.uint16([list(b"discrete")])})
    with h5py.File(tmp_path / "h.mat", "r+") as root:
        root["time"].attrs["MATLAB_class"] = np.bytes_("char")
    for name in ("e.npz", "h.mat"):
        assert_solved_by(read_riccati(tmp_path / name), SAMPLED)


@pytest.mark.parametrize(
    ("entries", "hinted"),
    [
        ({"sample_time": 0.1}, True),
        ({"Ad": A, "Bd": B}, True),
        ({"description": "a discretized motor"}, True),
        ({"description": "a motor"}, False),
        ({"Ts": 0}, False),
        ({"dt": 0.1, "discrete": False}, False),
    ],
)
def test_a_hint_of_discrete_time_gets_a_note(as_json, entries, hinted):
    problem = read_riccati(as_json(SYSTEM | entries))
    assert_solved_by(problem, PLAIN)
    assert ("--discrete" in problem.notes[-1]) == hinted


def test_the_option_wins_over_the_file_with_a_note(as_mat):
    assert_solved_by(read_riccati(as_mat(SYSTEM | {"discrete": True})), SAMPLED)
    problem = read_riccati(as_mat(SYSTEM | {"discrete": False}), discrete=True)
    assert_solved_by(problem, SAMPLED)
    assert "says otherwise" in problem.notes[0]


def test_only_a_models_own_sample_time_makes_it_discrete(as_mat):
    model = {"sys": {"a": A, "b": B, "Ts": 0.1}, "Q": Q, "R": R}
    assert_solved_by(read_riccati(as_mat(model)), SAMPLED)
    loose = read_riccati(as_mat(SYSTEM | {"Ts": 0.1}))
    assert_solved_by(loose, PLAIN)
    assert "--discrete" in loose.notes[-1]


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        (SYSTEM | {"G": B @ B.T}, "both A, B, Q, R and A, G, Q fit"),
        ({"one": SYSTEM, "two": SYSTEM}, "ambiguous"),
        (SYSTEM | {"S": CROSS, "N": 2 * CROSS}, "S, N differ"),
        (SYSTEM | {"N": CROSS.T}, "N must be 2 x 1"),
        (SYSTEM | {"B": A, "R": Q, "K": A, "S": PLAIN}, "result of"),
        (SYSTEM | {"R": Q, "r": 0.3}, "R must be 1 x 1"),
        (SYSTEM | {"discrete": "perhaps"}, "true or false"),
        (SYSTEM | {"discrete": True, "continuous": True}, "disagree"),
    ],
)
def test_what_could_be_meant_in_two_ways_is_refused(as_json, as_mat, entries, message):
    for save in (as_json, as_mat):
        with pytest.raises(InputError, match=message):
            read_riccati(save(entries))


def test_a_variable_may_be_named_after_its_file(as_mat):
    file = as_mat({"one": SYSTEM | {"A": 2 * A}, "two": SYSTEM, "cross": CROSS})
    files = {letter: f"{file}:two.{letter}" for letter in SYSTEM} | {"N": f"{file}:cross"}
    assert_solved_by(read_riccati(files), CROSSED)
    with pytest.raises(InputError, match="Expected three, but found one.A"):
        read_matrix(f"{file}:three")


@pytest.mark.parametrize("packed", [False, True])
def test_structs(as_mat, as_json, packed):
    entries = {"run": {"plant": {"A": A, "B": B}, "id": "x"}, "cost": {"Q": Q, "R": R, "N": CROSS}}
    for file in (as_mat(entries, do_compression=packed), as_json(entries)):
        problem = read_riccati(file)
        assert_solved_by(problem, CROSSED)
        assert "run.plant.A" in problem.notes[0] and "run.id" in problem.notes[1]


def test_structs_in_version_7_3(tmp_path):
    write_matlab_hdf5(tmp_path / "e.mat", {"sys/A": A, "sys/B": scipy.sparse.csc_array(B), "Q": Q})
    with h5py.File(tmp_path / "e.mat", "r+") as root:
        root["R"], root["#refs#/a"], root["sys/again"] = R, A, root["sys"]
    assert_solved_by(read_riccati(tmp_path / "e.mat"), PLAIN)


def test_version_4(as_mat, tmp_path):
    entries = SYSTEM | {"B": scipy.sparse.coo_array(B), "note": "text", "z": np.array([[1j]])}
    assert_solved_by(read_riccati(as_mat(entries, format="4")), PLAIN)
    big_endian = b"".join(
        struct.pack(">5I", 1000, *matrix.shape, 0, 2)
        + f"{name}\0".encode()
        + matrix.astype(">f8").tobytes("F")
        for name, matrix in SYSTEM.items()
    )
    (tmp_path / "sun").write_bytes(big_endian)
    assert_solved_by(read_riccati(tmp_path / "sun"), PLAIN)


@pytest.mark.parametrize("resaving", RESAVINGS)
def test_octave_text(tmp_path, resaving):
    (tmp_path / "workspace").write_bytes(RESAVINGS[resaving](OCTAVE))
    problem = read_riccati(tmp_path / "workspace")
    assert_solved_by(problem, PLAIN)
    assert problem.notes[-1] == "Ignored in the input: label, f, runs, t."


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("complex matrix\n# rows: 1\n# columns: 2\n (1,2) (3,-4)", [[1 + 2j, 3 - 4j]]),
        ("float diagonal matrix\n# rows: 2\n# columns: 3\n1\n2", [[1, 0, 0], [0, 2, 0]]),
        ("int32 matrix\n# ndims: 2\n 2 2\n 1\n 2\n 3\n 4", [[1, 3], [2, 4]]),
        ("permutation matrix\n# size: 3\n# orient: c\n2\n3\n1", np.eye(3)[:, [1, 2, 0]]),
        ("range\n# base, limit, increment\n1 2 0.5", [[1, 1.5, 2]]),
        ("bool\n1", [[1]]),
    ],
)
def test_octave_types(tmp_path, text, expected):
    (tmp_path / "m").write_text(f"# name: M\n# type: {text}\n")
    assert np.array_equal(read_matrix(tmp_path / "m"), expected)


def test_files_that_are_cut_short_or_altered(as_mat, tmp_path):
    nested = as_mat({"sys": SYSTEM}).read_bytes()
    random = np.random.default_rng(0)
    for content in (OCTAVE.encode(), nested, as_mat(SYSTEM, format="4").read_bytes()):
        for place in random.integers(len(content), size=60):
            altered = content[:place] + random.bytes(1) + content[place + 1 :]
            for damaged in (content[:place], altered):
                (tmp_path / "damaged").write_bytes(damaged)
                try:
                    assert np.isfinite(read_riccati(tmp_path / "damaged").hamiltonian).all()
                except CirqcareError as refusal:
                    assert "damaged: " in str(refusal)


@pytest.mark.parametrize("shape", [(1200, 1100), (1005, 3), (3, 1200)])
def test_size_refusals_give_the_true_shape(tmp_path, shape):
    rows, columns = shape
    row = ",".join("0" * columns)
    texts = (
        f"{row}\n" * rows,
        "title\n" + ",".join(["x"] * (columns + 1)) + "\n" + f"label,{row}\n" * rows,
        '{"A": [' + ",".join([f"[{row}]"] * rows) + "]}",
        f"# name: A\n# type: matrix\n# rows: {rows}\n# columns: {columns}\n",
    )
    for text in texts:
        (tmp_path / "m").write_text(text)
        with pytest.raises(LimitError, match=f"is {rows} x {columns},"):
            read_matrix(tmp_path / "m")
