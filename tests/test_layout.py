"""The rules that the layout relies on."""

import ast
from pathlib import Path

import pytest

PACKAGE = Path(__file__).resolve().parents[1] / "cirqcare"
ORDER = (
    *(
        "_moved",
        "errors",
        "registry",
        "options",
        "limits",
        "progress",
        "_arrays",
        "_report",
        "approximation",
        "riccati",
    ),
    *("chemistry", "gates", "encodings", "plans", "solver", "simulation", "estimation", "energy"),
    *("fault_tolerant", "formats", "workflows", "plots", "cli", "__init__", "__main__"),
)


def imports_of(layer):
    files = (
        [PACKAGE / f"{layer}.py"]
        if (PACKAGE / f"{layer}.py").exists()
        else (PACKAGE / layer).rglob("*.py")
    )
    for file in files:
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name.split(".") for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{file} has a relative import"
                yield from ([*node.module.split("."), alias.name] for alias in node.names)


def test_every_layer_has_a_place():
    present = {
        path.relative_to(PACKAGE).parts[0].removesuffix(".py") for path in PACKAGE.rglob("*.py")
    }
    assert present == set(ORDER)


@pytest.mark.parametrize("layer", ORDER)
def test_imports_point_one_way(layer):
    names = list(imports_of(layer))
    assert {name[1] for name in names if name[0] == "cirqcare"} <= set(
        ORDER[: ORDER.index(layer) + 1]
    )
    assert "cirqcare_hardware" not in {name[0] for name in names}


@pytest.mark.parametrize("layer", ["approximation", "riccati"])
def test_numerics_know_no_cirq(layer):
    assert not {"cirq", "openfermion", "pyscf"} & {name[0] for name in imports_of(layer)}


@pytest.mark.parametrize("layer", ["gates", "solver", "simulation"])
def test_the_solver_knows_no_chemistry(layer):
    assert ["cirqcare", "chemistry"] not in [name[:2] for name in imports_of(layer)]
