"""The rules that the layout relies on."""

import ast
import re
from pathlib import Path

import pytest

from cirqcare._moved import MOVED

PACKAGE = Path(__file__).resolve().parents[1] / "cirqcare"
HARDWARE = PACKAGE.parent / "hardware" / "cirqcare_hardware"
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


@pytest.mark.parametrize("layer", ["options", "approximation", "riccati"])
def test_numerics_know_no_cirq(layer):
    assert not {"cirq", "openfermion", "pyscf"} & {name[0] for name in imports_of(layer)}


@pytest.mark.parametrize("layer", ["gates", "solver", "simulation", "estimation", "fault_tolerant"])
def test_the_solver_knows_no_chemistry(layer):
    assert ["cirqcare", "chemistry"] not in [name[:2] for name in imports_of(layer)]


def test_the_hardware_packages_import_one_way():
    order = ["backends", "compiler", "experiments"]
    for place, layer in enumerate(order):
        for file in (HARDWARE / layer).rglob("*.py"):
            used = re.findall(r"from cirqcare_hardware\.(\w+)", file.read_text(encoding="utf-8"))
            assert not set(used) & set(order[place + 1 :]), file


def test_the_library_uses_no_moved_path_no_locals_and_no_untyped_keywords():
    faults = []
    for file in [*PACKAGE.rglob("*.py"), *HARDWARE.rglob("*.py")]:
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            match node:
                case ast.ImportFrom(module=old) if (
                    old in MOVED and old != "cirqcare_hardware.compiler"
                ):
                    faults.append((file.name, old))
                case ast.Call(func=ast.Name(id="locals")):
                    faults.append((file.name, "locals"))
                case ast.arguments(kwarg=ast.arg(arg=name, annotation=ast.Name(id="Any"))):
                    faults.append((file.name, f"**{name}"))
    assert faults == []
