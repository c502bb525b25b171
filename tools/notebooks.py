"""Run notebooks and store their text and pictures: python -m tools.notebooks [notebook ...].

The text is what nbval compares. Each figure and live panel is stored as a still picture, for a
reader who has not run the notebook; running a cell replaces it with the real thing.
"""

import os
import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbformat import NotebookNode

from .checkout import ROOT

FOLDER = ROOT / "notebooks"
ALL = sorted([*FOLDER.glob("*.ipynb"), *FOLDER.glob("answers/*.ipynb")])
METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python"},
}
LARGEST = 1_000_000  # bytes in a notebook
TEXT = ("text/plain", "text/markdown", "text/latex")
PICTURE = "image/png"
_FIGURE = "application/vnd.plotly.v1+json"
_WIDGET = "application/vnd.jupyter.widget-view+json"
_CAPTION = "<a picture: run this cell in JupyterLab for the live one>"


def comparable(outputs: list[NotebookNode]) -> list[NotebookNode]:
    """What must be the same in a fresh run: the text, and a caption wherever a picture belongs.

    Stderr is left out, since its warnings name local files.
    """
    kept = []
    for output in outputs:
        if "data" in output:
            data = {kind: value for kind, value in output.data.items() if kind in TEXT}
            if output.data.keys() & {PICTURE, _FIGURE, _WIDGET}:
                data = {"text/plain": _CAPTION}
            if data:
                kept.append(nbformat.from_dict({**output, "data": data, "metadata": {}}))
        elif output.get("name") != "stderr":
            kept.append(output)
    return kept


def lacks_picture(output: NotebookNode) -> bool:
    """Whether this is a caption alone."""
    return output.get("data") == {"text/plain": _CAPTION}


def refresh(path: Path) -> None:
    """Run one notebook and rewrite it. If anything fails, the file stays as it was."""
    notebook = nbformat.read(path, as_version=4)
    search = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
    NotebookClient(
        notebook,
        kernel_name="python3",
        extra_arguments=["--ext=tools.snapshots"],
        coalesce_streams=True,
        record_timing=False,
        store_widget_state=False,
        resources={"metadata": {"path": path.parent}},
    ).execute(env=os.environ | {"PYTHONPATH": search, "TQDM_DISABLE": "1"})
    notebook.metadata = nbformat.from_dict(METADATA)
    for cell in notebook.cells:
        cell.metadata = {key: value for key, value in cell.metadata.items() if key == "tags"}
    _store_outputs([cell for cell in notebook.cells if cell.cell_type == "code"])
    content = f"{nbformat.writes(notebook)}\n".encode()
    if len(content) > LARGEST:
        raise ValueError(f"{path.name} would take {len(content):,} bytes, above {LARGEST:,}")
    path.write_bytes(content)


def _store_outputs(cells: list[NotebookNode]) -> None:
    """Reduce the outputs to what is compared, and give each caption its picture."""
    # Not at the top: conftest.py imports this module, and most tests need no browser.
    from . import pictures
    from .snapshots import SNAPSHOT

    def attach(output: NotebookNode, picture: pictures.Picture) -> None:
        output.data[PICTURE] = picture.png
        output.metadata[PICTURE] = {"width": picture.width}

    waiting, snapshots = [], []
    for number, cell in enumerate(cells, 1):
        sys.stderr.writelines(out.text for out in cell.outputs if out.get("name") == "stderr")
        pairs = [(out, kept) for out in cell.outputs for kept in comparable([out])]
        cell.outputs = [kept for _, kept in pairs]
        for fresh, kept in pairs:
            if not lacks_picture(kept):
                continue
            if fresh.data.get(SNAPSHOT, {}).get("explorer"):
                attach(kept, pictures.photograph([each.source for each in cells[:number]]))
            elif SNAPSHOT in fresh.data or _FIGURE in fresh.data:
                waiting.append(kept)
                snapshots.append(fresh.data.get(SNAPSHOT) or {"figure": fresh.data[_FIGURE]})
            elif PICTURE in fresh.data:
                kept.data[PICTURE] = fresh.data[PICTURE]
            else:
                raise ValueError(
                    f"code cell {number} shows a widget of which there is no picture: "
                    "use live(), or mend the error in its panel"
                )
    for kept, picture in zip(waiting, pictures.draw(snapshots), strict=True):
        attach(kept, picture)


if __name__ == "__main__":
    for path in [Path(name) for name in sys.argv[1:]] or ALL:
        print(path, flush=True)
        refresh(path)
