"""The examples, the tutorials and the manual's Python snippets run, and its links resolve."""

import re
import runpy
from pathlib import Path

import pytest

import cirqcare
import cirqcare_hardware

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
TUTORIALS = sorted((ROOT / "docs" / "tutorials").glob("*.ipynb"))
INNER_IMPORT = r"(from|import) cirqcare\w*\."
SAYS = {
    "atomization": "RPA@PBE 36",
    "block_encodings": "projector onto",
    "correlation_energy": "rank 2: -0.03",
    "counterpoise": "binding energy: 5.",
    "device_run": "gain: 2.",
    "diamond": "per carbon atom: -0.0",
    "export_and_estimate": "was expected",
    "lqr": "Tr(BX)",
    "run_in_aer": "of the shots land within",
}


@pytest.mark.parametrize(
    "path", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.stem
)
def test_example(path, capsys):
    runpy.run_path(str(path), run_name="__main__")
    assert SAYS[path.stem] in capsys.readouterr().out
    assert not re.search(INNER_IMPORT, path.read_text(encoding="utf-8"))


def kinds_of_output(notebook):
    outputs = [cell.outputs for cell in notebook.cells if cell.cell_type == "code"]
    return [
        {kind for output in cell for kind in output.get("data", [output.get("name")])} - {"stderr"}
        for cell in outputs
    ]


@pytest.mark.parametrize("path", TUTORIALS, ids=lambda path: path.stem)
def test_tutorial(path, tmp_path, monkeypatch):
    """It runs, uses top-level names only, and is stored with the outputs that it gives."""
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    notebook = nbformat.read(path, as_version=4)
    stored = kinds_of_output(notebook)
    monkeypatch.chdir(tmp_path)
    nbclient.NotebookClient(notebook, timeout=300).execute()
    assert kinds_of_output(notebook) == stored and any("text/html" in kinds for kinds in stored)
    assert not re.search(INNER_IMPORT, path.read_text(encoding="utf-8"))


def test_the_reference_lists_every_public_name():
    text = (ROOT / "docs" / "api.rst").read_text(encoding="utf-8")
    listed = re.findall(r"^   (\w+)$", text, flags=re.MULTILINE)
    assert sorted(listed) == sorted([*cirqcare.__all__, *cirqcare_hardware.__all__])


def test_the_page_on_the_paper_names_files_and_tests_that_exist():
    text = (ROOT / "docs" / "paper.md").read_text(encoding="utf-8")
    for file, test in re.findall(r"`([\w/]+\.py)(?:::(\w+))?`", text):
        source = (ROOT / ("tests" if "test_" in file else "cirqcare") / file).read_text("utf-8")
        assert not test or f"def {test}(" in source, (file, test)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_page(page, tmp_path, monkeypatch):
    text = page.read_text(encoding="utf-8")
    for target in re.findall(r"\]\((?!https?:|#|generated/)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "snippet"}
    for snippet in re.findall(r"```python\n(.*?)```", text, flags=re.DOTALL):
        exec(snippet, names)
