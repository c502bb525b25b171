"""A real JupyterLab in headless Chromium, for the browser tests and the latency benchmark."""

import json
import math
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from playwright.sync_api import Locator, Page, sync_playwright

MISSING = "Chromium was not found: install it, or set CHROMIUM to a Chromium or Chrome program"
# In milliseconds. The first solve may have to compile, on a busy machine.
PATIENCE = int(os.environ.get("BROWSER_PATIENCE", 300_000))
_HANDLE = 16  # pixels across the handle of Chromium's sliders
_MOUSE_PERIOD = 0.016  # seconds between two moves
_RECORDER = Path(__file__).with_name("recorder.js").read_text(encoding="utf-8")
_LAB = (sys.executable, "-m", "jupyterlab", "--allow-root")
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


def find_chromium() -> str | None:
    names = [os.environ.get("CHROMIUM"), "chromium", "chromium-browser", "google-chrome"]
    return next(filter(None, map(shutil.which, filter(None, names))), None)


@dataclass(frozen=True)
class Server:
    url: str
    token: str
    pid: int


@contextmanager
def jupyterlab(
    folder: Path, command: Sequence[str] = _LAB, variables: Mapping[str, str] = os.environ
) -> Iterator[Server]:
    """Serve a folder on the loopback address, with none of the user's Jupyter settings.

    `command` is anything that starts JupyterLab and takes its options.
    """
    with tempfile.TemporaryDirectory() as scratch, open(Path(scratch, "log"), "w+") as log:
        private = {f"JUPYTER_{part}_DIR": scratch for part in ("CONFIG", "DATA", "RUNTIME")}
        no_news = Path(scratch, "lab/user-settings/@jupyterlab/apputils-extension")
        no_news.mkdir(parents=True)
        (no_news / "notification.jupyterlab-settings").write_text('{"fetchNews": "false"}')
        options = ["--no-browser", "--ip=127.0.0.1", f"--port={_free_port()}"]
        options += ["--LabApp.extension_manager=readonly"]
        process = subprocess.Popen(
            [*command, *options], cwd=folder, env={**variables, **private}, stdout=log, stderr=log
        )
        try:
            yield _announced(process, Path(scratch))
        finally:
            process.terminate()
            try:
                process.wait(30)
            except subprocess.TimeoutExpired:  # as when it was asked while a kernel restarted
                process.kill()
                process.wait()


def _free_port() -> int:
    """Given the port 0, the server that Binder locks would not tell which one it has taken."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def _announced(process: subprocess.Popen[bytes], scratch: Path) -> Server:
    deadline = time.monotonic() + PATIENCE / 1000
    while process.poll() is None and time.monotonic() < deadline:
        try:
            info = json.loads(next(scratch.glob("jpserver-*.json")).read_text())
            return Server(info["url"], info["token"], process.pid)
        except (StopIteration, json.JSONDecodeError):
            time.sleep(0.1)
    raise RuntimeError(f"JupyterLab did not start:\n{(scratch / 'log').read_text()}")


@contextmanager
def opened(server: Server, notebook: str, size: tuple[int, int] = (1280, 800)) -> Iterator[Page]:
    """A notebook with its kernel ready, in a window of that size."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=_QUIET)
        page = browser.new_page(viewport={"width": size[0], "height": size[1]})
        page.set_default_timeout(PATIENCE)
        # Without "reset", the notebooks of earlier visits would open too, each with a kernel.
        page.goto(f"{server.url}lab/tree/{notebook}?token={server.token}&reset")
        page.get_by_text("(ipykernel) | Idle").wait_for()
        yield page
        browser.close()


def end_kernels(server: Server, page: Page) -> None:
    url, headers = f"{server.url}api/sessions", {"Authorization": f"token {server.token}"}
    for session in page.request.get(url, headers=headers).json():
        page.request.delete(f"{url}/{session['id']}", headers=headers)


def run_first_cell(page: Page) -> None:
    """Run it, or run it again, and wait for its panel."""
    cell = page.locator(".jp-CodeCell").first
    old = cell.locator(".drt-view").element_handles()
    cell.locator(".cm-content").click()
    page.keyboard.press("Shift+Enter")
    for view in old:
        view.wait_for_element_state("hidden")
    wait_until_final(page)


def set_theme(page: Page, name: str) -> None:
    """Choose "Light" or "Dark" from JupyterLab's menu."""
    for item in ("Settings", "Theme", f"JupyterLab {name}"):
        page.locator(".lm-MenuBar, .lm-Menu").get_by_text(item, exact=True).click()
    page.locator(f'body[data-jp-theme-name="JupyterLab {name}"]').wait_for(state="attached")
    page.locator("#jupyterlab-splash").wait_for(state="detached")


def show_more(page: Page) -> None:
    """Open the explorer's drawer of further controls, unless it is open."""
    if page.locator(".drt-drawer").is_hidden():
        page.locator(".drt-more").click()


def type_in(field: Locator, text: str) -> None:
    field.click()
    field.press("ControlOrMeta+a")
    field.press_sequentially(text)
    field.press("Enter")


def slider(page: Page, name: str) -> Locator:
    """One of the explorer's sliders, by its keyword, such as "T" or "m0"."""
    return page.locator(f'.drt-slider[data-name="{name}"] input[type="range"]')


def readout(page: Page, name: str) -> Locator:
    return page.locator(f'.drt-slider[data-name="{name}"] .drt-number')


def value(page: Page, name: str) -> float:
    """The number beside a slider."""
    return float(readout(page, name).input_value().replace("−", "-"))


def choose(page: Page, **values: Any) -> None:
    """Work the explorer's controls by their keywords: type, tick, or pick from a menu."""
    for name, wanted in values.items():
        control = page.locator(f'.drt-explorer [data-name="{name}"]')
        if name == "tab":
            page.locator(".drt-tabs").get_by_text(wanted.capitalize()).click()
            continue
        if name == "main":
            page.locator(f'[data-card="{wanted}"] .drt-title').click()
            page.locator(f'.drt-main [data-plot="{wanted}"]').wait_for()
            continue
        if control.is_hidden():
            show_more(page)
        if readout(page, name).count():
            type_in(readout(page, name), str(wanted))
        elif name == "simulation":
            label = {True: "on", False: "off", "auto": "when needed"}[wanted]
            control.locator("select").select_option(label)
        elif isinstance(wanted, bool):
            control.locator("input").set_checked(wanted)
        else:
            control.locator("select").select_option(str(wanted))


def drag(page: Page, name: str, to: float, seconds: float = 1.0, release: bool = True) -> None:
    """Drag a slider's handle with the mouse, at a steady pace, to within a pixel of a value."""
    track = slider(page, name)
    track.scroll_into_view_if_needed()
    box = track.bounding_box()
    assert box is not None
    now, low, high = track.evaluate("input => [input.value, input.min, input.max].map(Number)")
    start, end = (
        box["x"] + _HANDLE / 2 + (box["width"] - _HANDLE) * (place - low) / (high - low)
        for place in (now, math.log10(to) if name == "T" else to)
    )
    y = box["y"] + box["height"] / 2
    page.mouse.move(start, y)
    page.mouse.down()
    # With a button down, Playwright's mouse moves far less often than a real one. DevTools' is
    # quicker, so the panel, and not the mouse, limits the rate of new curves.
    devtools = page.context.new_cdp_session(page)
    move = {"type": "mouseMoved", "button": "left", "buttons": 1, "y": y}
    began, done = time.monotonic(), 0.0
    while done < 1:
        time.sleep(-time.monotonic() % _MOUSE_PERIOD)
        done = min((time.monotonic() - began) / seconds, 1.0)
        devtools.send("Input.dispatchMouseEvent", move | {"x": start + done * (end - start)})
    page.mouse.move(end, y)
    devtools.detach()
    if release:
        page.mouse.up()


def wait_until_current(page: Page) -> None:
    """Wait until the plot belongs to the sliders and is not a preview."""
    preview = page.locator(".drt-preview:not([hidden])")
    page.locator(".drt-view:not(.drt-stale)", has_not=preview).first.wait_for()


def wait_until_final(page: Page) -> None:
    """Wait until every overlay and the second pane have come too."""
    unfinished = ".drt-behind, .drt-partial:not([hidden])"
    behind = f".drt-stale, .drt-pending, :has({unfinished})"
    page.locator(f".drt-view:not({behind})").first.wait_for()


def record(page: Page) -> None:
    """From now on, note what the explorer has on screen at every frame: see `recorded`."""
    page.evaluate(f"() => {{ {_RECORDER} }}")


def recorded(page: Page) -> list[dict[str, Any]]:
    """Stop recording, and return the frames that tools/recorder.js describes."""
    return page.evaluate("() => { cancelAnimationFrame(window.recording); return window.film; }")


def plot(page: Page, name: str) -> Locator:
    """Where one of the explorer's plots is on show, large or small, by its name in `main=`."""
    return page.locator(f'.drt-holder[data-plot="{name}"]:visible').first


def plotted(page: Page, name: str, within: str = "m") -> dict[str, Any]:
    """The curve that has this name in `results`, as plotly has drawn it, with its "x" and "y"."""
    find = """([name, within]) => [...document.querySelectorAll(`[data-plot="${within}"]`)]
        .find((box) => box.checkVisibility() && box.querySelector(".drt-quick").hidden)
        ?.querySelector(".drt-plot").data?.find((trace) => trace.meta === name && !trace.fill)"""
    return page.wait_for_function(find, arg=[name, within]).json_value()
