"""Progress reports for long work."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

Report = Callable[[float], object]
Progress = bool | Report

_DELAY = 2.0  # seconds; quick calls stay silent


@contextmanager
def reporting(progress: Progress, label: str) -> Iterator[Report]:
    """Yield a function that takes the fraction done.

    True draws a bar and False nothing. A function of the user's is called instead of drawing,
    and may raise to abandon the work.
    """
    if callable(progress):
        yield progress
    elif not progress:
        yield lambda fraction: None
    else:
        # A text bar works in terminals and notebooks alike and leaves no widget behind.
        from tqdm import tqdm

        layout = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
        # Jupyter paints stderr red, even once the bar has been wiped.
        stream = sys.stdout if "ipykernel" in sys.modules else sys.stderr
        with tqdm(
            total=1.0, desc=label, delay=_DELAY, leave=False, bar_format=layout, file=stream
        ) as bar:
            yield lambda fraction: bar.update(min(fraction, 1.0) - bar.n)
