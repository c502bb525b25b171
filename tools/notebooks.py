"""Run notebooks and store only their text: python -m tools.notebooks [notebook ...].

The stored text is what nbval compares. Widgets and figures are drawn afresh by each reader.
"""

import os
import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient

FOLDER = Path(__file__).resolve().parents[1] / "notebooks"
METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python"},
}
_TEXT = ("text/plain", "text/markdown", "text/latex")


def text_only(outputs: list[nbformat.NotebookNode]) -> list[nbformat.NotebookNode]:
    """The outputs less widgets, figures and stderr, whose warnings name local files."""
    kept = []
    for output in outputs:
        if "data" in output:
            data = {kind: value for kind, value in output.data.items() if kind in _TEXT}
            if data:
                kept.append(nbformat.from_dict({**output, "data": data, "metadata": {}}))
        elif output.get("name") != "stderr":
            kept.append(output)
    return kept


def refresh(path: Path) -> None:
    """Run one notebook and rewrite it. If a cell fails, the file stays as it was."""
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(
        notebook,
        kernel_name="python3",
        coalesce_streams=True,
        record_timing=False,
        store_widget_state=False,
        resources={"metadata": {"path": path.parent}},
    ).execute()
    notebook.metadata = nbformat.from_dict(METADATA)
    for cell in notebook.cells:
        cell.metadata = {key: value for key, value in cell.metadata.items() if key == "tags"}
        if cell.cell_type == "code":
            sys.stderr.writelines(out.text for out in cell.outputs if out.get("name") == "stderr")
            cell.outputs = text_only(cell.outputs)
    nbformat.write(notebook, path)


if __name__ == "__main__":
    os.environ["TQDM_DISABLE"] = "1"
    for path in [Path(name) for name in sys.argv[1:]] or sorted(FOLDER.glob("*.ipynb")):
        print(path.name, flush=True)
        refresh(path)
