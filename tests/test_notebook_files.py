"""What is committed in the notebooks: text that nbval can compare, and nothing else."""

import json

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook

from tools.notebooks import FOLDER, METADATA, refresh, text_only


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.ipynb")), ids=lambda path: path.stem)
def test_only_text_is_stored(path):
    notebook = nbformat.read(path, as_version=4)
    advice = f"run: make notebooks NOTEBOOKS=notebooks/{path.name}"
    assert notebook.metadata == METADATA, advice
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    for cell in code:
        assert cell.outputs == text_only(cell.outputs), advice
        # nbval compares nothing in a cell that was never run.
        assert cell.execution_count is not None, advice
    assert any(out.output_type == "stream" for cell in code for out in cell.outputs)


def test_refresh_keeps_text_and_drops_widgets(tmp_path):
    path = tmp_path / "small.ipynb"
    source = "import sys, ipywidgets\nprint(6 * 7)\nprint('noise', file=sys.stderr)\n"
    nbformat.write(new_notebook(cells=[new_code_cell(source + "ipywidgets.IntSlider()")]), path)
    refresh(path)
    printed, widget = json.loads(path.read_text())["cells"][0]["outputs"]
    assert printed["text"] == ["42\n"]
    assert list(widget["data"]) == ["text/plain"]
    assert "application/vnd" not in path.read_text()
