"""Film the explorer of the first notebook for the README: python -m tools.animation.

Each frame is a screenshot of the real panel, taken once it is final, so the film shows no waits.
"""

import io
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import nbformat
from PIL import Image
from playwright.sync_api import Page

from drt_core.launcher import FIRST

from . import browser
from .notebooks import FOLDER, ROOT

FILM = ROOT / "docs" / "images" / "explorer.gif"
LARGEST = 2_000_000  # bytes
_STEP, _REST = 170, 1500  # milliseconds for which a frame is shown


def script(page: Page) -> Iterator[int]:
    """Work the panel, and yield wherever a frame is due, with its duration."""
    clock = page.locator(".drt-time")

    def play(moments: range) -> Iterator[int]:
        for moment in moments:
            clock.fill(str(moment))
            yield _REST if moment == moments[-1] else _STEP

    def drag(name: str, values: Sequence[float]) -> Iterator[int]:
        for value in values:
            browser.choose(page, **{name: round(value, 2)})
            yield _REST if value == values[-1] else _STEP

    yield _REST  # what a reader sees who has animations turned off
    yield from play(range(4, 41, 2))
    clock.fill("28")
    page.get_by_role("button", name="Pin", exact=True).click()
    yield from drag("T", [0.32, 0.34, 0.36, 0.38, 0.41, 0.45, 0.5, 0.6, 0.75, 1.0])
    yield from drag("T", [0.6, 0.45, 0.36, 0.3, 0.28, 0.26])
    yield from drag("p", [0.3, 0.25, 0.2, 0.15])
    for name in ("path", "P"):
        browser.choose(page, main=name)
        yield _REST


def shoot(page: Page) -> Image.Image:
    page.evaluate("() => { document.activeElement.blur(); getSelection().empty(); }")
    page.mouse.move(0, 0)
    browser.wait_until_final(page)
    page.locator(".drt-activity:empty").wait_for(state="attached")
    png = page.locator(".drt-panel").screenshot(animations="disabled")
    return Image.open(io.BytesIO(png)).convert("RGB")


def save(frames: list[Image.Image], durations: list[int]) -> None:
    """One palette for all frames, so that each need hold only the pixels that change."""
    some = frames[::8] + frames[-1:]
    strip = Image.new("RGB", (frames[0].width, frames[0].height * len(some)))
    for n, frame in enumerate(some):
        strip.paste(frame, (0, n * frame.height))
    palette = strip.quantize(255, Image.Quantize.MAXCOVERAGE, kmeans=20)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    film = io.BytesIO()
    first.save(film, "GIF", save_all=True, append_images=rest, duration=durations, loop=0)
    if film.tell() > LARGEST:
        raise ValueError(f"the film would take {film.tell():,} bytes, above {LARGEST:,}")
    FILM.write_bytes(film.getvalue())
    print(
        f"{FILM.name}: {len(frames)} frames, {sum(durations) / 1000:.0f} s, {film.tell():,} bytes"
    )


def main() -> None:
    if browser.find_chromium() is None:
        raise SystemExit(browser.MISSING)
    notebook = nbformat.read(FOLDER / FIRST, as_version=4)
    with tempfile.TemporaryDirectory() as folder:
        nbformat.write(notebook, Path(folder, FIRST))
        with (
            browser.jupyterlab(Path(folder)) as server,
            browser.opened(server, FIRST, size=(1340, 830)) as page,
        ):
            browser.run_first_cell(page)
            browser.choose(page, simulation=False)
            page.locator(".drt-more").click()
            shots = [(shoot(page), duration) for duration in script(page)]
    save([frame for frame, _ in shots], [duration for _, duration in shots])


if __name__ == "__main__":
    main()
