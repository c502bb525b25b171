"""What a saved notebook shows in place of a panel: its last picture, and how to start it.

A widget's output only names a model in the kernel, so the next day Jupyter shows it as an error.
Each panel therefore displays plain HTML just above itself. A live panel hides that HTML, and the
HTML hides a panel that did not come to life.
"""

from html import escape

from IPython.core.getipython import get_ipython
from IPython.display import display

# Running the cell alone would fail in a fresh kernel, if it needs what the cells above define.
HOW_TO_START = (
    "select this cell, choose Run All Above Selected Cell from the Run menu, and then run this cell"
)
# Each :has looks only at children. One that searched all descendants would slow every repaint.
_STYLE = """<style>
.jp-OutputArea-child:has(> .jp-OutputArea-output > .drt-still)
  + .jp-OutputArea-child:not(:has(> .jp-OutputArea-output > div)) { display: none; }
</style>"""


class StoredPicture:
    def __init__(self, name: str) -> None:
        self.css_class = f"drt-still-{name}"
        self._content = f"<p>If no sliders appear here, {HOW_TO_START}.</p>"
        self._displayed = False

    @property
    def html(self) -> str:
        return f'<div class="drt-still {self.css_class}">{self._content}</div>{_STYLE}'

    def display(self) -> None:
        if hasattr(get_ipython(), "kernel"):
            self._displayed = True
            self._send(update=False)

    def update(self, picture: str, call: str) -> None:
        """Keep a picture, given as a data URL, and any line of Python that restores it."""
        advice = f"<b>This is a stored picture.</b> For live sliders, {HOW_TO_START}."
        restore = f" This view was <code>{escape(call)}</code>" if call else ""
        image = f'<img src="{escape(picture)}" alt="The last plot of this panel">'
        self._content = f"<p>{advice}{restore}</p>{image}"
        if self._displayed:
            self._send(update=True)

    def _send(self, update: bool) -> None:
        display({"text/html": self.html}, raw=True, display_id=self.css_class, update=update)
