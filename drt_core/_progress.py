"""Progress reports for long work."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic
from typing import Any

from ._ascii import plain
from ._blas import with_users_threads

# A progress callback. It takes the fraction done, and may raise to abandon the work.
Report = Callable[[float], object]
Progress = bool | Report

_DELAY = 2.0  # seconds; quick calls stay silent
_LOG_DELAY = 30.0  # the least time between two lines in a log


@contextmanager
def reporting(progress: Progress, label: str) -> Iterator[Report]:
    """Yield a function that takes the fraction done.

    True draws a bar, or writes a few lines where stderr is a file or a pipe, and False nothing.
    A function of the user's is called instead, and may raise to abandon the work.
    """
    in_notebook = type(sys.stdout).__module__.startswith("ipykernel")
    stream = _NotebookLine() if in_notebook else sys.stderr
    if callable(progress):
        yield with_users_threads(progress)
    elif not progress or stream is None or os.environ.get("TQDM_DISABLE"):
        yield ignore
    elif in_notebook or (hasattr(stream, "isatty") and stream.isatty()):
        # A text bar works in terminals and notebooks alike and leaves no widget behind.
        from tqdm import tqdm

        layout = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
        with tqdm(
            total=1.0, desc=plain(label), delay=_DELAY, leave=False, bar_format=layout, file=stream
        ) as bar:
            yield lambda fraction: bar.update(min(fraction, 1.0) - bar.n)
    else:
        yield _logger(plain(label))


def between(report: Report, low: float, high: float) -> Report:
    """A report for the part of the work from `low` to `high`. This is how progress is shared out.

    It never goes back. So work that has no progress to show reports 0, which still gives the user
    a chance to stop it.
    """
    done = 0.0

    def part(fraction: float) -> None:
        nonlocal done
        done = max(done, fraction)
        report(min(low + done * (high - low), high))

    return part


def ignore(fraction: float) -> None:
    """A report for work that nobody watches."""


class _NotebookLine:
    """A stream for the bar that has an output of its own in a notebook.

    A bar is wiped with spaces, which on stdout would stay beside whatever is printed next.
    """

    encoding = "utf-8"

    def __init__(self) -> None:
        self._output: Any = None

    def write(self, text: str) -> None:
        from IPython.display import display

        content = {"text/plain": text.strip()} if text.strip() else {}
        if self._output is not None:
            self._output.update(content, raw=True)
        elif content:
            self._output = display(content, raw=True, display_id=True)

    def flush(self) -> None:
        """Nothing is held back."""


def _logger(label: str) -> Report:
    """A file keeps every redrawing of a bar, so it gets at most a line for each fifth."""
    start = last = monotonic()
    fifths = 0

    def report(fraction: float) -> None:
        nonlocal last, fifths
        if 5 * min(fraction, 1.0) >= fifths + 1 and monotonic() >= last + _LOG_DELAY:
            last, fifths = monotonic(), int(5 * fraction)
            print(
                f"{label}: {fraction:.0%} after {last - start:.0f} s", file=sys.stderr, flush=True
            )

    return report
